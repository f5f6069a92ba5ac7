"""Reads a head-end's TOML config. Paths in it start at the file."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from tocsin_host.config.syntax import read_toml
from tocsin_host.config.values import (
    Integer,
    ListOf,
    Mistake,
    Plain,
    Table,
    Text,
    TopTable,
    within,
)
from tocsin_host.errors import InputError
from tocsin_host.extras import require_serve_extra
from tocsin_host.headend.ledger import CANCEL_HOLD_S
from tocsin_host.headend.stages import load_coverage, load_roster
from tocsin_host.places.boundaries import BOUNDARIES, read_boundaries
from tocsin_host.serve.filters import FILTER
from tocsin_host.serve.link_config import LINK, read_radio, transmitter_of
from tocsin_host.serve.relay_config import GATEWAY, is_broker, read_gateway
from tocsin_host.serve.settings import (
    AnyLink,
    AnySource,
    FolderSettings,
    Listen,
    Places,
    RadioSettings,
    Settings,
    SiteSettings,
)
from tocsin_host.serve.source_config import SourceTable, read_sources
from tocsin_host.serve.store import AUDIT_ENTRIES
from tocsin_host.sources.memory import key_of
from tocsin_host.wire.keys import load_private

Loaded = TypeVar("Loaded")

_SECRETS = (  # each is all that follows its group
    re.compile(r"""(?i)(line \d+: .*?\b(?:password|pin|username)\W*?[=:]\s*).*(?=: )"""),
    re.compile(r"(://)\S*(?=@)"),
    re.compile(r"""(?i)(\bhttps?://[^\s/?"']+[/?])[^\s"']*"""),
)


class _LinkTable(Table):
    def __init__(self) -> None:
        super().__init__(LINK.keys)

    def read(self, value: Any, place: str) -> dict[str, Any]:
        is_gateway = is_broker(self.entries(value, place).get("to"))
        return (GATEWAY if is_gateway else LINK).read(value, place)


class _Listen(Text):
    def __init__(self) -> None:
        super().__init__(
            'an address such as "127.0.0.1:9480"', r"(\[[\da-fA-F:.]+\]|[\w.-]+):\d{1,5}"
        )

    def listen(self, text: str, place: str) -> Listen:
        host, _, port = text.rpartition(":")
        if not 0 < int(port) < 65_536:
            raise self.refusal(text, place)
        return Listen(host.strip("[]"), int(port))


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
        "sources": ListOf(SourceTable(), least=0, most=4096),
        "links": ListOf(_LinkTable()),
        "metrics": Table({"listen": _Listen()}, required=["listen"]),
        "console": Plain(),
    }
)


def load(path: Path, warn: Callable[[str], None]) -> Settings:
    """Raises InputError, which names the key."""
    with _reading(path) as written:
        return _settings(CONFIG.read(written, ""), path, warn)


def state_dir_of(path: Path) -> Path:
    """It opens none of the files that the config names, so it needs no right to read the key."""
    with _reading(path) as written:
        name = CONFIG.entries(written, "").get("state_dir", "state")
        return path.parent / Text().read(name, "state_dir")


@contextmanager
def _reading(path: Path) -> Iterator[Any]:
    """An error may quote the file, and a service's errors go to its log."""
    try:
        yield read_toml(path)
    except (Mistake, InputError) as error:
        text = f"{path}: {error}" if isinstance(error, Mistake) else str(error)
        for secret in _SECRETS:
            text = secret.sub(r"\1...", text)
        raise InputError(text) from None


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

    sources = read_sources(config.get("sources", ()), folder, config.get("filter", {}))
    is_site = any(isinstance(one, SiteSettings) for one in sources)
    if is_site:
        _check_site(config)
    links: list[AnyLink] = []
    for index, table in enumerate(config["links"]):
        place = f"links[{index}]"
        if is_broker(table["to"]):
            links.append(read_gateway(table, place, folder, key, places))
            continue
        options = read_radio(table, place, folder, state_dir)
        transmitter = transmitter_of(options, place, key, places)
        links.append(RadioSettings(table.get("name", table["to"]), options, transmitter))
        if not (transmitter.key or transmitter.bare_bytes or is_site):
            warn(
                f"{path}: no key: {links[-1].name} is unsigned, and only receivers set to "
                "take such messages act on them"
            )
    for text in dict.fromkeys(filter(None, (one.transmitter.stray_poles() for one in links))):
        warn(f"{path}: {text}")
    metrics = None
    if "metrics" in config:
        require_serve_extra("metrics", "prometheus_client")
        metrics = _Listen().listen(config["metrics"]["listen"], "metrics.listen")
    _refuse_repeats("sources", "name", [one.name for one in sources])
    _refuse_repeats(
        "links",
        "to",
        [one.options.address.text if isinstance(one, RadioSettings) else one.name for one in links],
    )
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
        metrics,
        _edition(config, folder),
    )


def _check_site(config: dict[str, Any]) -> None:
    """It sends what its gateway has signed, and so can decide and change nothing."""
    reason = "a site takes all that it sends from its gateway"
    if len(config["sources"]) > 1:
        raise Mistake("sources", f"{reason}, and has no other source")
    for key in ("key", "coverage", "roster", "boundaries", "filter", "console"):
        if key in config:
            raise Mistake(key, f"{reason}; give this in the gateway's config")
    for index, table in enumerate(config["links"]):
        if is_broker(table["to"]):
            raise Mistake(f"links[{index}].to", "a site cannot be a gateway too")
        for key in table.keys() & {"key", "coverage", "roster", "stages", "bare", "sender"}:
            raise Mistake(f"links[{index}].{key}", f"{reason}; give this in the gateway's config")


def _edition(config: dict[str, Any], folder: Path) -> str:
    """A digest of the settings that accept or refuse an alert, and of the files that they name."""
    deciding = {key: config.get(key) for key in ("coverage", "boundaries", "filter", "sources")}
    names = [config.get("coverage"), *(one["file"] for one in config.get("boundaries", ()))]
    trusted = [one for table in config.get("sources", ()) for one in table.get("trust", ())]
    names += [one.get("key", one.get("issuer")) for one in trusted if isinstance(one, dict)]
    stamps = [(folder / name).stat().st_mtime_ns for name in names if name]
    return key_of(repr((deciding, stamps)))


def _refuse_repeats(tables: str, key: str, values: list[str]) -> None:
    for index, value in enumerate(values):
        if value in values[:index]:
            place = within(f"{tables}[{index}]", key)
            raise Mistake(place, f"{value} is that of {tables}[{values.index(value)}] too")


def _refuse_loops(sources: Sequence[AnySource], links: Sequence[AnyLink]) -> None:
    watched = {os.path.realpath(one.path) for one in sources if isinstance(one, FolderSettings)}
    for index, link in enumerate(links):
        if not isinstance(link, RadioSettings):
            continue
        address = link.options.address
        if (
            address.medium == "file"
            and os.path.dirname(os.path.realpath(address.target)) in watched
        ):
            raise Mistake(f"links[{index}].to", "it must be outside the watched folders")
