"""Lengths of time, as scenarios write them and as reports show them."""

import re

from tocsin_host.errors import InputError
from tocsin_host.quantities import duration_s


def parse_ms(text: str) -> int:
    """Raises InputError."""
    if re.search(r"\d\s*m\b", text.lower()):  # a scenario has distances too
        raise InputError(f"{text}: write min for minutes")
    return round(1000 * duration_s(text))


def show_ms(time_ms: float) -> str:
    """`2.4 s`, `3 min 5 s` or `2 h 10 min`."""
    if time_ms < 119_950:
        return f"{round(time_ms / 1000, 1 if time_ms >= 1000 else 2):g} s"
    minutes, seconds = divmod(round(time_ms / 1000), 60)
    parts = zip((*divmod(minutes, 60), seconds), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count)


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
