"""The keys of a `[[sources]]` table that say how to reach it. No error here shows a secret."""

import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import parse_qs, unquote, urlsplit

from tocsin_host.config.values import Choice, Integer, ListOf, Mistake, Text, Value, either, within
from tocsin_host.formats.sniff import MAX_INPUT_BYTES

WEB_SCHEMES = ("https", "http")
STREAM_SCHEMES = ("tls", "tcp")
MQTT_SCHEMES = ("mqtts", "mqtt")

_NAADS_DOMAINS = ("alertready.ca", "pelmorex.com")
_WIS2_TOPIC = "a/wis2/+/data/core/weather/advisories-warnings/#"
_WIS2_LOGIN = "everyone"  # the name and the password at every global broker
_NWS_MOST_IN_A_PAGE = 500


class Secret(Value):
    allowed = "text in quotes"

    def read(self, value: Any, place: str) -> str:
        if not isinstance(value, str) or not value or not value.isprintable():
            raise Mistake(place, f"expected {self.allowed}")
        return value


class Url(Secret):
    def __init__(self, *schemes: str) -> None:
        self.schemes = schemes
        self.allowed = f"a URL that starts with {either(f'{one}://' for one in schemes)}"

    def read(self, value: Any, place: str) -> str:
        url = super().read(value, place).strip()
        try:
            parts = urlsplit(url)
            host = (parts.hostname or "").encode("idna")
            is_sound = bool(host) and b" " not in host and parts.port != 0
        except ValueError:
            is_sound = False
        if not is_sound:
            raise Mistake(place, f"it has no sound host and port; expected {self.allowed}")
        if parts.scheme not in self.schemes:
            raise Mistake(place, f"expected {self.allowed}")
        if parts.scheme in STREAM_SCHEMES and parts.port is None:
            raise Mistake(place, "the port is missing, as in tls://streaming.alertready.ca:8443")
        return url


class _Kind(NamedTuple):
    schemes: tuple[str, ...]
    keys: tuple[str, ...]  # those that not every kind takes
    poll_s: int = 60
    domain: str = ""  # of the service that asks not to be polled more often than
    least_poll_s: int = 1


_LOGIN = ("username", "password")
_KINDS = {
    "feed": _Kind(WEB_SCHEMES, ("poll_s", *_LOGIN)),
    "nws": _Kind(WEB_SCHEMES, ("poll_s", *_LOGIN), 30, "weather.gov", 30),
    "ipaws": _Kind(WEB_SCHEMES, ("poll_s", "pin", *_LOGIN), 120, "fema.gov", 60),
    "naads": _Kind(STREAM_SCHEMES, ("wait_s", "archive", "index")),
    "wis2": _Kind(MQTT_SCHEMES, ("wait_s", "topics", *_LOGIN)),
}

NETWORK_KEYS: dict[str, Value] = {
    "url": ListOf(Url(*WEB_SCHEMES, *STREAM_SCHEMES, *MQTT_SCHEMES), most=8),
    "kind": Choice(*_KINDS),
    "poll_s": Integer(1, 86_400),
    "timeout_s": Integer(1, 600),
    "quiet_s": Integer(1, 7 * 86_400),
    "wait_s": Integer(1, 600),
    "max_bytes": Integer(1024, 256 << 20),
    "username": Secret(),
    "password": Secret(),
    "pin": Secret(),
    "ca_file": Text(),
    "contact": Text("an e-mail or web address, in ASCII", r"[ -~]{1,200}"),
    "archive": ListOf(Url(*WEB_SCHEMES), least=0, most=4),
    "index": ListOf(Url(*WEB_SCHEMES), least=0, most=1),
    "topics": ListOf(Text("an MQTT topic", r"(?:(?:[^\0/+#]*|\+)/)*(?:[^\0/+#]+|\+|#)")),
}


@dataclass(frozen=True)
class Source:
    name: str
    urls: tuple[str, ...] = field(repr=False)
    kind: str = "feed"
    poll_s: float = 60
    timeout_s: float = 10  # for a whole request
    quiet_s: float = 300
    wait_s: float = 5  # for which a single reading listens to a stream
    max_bytes: int = MAX_INPUT_BYTES
    username: str = field(default="", repr=False)
    password: str = field(default="", repr=False)
    pin: str = field(default="", repr=False)
    ca_file: Path | None = None
    contact: str = ""
    archive: tuple[str, ...] = field(default=(), repr=False)
    index: tuple[str, ...] = field(default=(), repr=False)
    topics: tuple[str, ...] = ()

    def login(self, url: str) -> tuple[str, str]:
        """The name and password for one of its own URLs, which may hold them itself."""
        parts = urlsplit(url)
        written = unquote(parts.username or ""), unquote(parts.password or "")
        return written[0] or self.username, written[1] or self.password


