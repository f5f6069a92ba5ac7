"""A large message being put together in storage.

Each group has a log, to which its records are appended as they come: littlefs rewrites a file's
tail for any other kind of write. When every block has enough, the message is hashed from the logs.
If it matches its id it is written out, and each log is removed as soon as it has been read, so
storage never holds much more than one copy.
"""

import hashlib

from tocsin.link.erasure import Block
from tocsin.link.forgeries import sift
from tocsin.link.layout import MAX_LANES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Literal

    from tocsin.hints import File, Job, Storage
    from tocsin.link.layout import Layout

_SPARE_SYMBOLS = 4  # kept beyond a block's need: enough to find two false ones
_TALLY_BYTES = 33  # for a block: a bit for each number, then their count
_TALLIES_LIMIT_BYTES = 6144
_OPEN_FILE_BYTES = 1280
_SLICE_BYTES = 4096
_ATTEMPTS = 3


class Spool:
    """Every method but `discard` may raise OSError, after which the spool is of no use."""

    is_in_ram: "Literal[False]" = False

    def __init__(self, key: bytes, layout: "Layout", storage: "Storage", name: str) -> None:
        self.key = key
        self.layout = layout
        self.name = name
        self.heard_ms = 0
        self.heard_as = 0  # which packet of all its last one was
        self._storage = storage
        self._writer: File | None = None
        self._writer_group = -1
        self._begin()

    def _begin(self) -> None:
        self.packets = 0
        self.heap_bytes = _OPEN_FILE_BYTES
        self.failures = 0
        self.claimed = False  # whole, and in line to be hashed
        self._tallies: dict[int, bytearray] = {}
        self._whole = bytearray(self.layout.groups)
        self._missing = self.layout.symbols
        self._tried_packets = 0
        self._frozen = range(0)  # groups whose logs are being read

    def add(self, block: int, record: bytes) -> None:
        group, lane = divmod(block, MAX_LANES)
        if group in self._frozen:
            return
        tally = self._tally(group)
        needed = self.layout.needed(block)
        bit_at, bit = lane * _TALLY_BYTES + (record[0] >> 3), 1 << (record[0] & 7)
        count_at = (lane + 1) * _TALLY_BYTES - 1
        if not tally or tally[bit_at] & bit or tally[count_at] == needed + _SPARE_SYMBOLS:
            if self.failures and not self.claimed:
                self._try_again_or_restart(block, record)
            return
        self._append(group, bytes((lane,)) + record)
        tally[bit_at] |= bit
        tally[count_at] += 1
        self.packets += 1
        if tally[count_at] <= needed:
            self._missing -= 1
            self.claimed = not self._missing
            counts = [tally[at - 1] for at in range(_TALLY_BYTES, len(tally) + 1, _TALLY_BYTES)]
            self._whole[group] = all(
                count >= self.layout.needed(one)
                for count, one in zip(counts, self.layout.blocks(group))
            )

    def digest(self) -> "Job[bytes | None]":
        """The message's SHA-256, if it matches its id."""
        hasher = hashlib.sha256()
        self._tried_packets = self.packets
        for group in range(self.layout.groups):
            self._frozen = range(group, group + 1)
            yield from self._read_group(group, hasher.update)
        digest = hasher.digest()
        if digest[:4] == self.key[:4]:
            self._frozen = range(self.layout.groups)
            return digest
        self._frozen = range(0)
        self.failures += 1
        self.claimed = self.failures == 1  # at once, sifting this time
        return None

    def write_out(self) -> "Job[None]":
        """Turn the logs into the file `name`."""
        file = self._storage.open(self.name, "wb")
        try:
            for group in range(self.layout.groups):
                yield from self._read_group(group, lambda data: _write(file, data))
                self._storage.remove(self._log_name(group))
        finally:
            file.close()

    def discard(self) -> None:
        """Remove the logs and the file, as far as storage allows."""
        try:
            self._close_writer()
        except OSError:
            pass
        try:
            for name in self._storage.names():
                if name == self.name or name.startswith(self.name + "."):
                    self._storage.remove(name)
        except OSError:
            pass

    def _try_again_or_restart(self, block: int, record: bytes) -> None:
        """After a mismatch, a packet of no use shows that no more spare symbols will come."""
        if self.failures < _ATTEMPTS and self.packets > self._tried_packets:
            self.claimed = True
        else:
            self.discard()
            self._begin()
            self.add(block, record)

    def _tally(self, group: int) -> "bytearray | None":
        """None for a group that takes no more packets, or for which there is no room yet."""
        if group in self._tallies or self._whole[group]:
            return self._tallies.get(group)
        size = _TALLY_BYTES * len(self.layout.blocks(group))
        if self.heap_bytes + size > _OPEN_FILE_BYTES + _TALLIES_LIMIT_BYTES:
            whole = [one for one in self._tallies if self._whole[one]]
            if not whole:
                return None
            self.heap_bytes -= len(self._tallies.pop(min(whole)))
        self.heap_bytes += size
        tally = self._tallies[group] = bytearray(size)
        return tally

    def _log_name(self, group: int) -> str:
        return f"{self.name}.{group}"

    def _append(self, group: int, entry: bytes) -> None:
        # The log stays open: littlefs erases a sector each time a file is reopened to append.
        if self._writer is None or group != self._writer_group:
            self._close_writer()
            self._writer = self._storage.open(self._log_name(group), "ab")
            self._writer_group = group
        _write(self._writer, entry)

    def _close_writer(self) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            writer.close()

    def _read_group(self, group: int, take: "Callable[[bytes], object]") -> "Job[None]":
        layout = self.layout
        size = layout.symbol_bytes
        first, count, lanes = layout.group(group)
        per_slice = 1 + _SLICE_BYTES // (size + 256)
        self._close_writer()
        entries = self._storage.size(self._log_name(group)) // (size + 2)
        log = self._storage.open(self._log_name(group), "rb")
        try:
            numbers = [bytearray() for _ in range(lanes)]
            places: list[list[int]] = [[] for _ in range(lanes)]
            for at in range(0, entries * (size + 2), size + 2):
                lane, number = _read(log, at, 2)
                if lane < lanes:
                    numbers[lane].append(number)
                    places[lane].append(at + 2)
                if at // (size + 2) % 16 == 0:
                    yield
            blocks = []
            for lane, block in enumerate(layout.blocks(group)):
                chosen = self._choose(log, bytes(numbers[lane]), places[lane], layout.needed(block))
                blocks.append((yield from chosen))
            for index in range(count):
                symbol = yield from blocks[index % lanes].symbol(index // lanes, size)
                take(symbol[: layout.length - (first + index) * size])
                if index % per_slice == 0:
                    yield
        finally:
            log.close()

    def _choose(
        self, log: "File", numbers: bytes, places: "list[int]", needed: int
    ) -> "Job[Block]":
        def read(index: int) -> bytes:
            return _read(log, places[index], self.layout.symbol_bytes)

        if len(numbers) < needed:
            raise OSError("a spool file has lost data")
        if self.failures:
            kept = (yield from sift(numbers, read, needed))[-needed:]
            numbers = bytes([numbers[index] for index in kept])
            places = [places[index] for index in kept]
        return Block(numbers[:needed], read)


def _write(file: "File", data: bytes) -> None:
    if file.write(data) != len(data):
        raise OSError("storage is full")


def _read(file: "File", offset: int, size: int) -> bytes:
    file.seek(offset)
    data = file.read(size)
    if len(data) != size:
        raise OSError("a spool file has lost data")
    return data
