"""CAP areas from a circle, GeoJSON or a geocode. Each function raises InputError."""

from collections.abc import Iterator
from os import PathLike
from typing import Any

import shapely
import shapely.affinity
from shapely.geometry.base import BaseGeometry

from tocsin_host.errors import InputError
from tocsin_host.formats import shapes
from tocsin_host.places import geojson
from tocsin_host.places.roster import read_degrees
from tocsin_host.places.text import read_text
from tocsin_host.quantities import distance_m

Area = dict[str, Any]  # as asn1tools holds it

_MAX_CORNERS = 20_000  # 440 KB of text, of the 1 MiB that a receiver takes
_METRE_DEG = 1e-5
_LONGEST_EDGE_DEG = 170  # a receiver takes each edge the short way round


def circle(text: str) -> Area:
    """From LAT,LON,RADIUS, such as -41.29,174.78,5km or 41.29S,174.78E,800m."""
    parts = [part.strip() for part in text.split(",")]
    if len(parts) == 2:  # as CAP writes it, with a space before the radius
        parts[1:] = parts[1].split(maxsplit=1)
    if len(parts) != 3:
        raise InputError(f"{text[:60]!r} is not LAT,LON,RADIUS, such as -41.29,174.78,5km")
    try:
        lat = read_degrees(parts[0], "latitude", 90, "ns")
        lon = read_degrees(parts[1], "longitude", 180, "ew")
    except ValueError as error:
        raise InputError(f"{error}; latitude comes first") from None
    try:
        radius_m = distance_m(parts[2])
    except InputError as error:
        raise InputError(f"the radius {error}") from None
    if not 1 <= radius_m <= shapes.MAX_RADIUS_M:
        raise InputError(f"the radius {parts[2]} is not from 1 m to 20,000 km")
    shape = shapes.circle(shapes.point(lat, lon), radius_m)
    centre = shapes.point_text((shape.lat_udeg, shape.lon_udeg))
    return _area(f"Within {radius_m / 1000:g} km of {centre}", circle=[shapes.circle_text(shape)])


def geocode(text: str) -> Area:
    """From SCHEME=VALUE, such as SAME=006113."""
    scheme, _, value = (part.strip() for part in text.partition("="))
    if not scheme or not value or not text.isprintable():
        raise InputError(f"{text[:60]!r} is not SCHEME=VALUE, such as SAME=006113")
    return _area(f"{scheme} {value}", geocode=[{"valueName": scheme, "value": value}])


def load_geojson(path: str | PathLike[str]) -> Area:
    return from_geojson(read_text(path), str(path))


def from_geojson(text: str, name: str = "the area") -> Area:
    """The ground of all its polygons, however they are wound. Errors begin with `name`."""
    try:
        root = geojson.parse(text)
        polygons = _outlines(list(geojson.polygons(root)))
    except RecursionError:
        raise InputError(f"{name}: not GeoJSON: it is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    return _area(_names(root) or "The area shown", polygon=polygons)


def name_of(feature: Any) -> str:
    """Its property `name`, in any letter case, or nothing."""
    properties = feature.get("properties") if isinstance(feature, dict) else None
    given = properties.items() if isinstance(properties, dict) else ()
    return " ".join(str({key.lower(): one for key, one in given}.get("name") or "").split())


def _area(description: str, **parts: list[Any]) -> Area:
    lists = {f"{kind}-list": parts.get(kind, []) for kind in ("polygon", "circle", "geocode")}
    return {"areaDesc": description, **lists}


def _names(root: Any) -> str:
    names = (name for name in map(name_of, geojson.features(root)) if name and name.isprintable())
    return ", ".join(dict.fromkeys(names))[:200]


def _outlines(polygons: list[shapely.Polygon]) -> list[str]:
    if shapely.get_num_coordinates(polygons).sum() > _MAX_CORNERS:
        polygons = list(shapely.simplify(polygons, _METRE_DEG))
    if (corners := shapely.get_num_coordinates(polygons).sum()) > _MAX_CORNERS:
        raise ValueError(f"it has {corners:,} corners: simplify it to {_MAX_CORNERS:,} or fewer")
    ground = shapely.union_all(
        [part for one in polygons for part in _parts(shapely.make_valid(one))]
    )
    sides = (
        shapely.affinity.translate(ground, turn) & shapely.box(-180, -90, 180, 90)
        for turn in (0, -360, 360)
    )
    pieces = (piece for side in sides for piece in _without_holes(side))
    rings = [ring for ring in map(_ring, pieces) if len(ring) >= 3]
    if not rings:
        raise ValueError("it holds no Polygon or MultiPolygon that covers any ground")
    return [shapes.polygon_text(ring) for ring in rings]


def _parts(shape: BaseGeometry) -> list[shapely.Polygon]:
    parts = shapely.get_parts(shapely.get_parts(shape))  # a collection may hold a MultiPolygon
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def _without_holes(shape: BaseGeometry) -> Iterator[shapely.Polygon]:
    """CAP has no holes, so a polygon is cut from north to south through each."""
    for polygon in _parts(shape):
        holes = (shapely.Polygon(ring) for ring in polygon.interiors)
        cuts = sorted(hole.centroid.x for hole in holes if hole.area > _METRE_DEG**2)
        if not cuts:
            yield shapely.Polygon(polygon.exterior)
            continue
        for side in (-180, 180):
            yield from _without_holes(polygon & shapely.box(side, -90, cuts[len(cuts) // 2], 90))


def _ring(polygon: shapely.Polygon) -> shapes.Ring:
    outline = shapely.geometry.polygon.orient(polygon).segmentize(_LONGEST_EDGE_DEG).exterior
    return list(dict.fromkeys(shapes.point(lat, lon) for lon, lat in outline.coords))
