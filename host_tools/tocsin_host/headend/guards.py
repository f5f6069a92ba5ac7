"""The slips that leave an alert valid, but make it sound late, elsewhere or for ever.

A guard only says what it sees, since each of these is sometimes meant. Where the author is at
hand and nothing is on air yet, a blatant one is refused until it is confirmed. Anywhere else it
is a warning and the alert goes out: an unattended feed's real warning must not be dropped.
"""

import math
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher
from typing import NamedTuple

from tocsin_host.formats import Document, times
from tocsin_host.formats.document import model_of
from tocsin_host.headend.extent import Extent, circle_km2, coverage_km2, extent_of, warning_blocks
from tocsin_host.headend.ledger import CLOCK_SLACK_S, Ledger, Record
from tocsin_host.headend.notices import Notice, iso, notices_of
from tocsin_host.headend.stages import may_touch
from tocsin_host.places.coverage import Coverage
from tocsin_host.quantities import spoken_duration

_GUARDED = ("actual", "exercise", "test")
_AREA_PARTS = ("polygon", "circle", "geocode")
_TINY_RADIUS_M = 50
# With no coverage to go by. Written in metres, the radius of a few streets is as large as this.
_LARGE_KM2, _VAST_KM2 = math.pi * 199**2, math.pi * 990**2
_TIMES_THE_COVERAGE, _NEVER_LARGE_KM2 = 20, 1000
_LOOKED_AT = 200  # of a sender's newest messages, for one that a reference may have meant
_COMPARED = 8  # live alerts whose names are compared with a reference, letter by letter


class Concern(NamedTuple):
    kind: str  # future, no-area, described, large, tiny, swapped, elsewhere or reference
    text: str  # one line, without the file's name
    is_blatant: bool = True


