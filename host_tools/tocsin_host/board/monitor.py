"""Prints what a board says. All that it types there is `status`, or a journal file's name."""

import base64
import contextlib
import json
import math
import time
from datetime import UTC, datetime

from tocsin_host.board.connection import ANSWER_S, BoardLost, Connection, Event, parse_event
from tocsin_host.board.describe import describe
from tocsin_host.errors import InputError, warn
from tocsin_host.events import Narrator
from tocsin_host.journal import printing, reading

_SILENT = "no agent answers; if the board is at its prompt, start the agent with mpremote reset"
_TRIES = 3  # a board drops lines when events crowd its console


def show_status(connection: Connection, as_json: bool) -> None:
    _show(_status(connection), as_json)


def show_journal(connection: Connection, form: str) -> None:
    _status(connection)
    printing.show(reading.read(lambda name: _fetch(connection, name), connection.port), form)


def _status(connection: Connection) -> Event:
    status = _ask(connection, "status", ANSWER_S, event="status")
    if status is None:
        raise InputError(f"{connection.port}: {_SILENT}")
    return status


def _fetch(connection: Connection, name: str) -> bytes:
    content = bytearray()
    while piece := _piece(connection, name, len(content)):
        content += piece
    return bytes(content)


def _piece(connection: Connection, name: str, offset: int) -> bytes:
    line = f"{name} {offset}"
    for _ in range(_TRIES):
        answer = _ask(connection, line, ANSWER_S / _TRIES, event="journal", asked=line)
        if answer and "error" in answer:
            raise InputError(f"{connection.port}: {name} cannot be read: {answer['error']}")
        if answer:
            with contextlib.suppress(KeyError, AttributeError, ValueError):  # garbled on the wire
                return base64.b64decode(answer["data"].strip(), validate=True)
    raise InputError(
        f"{connection.port}: the board does not give its journal; "
        "an agent of the first release keeps none"
    )


def _ask(connection: Connection, line: str, timeout_s: float, **wanted: str) -> Event | None:
    connection.send_line("\n" + line)
    deadline_s = time.monotonic() + timeout_s
    while (left_s := deadline_s - time.monotonic()) > 0:
        event = connection.read_event(left_s)
        if event and wanted.items() <= event.items():
            return event
    return None


def follow(connection: Connection, as_json: bool, every_s: int) -> None:
    """Runs until it is interrupted, and waits for a board that goes away."""
    while True:
        try:
            _follow_until_lost(connection, as_json, every_s)
        except BoardLost:
            warn(f"{connection.port}: the board has gone; waiting for it")
            connection.reconnect(math.inf)


def _follow_until_lost(connection: Connection, as_json: bool, every_s: int) -> None:
    ask_s = time.monotonic()
    answer_by_s = math.inf
    narrator = Narrator()
    while True:
        now_s = time.monotonic()
        if now_s >= answer_by_s:
            warn(f"{connection.port}: {_SILENT}")
            answer_by_s = math.inf
        if now_s >= ask_s:
            connection.send_line("\nstatus")
            ask_s, answer_by_s = now_s + every_s, min(answer_by_s, now_s + ANSWER_S)
        line = connection.read_line(0.25)
        if not line or not line.strip():
            continue
        event = parse_event(line) or {"event": "console", "text": line}
        if event["event"] == "status":
            answer_by_s = math.inf
        _show(event if as_json else narrator.news(event), as_json)


def _show(event: Event, as_json: bool) -> None:
    stamp = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
    line = json.dumps({**event, "logged": stamp}) if as_json else f"{stamp} {describe(event)}"
    print(line, flush=True)
