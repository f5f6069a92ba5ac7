"""A brief in the making, and the room that it has."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import shapely

from tocsin_host.brief.blocks import MAX_CODES, Block
from tocsin_host.brief.effort import Effort, TooIntricateError
from tocsin_host.brief.message import Message
from tocsin_host.brief.outline import Outliner, ground_of
from tocsin_host.brief.poles import places_udeg
from tocsin_host.brief.veil import Window
from tocsin_host.formats import Document
from tocsin_host.places.coverage import Coverage
from tocsin_host.places.roster import Pole

Fits = Callable[[bytes], int]  # the packets that a payload takes
Outliners = dict[Block, Outliner]  # a block without one leaves its receivers waiting

FEW_BLOCKS = 12  # that can be fitted quickly
_FEW_CIRCLES = 3


class Brief(NamedTuple):
    payload: bytes  # a compact DE
    tolerance_m: int  # the greatest of its outlines', veils aside


class Draft:
    """Raises NoBriefError. Its blocks are changed in place, and hold what was last tried."""

    def __init__(
        self,
        document: Document,
        fits: Fits,
        coverage: Coverage | None,
        roster: Sequence[Pole],
        max_blocks: int | None = None,
    ) -> None:
        self._message = Message(document)
        self.is_abridged = max_blocks is not None and len(self._message.blocks) > max_blocks
        if max_blocks:
            self._message.keep_gravest(max_blocks)
        self._fits = fits
        self._coverage = coverage
        self.poles_udeg = places_udeg(roster)
        self.blocks = sorted(self._message.blocks, key=lambda block: -block.gravity)
        self.max_packets = 0
        self.poles_wait = False  # after the briefs so far

    def brief(self) -> Brief:
        drawings = [block.drawing for block in self.blocks if block.drawing]
        if not all(drawing.is_verified for drawing in drawings):
            raise RuntimeError("an outline with a guessed tolerance must not go on air")
        parts = [part for drawing in drawings for part in drawing.parts]
        return Brief(self._message.payload(), max((part.tolerance_m for part in parts), default=0))

    def packets(self, more_bytes: int = 0) -> int:
        """Those that it takes, or would take with more bytes that do not compress."""
        return self._fits(self._message.payload() + hashlib.shake_128().digest(more_bytes))

    def has_room(self) -> bool:
        return self.packets() <= self.max_packets

    def spare_bytes(self) -> int:
        spare, step = 0, 128
        while step:
            if self.packets(spare + step) <= self.max_packets:
                spare += step
            else:
                step //= 2
        return spare

    def offer(self, name: str, value: Any) -> None:
        """Set a field of each block in turn, gravest first, if there is room."""
        for block in self.blocks[:FEW_BLOCKS]:
            before = getattr(block, name)
            setattr(block, name, value)
            if not self.has_room():
                setattr(block, name, before)

    def offer_geocodes(self) -> None:
        """List them all, or else as many as there is room for."""
        for block in self.blocks:
            block.listed_geocodes = all_geocodes(block)
        if self.has_room():
            return
        for block in self.blocks:
            block.listed_geocodes = 0
        for block in self.blocks[:FEW_BLOCKS]:
            low, high = 0, all_geocodes(block)
            while low < high:
                block.listed_geocodes = (low + high + 1) // 2
                if self.has_room():
                    low = block.listed_geocodes
                else:
                    high = block.listed_geocodes - 1
            block.listed_geocodes = low

    def outliner_choices(self, effort: Effort, max_circles: int) -> list[Outliners]:
        """With circles as circles; then, if there are many, with them merged into the rings."""
        shaped = [block for block in self.blocks if block.shaped_areas]
        share = Effort(effort.left_us / max(len(shaped), 1))
        apart: Outliners = {}
        merged: Outliners = {}
        for block in shaped:
            circles = sum(len(area.circles) for area in block.shaped_areas)
            found = []
            for merge_circles in (False, True) if circles > _FEW_CIRCLES else (False,):
                with suppress(TooIntricateError):
                    if merge_circles or circles <= max_circles:
                        ground = ground_of(block.shaped_areas, merge_circles, share)
                        if len(ground.circles) <= max_circles:
                            found.append(Outliner(ground, self.poles_udeg))
            if found:
                apart[block], merged[block] = found[0], found[-1]
        return [apart] if apart == merged else [apart, merged]

    def coverage_window(self) -> Window | None:
        if not self._coverage:
            return None
        hulls = shapely.convex_hull(shapely.get_parts(self._coverage.ground))
        rim_udeg = shapely.get_coordinates(shapely.segmentize(hulls, 0.5)) * 1e6
        return Window(np.vstack([rim_udeg, self.poles_udeg]))


def all_geocodes(block: Block) -> int:
    """The `listed_geocodes` that leaves out none that could be listed."""
    return min(2 * len(block.geocodes), MAX_CODES)  # schemes are listed after codes


def veiled(outliners: Outliners, window: Window | None) -> Outliners | None:
    """The same, but for blocks that need not be drawn beyond `window`. None if there are none."""
    if window is None:
        return None
    shown = {
        block: (block.max_parts > 1 and outliner.through(window)) or outliner
        for block, outliner in outliners.items()
    }
    return None if shown == outliners else shown
