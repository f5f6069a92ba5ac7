"""What a Pico SDK program says of itself, as in the SDK's pico/binary_info/structure.h."""

import struct
from itertools import pairwise, takewhile
from typing import Any, NamedTuple

from tocsin_host.board.uf2 import FLASH_ADDRESS

_MARKER_START, _MARKER_END = 0x7188EBF2, 0xE71AA390
_RAM_ADDRESS = 0x2000_0000
_HEADER_WITHIN_BYTES = 4096
_ID_AND_STRING, _BLOCK_DEVICE = 6, 7
_PROGRAM_VERSION, _FROZEN_MODULE = 0x11A9BC3A, 0x4A99D719


class BinaryInfo(NamedTuple):
    version: str
    frozen_modules: set[str]
    file_system: range | None  # the addresses of MicroPython's
    static_bytes: int | None  # of RAM, below the heap


def read_binary_info(flash: bytes) -> BinaryInfo:
    """`flash` starts at FLASH_ADDRESS. Raises ValueError."""
    version, frozen_modules, file_system = "", set(), None
    try:
        entries, copy_table = _header(flash)
        static_bytes = _static_bytes(flash, copy_table)
        for entry in entries:
            if entry >= _RAM_ADDRESS:
                continue  # none of those wanted here is
            kind, tag = _unpack("<H2s", flash, entry)
            if kind == _BLOCK_DEVICE and tag == b"MP":
                _, start, size = _unpack("<III", flash, entry + 4)
                file_system = range(start, start + size)
            elif kind == _ID_AND_STRING:
                what, text = _unpack("<II", flash, entry + 4)
                if what == _PROGRAM_VERSION:
                    version = _text(flash, text)
                elif what == _FROZEN_MODULE:
                    frozen_modules.add(_text(flash, text))
    except (struct.error, IndexError):
        raise ValueError("its binary info is damaged") from None
    return BinaryInfo(version, frozen_modules, file_system, static_bytes)


def _header(flash: bytes) -> tuple[tuple[int, ...], int]:
    """The address of each entry, and that of the start-up code's table of what to copy to RAM."""
    for at in range(FLASH_ADDRESS, FLASH_ADDRESS + _HEADER_WITHIN_BYTES - 16, 4):
        marker, start, end, copy_table, end_marker = _unpack("<5I", flash, at)
        if (marker, end_marker) == (_MARKER_START, _MARKER_END):
            return _unpack(f"<{(end - start) // 4}I", flash, start), copy_table
    raise ValueError("it has no binary info, which would say where its file system lies")


def _static_bytes(flash: bytes, copy_table: int) -> int | None:
    """The constants of crt0.S follow its table, and among them are the two ends of the BSS."""
    words = _unpack("<64I", flash, copy_table)
    rows = len(list(takewhile(bool, words[::3])))  # of three words, until one starts with 0
    for start, end in pairwise(words[3 * rows :]):
        if _RAM_ADDRESS <= start < end < _RAM_ADDRESS + (1 << 20):
            return int(end - _RAM_ADDRESS)
    return None


def _unpack(layout: str, flash: bytes, address: int) -> tuple[Any, ...]:
    if address < FLASH_ADDRESS:
        raise IndexError
    return struct.unpack_from(layout, flash, address - FLASH_ADDRESS)


def _text(flash: bytes, address: int) -> str:
    start = address - FLASH_ADDRESS
    return flash[start : start + 256].partition(b"\0")[0].decode(errors="replace")
