"""A veil: a few bytes that leave every receiver in doubt, except in a window.

It is a block whose shapes are specks, far from the window, and whose tolerance just fails to reach
it. Nobody is inside such a block, and nobody near a speck is ruled out. So the block beside it need
only draw what the window shows, and both tolerances are true everywhere. There is none for an
alert of over four blocks, or if a speck would come near a pole of the globe.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from tocsin.geo.ring import M_PER_UDEG
from tocsin_host.brief.areas import Circle
from tocsin_host.brief.paths import Points
from tocsin_host.brief.region import can_flatten, circle_error_m, ellipsoid

Flat = NDArray[np.complex128]  # metres east and north of the window's middle

_LEAST_WINDOW_M = 1000
_MARGIN = 0.08  # round the window, as a share of its radius: room for the other block's band
_LEAST_RADIUS = 4  # in radii of the window, whose corners grow as the veil's circles shrink
_REACH = 1.25  # how far four circles round a window cover everything, in their radii
_STEPS_PER_RADIUS = 25  # of the grid, so that the step from speck to speck takes two bytes
_SAMPLES_PER_SPECK = 3  # how much boundary takes as many bytes as a speck does
_LAYOUTS = [(specks, turn / 6) for specks in (3, 4) for turn in range(6)]


class Veil(NamedTuple):
    grid_udeg: int
    tolerance_m: int
    specks: list[tuple[int, int]]  # latitude and longitude in microdegrees, on the grid

    def circles(self) -> list[Circle]:
        """Within which it leaves receivers in doubt."""
        return [(*speck, self.tolerance_m) for speck in self.specks]

    def hides(self, circle: Circle) -> bool:
        lat_udeg, lon_udeg, radius_m = circle
        spare_m = self.tolerance_m - radius_m - 3 * circle_error_m(self.tolerance_m)
        return any(
            ellipsoid().inv(lon_udeg / 1e6, lat_udeg / 1e6, lon / 1e6, lat / 1e6)[2] < spare_m
            for lat, lon in self.specks
        )


class Window:
    """The convex hull of some places, given as longitude and latitude in microdegrees."""

    def __init__(self, places_udeg: Points) -> None:
        self._middle = np.clip(places_udeg[0] / 1e6, (-360, -90), (360, 90))
        x, y = shapely.envelope(_hull(self._flat(places_udeg))).centroid.coords[0]
        self._middle = self._globe(np.array([complex(x, y)]))[0] / 1e6
        flat = self._flat(places_udeg)
        self.radius_m = max(float(np.abs(flat).max()), _LEAST_WINDOW_M)
        rim = _hull(flat).buffer(self.radius_m * _MARGIN, quad_segs=2).segmentize(self.radius_m / 8)
        self._rim: Flat = np.asarray(shapely.get_coordinates(rim) @ [1, 1j])

    def _flat(self, places_udeg: Points) -> Flat:
        lons, lats = places_udeg.T / 1e6
        middles = np.broadcast_to(self._middle, places_udeg.shape).T
        bearings, _, distances_m = ellipsoid().inv(middles[0], middles[1], lons, lats.clip(-90, 90))
        return np.asarray(distances_m * np.exp(1j * np.radians(90 - bearings)))

    def _globe(self, flat: Flat) -> Points:
        lons, lats = np.broadcast_to(self._middle, (len(flat), 2)).T
        lons, lats, _ = ellipsoid().fwd(lons, lats, 90 - np.angle(flat, deg=True), np.abs(flat))
        return np.column_stack([lons * 1e6, lats * 1e6])

    def veil_over(self, boundary_udeg: Points) -> Veil | None:
        """One that hides as many of these points as it can. None if it would not earn its bytes.

        The points are samples of an area's boundary, a tenth of the window's radius apart or less.
        """
        boundary = self._flat(boundary_udeg)
        furthest_m = np.abs(boundary).max(initial=0)
        radius_m = math.ceil(max(furthest_m / _REACH, _LEAST_RADIUS * self.radius_m))
        if not can_flatten((round(self._middle[1] * 1e6), 0, radius_m)):
            return None
        layouts = (self._layout(boundary, radius_m, *layout) for layout in _LAYOUTS)
        _, centres = min(layouts, key=lambda layout: layout[0])
        squeeze = max(math.cos(math.radians(self._middle[1])), 0.1)
        grid_udeg = round(radius_m / _STEPS_PER_RADIUS / M_PER_UDEG / squeeze)
        specks = [self._on_grid(centre, radius_m, grid_udeg) for centre in centres]
        veil = Veil(grid_udeg, radius_m, specks)
        return veil if specks and all(map(can_flatten, veil.circles())) else None

    def _layout(self, boundary: Flat, radius_m: int, specks: int, turn: float) -> tuple[int, Flat]:
        """What it costs, and the centres of those circles that hide something by themselves."""
        directions = np.exp(2j * np.pi * (np.arange(specks) + turn) / specks)
        rim = self._rim / directions[:, None]
        centres = directions * (rim.real + np.sqrt(radius_m**2 - rim.imag**2)).max(axis=1)
        hidden = np.abs(boundary - centres[:, None]) < radius_m
        kept = np.ones(specks, dtype=bool)
        for index in np.argsort(hidden.sum(axis=1)):
            kept[index] = False
            kept[index] = (hidden[index] & ~hidden[kept].any(axis=0)).sum() > _SAMPLES_PER_SPECK
        shown = (~hidden[kept].any(axis=0)).sum()
        return int(shown + _SAMPLES_PER_SPECK * kept.sum()), centres[kept]

    def _on_grid(self, centre: complex, radius_m: int, grid_udeg: int) -> tuple[int, int]:
        """The point of the grid near `centre` whose circle comes closest to the window."""
        around = np.mgrid[-3:4, -3:4].reshape(2, -1).T
        spots = (np.round(self._globe(np.array([centre])) / grid_udeg) + around) * grid_udeg
        spare_m = np.abs(self._flat(spots)[:, None] - self._rim).min(axis=1) - radius_m
        is_clear = spare_m > circle_error_m(radius_m)
        lon_udeg, lat_udeg = spots[np.argmin(np.where(is_clear, spare_m, np.inf))]
        return int(lat_udeg), int(lon_udeg)


def _hull(flat: Flat) -> BaseGeometry:
    points = np.column_stack([flat.real, flat.imag])
    return shapely.LineString(np.vstack([points, points[:1]])).convex_hull
