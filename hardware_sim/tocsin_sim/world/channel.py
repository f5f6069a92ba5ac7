"""The radio path from the transmitter to one receiver."""

import math
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from tocsin_sim.model import Reception, Window


class Heard(NamedTuple):
    """One packet, as it reached one receiver."""

    start_ms: int
    end_ms: int
    fate: str  # heard, damaged, lost or outage
    data: bytes


class Path:
    """Loses packets in bursts (the Gilbert model), flips bits, and goes dead during outages."""

    def __init__(self, reception: Reception, outages: Sequence[Window], random: Random) -> None:
        self._outages = outages
        self._random = random
        self._bit_error_rate = reception.bit_error_rate
        loss = reception.loss_percent / 100
        # The chance of a loss after a heard packet, and after a lost one.
        self._after_heard = self._after_lost = self._chance = loss
        if reception.burst_packets is not None and loss < 1:
            recovery = 1 / max(reception.burst_packets, loss / (1 - loss))
            self._after_heard = recovery * loss / (1 - loss)
            self._after_lost = 1 - recovery

    def carry(self, data: bytes, start_ms: int, end_ms: int) -> tuple[str, bytes]:
        """The packet's fate (heard, damaged, lost or outage), and the bytes that arrive."""
        lost = self._random.random() < self._chance
        self._chance = self._after_lost if lost else self._after_heard
        if any(start_ms < to_ms and from_ms < end_ms for from_ms, to_ms in self._outages):
            return "outage", b""
        if lost:
            return "lost", b""
        heard = self._flip_bits(data) if self._bit_error_rate else data
        return ("heard" if heard == data else "damaged"), heard

    def _flip_bits(self, data: bytes) -> bytes:
        damaged = bytearray(data)
        bit = -1
        while True:
            # The gaps between independent errors are geometric.
            bit += 1 + int(math.log1p(-self._random.random()) / math.log1p(-self._bit_error_rate))
            if bit >= len(data) * 8:
                return bytes(damaged)
            damaged[bit // 8] ^= 1 << bit % 8
