"""Makes an area's polygons overrule its geocodes, for every receiver that has a position.

To drop the geocodes would silence a receiver that knows only its county. So they stay, and the
ground round the polygons is cut out as a hole. A receiver with no position is in no hole.
"""

from typing import Any

from tocsin_host.formats import shapes

_HOLE = "EXCLUDE_POLYGON"
# Beyond any county. They are unequal so that the cuts through the hole meet no round position.
_MARGIN_LAT_UDEG, _MARGIN_LON_UDEG = 3_100_007, 7_300_019
_POLE_UDEG = shapes.HALF_TURN_UDEG // 2
_MAX_WIDTH_UDEG = 90_000_000  # wider than this, it crosses 180 degrees


def rings_of(area: dict[str, Any]) -> list[shapes.Ring]:
    """None at all unless every shape of the area is a readable polygon."""
    try:
        return [] if area["circle-list"] else list(map(shapes.read_polygon, area["polygon-list"]))
    except ValueError:
        return []


def confine_geocodes(area: dict[str, Any]) -> bool:
    """True if `area` was changed."""
    rings, geocodes = rings_of(area), area["geocode-list"]
    if not rings or not geocodes or any(pair["valueName"] == _HOLE for pair in geocodes):
        return False
    lats, lons = zip(*(point for ring in rings for point in ring), strict=True)
    if max(lons) - min(lons) > _MAX_WIDTH_UDEG:
        return False
    south = max(min(lats) - _MARGIN_LAT_UDEG, -_POLE_UDEG)
    north = min(max(lats) + _MARGIN_LAT_UDEG, _POLE_UDEG)
    west = max(min(lons) - _MARGIN_LON_UDEG, -shapes.HALF_TURN_UDEG)
    east = min(max(lons) + _MARGIN_LON_UDEG, shapes.HALF_TURN_UDEG)
    box = [(south, west), (south, east), (north, east), (north, west)]
    hole = shapes.joined_ring([box, *_boundary(rings)])
    geocodes.append({"valueName": _HOLE, "value": " ".join(map(shapes.point_text, hole))})
    return True


def _boundary(rings: list[shapes.Ring]) -> list[shapes.Ring]:
    """Of their union: by the even-odd rule, an overlap would fall into the hole."""
    if len(rings) == 1:
        return rings
    import shapely  # slow to import

    union = shapely.union_all([shapely.make_valid(shapely.Polygon(ring)) for ring in rings])
    return [
        [(round(lat), round(lon)) for lat, lon in ring.coords[:-1]]
        for ring in shapely.get_rings(shapely.get_parts(union))
    ]
