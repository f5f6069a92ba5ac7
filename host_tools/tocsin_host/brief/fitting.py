"""Shares out the room in the first brief.

The barest brief, with one or two event codes, sets the number of packets. What room they leave
goes, in this order, to the event's name, the outline, the other event codes and the geocodes.
"""

import math
import sys
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from tocsin.geo.ring import FAR_M
from tocsin.judge.read_brief import MAX_STRING_BYTES
from tocsin_host.brief.blocks import Block, Drawing
from tocsin_host.brief.draft import Brief, Draft, Outliners, veiled
from tocsin_host.brief.effort import QUICK
from tocsin_host.brief.outline import BAREST, FEW_VERTICES
from tocsin_host.brief.poles import Waiting
from tocsin_host.brief.sketch import Sketch
from tocsin_host.brief.tolerance import likely_tolerance_m
from tocsin_host.brief.veil import Window

EVENT_BYTES = (20, 32, 96)  # at the least; before the outline has its share; at the most
_MAX_SURE_EVENT_CODES = 2  # more than these travel only in room that is left over
_MAX_CIRCLES_APART = 64
# An outline's error is a share of the size of its area, so that a large one blurs no small one.
_USUAL, _FINEST = 0.02, 1e-6
_LEAST_ROOM_BYTES = 8
_MAX_TRIALS, _TRIALS_OF_ALL_BLOCKS, _CLOSE_ENOUGH = 7, 16, 1.04
_LEAST_STEP = 1.2
_RETREATS = (1.2, 1.5, 2.5)  # multiples of the least error that seemed to fit
_ERROR_PER_BYTES = -1.4  # the exponent: half the bytes give 2.6 times the error
# The errors to try round the poles, in multiples of the least that fits.
_DODGES = (1, 1.07, 1.15, 1.25, 1.4, 1.6, 1.9, 0.93, 0.85)
_MAX_DODGED_IN_ALL = 8  # an outline that leaves more poles waiting is too coarse to dodge them
_EVERYBODY = Waiting(sys.maxsize)

Sketches = dict[Block, Sketch]


class _Fit(NamedTuple):
    """Verified outlines that there is room for."""

    waiting: Waiting
    blur: float
    drawings: dict[Block, Drawing]
    event_bytes: dict[Block, int]

    def rank(self) -> tuple[Waiting, float]:
        return self.waiting, self.blur


def first_brief(draft: Draft, extra_packets: int = 0) -> Brief:
    """The best brief in the fewest packets, or in so many more."""
    for block in draft.blocks:
        block.event_bytes, block.listed_geocodes, block.names_veil = EVENT_BYTES[0], 0, False
        block.lists_event_codes = len(block.event_codes or ()) <= _MAX_SURE_EVENT_CODES
    choices = draft.outliner_choices(QUICK, _MAX_CIRCLES_APART)
    draft.max_packets = min(_barest_packets(draft, one) for one in choices) + extra_packets
    _draw_best(draft, choices)
    draft.offer("lists_event_codes", True)
    draft.offer_geocodes()
    draft.offer("names_veil", True)
    draft.offer("event_bytes", EVENT_BYTES[2])
    return draft.brief()


def _barest_packets(draft: Draft, outliners: Outliners) -> int:
    """With room for a few more vertices, unless it is exact: the very barest decides for nobody."""
    _put(draft, outliners, _barest(outliners))
    packets = draft.packets(more_bytes=_LEAST_ROOM_BYTES * len(outliners))
    if packets > draft.packets():
        exact = {b: sketch for b, one in outliners.items() if (sketch := one.exact(FEW_VERTICES))}
        if len(exact) == len(outliners):
            _put(draft, outliners, exact)
            packets = min(packets, draft.packets())
    return packets


def _barest(outliners: Outliners) -> Sketches:
    return {block: one.barest for block, one in outliners.items() if one.barest}


def _put(draft: Draft, outliners: Outliners, sketches: Sketches) -> None:
    """Put the sketches in, each with a generous guess at its tolerance."""
    for block in draft.blocks:
        sketch = sketches.get(block)
        block.drawing = outliners[block].drawing([sketch.guessed()]) if sketch else None


def _draw_best(draft: Draft, choices: list[Outliners]) -> None:
    """That which leaves the fewest poles waiting, and then has the smallest tolerances."""
    best = _Fit(_EVERYBODY, math.inf, {}, dict.fromkeys(draft.blocks, EVENT_BYTES[0]))
    window = draft.coverage_window()
    sizes_m = {block: outliner.size_m for block, outliner in choices[0].items()}
    for outliners in choices:
        search = _Search(draft, outliners, sizes_m, EVENT_BYTES[1])
        best = min([best, *search.finest()], key=_Fit.rank)
        if not search.is_exact and (shown := veiled(outliners, window)):
            search = _Search(draft, shown, sizes_m, EVENT_BYTES[1])
            best = min([best, *search.finest()], key=_Fit.rank)
    if len(draft.poles_udeg) and any(best.waiting):
        best = _round_the_poles(draft, choices, sizes_m, best)
    draft.poles_wait = bool(len(draft.poles_udeg) and any(best.waiting))
    for block in draft.blocks:
        block.drawing, block.event_bytes = best.drawings.get(block), best.event_bytes[block]


