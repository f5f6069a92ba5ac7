"""The state file: lines of JSON between a version and a checksum, replaced atomically."""

import json
from binascii import crc32

from tocsin.jobs import PIECE_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from tocsin.hints import Json, Storage, Stream

NAME = "state"
VERSION = 2
_HEADINGS = (b"tocsin-state 1\n", b"tocsin-state 2\n")


def write(storage: "Storage", records: "Iterable[Json]") -> None:
    file = storage.open(NAME + ".new", "wb")
    try:
        file.write(_HEADINGS[VERSION - 1])
        crc = 0
        for record in records:
            line = json.dumps(record).encode() + b"\n"
            crc = crc32(line, crc)
            file.write(line)
        file.write(_last_line(crc))
    finally:
        file.close()
    storage.rename(NAME + ".new", NAME)


def read_version(file: "Stream") -> int:
    heading = file.read(len(_HEADINGS[0]))
    if heading not in _HEADINGS:
        raise ValueError("it is damaged, or in a later format")
    return 1 + _HEADINGS.index(heading)


def read_records(file: "Stream") -> "Iterator[Json]":
    """A line at a time. Raises ValueError if it is damaged, which may be found only at its end."""
    crc, text = 0, b""
    while not text.startswith(b"crc "):
        end = text.find(b"\n") + 1
        if end:
            crc = crc32(text[:end], crc)
            yield json.loads(text[:end])
            text = text[end:]
        else:
            piece = file.read(PIECE_BYTES)
            if not piece:
                break
            text += piece
    if text + file.read(PIECE_BYTES) != _last_line(crc):
        raise ValueError("its checksum is wrong")


def _last_line(crc: int) -> bytes:
    return f"crc {crc:08x}\n".encode()
