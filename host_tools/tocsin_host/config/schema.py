"""Every key of the config and what it allows. A test holds docs/config.md to this file."""

import re
from typing import Any

from tocsin.config import VERSION
from tocsin_host.config.values import (
    Boolean,
    Choice,
    Integer,
    ListOf,
    MapOf,
    Mistake,
    Name,
    OrFalse,
    Plain,
    Table,
    Text,
    TopTable,
    Value,
    Verbatim,
    Words,
    either,
    within,
)

MAX_RULES = 24
_DAY_S = 86_400


class _Pin(Value):
    def __init__(self, *serial_lines: str) -> None:
        self.pattern = rf"(?i)(.+):(\d{{1,4}}|{'|'.join(serial_lines)})"
        self.allowed = (
            f'a GPIO number, or on Linux "CHIP:LINE" or "PORT:" and {either(serial_lines)}'
        )

    def read(self, value: Any, place: str) -> int | str:
        if type(value) is int and 0 <= value <= 255:
            return value
        found = isinstance(value, str) and re.fullmatch(self.pattern, value.strip())
        if not found:
            raise self.refusal(value, place)
        device = found[1].lower() if found[1].lower().startswith("gpiochip") else found[1]
        return f"{device}:{found[2].lower()}"


class _Position(Value):
    allowed = "[latitude, longitude] or [latitude, longitude, metres], in decimal degrees"

    def read(self, value: Any, place: str) -> list[int | None]:
        from tocsin_host.options import Position

        if not isinstance(value, list | tuple) or len(value) not in (2, 3):
            raise self.refusal(value, place)
        if any(type(number) not in (int, float) for number in value):
            raise self.refusal(value, place)
        try:
            return list(Position.from_degrees(*value))
        except (ValueError, OverflowError) as error:
            raise Mistake(place, str(error)) from None


class _Qualified(Value):
    """A role or address, which may name the list or scheme that it is from."""

    def __init__(self, qualifier: str) -> None:
        self.table = Table({qualifier: Words(), "value": Words()}, required=[qualifier, "value"])
        self.allowed = f'text, or {{ {qualifier} = "...", value = "..." }}'

    def read(self, value: Any, place: str) -> Any:
        return (self.table if isinstance(value, dict) else Words()).read(value, place)


class _Pattern(Value):
    allowed = "[on_ms, off_ms, ...]: up to 32 pairs, each time from 20 to 600000 (off_ms may be 0)"

    def read(self, value: Any, place: str) -> list[int]:
        if not isinstance(value, list | tuple) or len(value) % 2 or not 2 <= len(value) <= 64:
            raise self.refusal(value, place)
        for index, time_ms in enumerate(value):
            if type(time_ms) is not int or not (
                20 <= time_ms <= 600_000 or (index % 2 and not time_ms)
            ):
                raise self.refusal(time_ms, f"{place}[{index}]")
        return list(value)


_FLAG = Boolean()
_PIN = _Pin("dtr", "rts")
_GPIO = Integer(0, 255)
_BUS = Integer(0, 15)
_BAUD = Integer(50, 4_000_000)
_TEXTS = ListOf(Words())
_CODES = MapOf(Words(), _TEXTS, 'a table of NAME = "value" or NAME = ["value", ...]')
_CLASS = Text('"module:Class"', r"[A-Za-z_][\w.]*:[A-Za-z_]\w*")
_UART = {"uart": _BUS, "tx": _GPIO, "rx": _GPIO, "baud": _BAUD}

KINDS: dict[str, dict[str, Value]] = {
    "siren": {
        "pattern": Name(),
        "cycle_s": Integer(1, 3600),
        "max_on_s": Integer(1, _DAY_S),
        "window_s": Integer(1, _DAY_S),
        "all_clear": OrFalse(Name(), "a pattern's name, or false"),
        "all_clear_s": Integer(1, 3600),
        "growl_s": Integer(0, 5),
    },
    "sign": {"text": ListOf(Choice("event", "headline", "description", "instruction", "area"))},
    "relay": {"pattern": Name()},
    "audio": {"cycle_s": Integer(1, 3600), "play_unverified": _FLAG},
    "fault": {"pattern": Name()},
}

_SIGN = {
    "port": Text("a serial device or a pyserial URL"),
    **_UART,
    "line": Choice("8N1", "7E1", "7E2"),
    "columns": Integer(4, 120),
    "rows": Integer(1, 8),
    "page_s": Integer(1, 60),
    "refresh_s": Integer(0, 3600),
    "fallback": Words(),
}
_CONTROL = Verbatim("up to 32 ASCII characters, controls included", r"[\x00-\x7f]{0,32}")
_ARGV = ListOf(Verbatim("text", r"[^\x00]*"))


class Driver:
    """`kinds` are those that it suits, and the first is implied where the config names none."""

    def __init__(self, kinds: list[str], required: list[str], **keys: Value) -> None:
        self.kinds, self.required, self.keys = kinds, required, keys


