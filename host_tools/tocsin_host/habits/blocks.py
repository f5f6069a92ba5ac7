"""What several issuers' habits do to an info block."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from tocsin_host.formats import cap

Note = Callable[[str], None]  # hears of each change


def values_of(pairs: Iterable[dict[str, Any]], name: re.Pattern[str]) -> list[str]:
    """Of the parameters or geocodes whose whole name matches."""
    return [pair["value"].strip() for pair in pairs if name.fullmatch(pair["valueName"].strip())]


def stand_down(info: cap.Info, because: str, note: Note) -> None:
    """Says in CAP's own codes that the danger is past, with no all-clear: none was asked for."""
    if info["urgency"] == "past" or "allClear" in info["responseType-list"]:
        return
    info |= {"urgency": "past", "severity": "minor", "responseType-list": ["none"]}
    note(f"{because} ends the warning: sent as Past and Minor, with no response")
