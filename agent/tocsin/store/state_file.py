"""The state file: lines of JSON between a version and a checksum, replaced atomically."""

import json
from binascii import crc32

from tocsin.jobs import PIECE_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from tocsin.hints import Json, Stream

NAME = "state"
HEADINGS = (b"tocsin-state 1\n", b"tocsin-state 2\n")


def read_version(file: "Stream") -> int:
    heading = file.read(len(HEADINGS[0]))
    if heading not in HEADINGS:
        raise ValueError("it is damaged, or in a later format")
    return 1 + HEADINGS.index(heading)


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
    if text + file.read(PIECE_BYTES) != last_line(crc):
        raise ValueError("its checksum is wrong")


def last_line(crc: int) -> bytes:
    return f"crc {crc:08x}\n".encode()