_ANY_KIND = ["relay", "siren", "sign", "audio", "fault"]
DRIVERS = {
    "relay": Driver(["relay", "siren", "fault"], ["pin"], pin=_PIN, active_low=_FLAG),
    "pulse": Driver(
        ["siren", "relay"],
        ["start_pin"],
        start_pin=_PIN,
        stop_pin=_PIN,
        all_clear_pin=_PIN,
        pulse_ms=Integer(20, 10_000),
        active_low=_FLAG,
    ),
    "tone": Driver(
        ["siren", "relay", "fault"],
        ["pin"],
        pin=_PIN,
        low_hz=Integer(20, 20_000),
        high_hz=Integer(20, 20_000),
    ),
    "alpha": Driver(
        ["sign"],
        [],
        **_SIGN,
        charset=Choice("ascii", "upper", "extended"),
        address=Text("two hexadecimal digits", r"[0-9A-Fa-f]{2}"),
        mode=Choice("hold", "rotate", "flash"),
    ),
    "text": Driver(
        ["sign"],
        [],
        **_SIGN,
        charset=Choice("ascii", "upper", "latin-1", "cp437", "utf-8"),
        clear=_CONTROL,
        newline=_CONTROL,
        end=_CONTROL,
    ),
    "player": Driver(["audio"], ["command"], command=_ARGV),
    "i2s": Driver(["audio"], ["sck", "ws", "sd"], i2s=_BUS, sck=_GPIO, ws=_GPIO, sd=_GPIO),
    "command": Driver(
        _ANY_KIND, ["command"], command=_ARGV, off_command=_ARGV, timeout_s=Integer(1, 3600)
    ),
}
CUSTOM_DRIVER = Driver(_ANY_KIND, [], options=Plain())
OUTPUT: dict[str, Value] = {"kind": Choice(*KINDS), "driver": Choice(*DRIVERS, other=_CLASS)}


class _Output(Table):
    """An output's keys depend on its kind and its driver."""

    def read(self, value: Any, place: str) -> dict[str, Any]:
        entries = self.entries(value, place)
        head = super().read({key: entries[key] for key in OUTPUT if key in entries}, place)
        driver_name = head.get("driver")
        driver = DRIVERS.get(driver_name, CUSTOM_DRIVER) if driver_name else Driver(_ANY_KIND, [])
        kind = head.get("kind") or self._implied_kind(driver, place)
        if kind not in driver.kinds:
            suited = [name for name, one in DRIVERS.items() if kind in one.kinds]
            raise Mistake(
                within(place, "driver"),
                f"{driver_name} does not suit the kind {kind}; expected {either(suited)}",
            )
        keys = {**OUTPUT, **KINDS[kind], **driver.keys}
        what = f"kind {kind} with " + (f"driver {driver_name}" if driver_name else "no driver")
        table = _OutputKeys(keys, driver.required, what)
        return {"kind": kind, **table.read(entries, place)}

    @staticmethod
    def _implied_kind(driver: Driver, place: str) -> str:
        name = place.rpartition(".")[2].lower()
        if name in KINDS and name != "relay":
            return name
        if "siren" in name and driver.kinds[0] == "relay":
            # Taken for a relay, it would sound until the alert expires, with no cap.
            raise Mistake(
                within(place, "kind"),
                'missing; say "siren" for one capped cycle per alert, or "relay" to hold it on',
            )
        return driver.kinds[0]


class _OutputKeys(Table):
    def hint(self, key: str) -> str:
        if kinds := [kind for kind, keys in KINDS.items() if key in keys]:
            return f" (it needs kind {either(kinds)})"
        if drivers := [name for name, driver in DRIVERS.items() if key in driver.keys]:
            return f" (it needs driver {either(drivers)})"
        return super().hint(key)


LORA = Table(
    {
        "chip": Choice("sx1261", "sx1262", "sx1276", "sx1277", "sx1278", "sx1279"),
        "spi": _BUS,
        **dict.fromkeys(["sck", "mosi", "miso", "cs", "busy", "dio0", "dio1", "reset"], _GPIO),
        "freq_khz": Integer(137_000, 1_020_000),
        "sf": Integer(5, 12),
        "bw": Choice(7.8, 10.4, 15.6, 20.8, 31.25, 41.7, 62.5, 125, 250, 500),
        "coding_rate": Integer(5, 8),
        "preamble_len": Integer(6, 65_535),
        "syncword": Integer(0, 65_535),
        "rx_boost": _FLAG,
        "pa_boost": _FLAG,
        "dio2_rf_sw": _FLAG,
        "dio3_tcxo_millivolts": Integer(1600, 3300),
    },
    required=["chip", "cs", "freq_khz"],
)

LINK = Table(
    {
        "source": Text("a serial device, a pyserial URL, kiss://, udp:// or a file"),
        **_UART,
        "rx_buffer_bytes": Integer(256, 32_766),
        "lora": LORA,
        "driver": _CLASS,
        "options": Plain(),
        "framing": Choice("stream", "kiss", "datagram"),
        "bare": _FLAG,
    }
)

