"""The records of the state file: the receiver's own, each page of the past, then each warning
followed by its messages. Reading one that makes no sense raises, whatever the error.
`saving` writes them.
"""

from binascii import unhexlify

from tocsin.life.message import Message
from tocsin.life.past import unpack
from tocsin.life.warning import INTERRUPTED, Announcement, Cycle, LocalWarning
from tocsin.records.alert import STATUSES, Alert
from tocsin.records.identity import KEY_BYTES
from tocsin.records.payload import Kept, Payload
from tocsin.records.stored_file import StoredFile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from tocsin.hints import Json, Position, Storage
    from tocsin.life.table import Table

_MAX_SIZE = (1 << 30) - 1
_MAX_TIME_S = 1 << 37
_MAX_HEIGHT_M = 1 << 20


class OwnState:
    """What the receiver keeps about itself."""

    time_s = 0
    fix: "Position | None" = None
    has_heard = False
    heartbeat_s = 0  # how long to wait for one
    newest_heartbeat_s = 0  # that has counted for the time

    def __init__(self) -> None:
        self.sounding_ms: dict[str, int] = {}  # by siren: what counts against its cap


def restore(lines: "Iterator[Json]", table: "Table", storage: "Storage", now_ms: int) -> OwnState:
    own = _own_from(next(lines))
    kept: dict[str, Kept] = {}  # by name, since the alerts of one envelope share their payload
    warnings = []
    for record in lines:
        if "past" in record:
            table.past.restore(unhexlify(record["past"]))
        elif "announced" in record:
            warnings.append(_warning_from(record))
        else:
            table.messages.append(_message_from(record, warnings[-1], kept, storage, now_ms))
    table.lapsed = [warning for warning in warnings if warning.last and not table.of(warning)]
    return own


def _within(value: int, low: int, high: int) -> int:
    if not low <= value <= high:
        raise ValueError("a value is out of range")
    return int(value)


def _time_s(value: int) -> int:
    return _within(value, -_MAX_TIME_S, _MAX_TIME_S)


def _key(text: str) -> bytes:
    _within(len(text), 2 * KEY_BYTES, 2 * KEY_BYTES)
    return unhexlify(text)


def _own_from(record: "Json") -> OwnState:
    own = OwnState()
    if record["fix"]:
        lat_udeg, lon_udeg, height_m = record["fix"]
        own.fix = (
            _within(lat_udeg, -90_000_000, 90_000_000),
            _within(lon_udeg, -360_000_000, 360_000_000),
            None if height_m is None else _within(height_m, -_MAX_HEIGHT_M, _MAX_HEIGHT_M),
        )
    own.time_s, own.has_heard = _time_s(record["time_s"]), bool(record["has_heard"])
    own.heartbeat_s = _time_s(record["heartbeat_s"])
    own.newest_heartbeat_s = _time_s(record["newest_heartbeat_s"])
    own.sounding_ms = {name: int(used_ms) for name, used_ms in record["sounding_ms"].items()}
    return own


def _warning_from(record: "Json") -> LocalWarning:
    warning = LocalWarning()
    for output, (gravity, pattern, until_s, before_lull) in record["announced"].items():
        warning.announced[output] = Announcement(
            _within(gravity, -1, 124), pattern, int(until_s), _within(before_lull, -1, 124)
        )
    warning.sirens = {name: s if s is None else int(s) for name, s in record["sirens"].items()}
    for output, left_ms in record["interrupted_ms"].items():
        warning.cycles[output] = Cycle(INTERRUPTED, 0, int(left_ms))
    warning.lull = unpack(unhexlify(record["lull"])) if record["lull"] else None
    warning.last = unpack(unhexlify(record["last"])) if record["last"] else None
    return warning


def _message_from(
    record: "Json", warning: LocalWarning, kept: dict[str, Kept], storage: "Storage", now_ms: int
) -> Message:
    name, kind, deflated, start, size, key_id, crc = record["payload"]
    if name not in kept:
        start, size = _within(start, 0, _MAX_SIZE), _within(size, 0, _MAX_SIZE)
        kept[name] = Kept(Payload(kind, deflated, start, size, None, "" + name, key_id))
        kept[name].crc = crc
    key, sent_s, status = record["id"]
    alert = Alert(_key(key), _time_s(sent_s), STATUSES[STATUSES.index(status)], "alert")
    envelope_key, envelope_sent_s = record["envelope"]
    if envelope_key:
        alert.envelope_key, alert.envelope_sent_s = _key(envelope_key), _time_s(envelope_sent_s)
    message = Message(alert, kept[name], now_ms - 1000 * int(record["age_s"]), warning)
    message.is_recorded = True
    message.files = [
        StoredFile(
            "" + file, storage.path(file), "" + mime_type, verified, int(size),
            [int(index) for index in indexes or ()],
        )
        for file, mime_type, verified, size, indexes in record["files"]
    ]  # fmt: skip
    return message
