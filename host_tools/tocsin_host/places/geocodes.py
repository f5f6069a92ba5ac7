"""The ground of each code in one scheme of geocodes, read from GeoJSON."""

import re
from pathlib import Path
from typing import Any

from shapely import Polygon

from tocsin_host.config.values import either, suggestion
from tocsin_host.errors import InputError
from tocsin_host.places import geojson
from tocsin_host.places.text import read_text
from tocsin_host.spellings import folded

MAX_FILE_BYTES = 512 << 20  # a nation's counties at full detail
_FIELD = re.compile(r"\{([^{}]+)\}")
_ARS_LEVELS = (0, 2, 3, 5, 9)  # digits that name the nation, a state ... a union of communes


class Scheme:
    """Its codes are folded."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.grounds: dict[str, list[Polygon]] = {}
        self._is_same = folded(name) in ("same", "fips6")

    def add(self, code: str, polygons: list[Polygon]) -> None:
        if self._is_same and code.isdecimal():
            code = code.zfill(6)  # a FIPS code, or one whose zeros a spreadsheet took
        self.grounds.setdefault(code, []).extend(polygons)

    def has_all_of(self, code: str) -> bool:
        """Of a code for a group of others, the file may hold only some."""
        return self._listed(code) in self.grounds

    def ground_of(self, code: str) -> list[Polygon]:
        if self.has_all_of(code):
            return self.grounds[self._listed(code)]
        start = self._start_of_members(code)
        members = [] if start is None else [one for one in self.grounds if one.startswith(start)]
        return [polygon for one in members for polygon in self.grounds[one]]

    def _listed(self, code: str) -> str:
        """Part of a county stands for the whole, as it does to a receiver with its code."""
        return "0" + code[1:] if self._is_same and code not in self.grounds else code

    def _start_of_members(self, code: str) -> str | None:
        name = folded(self.name)
        if self._is_same and re.fullmatch(r"0\d\d000", code):
            return "0" if code == "000000" else code[:3]
        if re.search("^nuts|^sgc$|cap-cp:location", name) and len(code) >= 2:
            return code
        if name == "ars" and len(code) == 12:
            return next((code[:n] for n in _ARS_LEVELS if not code[n:].strip("0")), None)
        return None


def load_scheme(scheme: Scheme, path: Path, naming: str) -> None:
    """`naming` is a property, or a pattern of them such as {STATE}Z{ZONE}. Raises InputError."""
    text = read_text(path, MAX_FILE_BYTES)
    pattern = naming if _FIELD.search(naming) else f"{{{naming}}}"
    seen: dict[str, None] = {}
    found = 0
    try:
        for number, feature in enumerate(geojson.features(geojson.parse(text)), 1):
            polygons, properties = _polygons(feature, number), _properties(feature)
            seen |= dict.fromkeys(properties)
            if polygons and all(name in properties for name in _FIELD.findall(pattern)):
                scheme.add(folded(_filled(pattern, properties)), polygons)
                found += 1
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    if not found:
        has = f"; there is {either(list(seen)[:20])}" if seen else ""
        raise InputError(
            f"{path}: no polygon has the property {naming}{suggestion(naming, seen)}{has}"
        )


def _polygons(feature: Any, number: int) -> list[Polygon]:
    try:
        return list(geojson.polygons(feature))
    except ValueError as error:  # a nation's file has thousands, often on one line
        raise ValueError(f"feature {number}: {error}") from None


def _filled(pattern: str, properties: dict[str, str]) -> str:
    return _FIELD.sub(lambda field: properties[field[1]], pattern)


def _properties(feature: dict[str, Any]) -> dict[str, str]:
    given = feature.get("properties")
    named = {"id": feature.get("id")} | (given if isinstance(given, dict) else {})
    return {
        name: f"{value:.0f}" if isinstance(value, float) else str(value)
        for name, value in named.items()
        if type(value) in (str, int, float) and value != ""
    }
