"""The shapes of a block's outline, at any coarseness, and their bytes."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from tocsin.geo.circle import wrap_udeg
from tocsin.geo.ring import M_PER_UDEG
from tocsin.judge.read_brief import MAX_STRING_BYTES
from tocsin_host.brief.areas import Area, Circle
from tocsin_host.brief.region import (
    POLE_UDEG,
    Points,
    Region,
    can_flatten,
    circle_error_m,
    region_of,
)
from tocsin_host.brief.simplify import Simplifier
from tocsin_host.brief.tolerance import circle_tolerance_m, ring_tolerance_m

_MAX_GRID_UDEG = 10_000_000
_MAX_RINGS = 24
_GRID_PER_ERROR = 0.95  # a coarser grid has shorter steps, but moves each vertex further


class Sketch(NamedTuple):
    """An outline whose tolerance is yet to be verified."""

    grid_udeg: int
    rings: list[Points]  # in steps of the grid
    circles: list[Circle]  # in microdegrees and metres, on the grid
    error_m: float  # what was aimed for

    def guess_m(self) -> int:
        """More than the tolerance is likely to be, so that there will be room to write it."""
        radius_m = max((circle[2] for circle in self.circles), default=None)
        return math.ceil(1.5 * self.error_m + (2 * circle_error_m(radius_m) if radius_m else 0) + 1)

    def shapes(self) -> list[bytes]:
        rows = [[(int(y), int(x)) for x, y in ring] for ring in self.rings]
        rows += [[(lat // self.grid_udeg, lon // self.grid_udeg)] for lat, lon, _ in self.circles]
        radii: list[list[int]] = [[]] * len(self.rings) + [[int(c[2])] for c in self.circles]
        shapes = []
        here = (0, 0)
        for points, radius in zip(rows, radii, strict=True):
            steps = []
            for point in points:
                steps += [point[0] - here[0], point[1] - here[1]]
                here = point
            shapes.append(_varints(steps + radius))
        return shapes


class Outliner:
    """Circles travel as circles, unless `merge_circles` or a hole in their area rules that out.

    Raises TooIntricateError.
    """

    def __init__(self, areas: Sequence[Area], merge_circles: bool) -> None:
        self._circles: list[Circle] = []
        flat = []
        for area in areas:
            kept = [
                circle
                for circle in area.circles
                if not area.holes and not (merge_circles and can_flatten(circle))
            ]
            self._circles += kept
            flat.append(area._replace(circles=tuple(c for c in area.circles if c not in kept)))
        self._circles = list(dict.fromkeys(self._circles))
        flat = [area for area in flat if area.has_extent]
        self._region: Region | None = region_of(flat) if flat else None
        self._simplifier = Simplifier(self._region) if self._region else None

        written = [n for area in flat for ring in area.rings + area.holes for p in ring for n in p]
        written += [number for circle in self._circles for number in circle[:2]]
        # Issuers write few decimals: on their own grid, a short polygon travels exactly.
        self._own_grid_udeg = math.gcd(1_000_000, *written)
        self.size_m = max([1.0, *(2 * circle[2] for circle in self._circles)])
        if self._region:
            bounds = shapely.total_bounds([self._region.possibly, self._region.edges])
            self.size_m = max(self.size_m, np.nan_to_num(math.dist(bounds[:2], bounds[2:])))

    def exact(self) -> Sketch | None:
        return self._sketch(0.2, self._own_grid_udeg)

    def sketch(self, coarseness: float) -> Sketch | None:
        """`coarseness` is the error as a share of the area's size. None if it is far too fine."""
        error_m = max(coarseness * self.size_m, 1)
        return self._sketch(error_m, round(error_m * _GRID_PER_ERROR / M_PER_UDEG))

    def _sketch(self, error_m: float, grid_udeg: int) -> Sketch | None:
        grid_udeg = min(max(grid_udeg, 1), _MAX_GRID_UDEG)
        rings = self._simplifier.rings(error_m, grid_udeg, _MAX_RINGS) if self._simplifier else []
        if rings is None:
            return None
        last = POLE_UDEG // grid_udeg
        circles: list[Circle] = [
            (
                min(max(round(lat_udeg / grid_udeg), -last), last) * grid_udeg,
                round(wrap_udeg(lon_udeg) / grid_udeg) * grid_udeg,
                max(round(radius_m), 1),
            )
            for lat_udeg, lon_udeg, radius_m in self._circles
        ]
        sketch = Sketch(grid_udeg, rings, circles, error_m)
        return sketch if all(len(one) <= MAX_STRING_BYTES for one in sketch.shapes()) else None

    def tolerance_m(self, sketch: Sketch) -> float:
        """Verified against the true area; infinite if the sketch is of no use."""
        tolerances_m = [
            circle_tolerance_m((true[0], wrap_udeg(true[1]), true[2]), sent)
            for true, sent in zip(self._circles, sketch.circles, strict=True)
        ]
        if self._region and sketch.rings:
            rings_udeg = [ring * sketch.grid_udeg for ring in sketch.rings]
            tolerances_m.append(ring_tolerance_m(self._region, rings_udeg, sketch.error_m))
        elif self._region and not (self._region.possibly.is_empty and self._region.edges.is_empty):
            return math.inf
        return max(tolerances_m, default=0)


def _varints(numbers: Iterable[int]) -> bytes:
    packed = bytearray()
    for number in numbers:
        zigzag = 2 * number if number >= 0 else -2 * number - 1
        while zigzag > 127:
            packed.append(zigzag & 127 | 128)
            zigzag >>= 7
        packed.append(zigzag)
    return bytes(packed)