class Guard:
    """`known` holds every message that is known here, with or without those that are asked about.

    `expects_others` is for a feed, most of whose alerts are rightly for other places.
    """

    def __init__(
        self,
        now_s: float,
        coverage: Coverage | None = None,
        known: Iterable[Notice] = (),
        expects_others: bool = False,
    ) -> None:
        self._now_s = now_s
        self._coverage = coverage
        self._expects_others = expects_others
        self._ledger = known if isinstance(known, Ledger) else Ledger(known)

    def concerns(self, document: Document) -> list[Concern]:
        notices = [one for one in notices_of(document) if one.status in _GUARDED]
        found = [concern for one in notices for concern in (*self._time(one), *self._thread(one))]
        if not all(one.calls_off for one in notices):
            found += self._place(document)
        return list(dict.fromkeys(found))

    def _time(self, notice: Notice) -> Iterator[Concern]:
        sent_s = notice.own.name.sent_s
        # A Cancel acts at once, and may be dated ahead to outdo an alert that is.
        if sent_s - self._now_s > CLOCK_SLACK_S and notice.own.kind != "cancel":
            is_delayed = notice.begins_s >= sent_s
            yield Concern(
                "future",
                f"it is sent {spoken_duration(sent_s - self._now_s)} in the future ({iso(sent_s)})"
                + (", and receivers will wait until then" if is_delayed else "")
                + ": is that local time marked as UTC, or is a clock wrong?",
                is_blatant=is_delayed,
            )

    def _names_any(self, record: Record) -> bool:
        others = (one for key in record.named_keys() for one in self._ledger.records_with(key))
        return any(one.notice != record.notice and record.names(one) for one in others)

    def _is_ended(self, notice: Notice) -> bool:
        return any(
            other.notice != notice and other.names(record)
            for record in (Record(notice, link) for link in notice.links)
            for other in self._ledger.records_with(record.key)
        )

    def _thread(self, notice: Notice) -> Iterator[Concern]:
        links = [link for link in notice.links if link.kind in ("update", "cancel")]
        records = [Record(notice, link) for link in links]
        if not links or any(map(self._names_any, records)) or self._is_ended(notice):
            return
        named = [name for link in links for name in link.references]
        then_s = min(self._now_s, notice.own.name.sent_s)
        live = [
            other
            for sender in dict.fromkeys(name.sender for name in (notice.own.name, *named))
            for other in self._ledger.newest(_LOOKED_AT, sender)
            if other != notice and other.expires_s > then_s and other.status in _GUARDED
            if not other.calls_off and not self._is_ended(other)
        ]
        if not live:
            return
        likely = _likeliest(live, notice)
        name = likely.own.name
        if any(one.key == name.key for one in named) and likely.status != notice.status:
            remedy = f"give it the status {likely.status.capitalize()}"
        else:
            remedy = f"refer to {name.sender},{name.identifier},{times.format_instant(name.sent_s)}"
        yield Concern(
            "reference",
            f"this {links[0].kind.capitalize()} names no alert that is known here, so "
            f"{likely.title} stays in force: if that is meant to end, {remedy}",
        )

    def _place(self, document: Document) -> Iterator[Concern]:
        envelope = model_of(document)
        is_targeted = bool(envelope and (envelope.groups or envelope.addresses))
        blocks = [(alert, info) for alert in document.alerts for info in warning_blocks(alert)]
        for alert, info in () if is_targeted else blocks:
            areas = info["area-list"]
            if not areas and alert["scope"] == "public":
                yield Concern(
                    "no-area", "it has no area, so it is for every receiver that hears it"
                )
            elif areas and not any(one[f"{part}-list"] for one in areas for part in _AREA_PARTS):
                yield Concern(
                    "described",
                    f"its area is only described ({areas[0]['areaDesc'][:60]!r}), so no siren "
                    "sounds and every sign shows it: give it a circle, a polygon or a geocode",
                )
        extent = extent_of(document)
        if not extent.rings and not extent.circles:
            return
        if not self._coverage or extent.touches(self._coverage):
            yield from self._size(extent)
            return
        is_swapped = extent.swapped().touches(self._coverage)
        if (is_swapped or not self._expects_others) and not may_touch(document, self._coverage):
            missed = f"its area, round {extent.centre_text()}, is outside the coverage"
            if is_swapped:
                yield Concern("swapped", f"{missed}: are latitude and longitude swapped?")
            else:
                yield Concern("elsewhere", f"{missed}: is a minus sign missing?")

    def _size(self, extent: Extent) -> Iterator[Concern]:
        size_km2 = extent.size_km2()
        radius_m = max((circle.radius_m for circle in extent.circles), default=0)
        if not extent.rings and radius_m < _TINY_RADIUS_M:
            yield Concern("tiny", f"its radius is only {radius_m} m", is_blatant=False)
        size = f"its area is {size_km2:,.0f} km²"
        cause = ""
        if 2 * circle_km2(radius_m) > size_km2:
            cause = f": its radius is {radius_m / 1000:,g} km; was {radius_m / 1000:,g} m meant?"
        if self._coverage:
            ratio = size_km2 / coverage_km2(self._coverage)
            if ratio > _TIMES_THE_COVERAGE and size_km2 > _NEVER_LARGE_KM2:
                yield Concern("large", f"{size}, {ratio:,.0f} times the coverage{cause}")
        elif size_km2 > (_LARGE_KM2 if cause else _VAST_KM2):
            yield Concern("large", size + cause, is_blatant=size_km2 > _VAST_KM2)


def _likeliest(live: list[Notice], ender: Notice) -> Notice:
    """The one with the time that a reference gives, the most similar name, or else the newest."""
    named = [name for link in ender.links for name in link.references][-_COMPARED:]
    times_s, words = {name.sent_s for name in named}, {name.identifier.lower() for name in named}

    def agreement(notice: Notice) -> int:
        name = notice.own.name
        return 2 * (name.identifier.lower() in words) + (name.sent_s in times_s)

    def likeness(notice: Notice) -> float:
        own = notice.own.name.identifier.lower()[:100]
        return max((SequenceMatcher(None, own, word[:100]).ratio() for word in words), default=0)

    live = sorted(live, key=lambda one: (agreement(one), one.own.name.sent_s), reverse=True)
    return max(live[:_COMPARED], key=lambda one: (agreement(one), likeness(one)))
