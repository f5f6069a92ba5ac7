"""One config for every pole of a roster."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from unicodedata import category, normalize

from tocsin_host.config.values import suggestion
from tocsin_host.errors import InputError
from tocsin_host.options import Position
from tocsin_host.places.roster import Pole, load_roster

_STEM_CHARACTERS = 48  # of up to four bytes, in a name of at most 255
_WINDOWS_DEVICE = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)[\d¹²³]")


def find_pole(roster_path: Path, name: str) -> Pole:
    poles = {pole.name: pole for pole in load_roster(roster_path)}
    name = " ".join(normalize("NFC", name).split())  # as the roster's are
    if name not in poles:
        raise InputError(f"{roster_path}: no pole is named {name!r}{suggestion(name, poles)}")
    return poles[name]


def config_for(config: dict[str, Any], pole: Pole) -> dict[str, Any]:
    position = Position.from_degrees(pole.latitude, pole.longitude)
    return config | {"name": pole.name, "position": list(position)}


def file_stems(names: Sequence[str]) -> list[str]:
    """A name for each one's file, that any system takes as plain and as unlike the others."""
    stems = [_plain(name) for name in names]
    alike = Counter(map(_folded, stems))
    return [
        stem
        if stem and alike[_folded(stem)] == 1 and not _WINDOWS_DEVICE.fullmatch(stem)
        else f"{stem or 'pole'}+{hashlib.sha256(name.encode()).hexdigest()[:8]}"
        for name, stem in zip(names, stems, strict=True)
    ]


def _plain(name: str) -> str:
    """Its letters, marks and numbers, in any script."""
    words = "".join(char if category(char)[0] in "LMN" else " " for char in name).split()
    return "-".join(words)[:_STEM_CHARACTERS]


def _folded(stem: str) -> str:
    return normalize("NFKD", stem).upper().casefold()
