"""HTTP within limits of time and size, and the rule on where a link may lead.

This uses httpx's transport and not its client, which logs URLs, keeps cookies, inflates without a
limit, and would look a name up again after its addresses had been checked.
"""

import asyncio
import base64
import gzip
import io
import logging
import re
import ssl
import zlib
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import NamedTuple, Self
from urllib.parse import unquote

import httpx

from tocsin import __version__
from tocsin_host.errors import printable
from tocsin_host.sources.network import CONNECT_S, Network, tls_context
from tocsin_host.sources.settings import WEB_SCHEMES, Source
from tocsin_host.sources.threads import in_thread
from tocsin_host.sources.trouble import Trouble, in_words

GZIP_MARK = b"\x1f\x8b"
_MOST_REDIRECTS = 5
_NO_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # trusts nobody, and costs nothing to load
_LIMITS = httpx.Limits(max_connections=None, max_keepalive_connections=None)

# Below this level it logs the headers of replies, and a redirect repeats the URL's secrets.
logging.getLogger("httpcore").setLevel(logging.INFO)


class Reply(NamedTuple):
    url: str  # after redirects
    is_unchanged: bool
    headers: httpx.Headers
    body: bytes
    is_private: bool  # every address on the way was, so its links may lead to such addresses
    is_protected: bool  # nothing on the way crossed a public network without TLS

    @property
    def conditions(self) -> dict[str, str]:
        """The headers that ask for the same thing only if it has changed."""
        tag, modified = self.headers.get("etag", ""), self.headers.get("last-modified", "")
        if not tag and modified == self.headers.get("date"):
            return {}  # it may change again within that second
        given = {"If-None-Match": tag, "If-Modified-Since": modified}
        return {name: text for name, text in given.items() if re.fullmatch("[ -~]{1,500}", text)}


class Visit:
    """Requests for one source, which share their connections until the visit ends."""

    def __init__(self, source: Source, network: Network) -> None:
        self._source, self._network = source, network
        # By name as well as address: a certificate for one name says nothing of its neighbours.
        self._transports: dict[tuple[str, str], httpx.AsyncHTTPTransport] = {}
        self._dead: set[str] = set()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        for transport in self._transports.values():
            await transport.aclose()

    async def get(
        self, url: str, may_be_private: bool, headers: Mapping[str, str], max_bytes: int = 0
    ) -> Reply:
        """Raises Trouble. The time-out covers look-ups, redirects and the last byte."""
        source = self._source
        await self._network.admit()
        try:
            async with asyncio.timeout(source.timeout_s):
                limit = max_bytes or source.max_bytes
                return await self._follow(httpx.URL(url), may_be_private, headers, limit)
        except TimeoutError:
            trouble = Trouble(f"no whole answer in {source.timeout_s:g} s (timeout_s)")
        except (httpx.ProtocolError, httpx.ReadError):
            trouble = Trouble("its answer is cut off, or is not HTTP")
        except (httpx.InvalidURL, UnicodeError):
            trouble = Trouble("the link is not a sound URL")
        except (httpx.HTTPError, OSError, ValueError, OverflowError) as error:
            trouble = Trouble(in_words(error))
        raise trouble  # out here, it has no library's error for a context

    async def _follow(
        self, url: httpx.URL, may_be_private: bool, headers: Mapping[str, str], max_bytes: int
    ) -> Reply:
        is_protected = True
        for _ in range(1 + _MOST_REDIRECTS):
            response, address = await self._open(url, may_be_private, headers)
            if self._network.is_public(address):
                may_be_private, is_protected = False, is_protected and url.scheme == "https"
            try:
                if response.has_redirect_location:
                    url = url.join(response.headers["location"])
                    continue
                is_unchanged = response.status_code == httpx.codes.NOT_MODIFIED
                body = b"" if is_unchanged else await _body(response, max_bytes)
                return Reply(
                    str(url), is_unchanged, response.headers, body, may_be_private, is_protected
                )
            finally:
                await response.aclose()
        raise Trouble(f"more than {_MOST_REDIRECTS} redirects")

    async def _open(
        self, url: httpx.URL, may_be_private: bool, headers: Mapping[str, str]
    ) -> tuple[httpx.Response, str]:
        if url.scheme not in WEB_SCHEMES or not url.host:
            raise Trouble("refused: only HTTP and HTTPS links are followed")
        name = url.raw_host.decode()
        addresses = await self._network.addresses(name)
        allowed = [one for one in addresses if may_be_private or self._network.is_public(one)]
        if not allowed:
            raise Trouble("refused: a public source may not lead to a private address")
        *others, last = sorted(allowed, key=self._dead.__contains__)
        for address in others:
            try:
                return await self._send(url, address, headers, CONNECT_S), address
            except (httpx.ConnectError, httpx.ConnectTimeout):
                self._dead.add(address)
        return await self._send(url, last, headers, None), last

    async def _send(
        self, url: httpx.URL, address: str, headers: Mapping[str, str], connect_s: float | None
    ) -> httpx.Response:
        source, name = self._source, url.raw_host.decode()
        if (url.scheme, name) not in self._transports:
            tls = tls_context(source.ca_file, "http") if url.scheme == "https" else _NO_TLS
            self._transports[url.scheme, name] = httpx.AsyncHTTPTransport(tls, limits=_LIMITS)
        contact = f" ({source.contact})" if source.contact else ""
        usual = {
            "Host": url.netloc.decode(),
            "User-Agent": f"tocsin/{__version__}{contact}",
            "Accept-Encoding": "gzip",
        }
        request = httpx.Request(
            "GET",
            url.copy_with(host=address),
            headers={**usual, **self._authorization(url), **headers},
            extensions={"sni_hostname": name, "timeout": {"connect": connect_s}},
        )
        return await self._transports[url.scheme, name].handle_async_request(request)

    def _authorization(self, url: httpx.URL) -> dict[str, str]:
        """A login goes only to the server for which it was given."""
        source = self._source
        for own in (*source.urls, *source.archive, *source.index):
            if any(login := source.login(own)) and _server(httpx.URL(own)) == _server(url):
                token = base64.b64encode(":".join(login).encode()).decode()
                return {"Authorization": f"Basic {token}"}
        return {}


