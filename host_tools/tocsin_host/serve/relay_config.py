"""The two ends of a broker: a gateway's [[links]] table, and a site's [[sources]] table."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from tocsin_host.config.values import Choice, ListOf, Mistake, Table, Text, Value, within
from tocsin_host.errors import InputError
from tocsin_host.extras import require_serve_extra
from tocsin_host.serve.link_config import LINK, read_options, transmitter_of
from tocsin_host.serve.settings import BrokerSettings, GatewaySettings, Places, SiteSettings
from tocsin_host.sources.settings import Secret, Url, certificates_at, host_of
from tocsin_host.transports.address import Address
from tocsin_host.wire.keys import PrivateKey, load_public

_URL = Url("mqtts", "mqtt")
_LOGIN: dict[str, Value] = {"username": Secret(), "password": Secret(), "ca_file": Text()}
_OF_A_LINK = ("name", "key", "mtu", "stages", "roster", "heartbeat", "sender")
GATEWAY = Table(
    {"to": _URL, **{key: LINK.keys[key] for key in _OF_A_LINK}, **_LOGIN},
    what="a broker (each site sets its own radio's options)",
)
SITE = Table(
    {
        "url": _URL,
        "kind": Choice("gateway"),
        "name": Text(),
        "trust": ListOf(Text("the gateway's .pub file")),
        **_LOGIN,
    },
    required=["url", "trust"],
    what="a gateway",
)


def is_broker(url: object) -> bool:
    return isinstance(url, str) and bool(re.match(r"\s*mqtts?:", url, re.IGNORECASE))


def read_gateway(
    table: Mapping[str, Any], place: str, folder: Path, key: PrivateKey | None, places: Places
) -> GatewaySettings:
    broker = _broker(table, "to", place, folder)
    name = table.get("name", _name(broker))
    options = read_options(table, place, folder, Address(name, "pipe", "stream", name))
    transmitter = transmitter_of(options, place, key, places)
    if transmitter.key is None:
        raise Mistake("key", f"missing; {place} needs it, since sites take only what is signed")
    given = options.given
    return GatewaySettings(
        name, broker, transmitter.key, transmitter, given["heartbeat_s"], given["sender"]
    )


def read_site(table: Mapping[str, Any], place: str, folder: Path) -> SiteSettings:
    broker = _broker(table, "url", place, folder)
    try:
        keys = [load_public(folder / path) for path in table["trust"]]
    except InputError as error:
        raise Mistake(within(place, "trust"), str(error)) from None
    return SiteSettings(table.get("name", _name(broker)), broker, keys)


def _broker(table: Mapping[str, Any], key: str, place: str, folder: Path) -> BrokerSettings:
    require_serve_extra("an MQTT broker", "paho", "httpx")
    url = table[key]
    prefix = unquote(urlsplit(url).path).strip("/") or "tocsin"
    if "#" in url or not re.fullmatch(r"[^$+#\0][^+#\0]*", prefix):
        raise Mistake(within(place, key), "its path is the topics' prefix, which takes no + or #")
    ca_file = table.get("ca_file")
    return BrokerSettings(
        url,
        prefix,
        table.get("username", ""),
        table.get("password", ""),
        certificates_at(folder / ca_file, within(place, "ca_file")) if ca_file else None,
    )


def _name(broker: BrokerSettings) -> str:
    return f"{host_of(broker.url)}/{broker.prefix}"