def _round_the_poles(
    draft: Draft, choices: list[Outliners], sizes_m: dict[Block, float], best: _Fit
) -> _Fit:
    """Tries the whole area, then what is near the poles, then what holds those that are inside.

    Each serves other receivers worse than the one before, so it has to serve the poles better.
    """
    window = Window(draft.poles_udeg)

    def improved(best: _Fit, outliners: Outliners | None) -> _Fit:
        fits = _Search(draft, outliners, sizes_m, EVENT_BYTES[0]).dodging() if outliners else ()
        for fit in fits:
            best = min(best, fit, key=lambda one: one.waiting)
            if not any(best.waiting):
                break
        return best

    for outliners in choices:
        if 0 < sum(best.waiting) <= _MAX_DODGED_IN_ALL:
            best = improved(best, outliners)
    for outliners in choices:
        if any(best.waiting):
            best = improved(best, veiled(outliners, window))
    for outliners in choices:
        if best.waiting.inside:
            best = improved(
                best, {b: one.round_poles_inside() or one for b, one in outliners.items()}
            )
    return best


class _Search:
    """For the finest sketches by some outliners that there is room for."""

    def __init__(
        self, draft: Draft, outliners: Outliners, sizes_m: dict[Block, float], event_bytes: int
    ) -> None:
        self._draft, self._outliners, self._sizes_m = draft, outliners, sizes_m
        self.is_exact = False
        self._coarseness, self._sketches = BAREST, _barest(outliners)
        _put(draft, outliners, self._sketches)
        for block in draft.blocks:
            block.event_bytes = EVENT_BYTES[0]
        self._is_possible = draft.has_room()
        if self._is_possible and outliners:
            draft.offer("event_bytes", event_bytes)
            self._room_bytes = _size_bytes(self._sketches) + draft.spare_bytes()
            self._narrow()

    def _fits(self, sketches: Sketches) -> bool:
        shapes = [shape for sketch in sketches.values() for shape in sketch.shapes]
        if not sketches or max(map(len, shapes), default=0) > MAX_STRING_BYTES:
            return False
        _put(self._draft, self._outliners, sketches)
        return self._draft.has_room()

    def _sketched(self, coarseness: float | None, dodge_poles: bool = False) -> Sketches:
        """Exact ones for None. Empty if one of them is far too large."""
        sketches, max_vertices = {}, self._room_bytes / 2
        for block, outliner in self._outliners.items():
            sketch = (
                outliner.exact(max_vertices)
                if coarseness is None
                else outliner.sketch(coarseness * outliner.size_m, max_vertices, dodge_poles)
            )
            if sketch is None:
                return {}
            sketches[block] = sketch
        return sketches

    def _narrow(self) -> None:
        if self._fits(exact := self._sketched(None)):
            self._sketches, self.is_exact = exact, True
            return
        too_fine, guess = _FINEST, _USUAL
        for _ in range(min(_MAX_TRIALS, 1 + _TRIALS_OF_ALL_BLOCKS // len(self._outliners))):
            sketches = self._sketched(guess)
            if self._fits(sketches):
                self._coarseness, self._sketches = guess, sketches
            else:
                too_fine = guess
            if self._coarseness < too_fine * _CLOSE_ENOUGH:
                return
            # Aim at a full packet. Sizes are noisy, so keep well within what is known.
            surplus = _size_bytes(sketches) / self._room_bytes if sketches else 2
            guess *= max(surplus, 0.1) ** -_ERROR_PER_BYTES
            inset = min((self._coarseness / too_fine) ** 0.5, _LEAST_STEP)
            guess = min(max(guess, too_fine * inset), self._coarseness / inset)

    def finest(self) -> Iterator[_Fit]:
        """A true tolerance can compress worse than its guess did, so coarser sketches stand by."""
        if not self._is_possible:
            return
        fit = next(self._verified(self._sketches), None)
        for factor in _RETREATS if self._coarseness < BAREST else ():
            if not fit and (sketches := self._sketched(self._coarseness * factor)):
                fit = next(self._verified(sketches), None)
        if fit:
            yield fit

    def dodging(self) -> Iterator[_Fit]:
        """Ever fewer poles wait for these."""
        yield from self.finest()
        least = _EVERYBODY
        for factor in _DODGES if self._is_possible and not self.is_exact else ():
            sketches = self._sketched(self._coarseness * factor, dodge_poles=True)
            likely_m = {block: likely_tolerance_m(one.error_m) for block, one in sketches.items()}
            likely = self._waiting(sketches, likely_m)
            if likely < least and self._fits(sketches):
                least = likely
                yield from self._verified(sketches)

    def _waiting(self, sketches: Sketches, tolerances_m: Mapping[Block, float]) -> Waiting:
        inside = outside = 0
        for block, outliner in self._outliners.items():
            sketch = sketches[block] if block in tolerances_m else None
            waiting = outliner.waiting(sketch, tolerances_m.get(block, 0))
            inside += waiting.inside
            outside += waiting.outside if block.rules_out_by_place else 0
        return Waiting(inside, outside)

    def _verified(self, sketches: Sketches) -> Iterator[_Fit]:
        drawings, tolerances_m = {}, {}
        for block, sketch in sketches.items():
            if shapes := self._outliners[block].verified(sketch):
                drawings[block] = self._outliners[block].drawing([shapes], is_verified=True)
                tolerances_m[block] = shapes.tolerance_m
        blur = sum(tolerances_m.get(b, FAR_M * size) / size for b, size in self._sizes_m.items())
        blocks = self._draft.blocks
        for block in blocks:
            block.drawing = drawings.get(block)
        if self._draft.has_room():
            event_bytes = {block: block.event_bytes for block in blocks}
            yield _Fit(self._waiting(sketches, tolerances_m), blur, drawings, event_bytes)


def _size_bytes(sketches: Sketches) -> int:
    return sum(sketch.size_bytes for sketch in sketches.values())
