"""Writes the records that `state` reads, in the form that `state_file` reads."""

import json
from binascii import crc32, hexlify

from tocsin.life.past import pack
from tocsin.life.warning import FIRST, INTERRUPTED
from tocsin.store.state_file import HEADINGS, NAME, last_line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from tocsin.hints import Json, Storage
    from tocsin.life.message import Message
    from tocsin.life.table import Table
    from tocsin.life.warning import LocalWarning
    from tocsin.store.state import OwnState


def write_state(
    storage: "Storage", own: "OwnState", table: "Table", sirens: list[str], now_ms: int
) -> None:
    write_records(storage, NAME, HEADINGS[-1], _records(own, table, sirens, now_ms))


def write_records(storage: "Storage", name: str, heading: bytes, records: "Iterable[Json]") -> None:
    """Replaces the file atomically."""
    file = storage.open(name + ".new", "wb")
    try:
        file.write(heading)
        crc = 0
        for record in records:
            line = json.dumps(record).encode() + b"\n"
            crc = crc32(line, crc)
            file.write(line)
        file.write(last_line(crc))
    finally:
        file.close()
    storage.rename(name + ".new", name)


def _records(own: "OwnState", table: "Table", sirens: list[str], now_ms: int) -> "Iterator[Json]":
    yield {
        "time_s": own.time_s,
        "fix": own.fix,
        "has_heard": own.has_heard,
        "heartbeat_s": own.heartbeat_s,
        "newest_heartbeat_s": own.newest_heartbeat_s,
        "sounding_ms": own.sounding_ms,
    }
    for page in table.past.pages:
        yield {"past": _hex(page)}
    for warning in table.warnings():
        yield _warning_record(warning, sirens, now_ms)
        for message in table.of(warning):
            if message.kept.payload.name:
                yield _message_record(message, now_ms)


def _hex(data: bytes) -> str:
    return hexlify(data).decode()


def _warning_record(warning: "LocalWarning", sirens: list[str], now_ms: int) -> "Json":
    return {
        "announced": {
            output: [said.gravity, said.pattern, said.until_s, said.before_lull]
            for output, said in warning.announced.items()
        },
        "sirens": warning.sirens,
        "interrupted_ms": {
            output: cycle.left_ms(now_ms)
            for output, cycle in warning.cycles.items()
            if output in sirens and cycle.state in (FIRST, INTERRUPTED)
        },
        "lull": warning.lull and _hex(pack(warning.lull)),
        "last": warning.last and _hex(pack(warning.last)),
    }


def _message_record(message: "Message", now_ms: int) -> "Json":
    """Only what the payload cannot tell again: the rest is judged afresh, under today's config."""
    alert, payload = message.alert, message.kept.payload
    return {
        "id": [_hex(alert.key), alert.sent_s, alert.status],
        "envelope": [_hex(alert.envelope_key), alert.envelope_sent_s],
        "payload": [
            payload.name, payload.kind, payload.deflated, payload.start, payload.size,
            payload.key_id, message.kept.crc,
        ],
        "age_s": (now_ms - message.heard_ms) // 1000,
        "files": [
            [file.name, file.mime_type, file.verified, file.size, file.block_indexes or None]
            for file in message.files
        ],
    }  # fmt: skip
