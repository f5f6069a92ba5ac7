"""A coverage: the ground on which a head-end's receivers can be, read from GeoJSON (RFC 7946)."""

from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

from tocsin_host.errors import InputError
from tocsin_host.places import geojson
from tocsin_host.places.ground import widened
from tocsin_host.places.text import read_text

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

__all__ = ["Coverage", "load_coverage"]

_MARGIN_DEG = 0.01  # about 1 km, for a rough drawing, a GPS's error and `edge_margin_m`

Geocodes = dict[str, list[str]]  # as in a receiver's config


class Coverage(NamedTuple):
    ground: "BaseGeometry"  # longitude and latitude in degrees, with a margin all round
    geocodes: Geocodes | None = None  # all that its receivers have; None if they may have any

    def holds(self, latitude: float, longitude: float) -> bool:
        import shapely

        turns = (longitude - 360, longitude, longitude + 360)  # -179 may be written as 181
        return bool(shapely.intersects_xy(self.ground, turns, latitude).any())


def load_coverage(path: str | PathLike[str]) -> Coverage:
    """The union of the file's polygons. Raises InputError."""
    import shapely  # slow to import

    text = read_text(path)
    try:
        root = geojson.parse(text)
        polygons, geocodes = list(geojson.polygons(root)), _geocodes(root)
    except RecursionError:
        raise InputError(f"{path}: not GeoJSON: it is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if not polygons:
        raise InputError(f"{path}: it holds no Polygon or MultiPolygon")
    return Coverage(widened(shapely.union_all(shapely.make_valid(polygons)), _MARGIN_DEG), geocodes)


def _geocodes(root: dict[str, Any]) -> Geocodes | None:
    """Those of all the features, if each has the property `geocodes`."""
    geocodes: Geocodes = {}
    for feature in geojson.features(root):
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