def host_of(url: str) -> str:
    """All that is shown of a configured URL: any other part may be a token."""
    return urlsplit(url).netloc.rpartition("@")[2]


def read_source(table: Mapping[str, Any], place: str, folder: Path, name: str = "") -> Source:
    """`table` has been read by NETWORK_KEYS, and its files are in `folder`. Raises Mistake.

    With no `name` it is called by its host. The caller sees to it that names differ.
    """
    given = {key: table[key] for key in NETWORK_KEYS if key in table}
    kind_name = given.setdefault("kind", "feed")
    kind, urls = _KINDS[kind_name], tuple(given.pop("url", ()))
    _check_urls(urls, kind_name, within(place, "url"))
    for key in given:
        takers = [other for other in _KINDS if key in _KINDS[other].keys]
        if takers and kind_name not in takers:
            raise Mistake(within(place, key), f"this is for the kind {either(takers)}")
    poll_s = given.setdefault("poll_s", kind.poll_s)
    if poll_s < kind.least_poll_s and _is_under(urls[0], kind.domain):
        raise Mistake(within(place, "poll_s"), f"{kind.domain} allows {kind.least_poll_s} or more")
    if "poll_s" in kind.keys and given.setdefault("quiet_s", max(5 * poll_s, 60)) <= poll_s:
        raise Mistake(within(place, "quiet_s"), f"it must be longer than poll_s, {poll_s}")
    if "ca_file" in given:
        given["ca_file"] = certificates_at(folder / given["ca_file"], within(place, "ca_file"))
    given = _defaults(kind_name, urls) | given
    given = {key: tuple(one) if isinstance(one, list) else one for key, one in given.items()}
    return Source(name or host_of(urls[0]), urls, **given)


def certificates_at(path: Path, place: str) -> Path:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except ssl.SSLError:
        raise Mistake(place, f"{path} holds no certificate in PEM") from None
    except OSError as error:
        raise Mistake(place, f"{path}: {error.strerror}") from None
    return path


def _check_urls(urls: tuple[str, ...], kind: str, place: str) -> None:
    wanted = Url(*_KINDS[kind].schemes)
    if not urls:
        raise Mistake(place, f"missing; expected {wanted.allowed}")
    for scheme in (urlsplit(url).scheme for url in urls):
        if scheme not in wanted.schemes:
            others = either(name for name in _KINDS if scheme in _KINDS[name].schemes)
            raise Mistake(
                place, f"the kind {kind} takes {wanted.allowed}; {scheme}:// is for {others}"
            )
    if len(urls) > 1 and wanted.schemes == WEB_SCHEMES:
        raise Mistake(place, f"the kind {kind} takes one URL; give each its own [[sources]]")
    for limit in parse_qs(urlsplit(urls[0]).query).get("limit", ()) if kind == "nws" else ():
        if limit not in map(str, range(1, _NWS_MOST_IN_A_PAGE + 1)):
            raise Mistake(place, f"its limit must be from 1 to {_NWS_MOST_IN_A_PAGE}")


def _defaults(kind: str, urls: tuple[str, ...]) -> dict[str, Any]:
    if kind == "wis2":
        topics = [f"cache/{_WIS2_TOPIC}", f"origin/{_WIS2_TOPIC}"]
        return {"username": _WIS2_LOGIN, "password": _WIS2_LOGIN, "topics": topics}
    if kind != "naads":
        return {}
    defaults: dict[str, Any] = {"quiet_s": 180}  # three heartbeats
    if any(_is_under(url, domain) for url in urls for domain in _NAADS_DOMAINS):
        defaults["archive"] = ["https://cap.alertready.ca"]
        defaults["index"] = ["https://rss.alertready.ca"]
    return defaults


def _is_under(url: str, domain: str) -> bool:
    return f".{urlsplit(url).hostname}".endswith(f".{domain}")
