"""Where an alert applies, according to shapely and pyproj. No code of the agent has a say."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import accumulate
from typing import NamedTuple

import shapely

from tocsin_host.config.values import Mistake
from tocsin_host.formats import Document, shapes
from tocsin_host.formats.cap import instant_s
from tocsin_sim.model import Broadcast, Json, Step
from tocsin_sim.tracks import WGS84, Place, wrap_degrees

_SENT, _ROLES, _ADDRESSES, _GROUPS = 3, 8, 9, 15  # keys of a compact DE
_CIRCLE_CORNERS = 96

Outline = list[tuple[float, float]]  # longitude and latitude, unbroken across 180 degrees


class Area(NamedTuple):
    description: str
    rings: list[Outline]
    holes: list[Outline]
    circles: list[shapes.Circle]

    def covers(self, place: Place) -> bool:
        if any(_encloses(hole, place) for hole in self.holes):
            return False
        return any(_encloses(ring, place) for ring in self.rings) or any(
            WGS84.inv(lon_udeg / 1e6, lat_udeg / 1e6, place.lon, place.lat)[2] <= radius_m
            for lat_udeg, lon_udeg, radius_m in self.circles
        )

    def outlines(self) -> list[Outline]:
        return self.rings + [_circle_outline(circle) for circle in self.circles]


def _encloses(ring: Outline, place: Place) -> bool:
    lons = [place.lon - 360, place.lon, place.lon + 360]
    return bool(shapely.intersects_xy(shapely.polygons(ring), lons, [place.lat] * 3).any())


def _outline(points_udeg: Iterable[tuple[int, int]]) -> Outline:
    outline: Outline = []
    for lat_udeg, lon_udeg in points_udeg:
        last_lon = outline[-1][0] if outline else 0
        outline.append((last_lon + wrap_degrees(lon_udeg / 1e6 - last_lon), lat_udeg / 1e6))
    return outline


def _circle_outline(circle: shapes.Circle) -> Outline:
    points = []
    for corner in range(_CIRCLE_CORNERS):
        bearing = 360 * corner / _CIRCLE_CORNERS
        lon, lat, _ = WGS84.fwd(circle.lon_udeg / 1e6, circle.lat_udeg / 1e6, bearing, circle[2])
        points.append((round(lat * 1e6), round(lon * 1e6)))
    return _outline(points)


def cap_area(area: Json) -> Area:
    """An unreadable shape is left out."""
    result = Area(area["areaDesc"], [], [], [])
    codes = area["geocode-list"]
    holes = [code["value"] for code in codes if code["valueName"] == "EXCLUDE_POLYGON"]
    for texts, outlines in ((area["polygon-list"], result.rings), (holes, result.holes)):
        for text in texts:
            with suppress(ValueError):
                outlines.append(_outline(shapes.read_polygon(text)))
    for text in area["circle-list"]:
        with suppress(ValueError):
            result.circles.append(shapes.read_circle(text))
    return result


def envelope_areas(document: Document) -> Iterator[Area]:
    """For drawing: how a group combines them is not applied."""

    def outline(ring: list[int]) -> Outline:
        return _outline(zip(accumulate(ring[::2]), accumulate(ring[1::2]), strict=True))

    for group in (document.envelope or {}).get(_GROUPS, []):
        for area in group[2]:
            polygons = area.get(0, [])
            yield Area(
                "Target area of the envelope",
                [outline(polygon[0]) for polygon in polygons],
                [outline(hole) for polygon in polygons for hole in polygon[1:]],
                [shapes.Circle(*circle) for circle in area.get(1, [])],
            )


def sent_s(document: Document) -> int:
    if document.envelope:
        return int(document.envelope[_SENT])
    return instant_s(document.alerts[0]["sent"])


def warnings(steps: Iterable[Step], exercises: bool) -> Iterator[tuple[Step, Json]]:
    """Each info block that a receiver has cause to act on, with the step that broadcasts it."""
    statuses = ("actual", "exercise") if exercises else ("actual",)
    for step in steps:
        if isinstance(step.action, Broadcast) and step.action.key == "trusted":
            for alert in step.action.document.alerts:
                if alert["status"] in statuses and alert["msgType"] in ("alert", "update"):
                    for info in alert["info-list"]:
                        if "allClear" not in info["responseType-list"]:
                            yield step, info


def check_judgeable(steps: list[Step]) -> None:
    """A fleet is judged by shapes alone, so refuse a broadcast whose reach they do not tell."""
    for step in steps:
        document = step.action.document if isinstance(step.action, Broadcast) else None
        envelope = document and document.envelope
        if document and envelope and not document.alerts:
            raise Mistake("fleet", f"{step.label}: a fleet needs a CAP alert to be judged by")
        if envelope and envelope.keys() & {_ROLES, _ADDRESSES, _GROUPS}:
            raise Mistake("fleet", f"{step.label}: a fleet is not judged by an envelope's routing")
    for step, info in warnings(steps, exercises=True):
        if not all(cap_area(area).outlines() for area in info["area-list"]):
            raise Mistake("fleet", f"{step.label}: a fleet needs a polygon or circle in each area")
