"""The finer briefs: a ladder from the first brief to the exact outline.

One rung, the *close* one, decides for everybody who is 100 m from the edge. It should be heard
within a quarter of the complete message's airtime, or four packets, so the rungs below it and the
geocodes make way for that. Otherwise each rung is a few times the size of the one before.

A ring that is longer than receivers read is cut into overlapping strips, the even ones in one block
and the odd ones in a second, so a receiver in the band along a cut is surely inside the next strip.
An alert of over four blocks has no room for that, and its ladder ends sooner.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from shapely.errors import GEOSException

from tocsin.judge.read_brief import MAX_STRING_BYTES
from tocsin_host.brief.blocks import Block, Drawing
from tocsin_host.brief.draft import Brief, Draft, Outliners, all_geocodes, veiled
from tocsin_host.brief.effort import THOROUGH
from tocsin_host.brief.fitting import EVENT_BYTES, first_brief
from tocsin_host.brief.outline import Outliner
from tocsin_host.brief.sketch import Sketch

# A band reaches as far from the true edge as the outline's error and its tolerance together.
_CLOSE_ERROR_M, _CLOSE_TOLERANCE_M = 48, 50
_EXACT, _NEARLY_EXACT_M = 0, 2
_ERROR_STEP = 3
_GROWTH = 2.5  # in packets, from rung to rung, at the least
_MAX_SHARE = 2 / 3  # of the complete message's packets: a larger rung would save too little
_LONG = 32  # packets, after which only the exact outline is worth the time to draw it
_WORTHWHILE = 0.7  # of the last tolerance
_MAX_CIRCLES_APART = 10_000
_VEIL_CORNERS = 20  # a veil takes the bytes of so many
_STRIP_BYTES = (1500, 700, 300)  # of outline in each strip, to try in turn

Part = tuple[Outliner, Sketch]


class _Rung(NamedTuple):
    """Yet to be verified."""

    parts: dict[Block, list[Part]]
    packets: int  # without geocodes


class Ladder:
    """`complete_packets` are those of the stage after the briefs.

    `draft` holds the first brief, which took `first_packets`; or nothing yet, if that was abridged.
    """

    def __init__(self, draft: Draft, first_packets: int, complete_packets: int) -> None:
        self._draft = draft
        self._complete_packets = complete_packets
        self._last_packets = first_packets
        self._spare_packets = max(complete_packets // 4, 4) - self._last_packets
        # What the briefs so far have told everybody.
        self._tolerances_m = {block: math.inf for block in draft.blocks if block.shaped_areas}
        self._geocodes = dict.fromkeys(draft.blocks, 0)
        self._event_codes = {block for block in draft.blocks if not block.event_codes}
        self._has_told_every_alert = False
        self._choices: list[Outliners] = []

    def __iter__(self) -> Iterator[Brief]:
        draft = self._draft
        if draft.max_packets:  # it has been fitted
            self._take_note(trust_veils=not len(draft.poles_udeg))
        yield from self._for_the_roster()
        if any(tolerance_m > _NEARLY_EXACT_M for tolerance_m in self._tolerances_m.values()):
            choices = draft.outliner_choices(THOROUGH, _MAX_CIRCLES_APART)
            self._choices = [self._within_coverage(outliners) for outliners in choices]
            yield from self._outlines()
        yield from self._issue(may_grow=True)  # the last outlines, if codes are still missing

    def _for_the_roster(self) -> Iterator[Brief]:
        """One more packet usually lets the last poles decide, long before the close rung does."""
        draft = self._draft
        if draft.poles_wait and self._spare_packets >= 4 * (self._last_packets + 1):
            brief = first_brief(draft, extra_packets=1)
            if not draft.poles_wait:
                self._spend(draft.packets())
                self._take_note(trust_veils=False)
                yield brief

    def _within_coverage(self, outliners: Outliners) -> Outliners:
        shown = veiled(outliners, self._draft.coverage_window()) or outliners
        return {
            block: shown[block]
            if shown[block].corners(_CLOSE_ERROR_M) + _VEIL_CORNERS < whole.corners(_CLOSE_ERROR_M)
            else whole
            for block, whole in outliners.items()
        }

    def _outlines(self) -> Iterator[Brief]:
        coarsest_m = max((one.size_m for one in self._choices[0].values()), default=0) / 20
        steps = math.ceil(math.log(max(coarsest_m / _CLOSE_ERROR_M, 2), _ERROR_STEP))
        errors_m = (_CLOSE_ERROR_M * _ERROR_STEP**step for step in range(steps))
        rungs = (
            rung
            for rung in map(self._rung, errors_m)
            if rung and rung.packets < self._complete_packets
        )
        close = next(rungs, None)
        if close is None:
            return
        finest = self._finest() if close.packets <= 4 else None
        if finest and finest.packets <= min(close.packets + 1, self._spare_packets):
            close = finest if finest.packets < self._complete_packets else close
        if max(self._tolerances_m.values()) > _CLOSE_TOLERANCE_M or close is finest:
            below = self._below(close, rungs)
            self._spare_packets -= sum(rung.packets for rung in (*below, close))
            for rung in (*below, close):
                self._spare_packets += rung.packets
                yield from self._climb(rung, may_grow=False)
        if close is not finest:
            for rung in self._above(finest or self._finest()):
                yield from self._climb(rung, may_grow=True)

    def _below(self, close: _Rung, coarser: Iterator[_Rung]) -> list[_Rung]:
        """Coarsest first."""
        chosen, least_packets = [close], 2 * self._last_packets
        spare_packets = self._spare_packets - close.packets
        while chosen[0].packets >= _GROWTH * least_packets:
            rung = next(coarser, None)
            if rung is None or rung.packets < least_packets:
                break
            is_affordable = rung.packets <= spare_packets or spare_packets < 0  # late in any case
            if rung.packets * _GROWTH <= chosen[0].packets and is_affordable:
                chosen.insert(0, rung)
                spare_packets -= rung.packets
        return chosen[:-1]

    def _above(self, finest: _Rung | None) -> Iterator[_Rung]:
        max_packets = self._complete_packets * _MAX_SHARE
        if finest and finest.packets > max_packets:
            finest = None
        max_packets = finest.packets / 2 if finest else max_packets
        error_m = _CLOSE_ERROR_M / _ERROR_STEP
        while error_m > _NEARLY_EXACT_M and self._last_packets <= min(max_packets / 2, _LONG):
            rung = self._rung(error_m)
            if rung and self._last_packets * 2 <= rung.packets <= max_packets:
                yield rung
            error_m /= _ERROR_STEP
        if finest:
            yield finest

    def _finest(self) -> _Rung | None:
        return self._rung(_EXACT)

    def _rung(self, error_m: float) -> _Rung | None:
        """By the outliners that take the fewest packets, of those that can be so exact."""
        rungs, held = [], [block.drawing for block in self._draft.blocks]
        for outliners in self._choices:
            least_m = max((one.ground.least_error_m for one in outliners.values()), default=0)
            if outliners is self._choices[0] or least_m <= error_m:
                parts = {b: _parts(one, error_m, b.max_parts) for b, one in outliners.items()}
                if all(parts.values()):
                    for block in self._draft.blocks:
                        block.drawing = _guessed(parts[block]) if block in parts else None
                    self._dress(lists_geocodes=False)
                    rungs.append(_Rung(parts, self._draft.packets()))
        for block, drawing in zip(self._draft.blocks, held, strict=True):
            block.drawing = drawing
        return min(rungs, key=lambda rung: rung.packets, default=None)

    def _dress(self, lists_geocodes: bool) -> None:
        for block in self._draft.blocks:
            block.event_bytes, block.lists_event_codes = EVENT_BYTES[0], True
            block.listed_geocodes = all_geocodes(block) if lists_geocodes else 0
            block.names_veil = True

    def _climb(self, rung: _Rung, may_grow: bool) -> Iterator[Brief]:
        for block in self._draft.blocks:
            block.drawing = _verified(rung.parts[block]) if block in rung.parts else None
        yield from self._issue(may_grow)

    def _issue(self, may_grow: bool) -> Iterator[Brief]:
        """The drawings that the blocks hold, unless that would tell nobody anything new."""
        draft = self._draft
        self._dress(lists_geocodes=False)
        bare_packets = draft.packets()
        self._dress(lists_geocodes=True)
        allowed = (
            self._complete_packets * _MAX_SHARE
            if may_grow
            else min(self._spare_packets, 2 * bare_packets)
        )
        draft.max_packets = max(min(draft.packets(), int(allowed)), bare_packets)
        draft.offer_geocodes()
        draft.offer("event_bytes", EVENT_BYTES[1])
        draft.offer("event_bytes", EVENT_BYTES[2])
        if draft.packets() < self._complete_packets and self._take_note(trust_veils=True):
            self._spend(draft.packets())
            yield draft.brief()

    def _spend(self, packets: int) -> None:
        self._last_packets = packets
        self._spare_packets -= packets

    def _take_note(self, trust_veils: bool) -> bool:
        """Whether the draft tells something that no brief has told yet.

        A veil round the coverage hides nobody. One round the poles may, and is not to be trusted.
        """
        is_news, self._has_told_every_alert = not self._has_told_every_alert, True
        for block in self._draft.blocks:
            drawing = block.drawing
            if (
                block.shaped_areas
                and drawing
                and not drawing.is_partial
                and (trust_veils or not drawing.veil)
            ):
                tolerance_m = max(part.tolerance_m for part in drawing.parts)
                known_m = self._tolerances_m[block]
                is_close_at_last = tolerance_m <= _CLOSE_TOLERANCE_M < known_m
                if tolerance_m < known_m * _WORTHWHILE or is_close_at_last:
                    self._tolerances_m[block], is_news = tolerance_m, True
            if block.told_geocodes() > self._geocodes[block]:
                self._geocodes[block], is_news = block.told_geocodes(), True
            if block.lists_event_codes and block not in self._event_codes:
                self._event_codes.add(block)
                is_news = True
        return is_news


def _parts(outliner: Outliner, error_m: float, max_parts: int) -> list[Part]:
    """One, or two in strips if a ring is longer than receivers read. None if that fails too."""

    def sketched(one: Outliner) -> Part:
        sketch = (error_m == _EXACT and one.exact()) or one.sketch(max(error_m, _NEARLY_EXACT_M))
        assert sketch
        return one, sketch

    def is_readable(parts: list[Part]) -> bool:
        return all(len(shape) <= MAX_STRING_BYTES for _, sketch in parts for shape in sketch.shapes)

    parts = [sketched(outliner)]
    if is_readable(parts):
        return parts
    whole = parts[0][1]
    if max_parts >= (3 if outliner.veil else 2):
        for strip_bytes in _STRIP_BYTES:
            with suppress(GEOSException):
                strips = outliner.in_strips(whole, math.ceil(whole.size_bytes / strip_bytes))
                if is_readable(parts := [sketched(one) for one in strips]):
                    return parts
    return []


def _guessed(parts: list[Part]) -> Drawing:
    return parts[0][0].drawing([sketch.guessed() for _, sketch in parts])


def _verified(parts: list[Part]) -> Drawing | None:
    found = [shapes for outliner, sketch in parts if (shapes := outliner.verified(sketch))]
    return parts[0][0].drawing(found, is_verified=True) if len(found) == len(parts) else None
