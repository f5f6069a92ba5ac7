"""A coverage: the ground on which a head-end's receivers can be, read from GeoJSON (RFC 7946)."""

import json
import math
from collections.abc import Iterator
from itertools import pairwise
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

from tocsin_host.errors import InputError
from tocsin_host.places.text import read_text

if TYPE_CHECKING:
    from shapely import Polygon
    from shapely.geometry.base import BaseGeometry

__all__ = ["Coverage", "load_coverage"]

_MARGIN_DEG = 0.01  # about 1 km, for a rough drawing, a GPS's error and `edge_margin_m`

Geocodes = dict[str, list[str]]  # as in a receiver's config


class Coverage(NamedTuple):
    ground: "BaseGeometry"  # longitude and latitude in degrees, with a margin all round
    geocodes: Geocodes | None = None  # all that its receivers have; None if they may have any


def load_coverage(path: str | PathLike[str]) -> Coverage:
    """The union of the file's polygons. Raises InputError."""
    import shapely  # slow to import
    import shapely.affinity

    text = read_text(path)
    try:
        root = json.loads(text)
        polygons, geocodes = list(_polygons(root)), _geocodes(root)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}: not GeoJSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: not GeoJSON: it is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if not polygons:
        raise InputError(f"{path}: it holds no Polygon or MultiPolygon")
    ground = shapely.union_all(shapely.make_valid(polygons))
    _, south, _, north = ground.bounds
    shrink = max(math.cos(math.radians(max(-south, north))), 0.01)
    true_to_scale = shapely.affinity.scale(ground, shrink, 1, origin=(0, 0))
    widened = true_to_scale.simplify(_MARGIN_DEG / 10).buffer(_MARGIN_DEG, quad_segs=4)
    return Coverage(shapely.affinity.scale(widened, 1 / shrink, 1, origin=(0, 0)), geocodes)


def _polygons(item: Any) -> Iterator["Polygon"]:
    kind = item.get("type") if isinstance(item, dict) else None
    if kind == "Feature":
        if item.get("geometry") is not None:
            yield from _polygons(item["geometry"])
    elif kind in ("FeatureCollection", "GeometryCollection"):
        for member in _list(item.get("features" if kind == "FeatureCollection" else "geometries")):
            yield from _polygons(member)
    elif kind == "Polygon":
        yield _polygon(item.get("coordinates"))
    elif kind == "MultiPolygon":
        yield from map(_polygon, _list(item.get("coordinates")))
    elif kind in ("Point", "MultiPoint", "LineString", "MultiLineString"):
        raise ValueError(f"a {kind} covers no ground: draw the coverage with polygons alone")
    else:
        raise ValueError('not GeoJSON: an object has no "type" that it knows')


def _geocodes(root: dict[str, Any]) -> Geocodes | None:
    """Those of all the features, if each has the property `geocodes`."""
    geocodes: Geocodes = {}
    for feature in root["features"] if root["type"] == "FeatureCollection" else [root]:
        properties = feature.get("properties")
        given = properties.get("geocodes") if isinstance(properties, dict) else None
        if given is None:
            return None
        if not isinstance(given, dict) or not all(
            isinstance(values, list) and all(isinstance(value, str) for value in values)
            for values in given.values()
        ):
            raise ValueError('the property geocodes should be like {"SAME": ["006113"]}')
        for scheme, values in given.items():
            geocodes.setdefault(scheme, []).extend(value.strip() for value in values)
    return geocodes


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
