"""Option types that several commands share."""

from datetime import datetime
from typing import Any, NamedTuple

import click


class Position(NamedTuple):
    lat_udeg: int
    lon_udeg: int
    height_m: int | None = None

    @classmethod
    def from_degrees(cls, lat: float, lon: float, height_m: float | None = None) -> "Position":
        if not -90 <= lat <= 90:
            raise ValueError(f"latitude {lat:g} is out of range (-90 to 90; latitude comes first)")
        if not -180 <= lon <= 180:
            raise ValueError(f"longitude {lon:g} is out of range (-180 to 180)")
        if height_m is not None and not -20_000 <= height_m <= 100_000:
            raise ValueError(f"height {height_m:g} m is out of range (-20000 to 100000)")
        return cls(
            round(lat * 1e6), round(lon * 1e6), None if height_m is None else round(height_m)
        )


class _PositionType(click.ParamType[Position]):
    name = "LAT,LON[,METRES]"

    def convert(self, value: Any, param: click.Parameter | None, ctx: Any) -> Position:
        try:
            numbers = [float(part) for part in value.split(",")]
        except ValueError:
            numbers = []
        if len(numbers) not in (2, 3):
            self.fail(f"{value!r} is not LAT,LON[,METRES] in decimal degrees", param, ctx)
        try:
            return Position.from_degrees(*numbers)
        except ValueError as error:
            self.fail(str(error), param, ctx)


class _TimeType(click.ParamType[int]):
    """An ISO 8601 instant, as seconds since 1970."""

    name = "ISO"

    def convert(self, value: Any, param: click.Parameter | None, ctx: Any) -> int:
        try:
            instant = datetime.fromisoformat(value)
        except ValueError:
            self.fail(f"{value!r} is not a time such as 2026-03-01T12:00:00Z", param, ctx)
        if instant.tzinfo is None:
            self.fail(f"{value!r} has no UTC offset: add Z or one such as +13:00", param, ctx)
        return int(instant.timestamp())


POSITION = _PositionType()
TIME = _TimeType()


def journal_form(journal: bool, as_json: bool, as_csv: bool) -> str:
    if as_csv and as_json:
        raise click.UsageError("give --json or --csv, not both")
    if as_csv and not journal:
        raise click.UsageError("--csv needs --journal")
    return "csv" if as_csv else "json" if as_json else "text"
