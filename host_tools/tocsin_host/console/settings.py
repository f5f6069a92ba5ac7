"""The `[console]` table of a head-end's config, and the files that it names."""

import ipaddress
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from tocsin_host import config
from tocsin_host.authoring import Template, areas, load_templates
from tocsin_host.authoring.templates import load_all_clear_headlines
from tocsin_host.config.values import Integer, Mistake, Table, Text
from tocsin_host.errors import InputError
from tocsin_host.formats.xml_output import xml_text
from tocsin_host.places import geojson
from tocsin_host.places.text import read_text

_HOST = r"(?:[A-Za-z0-9.-]+|\[[0-9A-Fa-f:.]+\])"
_PORT = r":(?:[1-5]?\d{1,4}|6[0-4]\d{3}|65[0-4]\d\d|655[0-2]\d|6553[0-5])"  # up to 65535
TABLE = Table(
    {
        "listen": Text('an address and a port, such as "127.0.0.1:8480"', _HOST + _PORT),
        "url": Text(
            'an address without a path, such as "https://sirens.example"',
            rf"https?://{_HOST}(?:{_PORT})?/?",
        ),
        "tiles": Text(
            'an address such as "https://tiles.example/{z}/{x}/{y}.png"',
            rf"(?=.*\{{z\}})https?://{_HOST}(?:{_PORT})?/\S+",
        ),
        "tiles_credit": Text(),
        "templates": Text("a TOML file"),
        "areas": Text("a GeoJSON file"),
        "pole_config": Text("a receiver's config"),
        "session_hours": Integer(1, 24 * 365),
    }
)


@dataclass(frozen=True)
class Settings:
    host: str
    port: int
    url: str | None  # the origin at which a proxy offers it
    tiles: str | None
    tiles_credit: str
    session_s: int
    templates: dict[str, Template]
    all_clear_headlines: dict[str, str]
    areas: dict[str, areas.Area]  # by name
    pole_config: dict[str, Any]

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @property
    def sender(self) -> str:
        """As for heartbeats, unless the templates name another."""
        return next(iter(self.templates.values())).sender or "tocsin"

    @property
    def tile_sources(self) -> str:
        """Leaflet drops a tile by giving it a blank data: image."""
        return f"{_origin(self.tiles)} data:" if self.tiles else ""


def read_settings(table: Mapping[str, Any], folder: Path) -> Settings:
    """Paths start at `folder`. Raises InputError."""
    try:
        keys = TABLE.read(table, "console")
    except Mistake as error:
        raise InputError(str(error)) from None
    paths = {key: folder / keys[key] for key in keys.keys() & {"templates", "areas", "pole_config"}}
    host, _, port = keys.get("listen", "127.0.0.1:8480").rpartition(":")
    return Settings(
        host=host.strip("[]").lower(),
        port=int(port),
        url=_origin(keys["url"]) if "url" in keys else None,
        tiles=keys.get("tiles"),
        tiles_credit=keys.get("tiles_credit", ""),
        session_s=keys.get("session_hours", 12) * 3600,
        templates=load_templates(paths.get("templates")),
        all_clear_headlines=load_all_clear_headlines(paths.get("templates")),
        areas=_named_areas(paths["areas"]) if "areas" in paths else {},
        pole_config=config.load(paths.get("pole_config")),
    )


def _origin(url: str) -> str:
    """As a browser writes it."""
    scheme, host, *_ = urlsplit(url.lower())
    return f"{scheme}://{host}".removesuffix(":443" if scheme == "https" else ":80")


def _named_areas(path: Path) -> dict[str, areas.Area]:
    """Features of one name make one area."""
    text = read_text(path)
    try:
        features = geojson.features(geojson.parse(text))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    named: dict[str, list[Any]] = {}
    for number, feature in enumerate(features, 1):
        if not (name := areas.name_of(feature)):
            raise InputError(f'{path}: feature {number} has no property "name"')
        if xml_text(name) != name:
            raise InputError(f"{path}: the name {name!r} has a control character")
        named.setdefault(name, []).append(feature)
    return {
        name: areas.from_geojson(
            json.dumps({"type": "FeatureCollection", "features": parts}), f"{path}: {name}"
        )
        | {"areaDesc": name}
        for name, parts in named.items()
    }
