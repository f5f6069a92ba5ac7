"""CAP's polygons and circles as issuers write them, in integer microdegrees.

A receiver reads the text of a CAP shape for itself, in `tocsin.geo.shape_text`. The host reads the
same forms, to tell the sender what is wrong and to encode the target areas of a DE.
"""

import re
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import NamedTuple

from tocsin_host.formats.report import quoted

Point = tuple[int, int]  # latitude and longitude
Ring = list[Point]  # open: the last point is joined to the first
OnFlaw = Callable[[str, str, bool], None]  # problem, remedy, whether the standard forbids it

HALF_TURN_UDEG = 180_000_000
MAX_RADIUS_M = 20_040_000  # reaches the far side of the Earth

_NUMBER = r"(?:[+-]\s*+)?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][+-]?\d++)?+"
_PAIR = rf"(?P<lat>{_NUMBER})\s*+,\s*+(?P<lon>{_NUMBER})"
_VERTEX = re.compile(rf"{_PAIR}(?P<third>,{_NUMBER})?+(?P<gap>,*+(?:\s[\s,]*+|$))", re.ASCII)
_CIRCLE = re.compile(
    rf"{_PAIR}(?:(?P<third>\s*+,\s*+{_NUMBER})(?=\s++[^,]))?(?P<gap>\s*+,\s*+|\s++)"
    rf"(?P<radius>{_NUMBER})",
    re.ASCII,
)
_DE_CIRCLE = re.compile(rf"{_PAIR}(?:\s*+,\s*+|\s++)(?P<radius>{_NUMBER})", re.ASCII)
_PLAIN_PAIRS = re.compile(r"(?:-?+\d++\.?+\d*+,-?+\d++\.?+\d*+(?:\s++|\Z))++", re.ASCII)
_ALWAYS_CHECKED = 200  # corners, for crossings
_HABITS = (
    (re.compile(r"\A[ \t]*+\n|\n[ \t]*+\Z"), "line breaks round the value", False),
    (re.compile(r"(?<![eE])\+"), "a plus sign before a coordinate", False),
    (re.compile(r"[+-]\s"), "white space after a sign", True),
    (re.compile(r"(?<!\S)[^\s,]++(?:\s++,|,\s)"), "white space inside a pair", True),
    (re.compile(r"\A\s*+,"), "a comma before the first pair", True),
)


class Circle(NamedTuple):
    lat_udeg: int
    lon_udeg: int
    radius_m: int


def _ignore(problem: str, remedy: str, forbidden: bool) -> None:
    pass


def _number(text: str) -> float:
    return float("".join(text.split()))


def point(lat: float, lon: float, on_flaw: OnFlaw = _ignore) -> Point:
    if not -90 <= lat <= 90:
        raise ValueError(f"latitude {lat:g} is out of range")
    if not -360 <= lon <= 360:
        raise ValueError(f"longitude {lon:g} is out of range")
    if abs(lon) > 180:
        on_flaw("a longitude beyond 180 degrees", "read as the other side of that meridian", True)
        lon -= 360 if lon > 0 else -360
    return round(lat * 1e6), round(lon * 1e6)


def circle(centre: Point, radius_m: float) -> Circle:
    if not radius_m >= 0:
        raise ValueError("the radius is negative")
    return Circle(*centre, round(min(radius_m, MAX_RADIUS_M)))


def ring(points: list[Point], on_flaw: OnFlaw = _ignore) -> Ring:
    closed = len(points) > 1 and points[0] == points[-1]
    corners = points[:-1] if closed else points
    if len(corners) < 3:
        raise ValueError("fewer than three corners")
    if not closed:
        on_flaw("the last point is not the first", "the ring is closed", True)
    if on_flaw is not _ignore and _crosses_itself(corners):
        on_flaw("the ring crosses or touches itself", "the even-odd rule decides", False)
    return corners


def joined_ring(rings: list[Ring]) -> list[Point]:
    """One closed ring that covers the same ground as `rings` by the even-odd rule.

    Each of the others is reached from the first one's first point, and left along the same line.
    """
    first, *others = rings
    start = first[0]
    return [*first, start, *(point for other in others for point in (*other, other[0], start))]


