"""Foresees how long exact geometry would take, since no warning may wait for it.

Work is counted and never timed, so that a document always gives the same briefs.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from tocsin_host.brief.areas import Ring
from tocsin_host.brief.paths import Indexes, Points, edges_of
from tocsin_host.formats.crowding import STRETCH_EDGES, near_stretches

# About the microseconds that each adds to a brief.
_LONE_VERTEX_US, _VERTEX_US, _RING_US, _CIRCLE_US = 4, 25, 800, 3000
_NEAR_STRETCHES_US, _NEAR_EDGES_US, _CROSSING_US = 100, 1, 300
_NEIGHBOURS = 4  # the stretches that each is near to in any case, itself included
_BATCH = 128  # that are looked up before the work is counted again


class TooIntricateError(Exception):
    """The area has no outline that can be vouched for, or none that can be found quickly."""


class Effort(NamedTuple):
    """What is left to spend. Each method raises TooIntricateError if that is not enough."""

    left_us: float

    def after(self, work_us: float) -> "Effort":
        if work_us > self.left_us:
            raise TooIntricateError
        return Effort(self.left_us - work_us)

    def after_shapes(self, rings: Sequence[Ring], circles: int) -> "Effort":
        vertex_us = _LONE_VERTEX_US if len(rings) + circles == 1 else _VERTEX_US
        vertices = sum(map(len, rings))
        return self.after(vertices * vertex_us + len(rings) * _RING_US + circles * _CIRCLE_US)

    def refuse_tangle(self, paths: Sequence[Points]) -> None:
        """Edges can crowd and cross one another in numbers that grow with their square."""
        if not paths:
            return
        ends = edges_of(paths)
        effort = self.after(-_NEIGHBOURS * len(ends) / STRETCH_EDGES * _NEAR_STRETCHES_US)
        for pairs in near_stretches(ends):
            effort = effort.after(pairs * _NEAR_STRETCHES_US)
        if not shapely.MultiLineString(paths).is_simple:
            effort._refuse_crossings(ends)

    def _refuse_crossings(self, ends: Points) -> None:
        starts, stops = (ends @ [1, 1j]).T

        def straddles(one: Indexes, other: Indexes) -> NDArray[np.bool_]:
            turned = (stops[one] - starts[one]).conj()
            sides = [(turned * (tips[other] - starts[one])).imag for tips in (starts, stops)]
            return np.asarray(sides[0] * sides[1] < 0)

        effort = self.after(len(ends) * _LONE_VERTEX_US)
        tree = shapely.STRtree(np.asarray(shapely.linestrings(ends)))
        for first in range(0, len(ends), _BATCH):
            one, other = tree.query(tree.geometries[first : first + _BATCH])
            crossings = (straddles(one + first, other) & straddles(other, one + first)).sum() / 2
            effort = effort.after(len(one) * _NEAR_EDGES_US + crossings * _CROSSING_US)


QUICK = Effort(300_000)  # for all the blocks of a first brief
THOROUGH = Effort(5_000_000)
