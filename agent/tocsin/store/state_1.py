"""Turns the records of state format 1 into today's.

Its first record has `ended`: 22 bytes for each message that must not act again. Those are the key,
the status, the latest `sent` covered and the expiry (5 bytes each), the gravity that had been
announced plus one, and a bit for each siren that is owed an all-clear. Each other record is a live
alert together with what it has done.
"""

from binascii import hexlify, unhexlify

from tocsin.life.past import pack
from tocsin.life.thread import Note
from tocsin.records.alert import NO_GRAVITY, STATUSES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from tocsin.hints import Json

_ENDED_BYTES = 22
_LAST_TIME_S = 1 << 36


def upgraded(lines: "Iterator[Json]", sirens: list[str]) -> "Iterator[Json]":
    """`sirens` are in the order of their names, which is that of their bits."""
    own = next(lines)
    ended = unhexlify(own.pop("ended"))
    if len(ended) % _ENDED_BYTES:
        raise ValueError("a value is out of range")
    # One that has only ever heard plain alerts raises its link fault until the next.
    yield dict(own, has_heard=bool(ended or own["heartbeat_s"]), newest_heartbeat_s=0)
    for at in range(0, len(ended), _ENDED_BYTES):
        yield from _ended(ended[at : at + _ENDED_BYTES], sirens)
    for record in lines:
        warned, cleared = (_named(int(bits), sirens) for bits in record["warned"])
        owes = {siren: None if siren in cleared else 0 for siren in warned}
        yield _warning(record["sounded"], _LAST_TIME_S, owes, record["interrupted_ms"], None)
        yield record


def _ended(record: bytes, sirens: list[str]) -> "Iterator[Json]":
    until_s, ends_s = (
        min(int.from_bytes(record[at : at + 5], "big"), _LAST_TIME_S) for at in (10, 15)
    )
    note = Note(record[:9], until_s, STATUSES[record[9]], "alert")
    note.is_over, note.ends_s = True, ends_s
    packed = hexlify(pack(note)).decode()
    yield {"past": packed}
    owed = _named(record[21], sirens)
    if owed:
        sounded = dict.fromkeys(owed, record[20] - 1)
        yield _warning(sounded, ends_s, dict.fromkeys(owed, 0), {}, packed)


def _warning(
    sounded: dict[str, int], until_s: int, owes: "Json", interrupted_ms: dict[str, int],
    last: str | None,
) -> "Json":  # fmt: skip
    return {
        "announced": {name: [sounded[name], None, until_s, NO_GRAVITY] for name in sounded},
        "sirens": owes,
        "interrupted_ms": interrupted_ms,
        "lull": None,
        "last": last,
    }


def _named(bits: int, sirens: list[str]) -> list[str]:
    return [name for index, name in enumerate(sirens) if bits >> index % 8 & 1]
