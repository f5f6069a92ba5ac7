"""The state file: lines of JSON between a version and a checksum, replaced atomically.

tocsin-state 1
{...the receiver...}
{...a live alert...}
crc 1a2b3c4d
"""

import json
from binascii import crc32, hexlify

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from tocsin.hints import Json, Storage

NAME = "state"
_HEADING = b"tocsin-state 1"


def _pieces(own: "Json", ended: list[bytes], entries: "Iterable[Json]") -> "Iterator[bytes]":
    """The ended alerts go out a few at a time: a small heap has no gap for them all."""
    start = json.dumps(own).encode()[:-1] + b', "ended": "'
    for page in ended:
        yield start + hexlify(page)
        start = b""
    yield start + b'"}\n'
    for entry in entries:
        yield json.dumps(entry).encode() + b"\n"


def write(storage: "Storage", own: "Json", ended: list[bytes], entries: "Iterable[Json]") -> None:
    file = storage.open(NAME + ".new", "wb")
    try:
        file.write(_HEADING + b"\n")
        crc = 0
        for piece in _pieces(own, ended, entries):
            crc = crc32(piece, crc)
            file.write(piece)
        file.write(f"crc {crc:08x}\n".encode())
    finally:
        file.close()
    storage.rename(NAME + ".new", NAME)


def read(storage: "Storage") -> "Iterator[Json]":
    """Raises ValueError for a file that is damaged or from a later release."""
    size = storage.size(NAME)
    file = storage.open(NAME, "rb")
    try:
        lines = file.read(size).split(b"\n")
    finally:
        file.close()
    if lines[0] != _HEADING or len(lines) < 4:
        raise ValueError("it is damaged, or in a later format")
    crc = 0
    for line in lines[1:-2]:
        crc = crc32(b"\n", crc32(line, crc))
    if lines[-2] != f"crc {crc:08x}".encode():
        raise ValueError("its checksum is wrong")
    while len(lines) > 3:  # one at a time, to spare the heap
        yield json.loads(lines.pop(1))
