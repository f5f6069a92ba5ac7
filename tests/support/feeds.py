"""Invented feeds, servers for them on loopback, and a head-end that only takes note."""

import base64
import gzip
import hashlib
import io
import json
import socket
import threading
import time
import wave
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple

from tocsin_host.config.values import Table
from tocsin_host.sources.gatherer import Gatherer
from tocsin_host.sources.health import Clock
from tocsin_host.sources.network import Network
from tocsin_host.sources.settings import NETWORK_KEYS, read_source

PRIVATE = "127.0.0.1"
PUBLIC = "127.0.0.2"  # loopback too, but `loopback_only` takes it for a public address
SENT = "2026-03-01T10:00:00-05:00"


def cap(identifier, sender="harbour@example.org", sent=SENT, status="Actual", more=""):
    """With odd spacing and quotes, which would not survive being written out again."""
    return (
        "<alert  xmlns='urn:oasis:names:tc:emergency:cap:1.2' >\r\n"
        f"<identifier>{identifier}</identifier><sender>{sender}</sender><sent>{sent}</sent>"
        f"<status>{status}</status><msgType>Alert</msgType><scope>Public</scope>{more}</alert>"
    ).encode()


def heartbeat(*identifiers, sent=SENT):
    references = " ".join(f"harbour@example.org,{one},{sent}" for one in identifiers)
    more = f"<references>{references}</references>"
    return cap("beat", "NAADS-Heartbeat", status="System", more=more)


def notification(name, data=None, href=None, rel="canonical", encoding="base64", inline=True):
    """Of WIS2, with the hash of `data`."""
    properties = {"data_id": name, "pubtime": "2026-03-01T15:00:00Z"}
    if data:
        digest = base64.b64encode(hashlib.sha3_256(data).digest()).decode()
        properties["integrity"] = {"method": "sha3-256", "value": digest}
    if data and inline:
        packed = base64.b64encode(gzip.compress(data) if encoding == "gzip" else data)
        text = (data if encoding == "utf-8" else packed).decode()
        properties["content"] = {"encoding": encoding, "size": len(data), "value": text}
    links = [
        {"rel": "geometry", "href": "outline"},
        *([{"rel": rel, "href": href}] if href else []),
    ]
    return json.dumps({"type": "Feature", "properties": properties, "links": links}).encode()


def wav(size):
    """Of this many bytes, which boards play."""
    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setparams((1, 1, 8000, 0, "NONE", ""))
        sound.writeframes(hashlib.shake_128().digest(size - 44))
    return file.getvalue()


def atom(*entries):
    body = b"".join(b"<entry>%s</entry>" % _bytes(one) for one in entries)
    return b'<?xml version="1.0"?><feed xmlns="http://www.w3.org/2005/Atom">%s</feed>' % body


def index(*links):
    return atom(*(f'<link type="application/cap+xml" href="{link}"/>' for link in links))


def _bytes(text):
    return text if isinstance(text, bytes) else text.encode()


def until(condition, timeout_s=20):
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, "it did not happen in time"
        time.sleep(0.005)


class Page(NamedTuple):
    body: bytes = b""
    status: int = 200
    headers: tuple = ()


class Request(NamedTuple):
    path: str
    headers: object


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        site = self.server.site
        site.requests.append(Request(self.path, self.headers))
        page = site.pages.get(self.path, site.pages.get(self.path.partition("?")[0], site.default))
        page = page(self) if callable(page) else page
        if page is None:  # it has written its own answer
            self.close_connection = True
            return
        page = page if isinstance(page, Page) else Page(page)
        headers = dict(page.headers)
        if "ETag" in headers and headers["ETag"] == self.headers["If-None-Match"]:
            page = Page(status=304)
        self.send_response_only(page.status)
        for name, value in {"Content-Length": len(page.body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(page.body)


class _Server(ThreadingHTTPServer):
    request_queue_size = 512

    def server_bind(self):  # without looking its own name up
        self.socket.bind(self.server_address)

    def handle_error(self, *_):
        """Clients hang up on purpose."""


class Site:
    """Its `pages` are bytes, Pages, or functions of the request that return those."""

    def __init__(self, address=PRIVATE, tls=None):
        self.pages, self.requests, self.default = {}, [], Page(status=404)
        self.closing = threading.Event()
        self._server = _Server((address, 0), _Handler)
        self._server.site = self
        self.port = self._server.socket.getsockname()[1]
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://{address}:{self.port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    @property
    def paths(self):
        return [request.path for request in self.requests]

    def hang(self, _request):
        self.closing.wait()

    def close(self):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()


class Stream:
    """A TCP server that sends what it is told to whoever connected last."""

    def __init__(self, greeting=b"", tls=None):
        self._server = socket.create_server((PRIVATE, 0))
        self.url = f"{'tls' if tls else 'tcp'}://{PRIVATE}:{self._server.getsockname()[1]}"
        self.clients, self.greeting, self._tls = [], greeting, tls
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        while self._server.fileno() >= 0:
            try:
                client = self._server.accept()[0]
                client = self._tls.wrap_socket(client, server_side=True) if self._tls else client
                client.sendall(self.greeting)
                self.clients.append(client)
            except OSError:
                time.sleep(0.01)

    def send(self, data):
        until(lambda: self.clients)
        self.clients[-1].sendall(data)

    def close(self):
        self._server.shutdown(socket.SHUT_RDWR)
        for one in (self._server, *self.clients):
            one.close()


def loopback_only(names=None):
    """Whatever the code under test does with a link, it can reach nothing but loopback."""

    def look_up(host):
        found = (names or {}).get(host, [host])
        found = found() if callable(found) else found
        try:
            if all(ip_address(one).is_loopback for one in found):
                return found
        except ValueError:
            pass
        raise socket.gaierror(socket.EAI_NONAME, "unknown")

    return Network(look_up, is_public=lambda address: address == PUBLIC)


def source(name="test", folder=Path(), **keys):
    return read_source(Table(NETWORK_KEYS).read(keys, "sources[0]"), "sources[0]", folder, name)


class Time:
    """Stands still until it is moved."""

    def __init__(self, now_s=1_772_377_200):
        self.now_s = now_s
        self.clock = Clock(lambda: self.now_s, lambda: self.now_s)


class Taker:
    def __init__(self, sources, folder=None, names=None, **options):
        self.batches, self.log, self.is_full = [], [], False
        self.unstored = set()
        self.gatherer = Gatherer(
            sources, folder, self._take, self._note, network=loopback_only(names), **options
        )

    def _take(self, _name, items):
        if self.is_full:
            self.unstored |= {item.data for item in items}
            raise OSError(28, "full")
        self.batches.append(list(items))

    def _note(self, _name, _event, text):
        self.log.append(text)

    @property
    def documents(self):
        return [item.data for batch in self.batches for item in batch]

    @property
    def health(self):
        return self.gatherer.health()["test"]

    def read(self):
        """What one more reading brings."""
        before = len(self.documents)
        self.gatherer.read_once()
        return self.documents[before:]
