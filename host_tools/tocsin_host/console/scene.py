"""Areas and poles as the map draws them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from tocsin_host.headend.extent import Extent, path_of
from tocsin_host.places.coverage import Coverage
from tocsin_host.places.roster import Pole

Json = dict[str, Any]

_DRAWN_CORNERS = 500  # of a ring; past that it is drawn to within a thousandth of its size


class Chart:
    """Longitudes are kept within half a turn of the town's, so that 180° cuts nothing in two."""

    def __init__(self, coverage: Coverage | None, roster: Sequence[Pole]) -> None:
        self._roster = roster
        self._home_lon = roster[0].longitude if roster else None
        self._coverage: list[Json] = []
        if coverage:
            self._home_lon = coverage.ground.representative_point().x
            self._coverage = [
                {"rings": [self._drawn(ring) for ring in shapely.get_rings(polygon)]}
                for polygon in shapely.get_parts(coverage.ground)
            ]

    def scene(self, areas: Iterable[Json] = (), looks: Mapping[str, str] | None = None) -> Json:
        """`looks` has the style of each pole that is not idle."""
        poles = [
            {
                "name": pole.name,
                "at": [pole.latitude, self._near_home(pole.longitude)],
                "look": (looks or {}).get(pole.name, ""),
            }
            for pole in self._roster
        ]
        return {"coverage": self._coverage, "areas": list(areas), "poles": poles}

    def shapes(self, extent: Extent, look: str = "") -> list[Json]:
        rings = [shapely.LineString(path_of(ring)) for ring in extent.rings]
        drawn: list[Json] = [{"look": look, "rings": [self._drawn(ring)]} for ring in rings]
        for circle in extent.circles:
            centre = [circle.lat_udeg / 1e6, self._near_home(circle.lon_udeg / 1e6)]
            drawn.append({"look": look, "centre": centre, "radius_m": circle.radius_m})
        return drawn

    def _near_home(self, lon: float) -> float:
        return lon if self._home_lon is None else lon + 360 * round((self._home_lon - lon) / 360)

    def _drawn(self, ring: BaseGeometry) -> list[list[float]]:
        west, south, east, north = ring.bounds
        if shapely.get_num_coordinates(ring) > _DRAWN_CORNERS:
            ring = ring.simplify(max(east - west, north - south) / 1000)
        middle = (west + east) / 2
        shift = self._near_home(middle) - middle
        return [[round(lat, 5), round(lon + shift, 5)] for lon, lat in ring.coords]
