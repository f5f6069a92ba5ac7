"""Briefs: the first stages of a broadcast, specified in docs/brief.md."""

from collections.abc import Iterator, Sequence

from tocsin_host.brief.draft import FEW_BLOCKS, Brief, Draft, Fits
from tocsin_host.brief.fitting import first_brief
from tocsin_host.brief.ladder import Ladder
from tocsin_host.brief.message import NoBriefError
from tocsin_host.formats import Document
from tocsin_host.places.coverage import Coverage
from tocsin_host.places.roster import Pole

__all__ = ["Brief", "briefs_of", "build"]


def build(
    document: Document, fits: Fits, coverage: Coverage | None = None, roster: Sequence[Pole] = ()
) -> Brief | None:
    """The best brief in the fewest packets, or None. `fits` gives the packets for a payload."""
    try:
        return first_brief(Draft(document, fits, coverage, roster, FEW_BLOCKS))
    except NoBriefError:
        return None


def briefs_of(
    document: Document,
    fits: Fits,
    complete_packets: int,
    coverage: Coverage | None = None,
    roster: Sequence[Pole] = (),
) -> Iterator[Brief]:
    """That brief and then ever finer ones, all in fewer packets than the complete message."""
    try:
        draft = Draft(document, fits, coverage, roster, FEW_BLOCKS)
    except NoBriefError:
        return
    first = first_brief(draft)
    first_packets = fits(first.payload)
    if first_packets < complete_packets:
        yield first
        if draft.is_abridged:
            draft = Draft(document, fits, coverage, roster)
        yield from Ladder(draft, first_packets, complete_packets)
