"""The records of the state file. Reading one that makes no sense raises, whatever the error."""

from binascii import hexlify, unhexlify

from tocsin.life.ended import pack_sirens, unpack_sirens
from tocsin.life.message import Message
from tocsin.life.warning import FIRST, INTERRUPTED, Cycle, LocalWarning
from tocsin.records.alert import STATUSES, Alert
from tocsin.records.identity import KEY_BYTES
from tocsin.records.payload import Kept, Payload
from tocsin.records.stored_file import StoredFile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json, Position, Storage

_MAX_SIZE = 1 << 30
_MAX_TIME_S = 1 << 36
_MAX_HEIGHT_M = 1 << 20


class OwnState:
    """What the receiver keeps about itself."""

    def __init__(
        self, time_s: int = 0, fix: "Position | None" = None, heartbeat_s: int = 0,
        sounding_ms: dict[str, int] | None = None,
    ) -> None:  # fmt: skip
        self.time_s = time_s
        self.fix = fix
        self.heartbeat_s = heartbeat_s
        self.sounding_ms = sounding_ms or {}  # by siren: what counts against its cap


def _within(value: int, low: int, high: int) -> int:
    if not low <= value <= high:
        raise ValueError("a value is out of range")
    return int(value)


def own_record(own: OwnState) -> "Json":
    return {
        "time_s": own.time_s,
        "fix": own.fix,
        "heartbeat_s": own.heartbeat_s,
        "sounding_ms": own.sounding_ms,
    }


def own_from(record: "Json") -> OwnState:
    fix = None
    if record["fix"]:
        lat_udeg, lon_udeg, height_m = record["fix"]
        fix = (
            _within(lat_udeg, -90_000_000, 90_000_000),
            _within(lon_udeg, -360_000_000, 360_000_000),
            None if height_m is None else _within(height_m, -_MAX_HEIGHT_M, _MAX_HEIGHT_M),
        )
    sounding_ms = {name: int(used_ms) for name, used_ms in record["sounding_ms"].items()}
    return OwnState(int(record["time_s"]), fix, int(record["heartbeat_s"]), sounding_ms)


def message_record(message: Message, sirens: list[str], now_ms: int) -> "Json":
    """Only what the payload cannot tell again: the rest is judged afresh, under today's config."""
    alert, payload, warning = message.alert, message.kept.payload, message.warning
    return {
        "id": [hexlify(alert.key).decode(), alert.sent_s, alert.status],
        "envelope": [hexlify(alert.envelope_key).decode(), alert.envelope_sent_s],
        "payload": [
            payload.name, payload.kind, payload.deflated, payload.start, payload.size,
            payload.key_id, message.kept.crc,
        ],
        "age_s": (now_ms - message.heard_ms) // 1000,
        "sounded": warning.announced,
        "warned": [pack_sirens(warning.warned, sirens), pack_sirens(warning.cleared, sirens)],
        "interrupted_ms": {
            name: cycle.left_ms(now_ms)
            for name, cycle in warning.cycles.items()
            if name in sirens and cycle.state in (FIRST, INTERRUPTED)
        },
        "files": [
            [file.name, file.mime_type, file.verified, file.size, file.block_indexes or None]
            for file in message.files
        ],
    }  # fmt: skip


def message_from(
    record: "Json", storage: "Storage", kept: dict[str, Kept], sirens: list[str], now_ms: int
) -> Message:
    """`kept` gathers the payloads by name, since the alerts of one envelope share theirs."""
    name, kind, deflated, start, size, key_id, crc = record["payload"]
    if name not in kept:
        start, size = _within(start, 0, _MAX_SIZE - 1), _within(size, 0, _MAX_SIZE - 1)
        kept[name] = Kept(Payload(kind, deflated, start, size, None, "" + name, key_id))
        kept[name].crc = crc
    heard_ms = now_ms - 1000 * int(record["age_s"])
    message = Message(_alert_from(record), kept[name], heard_ms, _warning_from(record, sirens))
    message.is_recorded = True
    message.files = [
        StoredFile(
            "" + file, storage.path(file), "" + mime_type, verified, int(size),
            [int(index) for index in indexes or ()],
        )
        for file, mime_type, verified, size, indexes in record["files"]
    ]  # fmt: skip
    return message


def _alert_from(record: "Json") -> Alert:
    key, sent_s, status = record["id"]
    envelope_key, envelope_sent_s = record["envelope"]
    _within(len(key), 2 * KEY_BYTES, 2 * KEY_BYTES)
    sent_s = _within(sent_s, -_MAX_TIME_S, _MAX_TIME_S)
    alert = Alert(unhexlify(key), sent_s, STATUSES[STATUSES.index(status)], "alert")
    alert.envelope_key = unhexlify(envelope_key)
    alert.envelope_sent_s = _within(envelope_sent_s, -_MAX_TIME_S, _MAX_TIME_S)
    return alert


def _warning_from(record: "Json", sirens: list[str]) -> LocalWarning:
    warning = LocalWarning()
    warning.announced = {name: int(gravity) & 127 for name, gravity in record["sounded"].items()}
    warning.warned, warning.cleared = (unpack_sirens(int(b), sirens) for b in record["warned"])
    for name, left_ms in record["interrupted_ms"].items():
        warning.cycles[name] = Cycle(INTERRUPTED, 0, int(left_ms))
    return warning
