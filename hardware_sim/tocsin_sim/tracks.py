"""Where a receiver is at each moment: a fixed place, waypoints, a GPX file or an NMEA log."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from lxml import etree
from pyproj import Geod

from tocsin.gps.nmea import NmeaReader
from tocsin_host.errors import InputError
from tocsin_host.options import Position

WGS84 = Geod(ellps="WGS84")
MAX_TRACK_BYTES = 32 << 20


class Place(NamedTuple):
    lat: float
    lon: float
    height_m: float | None = None


def wrap_degrees(lon: float) -> float:
    return lon if -180 <= lon <= 180 else (lon + 180) % 360 - 180


class Track:
    """Straight lines between timed places. It waits at the first, and stays at the last."""

    def __init__(self, times_ms: Sequence[int], places: Sequence[Place]) -> None:
        self.times_ms = list(times_ms)
        self.places = list(places)

    @classmethod
    def fixed(cls, place: Place) -> "Track":
        return cls([0], [place])

    @classmethod
    def at_speed(cls, places: Sequence[Place], speed_kmh: float) -> "Track":
        times_ms = [0]
        for here, there in pairwise(places):
            metres = WGS84.inv(here.lon, here.lat, there.lon, there.lat)[2]
            times_ms.append(times_ms[-1] + round(metres * 3600 / speed_kmh))
        return cls(times_ms, places)

    @property
    def moves(self) -> bool:
        return len(self.places) > 1

    def at(self, time_ms: int) -> Place:
        index = bisect_right(self.times_ms, time_ms)
        if index in (0, len(self.places)):
            return self.places[max(0, index - 1)]
        here, there = self.places[index - 1 : index + 1]
        left_ms, due_ms = self.times_ms[index - 1 : index + 1]
        share = (time_ms - left_ms) / (due_ms - left_ms)
        height_m = here.height_m
        if height_m is not None and there.height_m is not None:
            height_m += (there.height_m - height_m) * share
        return Place(
            here.lat + (there.lat - here.lat) * share,
            wrap_degrees(here.lon + wrap_degrees(there.lon - here.lon) * share),
            height_m,
        )


def read_track(path: Path, speed_kmh: float | None) -> Track:
    """The file's first point is the start of the run. `speed_kmh` overrules its times."""
    if path.stat().st_size > MAX_TRACK_BYTES:
        raise InputError(f"{path}: a track may have {MAX_TRACK_BYTES >> 20} MiB at most")
    data = path.read_bytes()
    is_gpx = b"<gpx" in data[:4096].replace(b"\0", b"")
    points = _gpx_points(data, path) if is_gpx else _nmea_points(data)
    if not points:
        raise InputError(f"{path}: no GPX track point and no valid NMEA fix was found")
    places = [place for _, place in points]
    if speed_kmh:
        return Track.at_speed(places, speed_kmh)
    times_s = [time_s for time_s, _ in points if time_s is not None]
    if len(times_s) < len(points):
        raise InputError(f"{path}: not every point has a time; give the receiver a speed_kmh")
    for number, (before_s, after_s) in enumerate(pairwise(times_s), 2):
        if after_s < before_s:
            raise InputError(f"{path}: point {number} is dated before the point before it")
    return Track([round((time_s - times_s[0]) * 1000) for time_s in times_s], places)


def _gpx_points(data: bytes, path: Path) -> list[tuple[float | None, Place]]:
    try:
        root = etree.fromstring(data, etree.XMLParser(resolve_entities=False, no_network=True))
    except etree.XMLSyntaxError as error:
        raise InputError(f"{path}: {error.msg}") from None
    points: list[tuple[float | None, Place]] = []
    for point in list(root.iter("{*}trkpt")) or root.iter("{*}rtept"):
        height, time = point.findtext("{*}ele"), point.findtext("{*}time")
        try:
            lat, lon = float(point.get("lat", "")), float(point.get("lon", ""))
            place = Place(lat, lon, float(height) if height else None)
            Position.from_degrees(*place)
            instant = datetime.fromisoformat(time.strip()) if time else None
        except ValueError as error:
            raise InputError(f"{path}: line {point.sourceline}: {error}") from None
        # GPX times are UTC whether or not they say so.
        time_s = instant.replace(tzinfo=instant.tzinfo or UTC).timestamp() if instant else None
        points.append((time_s, place))
    return points


def _nmea_points(data: bytes) -> list[tuple[float | None, Place]]:
    reader = NmeaReader()
    points: list[tuple[float | None, Place]] = []
    for line in data.splitlines():
        if reader.feed(line + b"\r\n"):
            assert reader.lat_udeg is not None and reader.lon_udeg is not None
            place = Place(reader.lat_udeg / 1e6, reader.lon_udeg / 1e6, reader.height_m)
            points.append((reader.utc_s, place))
    # Only RMC has a date. A log without any is undated.
    return [point for point in points if point[0] is not None] or points
