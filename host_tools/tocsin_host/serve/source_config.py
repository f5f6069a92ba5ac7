"""The [[sources]] tables: a folder, a source on the network, or a gateway."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tocsin.config import complete
from tocsin_host.config.values import Boolean, Integer, Mistake, Table, Text, Value
from tocsin_host.extras import require_serve_extra
from tocsin_host.habits import SourceSettings
from tocsin_host.serve.filters import FILTER, Filter
from tocsin_host.serve.relay_config import SITE, is_broker, read_site
from tocsin_host.serve.settings import AnySource, FolderSettings, NetworkSettings, Reading
from tocsin_host.sources.memory import key_of
from tocsin_host.sources.settings import NETWORK_KEYS, read_source
from tocsin_host.xmlsig.config import POLICY_KEYS, read_policy

# As base64 it still fits a message that a default receiver takes.
_AUDIO_BYTES: int = complete({})["limits"]["message_bytes"] * 3 // 4
_READING: dict[str, Value] = {
    "name": Text(),
    **POLICY_KEYS,
    "strict": Boolean(),
    "tie_incidents": Boolean(),
    "lifetime": Integer(1, 366 * 86_400),
    "confidential": Boolean(),
    "filter": FILTER,
    "audio_max_bytes": Integer(1024, 16 << 20, or_zero=True),
}
_FOLDER = Table({"folder": Text(), **_READING}, what="a folder")
_NETWORK = Table({**NETWORK_KEYS, **_READING, "may_end_signed": Boolean()})


class SourceTable(Table):
    """Reads it as whichever of the three it is."""

    def __init__(self) -> None:
        super().__init__({"folder": Text(), **_NETWORK.keys})

    def read(self, value: Any, place: str) -> dict[str, Any]:
        written = self.entries(value, place)
        if ("folder" in written) == ("url" in written):
            super().read(value, place)  # a misspelt key says more
            raise Mistake(place, "give either folder or url")
        if "folder" in written:
            return _FOLDER.read(value, place)
        kind = written.get("kind", "gateway" if is_broker(written["url"]) else "feed")
        if str(kind).strip().lower() == "gateway":
            return SITE.read(value, place) | {"kind": "gateway"}
        return _NETWORK.read(value, place)


def read_sources(
    tables: Sequence[Mapping[str, Any]], folder: Path, common_filter: Mapping[str, Any]
) -> list[AnySource]:
    """`tables` have been read by SourceTable. Raises Mistake."""
    sources = [
        _source(table, f"sources[{index}]", folder, common_filter)
        for index, table in enumerate(tables)
    ]
    counts = Counter(one.name for one in sources)
    return [
        _told_apart(one)
        if isinstance(one, NetworkSettings) and counts[one.name] > 1 and "name" not in table
        else one
        for one, table in zip(sources, tables, strict=True)
    ]


def _source(
    table: Mapping[str, Any], place: str, folder: Path, common_filter: Mapping[str, Any]
) -> AnySource:
    if table.get("kind") == "gateway":
        return read_site(table, place, folder)
    habits = SourceSettings(
        table.get("tie_incidents", False), table.get("lifetime"), table.get("confidential", False)
    )
    wanted = Filter(**{**common_filter, **table.get("filter", {})})
    reading = Reading(read_policy(table, place, folder), table.get("strict", False), habits, wanted)
    reading = reading._replace(audio_max_bytes=table.get("audio_max_bytes", _AUDIO_BYTES))
    if table.get("audio_max_bytes"):
        require_serve_extra("audio_max_bytes", "httpx", "paho")
    if reading.policy.mode != "off":
        require_serve_extra("trust", "xmlsec")
    if "folder" in table:
        path, name = folder / table["folder"], table.get("name", table["folder"])
        return FolderSettings(name, path, reading, prefix=f"{name.rstrip('/')}/")
    source = read_source(table, place, folder, table.get("name", ""))
    require_serve_extra("a source on the network", "httpx", "paho")
    return NetworkSettings(source.name, source, reading, table.get("may_end_signed", False))


def _told_apart(settings: NetworkSettings) -> NetworkSettings:
    """From others of its host, by something that outlasts an edit and shows no secret."""
    name = f"{settings.name}~{key_of(settings.source.kind, *settings.source.urls)[:6]}"
    return settings._replace(name=name, source=replace(settings.source, name=name))
