"""XML times, the DateTime of the ASN.1 module, and seconds since 1970."""

import calendar
import re
from datetime import UTC, date, datetime, timedelta
from typing import Any

DateTime = dict[str, Any]

# The last year is the last that X.691 clause 32 encodes without its escape for remote years.
FIRST_YEAR, LAST_YEAR = 1900, 2276
FIRST_S = calendar.timegm((FIRST_YEAR - 1, 12, 30, 0, 0, 0))
LAST_S = calendar.timegm((LAST_YEAR + 1, 1, 3, 0, 0, 0))
END_OF_TIME_S = calendar.timegm((LAST_YEAR, 12, 31, 0, 0, 0))
_MAX_OFFSET_MINUTES = 14 * 60  # XML Schema's limit
_EXAMPLE = "2026-03-01T12:00:00+13:00"

# The forms that the standards allow, which have narrowed with each version.
_LOCAL, _OFFSET = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d", r"[+-]\d\d:\d\d"
SCHEMA_FORM = re.compile(rf"{_LOCAL}(\.\d+)?(Z|{_OFFSET})")
WITHOUT_Z = re.compile(rf"{_LOCAL}(\.\d+)?{_OFFSET}")
EXACT = re.compile(_LOCAL + _OFFSET)
UTC_AS_MINUS = re.compile(rf"{_LOCAL}(?!\+00:00){_OFFSET}")  # CAP 1.2, section 3.3.2
_TOLERATED = re.compile(
    r"(-?\d{4,9})-(\d\d)-(\d\d)[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?"
    r"(?:(Z|UTC|GMT)|([+-])(\d\d)(?::?([0-5]\d))?)?",
    re.ASCII | re.IGNORECASE,
)


def parse(text: str) -> DateTime:
    """Raises ValueError with the cause. A fraction of a second is dropped."""
    match = _TOLERATED.fullmatch(text)
    if not match:
        raise ValueError(f"is not a time such as {_EXAMPLE}")
    year, month, day, hours, minutes, seconds = (int(part or 0) for part in match.groups()[:6])
    if not match[7] and not match[8]:
        raise ValueError("has no UTC offset: add one such as +13:00, or -00:00 for UTC")
    offset_hours, offset_minutes = int(match[9] or 0), int(match[10] or 0)
    if offset_hours * 60 + offset_minutes > _MAX_OFFSET_MINUTES:
        raise ValueError("has a UTC offset of more than 14 hours")
    if minutes > 59 or seconds > 60 or (hours, minutes, seconds) > (24, 0, 0):
        raise ValueError("has no such time of day")
    behind = match[8] == "-" and (offset_hours or offset_minutes)
    difference = {"sign": "negative" if behind else "positive", "hours": offset_hours}
    if offset_minutes:
        difference["minutes"] = offset_minutes
    value = {
        "year": (_year_form(year), year),
        "month": month,
        "day": day,
        "hours": hours,
        "minutes": minutes,
        "seconds": seconds,
        "difference": difference,
    }
    check(value)
    return value


def is_beyond_reach(text: str) -> bool:
    """A year such as 9999, which issuers write for "until further notice"."""
    match = _TOLERATED.fullmatch(text)
    return bool(match and LAST_YEAR < int(match[1]) <= 9999)


def from_instant(utc_s: int) -> DateTime:
    """In UTC. An instant too far ahead to encode becomes the last that can be."""
    return parse(format_instant(min(utc_s, END_OF_TIME_S)))


def check(value: DateTime) -> None:
    year = value["year"][1]
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValueError(f"has a year outside {FIRST_YEAR} to {LAST_YEAR}")
    try:
        date(year, value["month"], value["day"])
    except ValueError:
        raise ValueError("has no such date") from None


def _year_form(year: int) -> str:
    return "near-past" if year < 2005 else "immediate" if year <= 2020 else "near-future"


def _offset_minutes(value: DateTime) -> int:
    difference = value["difference"]
    minutes: int = difference["hours"] * 60 + difference.get("minutes", 0)
    return -minutes if difference["sign"] == "negative" else minutes


def instant_s(value: DateTime) -> int:
    clock = (value[part] for part in ("month", "day", "hours", "minutes", "seconds"))
    return calendar.timegm((value["year"][1], *clock)) - 60 * _offset_minutes(value)


def format_instant(utc_s: int, offset_minutes: int = 0) -> str:
    """As CAP spells a time: UTC is -00:00."""
    local = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=utc_s, minutes=offset_minutes)
    hours, minutes = divmod(abs(offset_minutes), 60)
    return f"{local:%Y-%m-%dT%H:%M:%S}{'+' if offset_minutes > 0 else '-'}{hours:02}:{minutes:02}"


def format_value(value: DateTime) -> str:
    """The same instant in a form that XML Schema accepts: it has no leap seconds."""
    offset = _offset_minutes(value)
    return format_instant(instant_s(value), offset if abs(offset) <= _MAX_OFFSET_MINUTES else 0)
