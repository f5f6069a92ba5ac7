"""The fixed receivers of a roster, and whether an outline leaves them waiting."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from tocsin.geo.ring import M_PER_UDEG
from tocsin_host.brief.areas import Circle
from tocsin_host.brief.paths import Indexes, Points, closed, edges_of
from tocsin_host.brief.region import TURN_UDEG, Region, ellipsoid
from tocsin_host.places.roster import Pole

_MAX_DODGED = 32  # by one ring: with more in its way, it needs a smaller tolerance in any case


class Waiting(NamedTuple):
    """How many poles cannot decide. A siren that waits is worse than any silence that does."""

    inside: int = 0
    outside: int = 0


def places_udeg(roster: Sequence[Pole]) -> Points:
    """Longitude and latitude."""
    degrees = np.array([(pole.longitude, pole.latitude) for pole in roster]).reshape(-1, 2)
    return np.asarray(np.round(degrees * 1e6))


class Poles:
    """A roster on the map of one region, which has `circles` beside it."""

    def __init__(self, places: Points, region: Region | None, circles: Sequence[Circle]) -> None:
        self.places = places.copy()
        self._region, self._circles = region, circles
        if region:
            self.places[:, 0] -= (places[:, 0] - region.west_udeg) // TURN_UDEG * TURN_UDEG

    @cached_property
    def are_inside(self) -> NDArray[np.bool_]:
        inside = (self._beyond_m(self._circles) <= 0).any(axis=1)
        if self._region:
            inside |= shapely.contains_xy(self._region.possibly, *self.on_map().T)
        return np.asarray(inside)

    def on_map(self) -> Points:
        assert self._region
        return self.places * self._region.m_per_udeg

    def near(self, path_m: Points, within_m: float) -> Indexes:
        """The nearest of those that are so close to a path on the map."""
        spots = np.asarray(shapely.points(self.on_map()))
        line = shapely.LineString(path_m)
        shapely.prepare(line)
        close = np.flatnonzero(shapely.dwithin(line, spots, within_m))
        return close[np.argsort(shapely.distance(line, spots[close]))[:_MAX_DODGED]]

    def in_bands(
        self, which: Indexes, edges_udeg: Points, tolerance_m: float
    ) -> tuple[Indexes, Indexes]:
        """Each pair of a pole, numbered within `which`, and an edge that is within the tolerance.

        It is measured as a receiver there would.
        """
        origin = self.places[which[0]]  # single precision is much quicker, and enough near it
        lons, lats = (self.places[which] - origin).astype(np.float32).T
        x1, y1, x2, y2 = (edges_udeg - origin).reshape(-1, 4).T.astype(np.float32, order="C")
        east_scales = np.cos(np.radians(self.places[which, 1] / 1e6)).astype(np.float32)
        reach = float(tolerance_m / M_PER_UDEG)
        # Few pairs are even in the same box, and a first brief waits for millions of them.
        in_box = _between(lats, y1, y2, reach)
        in_box &= _between(lons, x1, x2, reach / max(float(east_scales.min()), 1e-9))
        pole, edge = np.divmod(np.flatnonzero(in_box), len(x1))
        east, north = (x1[edge] - lons[pole]) * east_scales[pole], y1[edge] - lats[pole]
        run, rise = (x2 - x1)[edge] * east_scales[pole], (y2 - y1)[edge]
        along = np.clip(-(east * run + north * rise) / (run * run + rise * rise + 1e-9), 0, 1)
        is_near = (east + along * run) ** 2 + (north + along * rise) ** 2 <= reach**2
        return pole[is_near], edge[is_near]

    def waiting(
        self,
        rings_udeg: Sequence[Points],
        circles: Sequence[Circle],
        tolerance_m: float,
        rules_out: bool,
    ) -> Waiting:
        """Those within the tolerance of these shapes; and all outside, unless it `rules_out`."""
        waits = np.asarray((np.abs(self._beyond_m(circles)) <= tolerance_m).any(axis=1))
        for ring in rings_udeg:
            edges = edges_of([closed(ring)])
            waits[self.in_bands(np.arange(len(self.places)), edges, tolerance_m)[0]] = True
        outside = ~self.are_inside & (waits | (not rules_out))
        return Waiting(int((waits & self.are_inside).sum()), int(outside.sum()))

    def _beyond_m(self, circles: Sequence[Circle]) -> Points:
        """How far each pole is outside each circle."""
        lats, lons, radii_m = np.array(circles, dtype=float).reshape(-1, 3).T
        ends = np.broadcast_arrays(self.places[:, :1], self.places[:, 1:], lons, lats)
        return np.asarray(ellipsoid().inv(*(one / 1e6 for one in ends))[2] - radii_m)


def _between(
    values: NDArray[np.float32], one: NDArray[np.float32], other: NDArray[np.float32], margin: float
) -> NDArray[np.bool_]:
    """For each value and each pair of ends."""
    low, high = np.minimum(one, other) - margin, np.maximum(one, other) + margin
    return (low <= values[:, None]) & (values[:, None] <= high)
