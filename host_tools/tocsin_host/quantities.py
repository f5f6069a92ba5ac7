"""Distances and durations as people write them. A bare number is never taken for either."""

import re

from tocsin_host.errors import InputError


def _units(*rows: tuple[float, str]) -> dict[str, float]:
    return {name: size for size, names in rows for name in names.split()}


_METRES = _units(
    (1, "m metre metres meter meters"),
    (1000, "km kms kilometre kilometres kilometer kilometers"),
    (0.3048, "ft foot feet"),
    (1609.344, "mi mile miles"),
    (1852, "nmi"),
)
_SECONDS = _units(
    (0.001, "ms millisecond milliseconds"),
    (1, "s sec secs second seconds"),
    (60, "m min mins minute minutes"),
    (3600, "h hr hrs hour hours"),
    (86_400, "d day days"),
)
_NUMBER = r"(?:\d{1,12}(?:\.\d{1,12})?|\.\d{1,12})"
DURATION = (
    rf"(?:{_NUMBER} ?(?:{'|'.join(sorted(_SECONDS, key=len, reverse=True))}) ?)+"  # a pattern
)
_TERM = re.compile(rf"\s*+({_NUMBER})\s*+([a-z]++)\s*+", re.ASCII)


def distance_m(text: str) -> float:
    """From the likes of 5km, 800 m or 3 miles. Raises InputError."""
    return _total(text, _METRES, "a distance", ("m", "km", "mi"))


def duration_s(text: str) -> float:
    """From the likes of 2h, 90 minutes or 1h30m. Raises InputError."""
    return _total(text, _SECONDS, "a duration", ("s", "min", "h"))


def spoken_duration(seconds: float) -> str:
    """To the two largest units, such as 13 h or 1 h 30 min."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    parts = {"h": hours, "min": minutes} if hours < 48 else {"days": hours // 24, "h": hours % 24}
    return " ".join(f"{count:,} {unit}" for unit, count in parts.items() if count)


def _total(text: str, units: dict[str, float], what: str, usual: tuple[str, ...]) -> float:
    written = " ".join(text.lower().split())
    if re.fullmatch(_NUMBER, written, re.ASCII):
        choices = ", ".join(written + unit for unit in usual)
        raise InputError(f"{written} has no unit: write one of {choices}")
    terms = _TERM.findall(written)
    if not terms or _TERM.sub("", written) or any(unit not in units for _, unit in terms):
        examples = ", ".join(f"5{unit}" for unit in usual)
        raise InputError(f"{text[:40]!r} is not {what}, such as {examples}")
    return sum(float(number) * units[unit] for number, unit in terms)
