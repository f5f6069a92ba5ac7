"""Runs the console on threads of its own. The air never waits for any of them."""

import logging
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from waitress import create_server, wasyncore

from tocsin_host.console.accounts import Accounts, private_folder
from tocsin_host.console.app import MAX_REQUEST_BYTES, create_app
from tocsin_host.console.lanes import Lane
from tocsin_host.console.office import Office, Witness
from tocsin_host.console.settings import Settings
from tocsin_host.serve.service import HeadEnd

_CONNECTIONS = 100  # so that the links always have file descriptors left
_IDLE_S = 15
_RETRY_S = 5


@contextmanager
def running(
    head: HeadEnd, settings: Settings, witness: Witness | None = None
) -> Iterator[Future[str]]:
    """Gives its address. A port that cannot be had is a fault, and is tried again."""
    assert head.settings.state_dir
    folder = private_folder(head.settings.state_dir)
    app = create_app(Office(head, settings, witness), folder)
    # A flood would fill standard error with these, and a full pipe would hold its threads.
    logging.getLogger("waitress").setLevel(logging.ERROR)
    stopping = threading.Event()
    address: Future[str] = Future()

    faults: list[str] = []  # the one that it has raised, if any

    def set_fault(*fault: str) -> None:
        head.faults.extend(fault)
        for old in faults:
            head.faults.remove(old)
        faults[:] = fault

    def announce(port: int) -> None:
        set_fault()
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        where = f"{settings.url or f'http://{host}:{port}'}/"
        head.record("console", f"the console is at {where}", "")
        if not address.done():
            address.set_result(where)

    def keep_serving() -> None:
        while not stopping.is_set():
            try:
                _serve(app, settings, announce, stopping)
            except Exception as error:
                set_fault(f"console: cannot listen on {settings.host}:{settings.port}: {error}")
                stopping.wait(_RETRY_S)

    if not Accounts(folder).all():
        advice = "add the first with: tocsin account add NAME --config HEAD.toml"
        head.record("warning", f"the console has no accounts; {advice}", "")
    if not settings.is_loopback:
        risk = "passwords cross the network in clear: listen on 127.0.0.1, behind TLS"
        head.record("warning", f"the console listens on {settings.host}, so {risk}", "")
    thread = threading.Thread(target=keep_serving, name="console", daemon=True)
    thread.start()
    try:
        yield address
    finally:
        stopping.set()
        thread.join(timeout=2)


def _serve(
    app: Any, settings: Settings, announce: Callable[[int], None], stopping: threading.Event
) -> None:
    options: dict[str, Any] = {}
    if settings.url and settings.is_loopback:  # only a proxy on this machine is believed
        options["trusted_proxy"] = "*"
        options["trusted_proxy_headers"] = {"x-forwarded-for", "x-forwarded-proto"}
    sockets: dict[int, Any] = {}
    server = create_server(
        app,
        sockets,
        sockets=[_listener(settings)],
        threads=_CONNECTIONS,  # or a Cancel would wait for one that is resting in a lane
        connection_limit=_CONNECTIONS,
        channel_timeout=_IDLE_S,
        cleanup_interval=_IDLE_S // 3,
        max_request_body_size=MAX_REQUEST_BYTES,
        max_request_header_size=32 << 10,
        ident="tocsin",
        **options,
    )
    try:
        announce(server.effective_port)
        reading = Lane(0.2)
        while not stopping.is_set():
            with reading.turn():
                wasyncore.loop(timeout=0.25, use_poll=True, map=sockets, count=1)
    finally:
        server.task_dispatcher.shutdown(timeout=1)
        wasyncore.close_all(sockets)


def _listener(settings: Settings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    return socket.create_server((settings.host, settings.port), family=family)
