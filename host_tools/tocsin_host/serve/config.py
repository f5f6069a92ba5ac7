"""Reads a head-end's TOML config. Paths in it start at the file."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from tocsin_host.config.syntax import read_toml
from tocsin_host.config.values import (
    Boolean,
    Integer,
    ListOf,
    Mistake,
    Plain,
    Table,
    Text,
    TopTable,
    Value,
    within,
)
from tocsin_host.errors import InputError
from tocsin_host.habits import SourceSettings
from tocsin_host.headend.ledger import CANCEL_HOLD_S
from tocsin_host.headend.stages import load_coverage, load_roster
from tocsin_host.places.boundaries import BOUNDARIES, read_boundaries
from tocsin_host.serve.filters import FILTER, Filter
from tocsin_host.serve.link_config import LINK, read_radio, transmitter_of
from tocsin_host.serve.settings import FolderSettings, Places, RadioSettings, Reading, Settings
from tocsin_host.serve.store import AUDIT_ENTRIES
from tocsin_host.wire.keys import load_private
from tocsin_host.xmlsig.config import POLICY_KEYS, read_policy

Loaded = TypeVar("Loaded")
Tables = Sequence[Mapping[str, Any]]

_READING: dict[str, Value] = {
    "name": Text(),
    **POLICY_KEYS,
    "strict": Boolean(),
    "tie_incidents": Boolean(),
    "lifetime": Integer(1, 366 * 86_400),
    "confidential": Boolean(),
    "filter": FILTER,
}
_FOLDER = Table({"folder": Text(), **_READING}, required=["folder"], what="a folder")
CONFIG = TopTable(
    {
        "key": Text(),
        "state_dir": Text(),
        "coverage": Text(),
        "roster": Text(),
        "boundaries": BOUNDARIES,
        "cancel_hold": Integer(1, 30 * 86_400),
        "audit_entries": Integer(100, 10**8),
        "filter": FILTER,
        "sources": ListOf(_FOLDER, least=0, most=4096),
        "links": ListOf(LINK),
        "console": Plain(),
    }
)


def load(path: Path, warn: Callable[[str], None]) -> Settings:
    """Raises InputError, which names the key."""
    written = read_toml(path)
    try:
        return _settings(CONFIG.read(written, ""), path, warn)
    except Mistake as mistake:
        raise InputError(f"{path}: {mistake}") from None


def state_dir_of(path: Path) -> Path:
    """It opens none of the files that the config names, so it needs no right to read the key."""
    try:
        written = CONFIG.entries(read_toml(path), "").get("state_dir", "state")
        return path.parent / Text().read(written, "state_dir")
    except Mistake as mistake:
        raise InputError(f"{path}: {mistake}") from None


def _settings(config: dict[str, Any], path: Path, warn: Callable[[str], None]) -> Settings:
    folder, state_dir = path.parent, state_dir_of(path)

    def loaded(key: str, load: Callable[[Path], Loaded]) -> Loaded | None:
        try:
            return load(folder / config[key]) if key in config else None
        except InputError as error:
            raise Mistake(key, str(error)) from None

    if "links" not in config:
        raise Mistake("links", 'missing; add [[links]] with to = "/dev/ttyUSB0" or another link')
    if not config.get("sources") and "console" not in config:
        raise Mistake("sources", "missing; add [[sources]] with a folder or a url")
    key, coverage = loaded("key", load_private), loaded("coverage", load_coverage)
    boundaries = read_boundaries(config.get("boundaries", ()), folder, coverage)
    places = Places(coverage, loaded("roster", load_roster) or (), boundaries)

    sources = [
        _source(table, place, folder, config.get("filter", {}))
        for place, table in _each(config, "sources")
    ]
    links = []
    for place, table in _each(config, "links"):
        options = read_radio(table, place, folder, state_dir)
        transmitter = transmitter_of(options, place, key, places)
        links.append(RadioSettings(table.get("name", table["to"]), options, transmitter))
        if transmitter.key is None and not transmitter.bare_bytes:
            warn(
                f"{path}: no key: {links[-1].name} is unsigned, and only receivers set to "
                "take such messages act on them"
            )
    _refuse_repeats("sources", "name", [one.name for one in sources])
    _refuse_repeats("links", "to", [one.options.address.text for one in links])
    _refuse_repeats("links", "name", [one.name for one in links])
    _refuse_loops(sources, links)
    return Settings(
        sources,
        links,
        state_dir,
        places,
        config.get("cancel_hold", CANCEL_HOLD_S),
        config.get("audit_entries", AUDIT_ENTRIES),
        config.get("console"),
        folder,
    )


def _each(config: dict[str, Any], key: str) -> Iterator[tuple[str, dict[str, Any]]]:
    return ((f"{key}[{index}]", table) for index, table in enumerate(config.get(key, ())))


def _source(
    table: dict[str, Any], place: str, folder: Path, common: dict[str, Any]
) -> FolderSettings:
    habits = SourceSettings(
        table.get("tie_incidents", False), table.get("lifetime"), table.get("confidential", False)
    )
    wanted = Filter(**common | table.get("filter", {}))
    reading = Reading(read_policy(table, place, folder), table.get("strict", False), habits, wanted)
    if reading.policy.mode != "off":
        import_module("xmlsec")  # if it is missing, say so now, and not at the first alert
    path, name = folder / table["folder"], table.get("name", table["folder"])
    return FolderSettings(name, path, reading, prefix=f"{name.rstrip('/')}/")


def _refuse_repeats(tables: str, key: str, values: list[str]) -> None:
    for index, value in enumerate(values):
        if value in values[:index]:
            place = within(f"{tables}[{index}]", key)
            raise Mistake(place, f"{value} is that of {tables}[{values.index(value)}] too")


def _refuse_loops(sources: Sequence[FolderSettings], links: Sequence[RadioSettings]) -> None:
    watched = {os.path.realpath(one.path) for one in sources}
    for index, link in enumerate(links):
        address = link.options.address
        if (
            address.medium == "file"
            and os.path.dirname(os.path.realpath(address.target)) in watched
        ):
            raise Mistake(f"links[{index}].to", "it must be outside the watched folders")
