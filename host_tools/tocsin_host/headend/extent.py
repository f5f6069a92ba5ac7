"""Roughly where and how large a message's shapes are: for a person to judge, not a receiver."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from tocsin_host.formats import Document, cap, shapes
from tocsin_host.formats.document import model_of
from tocsin_host.formats.shapes import Circle
from tocsin_host.places.coverage import Coverage
from tocsin_host.places.ground import M_PER_DEG

_EARTH_KM = 6371

Path = Sequence[tuple[float, float]]  # longitude and latitude in degrees, with no jump at 180


class Extent(NamedTuple):
    rings: list[shapes.Ring]
    circles: list[Circle]  # without those of radius 0

    def size_km2(self) -> float:
        """On a sphere. Where shapes overlap, the ground counts twice."""
        sizes = [_path_km2(path_of(ring)) for ring in self.rings]
        return sum(sizes) + sum(circle_km2(circle.radius_m) for circle in self.circles)

    def centre_text(self) -> str:
        """Of the largest ring, or else of the largest circle: the likes of 41.29°S 174.78°E."""
        if self.rings:
            lons, lats = zip(*max(map(path_of, self.rings), key=_path_km2), strict=True)
            lat, lon = (min(lats) + max(lats)) / 2, _wrapped((min(lons) + max(lons)) / 2)
        else:
            circle = max(self.circles, key=lambda one: one.radius_m)
            lat, lon = circle.lat_udeg / 1e6, circle.lon_udeg / 1e6
        return f"{abs(lat):.2f}°{'S' if lat < 0 else 'N'} {abs(lon):.2f}°{'W' if lon < 0 else 'E'}"

    def swapped(self) -> "Extent":
        return Extent(
            [[(lon, lat) for lat, lon in ring] for ring in self.rings],
            [Circle(one.lon_udeg, one.lat_udeg, one.radius_m) for one in self.circles],
        )

    def touches(self, coverage: Coverage) -> bool:
        """Whether the box round any shape does."""
        import shapely  # slow to import

        boxes = [shapely.multipoints(path_of(ring)).bounds for ring in self.rings]
        for circle in self.circles:
            lat, lon = circle.lat_udeg / 1e6, circle.lon_udeg / 1e6
            up = circle.radius_m / M_PER_DEG
            across = up / math.cos(math.radians(min(abs(lat) + up, 89.9)))
            boxes.append((lon - across, lat - up, lon + across, lat + up))
        return any(
            coverage.ground.intersects(shapely.box(west + turn, south, east + turn, north))
            for west, south, east, north in boxes
            for turn in (0, -360, 360)
        )


def warning_blocks(alert: cap.Alert) -> Iterator[cap.Info]:
    if alert["msgType"] in ("alert", "update"):
        yield from (one for one in alert["info-list"] if "allClear" not in one["responseType-list"])


def extent_of(document: Document) -> Extent:
    """The readable shapes of its envelope's targets, or else of its warnings, each taken once."""
    envelope = model_of(document)
    groups = [one for one in envelope.groups if one.kind != "SourceTargetArea"] if envelope else []
    targets = [area for group in groups for area in group.areas]
    rings = [polygon[0] for area in targets for polygon in area.polygons]
    circles = [circle for area in targets for circle in area.circles]
    if rings or circles:
        return Extent(rings, [circle for circle in circles if circle.radius_m])
    blocks = (info for alert in document.alerts for info in warning_blocks(alert))
    return extent_of_areas([area for info in blocks for area in info["area-list"]])


def extent_of_areas(areas: Sequence[dict[str, Any]]) -> Extent:
    """The same for CAP's areas."""
    rings, circles = [], []
    for text in dict.fromkeys(text for area in areas for text in area["polygon-list"]):
        with suppress(ValueError):
            rings.append(shapes.read_polygon(text))
    for text in dict.fromkeys(text for area in areas for text in area["circle-list"]):
        with suppress(ValueError):
            circles.append(shapes.read_circle(text))
    return Extent(rings, [circle for circle in circles if circle.radius_m])


def circle_km2(radius_m: float) -> float:
    return 4 * math.pi * (_EARTH_KM * math.sin(radius_m / 2000 / _EARTH_KM)) ** 2


def coverage_km2(coverage: Coverage) -> float:
    shrink = math.cos(math.radians(coverage.ground.centroid.y))
    return coverage.ground.area * shrink * (M_PER_DEG / 1000) ** 2


def _wrapped(lon: float) -> float:
    return (lon + 180) % 360 - 180


def path_of(ring: shapes.Ring) -> Path:
    """Closed. Each edge takes the short way round, unless it runs from -180 to 180."""
    lats, lons = zip(*((lat / 1e6, lon / 1e6) for lat, lon in [*ring, ring[0]]), strict=True)
    if not all(abs(lon) == 180 for lon in lons):
        runs = (_wrapped(end - start) for start, end in pairwise(lons))
        lons = tuple(accumulate(runs, initial=lons[0]))
    return list(zip(lons, lats, strict=True))


def _path_km2(path: Path) -> float:
    """The strips between each edge and the nearer pole, which also closes a ring round it."""
    pole = math.copysign(1, path[0][1])
    strips = (
        math.radians(east - west) * (pole - math.sin(math.radians((lat + next_lat) / 2)))
        for (west, lat), (east, next_lat) in pairwise(path)
    )
    return abs(sum(strips)) * _EARTH_KM**2