def _crosses_itself(corners: Ring) -> bool:
    if len(set(corners[:_ALWAYS_CHECKED])) < 4 and len(set(corners)) < 4:
        return False
    if all(abs(lon) == HALF_TURN_UDEG for _, lon in corners):
        return False
    import shapely  # slow to import

    turn = 2 * HALF_TURN_UDEG
    lats, lons = [lat for lat, _ in corners], [lon for _, lon in corners]
    if max(lons) - min(lons) >= HALF_TURN_UDEG:
        runs = (
            (end - start + HALF_TURN_UDEG) % turn - HALF_TURN_UDEG for start, end in pairwise(lons)
        )
        lons = list(accumulate(runs, initial=lons[0]))
    line = shapely.linestrings([*lons, lons[0]], [*lats, lats[0]])
    if len(corners) > _ALWAYS_CHECKED:
        from tocsin_host.formats.crowding import is_crowded

        if is_crowded(shapely.get_coordinates(line)):  # all of it would take the square
            line = shapely.linestrings(lons[:_ALWAYS_CHECKED], lats[:_ALWAYS_CHECKED])
    return not line.is_simple


def _matched_point(match: re.Match[str], on_flaw: OnFlaw) -> Point:
    if match["third"]:
        on_flaw("a third coordinate", "ignored", True)
    if "," in match["gap"]:
        on_flaw("a comma after a pair", "ignored", True)
    return point(_number(match["lat"]), _number(match["lon"]), on_flaw)


def _note_habits(text: str, on_flaw: OnFlaw) -> None:
    for pattern, problem, forbidden in _HABITS:
        if pattern.search(text):
            on_flaw(problem, "ignored", forbidden)


def read_polygon(text: str, on_flaw: OnFlaw = _ignore) -> Ring:
    """Raises ValueError with the cause if it is unreadable."""
    trimmed = text.strip().lstrip(", \t\r\n")
    points = _plain_points(trimmed) or _points(trimmed, on_flaw)
    if on_flaw is not _ignore:
        _note_habits(text, on_flaw)
    return ring(points, on_flaw)


def _plain_points(text: str) -> list[Point] | None:
    """The quick way through a polygon that has no flaws."""
    if not _PLAIN_PAIRS.fullmatch(text):
        return None
    numbers = list(map(float, text.replace(",", " ").split()))
    if max(map(abs, numbers[::2])) > 90 or max(map(abs, numbers[1::2])) > 180:
        return None
    microdegrees = [round(number * 1e6) for number in numbers]
    return list(zip(microdegrees[::2], microdegrees[1::2], strict=True))


def _points(text: str, on_flaw: OnFlaw) -> list[Point]:
    points: list[Point] = []
    offset = 0
    while offset < len(text):
        match = _VERTEX.match(text, offset)
        if not match:
            found = quoted(text[offset : offset + 30])
            raise ValueError(f"point {len(points) + 1} is not latitude,longitude: {found}")
        points.append(_matched_point(match, on_flaw))
        offset = match.end()
    return points


def read_circle(text: str, on_flaw: OnFlaw = _ignore) -> Circle:
    """Raises ValueError with the cause if it is unreadable."""
    match = _CIRCLE.fullmatch(text.strip())
    if not match:
        raise ValueError(f"{quoted(text.strip())} is not latitude,longitude and a radius in km")
    _note_habits(text, on_flaw)
    return circle(_matched_point(match, on_flaw), 1000 * _number(match["radius"]))


def read_de_circle(text: str, on_flaw: OnFlaw = _ignore) -> Circle:
    """DE 1.0 gives the form "latitude, longitude, radius", and an example with one comma."""
    if own_form := _DE_CIRCLE.fullmatch(text.strip()):
        text = "{lat},{lon} {radius}".format(**own_form.groupdict())
    return read_circle(text, on_flaw)


def decimal_text(value: int, places: int = 6) -> str:
    """Microdegrees as degrees, or with three places metres as kilometres."""
    whole, fraction = divmod(abs(value), 10**places)
    return f"{'-' if value < 0 else ''}{whole}.{fraction:0{places}}".rstrip("0").rstrip(".")


def point_text(where: Point, separator: str = ",") -> str:
    return f"{decimal_text(where[0])}{separator}{decimal_text(where[1])}"


def polygon_text(corners: Ring) -> str:
    return " ".join(map(point_text, [*corners, corners[0]]))


def circle_text(shape: Circle) -> str:
    return f"{point_text(shape[:2])} {decimal_text(shape.radius_m, places=3)}"
