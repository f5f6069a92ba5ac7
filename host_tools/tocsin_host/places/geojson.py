"""Polygons from GeoJSON (RFC 7946). Each function raises ValueError with the cause."""

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shapely import Polygon


def parse(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: not GeoJSON: {error.msg}") from None
    except RecursionError:
        raise ValueError("not GeoJSON: it is nested too deeply") from None


def features(root: Any) -> list[Any]:
    is_collection = isinstance(root, dict) and root.get("type") == "FeatureCollection"
    return _list(root.get("features")) if is_collection else [root]


def polygons(item: Any) -> Iterator["Polygon"]:
    kind = item.get("type") if isinstance(item, dict) else None
    if kind == "Feature":
        if item.get("geometry") is not None:
            yield from polygons(item["geometry"])
    elif kind in ("FeatureCollection", "GeometryCollection"):
        for member in _list(item.get("features" if kind == "FeatureCollection" else "geometries")):
            yield from polygons(member)
    elif kind == "Polygon":
        yield _polygon(item.get("coordinates"))
    elif kind == "MultiPolygon":
        yield from map(_polygon, _list(item.get("coordinates")))
    elif kind in ("Point", "MultiPoint", "LineString", "MultiLineString"):
        raise ValueError(f"a {kind} covers no ground: draw it with polygons alone")
    else:
        raise ValueError('not GeoJSON: an object has no "type" that it knows')


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(f"not GeoJSON: expected a list, found {json.dumps(value)[:40]}")
    return value


def _polygon(coordinates: Any) -> "Polygon":
    import shapely

    rings = [[_position(one) for one in _list(ring)] for ring in _list(coordinates)]
    if not rings or any(len(set(ring)) < 3 for ring in rings):
        raise ValueError("a polygon has fewer than three corners")
    runs = [abs(start[0] - end[0]) for ring in rings for start, end in pairwise([*ring, ring[0]])]
    if any(180 < run < 360 for run in runs):  # read as written, it would cover the wrong side
        raise ValueError("a polygon crosses the 180th meridian: cut it there, or write -179 as 181")
    return shapely.Polygon(rings[0], rings[1:])


def _position(position: Any) -> tuple[float, float]:
    pair = _list(position)[:2]
    if len(pair) < 2 or not all(type(number) in (int, float) for number in pair):
        raise ValueError(f"{json.dumps(position)[:40]} is not a longitude and a latitude")
    if not (abs(pair[0]) <= 360 and abs(pair[1]) <= 90):
        raise ValueError(
            f"{json.dumps(pair)[:60]} is out of range: GeoJSON has longitude first, in degrees"
        )
    return pair[0], pair[1]
