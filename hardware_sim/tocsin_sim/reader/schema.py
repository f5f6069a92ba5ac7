"""Every key of a scenario and what it allows. A test holds docs/scenarios.md to this file."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from tocsin_host.config.values import (
    Choice,
    Integer,
    ListOf,
    MapOf,
    Mistake,
    Name,
    OrFalse,
    Table,
    Text,
    Value,
    Verbatim,
)
from tocsin_host.options import Position
from tocsin_host.transports.lora import BANDWIDTHS_KHZ
from tocsin_sim.model import NEW_KEY
from tocsin_sim.tracks import Place
from tocsin_sim.units import parse_ms, show_ms

MAX_DURATION_MS = 31 * 86_400_000
_MAX_CLOCK_ERROR_S = 7300 * 86_400

# Each fault, and whether it takes a `for`.
FAULTS = {
    "radio outage": True,
    "noise": True,
    "gps outage": True,
    "power cut": True,
    "power cut while writing": True,
    "flash full": True,
    "hang": False,
    "reset": False,
}


class _Duration(Value):
    allowed = 'a length of time such as "500 ms", "10 s", "2 min 30 s" or "1 h"'

    def __init__(self, least_ms: int = 0) -> None:
        self._least_ms = least_ms

    def read(self, value: Any, place: str) -> int:
        if not isinstance(value, str):
            raise self.refusal(value, place, " (it needs a unit)" * (type(value) in (int, float)))
        try:
            time_ms = parse_ms(value)
        except ValueError:
            raise self.refusal(value, place) from None
        if not self._least_ms <= time_ms <= MAX_DURATION_MS:
            raise Mistake(place, f"{value} is out of range ({show_ms(self._least_ms)} to 31 d)")
        return time_ms


class _ClockError(Value):
    """Read as the seconds by which a clock is ahead."""

    allowed = '"right", or an error of up to 7300 d such as "2 h ahead" or "400 d behind"'

    def read(self, value: Any, place: str) -> int:
        length, _, way = str(value).strip().lower().rpartition(" ")
        if (length, way) == ("", "right"):
            return 0
        try:
            error_s = {"ahead": 1, "behind": -1}[way] * round(parse_ms(length) / 1000)
        except (KeyError, ValueError):
            raise self.refusal(value, place) from None
        if abs(error_s) > _MAX_CLOCK_ERROR_S:
            raise self.refusal(value, place)
        return error_s


class _Number(Value):
    def __init__(self, low: float, high: float) -> None:
        self._low, self._high = low, high
        self.allowed = f"a number from {low:g} to {high:g}"

    def read(self, value: Any, place: str) -> float:
        if type(value) not in (int, float) or not self._low <= value <= self._high:
            raise self.refusal(value, place)
        return float(value)


class _Place(Value):
    allowed = "[latitude, longitude] or [latitude, longitude, metres], in decimal degrees"

    def read(self, value: Any, place: str) -> Place:
        is_list = isinstance(value, list | tuple) and len(value) in (2, 3)
        if not is_list or any(type(number) not in (int, float) for number in value):
            raise self.refusal(value, place)
        try:
            Position.from_degrees(*value)
        except (ValueError, OverflowError) as error:
            raise Mistake(place, str(error)) from None
        return Place(*value)


class _Instant(Value):
    allowed = "a time with its offset from 2020 to 2079, such as 2026-03-01T12:00:00Z, unquoted"

    def read(self, value: Any, place: str) -> int:
        if not isinstance(value, datetime) or not value.tzinfo or not 2020 <= value.year < 2080:
            raise self.refusal(value, place)
        return int(value.timestamp())


class _FileOr(Value):
    """The name of a file, or its content written in place."""

    def __init__(self, content: Value | None, allowed: str) -> None:
        self._content, self.allowed = content, allowed

    def read(self, value: Any, place: str) -> Any:
        if isinstance(value, str):
            return _FILE.read(value, place)
        if self._content:
            return self._content.read(value, place)
        if not isinstance(value, Mapping):
            raise self.refusal(value, place)
        return value


_FILE = Text("the path of a file")
_PERCENT = _Number(0, 100)
_SENTENCES = ListOf(Text('a sentence such as "the hill siren never sounds"'), least=0, most=1000)
_CONFIG = _FileOr(None, "the path of a receiver's config, or a table of its keys")

RECEPTION: dict[str, Value] = {
    "loss_percent": _PERCENT,
    "burst_packets": _Number(1, 10_000),
    "bit_error_rate": _Number(0, 0.5),
}
LORA = Table(
    {
        "sf": Integer(5, 12),
        "bw": Choice(*BANDWIDTHS_KHZ),
        "coding_rate": Integer(5, 8),
        "preamble_len": Integer(6, 65_535),
    },
    required=["sf"],
)
CHANNEL = Table(
    {
        "bit_rate": Integer(10, 10_000_000),
        "overhead": _Duration(),
        "mtu": Integer(32, 1024),
        "heartbeat": _Duration(1000),
        "carousel": _Duration(1000),
        "lora": LORA,
        "duty_percent": _Number(0.001, 100),
        "coverage": _FILE,
        "roster": _FILE,
        **RECEPTION,
    }
)
GPS = Table(
    {
        "interval": _Duration(200),
        "cold_start": _Duration(),
        "jitter_m": _Number(0, 10_000),
        "dropout_percent": _PERCENT,
    }
)
WAYPOINT = Table({"time": _Duration(), "at": _Place()}, required=["at"])
_EQUIPMENT: dict[str, Value] = {
    "config": _CONFIG,
    "gps": OrFalse(GPS, "a table such as { jitter_m = 5 }, or false"),
    "clock": _ClockError(),
    "channel": Table(RECEPTION),
    "flash_kib": Integer(8, 65_536),
}
RECEIVER = Table(
    {
        "at": _Place(),
        "track": _FileOr(ListOf(WAYPOINT, most=10_000), "a GPX or NMEA file, or waypoints"),
        "speed_kmh": _Number(0.1, 2000),
        **_EQUIPMENT,
    }
)
FLEET = Table(
    {
        "count": Integer(1, 100_000),
        "centre": _Place(),
        "radius_km": _Number(0.001, 5000),
        "output": Name(),
        **_EQUIPMENT,
    },
    required=["count", "centre", "radius_km"],
)
STEP = Table(
    {
        "at": _Duration(),
        "broadcast": _FILE,
        "replay": _FILE,
        "recording": _FILE,
        "order": Choice(NEW_KEY, "silent test", "growl"),
        "poles": ListOf(Name()),
        "fault": Choice(*FAULTS),
        "press": Choice("silence", "self_test"),
        "key": Choice("trusted", "stolen", "root", "untrusted", "none"),
        "stages": Choice("all", "brief", "whole"),
        "repair_percent": _Number(0, 80),
        "repeat": Integer(1, 10_000),
        "every": _Duration(1),
        "for": _Duration(1),
        "receivers": ListOf(Name()),
        "expect": _SENTENCES,
    },
    required=["at"],
)
SCENARIO = Table(
    {
        "version": Choice(1),
        "title": Text(),
        "description": Verbatim("text", r"(?s).*"),
        "seed": Integer(0, 2**63 - 1),
        "start": _Instant(),
        "duration": _Duration(1000),
        "expect": _SENTENCES,
        "config": _CONFIG,
        "channel": CHANNEL,
        "receivers": MapOf(Name(), RECEIVER, "tables such as [receivers.harbour]"),
        "fleet": FLEET,
        "timeline": ListOf(STEP, least=0, most=10_000),
    },
    required=["duration"],
)
