"""An outline's shapes on their grid, and their bytes."""

import math
from collections.abc import Iterable

import numpy as np

from tocsin_host.brief.areas import Circle
from tocsin_host.brief.blocks import Shapes
from tocsin_host.brief.paths import Points
from tocsin_host.brief.region import circle_error_m
from tocsin_host.brief.tolerance import likely_tolerance_m


class Sketch:
    """An outline whose tolerance is yet to be verified."""

    def __init__(
        self, grid_udeg: int, rings: list[Points], circles: list[Circle], error_m: float
    ) -> None:
        """`rings` are in steps of the grid, and `circles` on it. `error_m` was the aim."""
        self.grid_udeg = grid_udeg
        self.rings_udeg = [ring * grid_udeg for ring in rings]
        self.circles = circles
        self.error_m = error_m
        self.shapes: list[bytes] = []
        here = np.zeros((1, 2), dtype=np.int64)
        for ring in rings:
            points = ring[:, ::-1].astype(np.int64)
            self.shapes.append(_varints(np.diff(points, axis=0, prepend=here).ravel().tolist()))
            here = points[-1:]
        north, east = here[0].tolist()
        for lat_udeg, lon_udeg, radius_m in circles:
            steps = [lat_udeg // grid_udeg - north, lon_udeg // grid_udeg - east]
            self.shapes.append(_varints([*steps, int(radius_m)]))
            north, east = north + steps[0], east + steps[1]

    @property
    def size_bytes(self) -> int:
        return sum(len(shape) + 1 for shape in self.shapes)

    def with_tolerance(self, tolerance_m: float) -> Shapes:
        return Shapes(math.ceil(tolerance_m), self.grid_udeg, self.shapes)

    def guessed(self) -> Shapes:
        """With a little more than the tolerance is likely to be, to keep room for writing it."""
        radius_m = max((circle[2] for circle in self.circles), default=None)
        for_circles_m = 2 * circle_error_m(radius_m) if radius_m else 0
        return self.with_tolerance(1.1 * likely_tolerance_m(self.error_m) + for_circles_m)


def _varints(numbers: Iterable[int]) -> bytes:
    packed = bytearray()
    for number in numbers:
        zigzag = 2 * number if number >= 0 else -2 * number - 1
        while zigzag > 127:
            packed.append(zigzag & 127 | 128)
            zigzag >>= 7
        packed.append(zigzag)
    return bytes(packed)
