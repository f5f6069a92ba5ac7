"""A LoRa radio's settings, and how long it transmits for."""

import math
from typing import NamedTuple

__all__ = ["BANDWIDTHS_KHZ", "LoRa"]

BANDWIDTHS_KHZ = (7.8, 10.4, 15.6, 20.8, 31.25, 41.7, 62.5, 125, 250, 500)
_LOW_DATA_RATE_SYMBOL_S = 0.016  # from here up, a symbol carries two bits fewer
_HEADER_BITS, _CRC_BITS = 20, 16


class LoRa(NamedTuple):
    """Named as in a receiver's `[links.lora]`. The header is explicit and the CRC is on."""

    sf: int
    bw_khz: float = 125
    coding_rate: int = 5  # 5 means 4/5
    preamble_len: int = 12
    piece_bytes: int = 255  # a longer frame goes as several packets, each with its preamble

    def time_on_air_s(self, frame_bytes: int) -> float:
        pieces, rest_bytes = divmod(frame_bytes, self.piece_bytes)
        rest_s = self._packet_s(rest_bytes) if rest_bytes else 0.0
        return pieces * self._packet_s(self.piece_bytes) + rest_s

    def _packet_s(self, payload_bytes: int) -> float:
        """SX1261/2 data sheet, 6.1.4."""
        symbol_s = 2**self.sf / (self.bw_khz * 1000)
        sync_symbols, spare_bits = (6.25, 0) if self.sf < 7 else (4.25, 8)
        bits = 8 * payload_bytes + _CRC_BITS + _HEADER_BITS + spare_bits - 4 * self.sf
        bits_per_symbol = self.sf - 2 if symbol_s >= _LOW_DATA_RATE_SYMBOL_S else self.sf
        payload_symbols = 8 + self.coding_rate * math.ceil(max(bits, 0) / (4 * bits_per_symbol))
        return float(symbol_s * (self.preamble_len + sync_symbols + payload_symbols))

    def __str__(self) -> str:
        return f"SF{self.sf}, {self.bw_khz:g} kHz, 4/{self.coding_rate}"
