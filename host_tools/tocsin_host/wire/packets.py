"""Cuts a message into packets, and adds repair packets."""

import hashlib
import random
import zlib
from collections.abc import Iterator
from itertools import zip_longest

from tocsin.jobs import finish
from tocsin.link.erasure import Block
from tocsin.link.layout import MAX_LANES, Layout
from tocsin.link.packet import MAX_PACKET_BYTES, VERSION
from tocsin_host.errors import InputError
from tocsin_host.wire.redundancy import SYMBOL_NUMBERS, packets_to_send
from tocsin_host.wire.seal import sealed_bytes

__all__ = ["MAX_LOSS_PERCENT", "MAX_MTU", "MIN_MTU", "Packetiser", "capacity"]

MIN_MTU = 24
MAX_MTU = MAX_PACKET_BYTES
MAX_LOSS_PERCENT = 90

_FIXED_BYTES = 10  # version and widths, id, symbol number, CRC
# Half of the 0.1 % that is promised, so that a trial of a link can confirm the promise.
_ALLOWED_FAILURE = 0.0005
# A repeat of a short message is all repair, so that every packet of it is news to everyone. A long
# one repeats its source packets: to rebuild it from repair alone would take a board too long.
_ALL_REPAIR_SYMBOLS = 32


def _width(number: int) -> int:
    return (number.bit_length() + 7) // 8


def _lay_out(length: int, mtu: int) -> tuple[Layout, int]:
    """The layout with the fewest packets and the least padding, and the width of a block number."""
    if not MIN_MTU <= mtu <= MAX_MTU:
        raise InputError(f"an MTU of {mtu} is out of range ({MIN_MTU} to {MAX_MTU})")
    for block_width in range(4):
        most_bytes = mtu - _FIXED_BYTES - _width(length) - block_width
        symbols = -(-length // most_bytes)
        layout = Layout(length, max(min(length, 8), -(-length // symbols)))
        if _width(layout.blocks(layout.groups - 1)[-1]) <= block_width and most_bytes >= 8:
            return layout, block_width
    raise InputError(f"a message of {length} bytes is too long for an MTU of {mtu}")


def capacity(mtu: int, signed: bool, count: int = 1) -> int:
    """The most payload bytes, once compressed, that fit in `count` packets; 0 if none do."""
    low, high = 0, mtu * count
    while low < high:
        middle = (low + high + 1) // 2
        if _lay_out(sealed_bytes(middle, signed), mtu)[0].symbols <= count:
            low = middle
        else:
            high = middle - 1
    return low


class Packetiser:
    """One pass delivers the whole message 99.9 % of the time at `loss_percent` independent loss."""

    def __init__(self, message: bytes, mtu: int = 222, loss_percent: float = 10) -> None:
        if not message:
            raise InputError("a message cannot be empty")
        if not 0 <= loss_percent <= MAX_LOSS_PERCENT:
            raise InputError(
                f"a loss of {loss_percent} % is out of range (0 to {MAX_LOSS_PERCENT})"
            )
        layout, self._block_width = _lay_out(len(message), mtu)
        self._layout = layout
        self._message = message.ljust(layout.symbols * layout.symbol_bytes, b"\0")
        length_width = _width(layout.length)
        self._header = (
            bytes([VERSION << 4 | (length_width - 1) << 2 | self._block_width])
            + hashlib.sha256(message).digest()[:4]
            + layout.length.to_bytes(length_width)
        )
        blocks = [block for group in range(layout.groups) for block in layout.blocks(group)]
        allowed = _ALLOWED_FAILURE / len(blocks)
        self._sent = {
            block: packets_to_send(layout.needed(block), loss_percent / 100, allowed)
            for block in blocks
        }
        self._passes = 0
        self.source_packets = layout.symbols
        self.packets_per_pass = sum(self._sent.values())

    def next_pass(self) -> list[bytes]:
        """Group by group, source packets and then repair, the group's blocks taking turns."""
        return list(self.lazy_pass())

    def lazy_pass(self) -> Iterator[bytes]:
        """As `next_pass`, but a packet is worked out only as its turn comes."""
        # Turns begin at a random lane, or a loss of every fourth packet would all fall on one.
        dice = random.Random(self._passes)
        for group in range(self._layout.groups):
            lanes = [self._block_packets(block) for block in self._layout.blocks(group)]
            for turn in zip_longest(*lanes):
                first = dice.randrange(len(turn))
                yield from filter(None, turn[first:] + turn[:first])
        self._passes += 1

    def _numbers(self, block: int) -> list[int]:
        needed, sent = self._layout.needed(block), self._sent[block]
        if self.source_packets <= _ALL_REPAIR_SYMBOLS or sent > SYMBOL_NUMBERS:
            return [(self._passes * sent + index) % SYMBOL_NUMBERS for index in range(sent)]
        repairs = range(self._passes * (sent - needed), (self._passes + 1) * (sent - needed))
        return [*range(needed), *(needed + index % (SYMBOL_NUMBERS - needed) for index in repairs)]

    def _block_packets(self, block: int) -> Iterator[bytes]:
        size = self._layout.symbol_bytes
        group, lane = divmod(block, MAX_LANES)
        first, count, lanes = self._layout.group(group)
        source = [
            self._message[index * size : (index + 1) * size]
            for index in range(first + lane, first + count, lanes)
        ]
        code = Block(bytes(range(len(source))), source.__getitem__)
        header = self._header + block.to_bytes(self._block_width)
        for number in self._numbers(block):
            body = header + bytes([number]) + finish(code.symbol(number, size))
            yield body + zlib.crc32(body).to_bytes(4)