def _server(url: httpx.URL) -> tuple[str, bytes]:
    return url.scheme, url.netloc


async def _body(response: httpx.Response, max_bytes: int) -> bytes:
    if not response.is_success:
        status = response.status_code
        cause = f"HTTP {status} {httpx.codes.get_reason_phrase(status)}".strip()
        raise Trouble(cause, _retry_after_s(response.headers))
    if int(response.headers.get("content-length", 0)) > max_bytes:
        raise too_large(max_bytes)
    received = bytearray()
    async for chunk in response.aiter_raw():
        received += chunk
        if len(received) > max_bytes:
            raise too_large(max_bytes)
    body = bytes(received)
    if body.startswith(GZIP_MARK) or response.headers.get("content-encoding") == "deflate":
        return await in_thread(inflated, body, max_bytes)
    return body


def inflated(packed: bytes, max_bytes: int) -> bytes:
    try:
        if packed.startswith(GZIP_MARK):
            data = gzip.GzipFile(fileobj=io.BytesIO(packed)).read(max_bytes + 1)
        else:
            data = zlib.decompressobj().decompress(packed, max_bytes + 1)
    except (OSError, EOFError, zlib.error):
        raise Trouble("its compression is damaged") from None
    if len(data) > max_bytes:
        raise too_large(max_bytes)
    return data


def too_large(max_bytes: int) -> Trouble:
    return Trouble(f"larger than the limit of {max_bytes:,} bytes")


def _retry_after_s(headers: httpx.Headers) -> float:
    text = headers.get("retry-after", "")
    if re.fullmatch(r"[0-9]{1,9}", text):
        return int(text)
    then_s, now_s = instant_s(text), instant_s(headers.get("date", ""))
    return then_s - now_s if then_s and now_s else 0


def instant_s(text: str) -> float | None:
    """From a date as HTTP and RSS write it, or as Atom does. With no zone, it is UTC."""
    for parse in (datetime.fromisoformat, parsedate_to_datetime):
        try:
            instant = parse(text.strip())
            return instant.replace(tzinfo=instant.tzinfo or UTC).timestamp()
        except (ValueError, OverflowError):
            continue
    return None


def link_in_words(url: str, source: Source) -> str:
    """Its host and its file's name, unless that repeats a part of the source's own settings."""
    parts = re.match(r"[^/]*//(?:[^/?#]*@)?([^/?#]*)(?:[^?#]*/([^/?#;]*))?", url)
    if not parts:
        return "a link"
    host, file = parts[1], unquote(parts[2] or "")
    written = unquote(" ".join((*source.urls, *source.archive, *source.index)))
    pieces = {piece for piece in re.split(r"[\s/?&=;:@#.]+", written) if len(piece) >= 6}
    secrets = filter(None, (source.password, source.pin, *pieces))
    is_plain = file and file not in written and not any(secret in file for secret in secrets)
    return printable(f"{host[:100]}/{file[-100:]}" if is_plain else host[:100])
