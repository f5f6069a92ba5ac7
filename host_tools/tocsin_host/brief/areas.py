"""A CAP area as receivers read it. The agent's own parsers do the reading, so that both agree."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from tocsin.geo import ring
from tocsin.geo.shape_text import PolygonText, parse_circle
from tocsin.judge.area import band_m
from tocsin.records.identity import KEEP_BYTES

Ring = tuple[tuple[int, int], ...]  # latitude and longitude in microdegrees
Circle = tuple[int, int, float]  # and the radius in metres
Code = tuple[bytes, bytes]  # scheme and value

_LONG_TEXT = 80
_NUMBER = r"[+-]?+\d{1,3}+(?:\.\d{0,40}+)?+"
_PLAIN_PAIRS = re.compile(rf"\s*+(?:{_NUMBER},{_NUMBER}(?:\s++|\Z))++", re.ASCII)
_SPARE_DECIMALS = re.compile(r"(?<=\.\d{6})\d+")


class Area(NamedTuple):
    rings: tuple[Ring, ...]
    circles: tuple[Circle, ...]  # without those of radius 0
    holes: tuple[Ring, ...]
    geocodes: tuple[Code, ...]
    band_m: tuple[float, float]
    has_shape: bool  # a readable one; an epicentre counts only if there are no geocodes
    has_bad_shape: bool

    @property
    def has_extent(self) -> bool:
        return bool(self.rings or self.circles)


def read_area(area: dict[str, Any]) -> Area:
    rings = [_read_ring(text) for text in area["polygon-list"] if text.encode().strip()]
    texts = [text.encode()[:KEEP_BYTES] for text in area["circle-list"]]
    circles = [parse_circle(text) for text in texts if text.strip()]
    holes, geocodes = [], []
    for pair in area["geocode-list"]:
        code = read_code(pair)
        if code[0] == b"exclude_polygon":
            holes.append(_read_ring(pair["value"]))
        else:
            geocodes.append(code)
    return Area(
        rings=tuple(filter(None, rings)),
        circles=tuple(circle for circle in circles if circle and circle[2] > 0),
        holes=tuple(filter(None, holes)),
        geocodes=tuple(geocodes),
        band_m=band_m(area.get("altitude"), area.get("ceiling")),
        has_shape=any(rings) or any(one and (one[2] > 0 or not geocodes) for one in circles),
        has_bad_shape=not (all(rings) and all(circles)),
    )


def read_code(pair: dict[str, str]) -> Code:
    scheme, value = (pair[key].encode()[:KEEP_BYTES] for key in ("valueName", "value"))
    return scheme.strip().lower(), value.strip().lower()


class _Recorder(ring.Ring):
    def __init__(self) -> None:
        super().__init__(None)
        self.points: list[tuple[int, int]] = []

    def add(self, lat_udeg: int, lon_udeg: int) -> None:
        super().add(lat_udeg, lon_udeg)
        self.points.append((lat_udeg, lon_udeg))


@lru_cache(maxsize=64)  # each translation repeats the polygons
def _read_ring(text: str) -> Ring | None:
    """The closed ring, or None if it is unreadable."""
    if len(text) > _LONG_TEXT and _PLAIN_PAIRS.fullmatch(text):
        return _read_plain_ring(text)
    parser = PolygonText(None)
    recorder = parser.ring = _Recorder()
    for word in text.encode().split():  # given many vertices at once, it passes over most of them
        parser.feed(word + b" ")
    return None if parser.close() is None else tuple(recorder.points)


def _read_plain_ring(text: str) -> Ring | None:
    """The same result, several times sooner. With six decimals at most, floats lose nothing."""
    words = _SPARE_DECIMALS.sub("", text).replace(",", " ").split()
    numbers = np.round(np.array(words, dtype=float) * 1e6).astype(np.int64)
    lats, lons = numbers[::2], numbers[1::2]
    points = list(zip(lats.tolist(), lons.tolist(), strict=True))
    if points[0] != points[-1]:
        points.append(points[0])
    is_readable = ring.readable(int(abs(lats).max()), int(abs(lons).max()))
    return tuple(points) if is_readable and len(points) > 3 else None
