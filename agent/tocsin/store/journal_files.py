"""The journal in storage. Each ring is a file that grows, and the full one before it.

A record is a line: `J`, the format's version, the CRC-32 of the rest in hex, and JSON. It has a
line end on either side, so one that a power cut has torn spoils no other.
"""

import json
from binascii import crc32

from tocsin.jobs import PIECE_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from tocsin.hints import Json, Storage

VERSION = 1
SOUNDED, ACTED, HEALTH, HEARD, NOISE = "sounded", "acted", "health", "heard", "noise"
RINGS = (SOUNDED, ACTED, HEALTH, HEARD, NOISE)  # the most precious first
_SIXTEENTHS = {SOUNDED: 3, ACTED: 2, HEALTH: 1, HEARD: 1, NOISE: 1}  # of the room, for each file
_HEAD_BYTES = 12
_TAIL_BYTES = 1024
_ENOSPC = 28  # MicroPython's errno module has no name for it


def file_names(ring: str) -> tuple[str, str]:
    """The newer, and the older."""
    return f"journal-{ring}", f"journal-{ring}.old"


def parse(line: bytes) -> "Json | None":
    """None unless it is a whole record of this version."""
    text = line[_HEAD_BYTES:]
    if text and line[:_HEAD_BYTES] == _head(text):
        record = json.loads(text)
        if isinstance(record, dict) and isinstance(record.get("boot"), int):
            return record
    return None


def _head(text: bytes) -> bytes:
    return f"J{VERSION} {crc32(text):08x} ".encode()


def append(storage: "Storage", ring: str, journal_bytes: int, records: "Iterable[Json]") -> None:
    name, old_name = file_names(ring)
    room_bytes = journal_bytes * _SIXTEENTHS[ring] // 16
    try:
        size = storage.size(name)
    except OSError:
        size = 0
    file = None
    try:
        for record in records:
            text = json.dumps(record, separators=(",", ":")).encode()
            line = b"\n" + _head(text) + text + b"\n"
            if size and size + len(line) > room_bytes:
                full, file, size = file, None, 0
                if full:
                    full.close()
                storage.rename(name, old_name)
            file = file or storage.open(name, "ab")
            file.write(line)
            size += len(line)
    finally:
        if file:
            file.close()
    storage.rename(name, name)  # which flushes it


def last_counts(storage: "Storage") -> tuple[int, dict[str, int]]:
    """The number of the last boot on record, and the activations of each output until then."""
    present = storage.names()
    boot, activations = 0, {}
    for ring in RINGS:
        for name in file_names(ring):
            record = _last_record(storage, name) if name in present else None
            if record:
                boot = max(boot, record["boot"])
                activations.update(record.get("activations", {}))
                break
    return boot, activations


def _last_record(storage: "Storage", name: str) -> "Json | None":
    """Looks ever further back from the end, for a boot must not wait for the whole file."""
    start, reach, record = storage.size(name), _TAIL_BYTES, None
    file = storage.open(name, "rb")
    try:
        while start and not record:
            start, reach, rest = max(0, start - reach), 2 * reach, b""
            file.seek(start)
            while True:
                piece = file.read(PIECE_BYTES)
                lines = (rest + piece).split(b"\n")
                rest = lines.pop()[: 4 * _TAIL_BYTES] if piece else b""
                for line in lines:
                    record = parse(line) or record
                if not piece:
                    break
    finally:
        file.close()
    return record


def give_way(storage: "Storage", error: OSError) -> bool:
    """If storage is full, remove the least precious file. Returns whether one has gone."""
    if _ENOSPC in error.args:
        present = storage.names()
        names = [name for ring in RINGS for name in file_names(ring) if name in present]
        if names and names[-1] != file_names(SOUNDED)[0]:
            storage.remove(names[-1])
            return True
    return False
