"""A small message being put together in RAM.

A CRC does not stop a false packet, but the message's id, a hash, gives it away once the message is
whole. So a pool keeps more records than it needs, rivals for one number included, and after a
mismatch other choices from it are tried.
"""

import hashlib

from tocsin.link.erasure import Block, distinct
from tocsin.link.forgeries import guess_records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Literal

    from tocsin.hints import Job
    from tocsin.link.layout import Layout

_OBJECT_BYTES = 32  # what the heap spends on a bytes object, beyond its content
_OWN_BYTES = 320
_SPARE_BYTES = 4096
_GUESSES_PER_PACKET = 12


def _block_of(records: "list[bytes]") -> Block:
    return Block(bytes([record[0] for record in records]), lambda index: records[index][1:])


class Assembly:
    is_in_ram: "Literal[True]" = True

    def __init__(self, key: bytes, layout: "Layout") -> None:
        self.key = key
        self.layout = layout
        self.packets = 0
        self.heap_bytes = 0
        self.heard_ms = 0
        self.heard_as = 0  # which packet of all its last one was
        self.claimed = False  # whole, and in line to be rebuilt
        self.failures = 0
        self.guesses = 0  # further attempts that the packets heard so far have earned
        self._pools: dict[int, list[bytes]] = {}
        self._missing = layout.symbols

    def add(self, block: int, record: bytes) -> bool:
        """Keep a record, and say whether there is now something new to try."""
        needed = self.layout.needed(block)
        pool = self._pools.setdefault(block, [])
        cost = len(record) + _OBJECT_BYTES
        self.packets -= len(pool)
        self._missing += len(distinct(pool, needed))
        if record in pool:
            pool.remove(record)  # to stand among the newest again
        pool.append(record)
        spare = min(needed + 8, 1 + _SPARE_BYTES * needed // self.layout.symbols // cost)
        if len(pool) > needed + spare:
            pool.pop(0)
        self.packets += len(pool)
        self._missing -= len(distinct(pool, needed))
        self.heap_bytes = _OWN_BYTES + self.packets * cost
        self.guesses = _GUESSES_PER_PACKET
        return not self._missing

    def rebuild(self, guess: bool) -> "Job[bytes | None]":
        """The message, if it matches its id. Unless asked to guess, the first attempt uses the
        oldest records, which need least repair, and later ones the newest."""
        if not guess:
            self.claimed = False
        if self._missing:
            return None
        layout = self.layout
        size = layout.symbol_bytes
        pools = {block: pool[:] for block, pool in self._pools.items()}  # packets keep coming
        message = bytearray(layout.symbols * size)
        for group in range(layout.groups):
            first, _, lanes = layout.group(group)
            for lane, block in enumerate(layout.blocks(group)):
                needed = layout.needed(block)
                symbols = _block_of((yield from self._choose(pools[block], needed, guess)))
                for number in range(needed):
                    at = (first + number * lanes + lane) * size
                    message[at : at + size] = yield from symbols.symbol(number, size)
                yield
        content = memoryview(message)[: layout.length]
        if hashlib.sha256(content).digest()[:4] == self.key[:4]:
            return bytes(content)
        self.failures += 1
        return None

    def discard(self) -> None:
        self._pools = {}
        self._missing = self.layout.symbols

    def _choose(self, pool: "list[bytes]", needed: int, guess: bool) -> "Job[list[bytes]]":
        if guess:
            return (yield from guess_records(pool, needed, self.failures))
        if self.failures:
            pool.reverse()  # so a clean repeat always gets through
        return distinct(pool, needed)
