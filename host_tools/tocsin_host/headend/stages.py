"""Warning first: the messages that carry one document, smallest first."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from importlib import import_module
from importlib.resources import files
from itertools import chain, islice
from typing import NamedTuple

from tocsin_host.formats import KIND_DE, Document, loads
from tocsin_host.places.coverage import Coverage, load_coverage
from tocsin_host.places.roster import Pole, load_roster
from tocsin_host.wire.keys import PrivateKey
from tocsin_host.wire.packets import Packetiser
from tocsin_host.wire.seal import seal, sealed_bytes

__all__ = [
    "Coverage",
    "Pole",
    "Stage",
    "load_coverage",
    "load_roster",
    "may_touch",
    "plan",
    "prepare",
    "warm_up",
]


class Stage(NamedTuple):
    name: str  # "brief", "finer" (any number), "lean" (without attachment bytes) or "whole"
    message: bytes  # sealed
    tolerance_m: float = 0  # how far its area may be from the true one


def prepare(
    document: Document,
    key: PrivateKey | None,
    stages: str = "all",
    mtu: int = 222,
    coverage: Coverage | None = None,
    roster: Sequence[Pole] = (),
    finer: bool = True,
) -> Iterator[Stage]:
    """What to send, cheapest first. Each stage is worked out only when it is asked for.

    `stages` is "brief", "whole" or "all". A stage that takes no fewer packets than a later one is
    left out. "brief" gives the first that remains, so a document that has no brief is still sent.
    """
    if stages not in ("brief", "whole", "all"):
        raise ValueError(f"stages must be brief, whole or all, not {stages!r}")
    complete = [Stage("whole", seal(document.kind, document.payload, key))]
    if stages == "whole":
        yield from complete
        return
    lean = _lean(document, key)
    if lean and _packets(lean, mtu) < _packets(complete[0], mtu):
        complete.insert(0, lean)
    briefs = _briefs(document, key, mtu, _packets(complete[0], mtu), coverage, roster)
    every_stage = chain(briefs if finer else islice(briefs, 1), complete)
    yield from islice(every_stage, 1) if stages == "brief" else every_stage


def plan(
    document: Document, key: PrivateKey | None, stages: str = "all", mtu: int = 222
) -> list[Stage]:
    """The stages of `prepare`, all at once and without the finer briefs."""
    return list(prepare(document, key, stages, mtu, finer=False))


def may_touch(document: Document, coverage: Coverage | None) -> bool:
    """False only if every receiver in the coverage is certainly outside the document's areas.

    A message that names others ends them wherever they are, whatever this says of its own area.
    """
    if coverage is None:
        return True
    from tocsin_host.brief import reach  # shapely is slow to import

    return reach.may_touch(document, coverage)


def warm_up(briefs: bool) -> None:
    """Loads what is slow to import or compile, so that the first alert does not wait for it."""
    document = loads(files("tocsin_host.demo").joinpath("alert.xml").read_bytes())
    if briefs:
        import_module("pyproj")
        plan(document, None)


def _lean(document: Document, key: PrivateKey | None) -> Stage | None:
    lean = document.without_attachments()
    return None if lean is None else Stage("lean", seal(lean.kind, lean.payload, key))


def _briefs(
    document: Document,
    key: PrivateKey | None,
    mtu: int,
    complete_packets: int,
    coverage: Coverage | None,
    roster: Sequence[Pole],
) -> Iterator[Stage]:
    from tocsin_host.brief import briefs_of  # shapely is slow to import

    def packets(payload: bytes) -> int:
        content_bytes = len(seal(KIND_DE, payload, None)) - 1  # a signature's length is known
        return _source_packets(sealed_bytes(content_bytes, signed=key is not None), mtu)

    for index, brief in enumerate(briefs_of(document, packets, complete_packets, coverage, roster)):
        message = seal(KIND_DE, brief.payload, key)
        yield Stage("finer" if index else "brief", message, brief.tolerance_m)


def _packets(stage: Stage, mtu: int) -> int:
    return _source_packets(len(stage.message), mtu)


@lru_cache(maxsize=1024)
def _source_packets(message_bytes: int, mtu: int) -> int:
    return Packetiser(bytes(message_bytes), mtu, loss_percent=0).source_packets