ROOT = Table(
    {
        "file": Text("the path of a .pub file"),
        "key": Text("128 hexadecimal digits", r"[0-9A-Fa-f]{128}"),
    }
)
TRUST = Table(
    {
        **ROOT.keys,
        "senders": _TEXTS,
        "statuses": ListOf(Choice("Actual", "Exercise", "System", "Test")),
    }
)

INPUT = Table({"pin": _Pin("cts", "dsr", "cd", "ri"), "active_low": _FLAG}, required=["pin"])

CHOICES = {
    "severity": "Extreme Severe Moderate Minor Unknown",
    "urgency": "Immediate Expected Future Past Unknown",
    "certainty": "Observed Likely Possible Unlikely Unknown",
    "category": "Geo Met Safety Security Rescue Fire Health Env Transport Infra CBRNE Other",
    "response_type": "Shelter Evacuate Prepare Execute Avoid Monitor Assess AllClear None",
}
_CONDITIONS: dict[str, Value] = {
    **{field: ListOf(Choice(*words.split())) for field, words in CHOICES.items()},
    "sender": _TEXTS,
    "event_code": _CODES,
    "parameter": _CODES,
}
RULE = Table(
    {
        "output": Name(),
        "area": ListOf(Choice("inside", "unknown")),
        "status": ListOf(Choice("Actual", "Exercise", "Test")),
        **_CONDITIONS,
        "exclude": Table(_CONDITIONS),
        "pattern": Name(),
        "cycle_s": Integer(1, 3600),
        "min_senders": Integer(1, 8),
    },
    required=["output"],
)

CONFIG = TopTable(
    {
        "version": Choice(VERSION),
        "name": Words(),
        "position": _Position(),
        "geocodes": _CODES,
        "addresses": ListOf(_Qualified("scheme"), least=0),
        "roles": ListOf(_Qualified("list"), least=0),
        "languages": ListOf(
            Text('a language tag such as "en" or "fr-CA"', r"[A-Za-z]{2,3}(-[A-Za-z0-9]{1,8})*")
        ),
        "unsigned": _FLAG,
        "state_dir": Text("the path of a folder"),
        "trust": ListOf(TRUST, least=0, most=16),
        "roots": ListOf(ROOT, least=0, most=4),
        "links": ListOf(LINK, most=8),
        "gps": Table(
            {"source": Text("a serial device, a pyserial URL, gpsd:// or a file"), **_UART}
        ),
        "outputs": MapOf(Name(), _Output(OUTPUT), "tables such as [outputs.siren]"),
        "inputs": Table({"silence": INPUT, "self_test": INPUT}),
        "patterns": MapOf(Name(), _Pattern(), "a table of NAME = [on_ms, off_ms, ...]"),
        "rules": ListOf(RULE, least=0, most=MAX_RULES),
        "decide": Table(
            {
                "shapes_first": _FLAG,
                "exercises": _FLAG,
                "restricted": _FLAG,
                "confidential": _FLAG,
                "lifetime_s": Integer(1, 7 * _DAY_S),
                "clock_slack_s": Integer(0, _DAY_S),
                "edge_margin_m": Integer(0, 10_000),
                "height_margin_m": Integer(0, 10_000),
                "brief_wait_s": Integer(0, 3600),
            }
        ),
        "faults": Table(
            {
                "position_grace_s": Integer(0, _DAY_S),
                "gps_timeout_s": Integer(0, 7 * _DAY_S),
                "link_timeout_s": Integer(0, 7 * _DAY_S),
            }
        ),
        "limits": Table(
            {
                "message_bytes": Integer(256, (1 << 24) - 1),
                "inflated_bytes": Integer(256, 1 << 28),
                "ram_message_bytes": Integer(256, 1 << 24),
                "inbox_bytes": Integer(4096, 1 << 28),
                "nesting": Integer(8, 64),
                "live_alerts": Integer(1, 1024),
                "ended_alerts": Integer(1, 8192),
                "assembling": Integer(1, 64),
                "journal_bytes": Integer(0, 1 << 28),
            }
        ),
        "attachments": Table(
            {
                "quota_bytes": Integer(0, (1 << 30) - 1),
                "mime_types": ListOf(
                    Text('a type such as "audio/wav" or "audio/*"', r"[\w.+-]+/([\w.+-]+|\*)"),
                    least=0,
                ),
            }
        ),
        "board": Table(
            {
                "watchdog_ms": Integer(1000, 8388, or_zero=True),
                "maintenance_s": Integer(10, _DAY_S),
                "dma": _FLAG,
                "rtc": _FLAG,
                "rig": _FLAG,
                "safe_low": ListOf(_GPIO, least=0),
                "safe_high": ListOf(_GPIO, least=0),
            }
        ),
    }
)
