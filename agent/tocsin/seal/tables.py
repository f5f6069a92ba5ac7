"""Gives a key's table: from a file if it is sound there, or else built. The host makes a file for
the config's keys, and the receiver one for the keys that are added over the air.

A file is a row of records: a key, a checksum, and the key's table. A wrong table could pass a
forgery, so the checksum covers the table's shape and its key as well as its bytes.
"""

import hashlib

from tocsin.seal.curve import COLUMNS, ENTRIES, ENTRY_BYTES, ROWS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import File, Job, Opener

TABLES_KEPT = 4
_KEY_BYTES = 64
_CHECKSUM_BYTES = 32
_TABLE_BYTES = ENTRIES * ENTRY_BYTES
RECORD_BYTES = _KEY_BYTES + _CHECKSUM_BYTES + _TABLE_BYTES


def checksum(key: bytes, table: bytes) -> bytes:
    hasher = hashlib.sha256(bytes((ROWS, COLUMNS)) + key)
    hasher.update(table)
    return hasher.digest()


class Tables:
    """Keeps those of the keys that were last used."""

    def __init__(self, *openers: "Opener | None") -> None:
        self._openers = [opener for opener in openers if opener]
        self._kept: list[tuple[bytes, bytes]] = []  # key and table; the last used comes last

    def keep_only(self, keys: list[bytes]) -> None:
        self._kept = [(owner, table) for owner, table in self._kept if owner in keys]

    def for_key(self, key: bytes) -> "Job[bytes]":
        kept = [table for owner, table in self._kept if owner == key]
        table = kept[0] if kept else self._read(key)
        if table is None:
            from tocsin.seal.comb import build_table  # code that a board with the file can spare

            table = yield from build_table(key)
        others = [(owner, other) for owner, other in self._kept if owner != key]
        self._kept = others[1 - TABLES_KEPT :] + [(key, table)]
        return table

    def _read(self, key: bytes) -> bytes | None:
        for open_file in self._openers:
            try:
                file = open_file()
                try:
                    if table := _find(file, key):
                        return table
                finally:
                    file.close()
            except OSError:
                pass
        return None


def _find(file: "File", key: bytes) -> bytes | None:
    offset = 0
    while owner := file.read(_KEY_BYTES):
        if owner == key:
            claimed, table = file.read(_CHECKSUM_BYTES), file.read(_TABLE_BYTES)
            return table if claimed == checksum(key, table) else None
        offset += RECORD_BYTES
        file.seek(offset)
    return None
