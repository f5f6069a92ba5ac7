"""A roster: the names and positions of fixed receivers, read as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator
from os import PathLike
from typing import NamedTuple
from unicodedata import category, normalize

from tocsin_host.errors import InputError
from tocsin_host.places.text import read_text

__all__ = ["Pole", "load_roster"]

_HEADINGS = {
    "name": ("name",),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "long", "lng"),
}
_SEPARATORS = ",;\t|"
_UNIT = re.compile(r"\s*[(\[].*[)\]]$")
_DEGREES = re.compile(r"([+-]?)\s*(\d+(?:[.,]\d*)?|[.,]\d+)(e[+-]?\d+)?\s*°?\s*([nsew]?)", re.A)

Row = tuple[int, list[str]]  # its line, and its cells


class Pole(NamedTuple):
    name: str
    latitude: float  # degrees
    longitude: float


def load_roster(path: str | PathLike[str]) -> tuple[Pole, ...]:
    """The rows under the headings name, latitude and longitude. Raises InputError."""
    poles: dict[str, Pole] = {}
    try:
        columns, rows = _table(read_text(path))
        for line, cells in rows:
            name, latitude, longitude = (cells[at] if at < len(cells) else "" for at in columns)
            try:
                if name in poles:
                    raise ValueError(f"{name!r} is listed twice")
                poles[name] = _pole(name, latitude, longitude)
            except ValueError as error:
                raise ValueError(f"line {line}: {error}") from None
    except InputError:
        raise
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    if not poles:
        raise InputError(f"{path}: the roster lists no receivers")
    return tuple(poles.values())


def _table(text: str) -> tuple[list[int], Iterator[Row]]:
    """Which columns matter, and the rows below their headings. A title may stand above those."""
    for separator in _SEPARATORS:
        rows = _rows(text, separator)
        for line, cells in rows:
            headings = [_UNIT.sub("", cell).lower() for cell in cells]
            found = [
                [at for at, heading in enumerate(headings) if heading in spellings]
                for spellings in _HEADINGS.values()
            ]
            if all(found):
                for name, columns in zip(_HEADINGS, found, strict=True):
                    if len(columns) > 1:
                        raise ValueError(f"line {line}: more than one column is the {name}")
                return [columns[0] for columns in found], _no_wider(rows, len(cells))
    raise ValueError("no row has the headings name, latitude and longitude")


def _rows(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    for row in reader:
        cells = [" ".join(normalize("NFC", cell).rstrip("\0").split()) for cell in row]
        if any(cells):
            yield reader.line_num, cells


def _no_wider(rows: Iterator[Row], width: int) -> Iterator[Row]:
    """A comma in an unquoted name or number would move a receiver without a word."""
    for line, cells in rows:
        if any(cells[width:]):
            raise ValueError(f"line {line}: more cells than headings: quote any that has a comma")
        yield line, cells


def _pole(name: str, latitude: str, longitude: str) -> Pole:
    if not name:
        raise ValueError("the name is empty")
    if any(category(char) == "Cc" for char in name):
        raise ValueError(f"the name {name!r} has a control character")
    pole = Pole(
        name,
        read_degrees(latitude, "latitude", 90, "ns"),
        read_degrees(longitude, "longitude", 180, "ew"),
    )
    if pole.latitude == pole.longitude == 0:
        raise ValueError(f"{name!r} is at 0,0, which stands for a missing position")
    return pole


def read_degrees(cell: str, what: str, limit: int, hemispheres: str) -> float:
    # A spreadsheet may write a true minus sign, or an apostrophe to mark a number as text.
    match = _DEGREES.fullmatch(cell.lower().replace("\N{MINUS SIGN}", "-").lstrip("'"))
    if not match or match[4] not in hemispheres or (match[1] and match[4]):
        raise ValueError(f"the {what} {cell!r} is not in decimal degrees, such as -41.2865")
    degrees = float(match[2].replace(",", ".") + (match[3] or ""))
    if degrees > limit:
        raise ValueError(f"the {what} {cell!r} is out of range (-{limit} to {limit})")
    return -degrees if match[1] == "-" or match[4] == hemispheres[1] else degrees
