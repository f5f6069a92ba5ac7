"""A GPS module: GGA and RMC at each interval, with cold starts, jitter and drop-outs."""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import reduce
from operator import xor
from random import Random

from tocsin_host.linux.nmea import fix_sentences
from tocsin_sim.model import Gps, Window, within
from tocsin_sim.tracks import Place, Track, wrap_degrees

_METRES_PER_DEGREE = 111_195
_GPS_EPOCH_S = 315_964_800  # a module that has never had a fix counts from 6 January 1980


def reports(
    gps: Gps,
    track: Track,
    start_s: int,
    duration_ms: int,
    outages: Sequence[Window],
    power_cuts: Sequence[Window],
    random: Random,
) -> Iterator[tuple[int, bytes]]:
    """Each time in ms, and the sentences that the module starts to send then."""
    power_ups_ms = [0, *(end_ms for _, end_ms in power_cuts)]
    searches = [(up_ms, up_ms + gps.cold_start_ms) for up_ms in power_ups_ms if gps.cold_start_ms]
    for time_ms in range(0, duration_ms, gps.interval_ms):
        if within(time_ms, power_cuts):
            continue
        utc_s = start_s + time_ms // 1000
        if within(time_ms, searches):
            up_ms = max(up_ms for up_ms in power_ups_ms if up_ms <= time_ms)
            yield time_ms, _no_fix(_GPS_EPOCH_S + (time_ms - up_ms) // 1000)
        elif within(time_ms, outages) or random.random() * 100 < gps.dropout_percent:
            yield time_ms, _no_fix(utc_s)
        else:
            place = track.at(time_ms)
            if gps.jitter_m:
                place = _jittered(place, gps.jitter_m, random)
            yield time_ms, fix_sentences(*place, datetime.fromtimestamp(utc_s, UTC))


def _jittered(place: Place, jitter_m: float, random: Random) -> Place:
    north, east = (random.gauss(0, jitter_m) / _METRES_PER_DEGREE for _ in range(2))
    east /= max(0.01, math.cos(math.radians(place.lat)))
    return Place(
        max(-90, min(90, place.lat + north)),
        wrap_degrees(place.lon + east),
        None if place.height_m is None else random.gauss(place.height_m, 1.5 * jitter_m),
    )


def _no_fix(utc_s: int) -> bytes:
    utc = datetime.fromtimestamp(utc_s, UTC)
    bodies = (
        f"GPGGA,{utc:%H%M%S}.00,,,,,0,00,99.99,,,,,,".encode(),
        f"GPRMC,{utc:%H%M%S}.00,V,,,,,,,{utc:%d%m%y},,,N".encode(),
    )
    return b"".join(b"$%s*%02X\r\n" % (body, reduce(xor, body)) for body in bodies)
