"""A LoRa radio's settings, and how long it transmits for."""

import math
from typing import NamedTuple

__all__ = ["BANDWIDTHS_KHZ", "LoRa"]

BANDWIDTHS_KHZ = (7.8, 10.4, 15.6, 20.8, 31.25, 41.7, 62.5, 125, 250, 500)
_LOW_DATA_RATE_SYMBOL_S = 0.016  # from here up, a symbol carries two bits fewer
_HEADER_BITS, _CRC_BITS = 20, 16
MAX_PACKET_BYTES = 255
FREQUENCIES_KHZ = (137_000, 1_020_000)
# From kHz, to kHz, percent (EN 300 220-2). The first that fits counts; the last is the strictest.
_EUROPEAN_DUTY = (
    (865_000, 868_600, 1),
    (869_400, 869_650, 10),
    (869_700, 870_000, 1),
    (863_000, 870_000, 0.1),
)


class LoRa(NamedTuple):
    """Named as in a receiver's `[links.lora]`. The header is explicit and the CRC is on."""

    sf: int
    bw_khz: float = 125
    coding_rate: int = 5  # 5 means 4/5
    preamble_len: int = 12
    piece_bytes: int = MAX_PACKET_BYTES  # a longer frame goes in pieces, each with a preamble
    # These do not change the time on air. They are for a modem that the head-end sets up.
    freq_khz: int | None = None
    syncword: int = 0x12
    power_dbm: int = 14

    @property
    def symbol_s(self) -> float:
        return float(2**self.sf / (self.bw_khz * 1000))

    @property
    def is_low_data_rate(self) -> bool:
        return self.symbol_s >= _LOW_DATA_RATE_SYMBOL_S

    def time_on_air_s(self, frame_bytes: int) -> float:
        pieces, rest_bytes = divmod(frame_bytes, self.piece_bytes)
        rest_s = self._packet_s(rest_bytes) if rest_bytes else 0.0
        return pieces * self._packet_s(self.piece_bytes) + rest_s

    def _packet_s(self, payload_bytes: int) -> float:
        """SX1261/2 data sheet, 6.1.4."""
        sync_symbols, spare_bits = (6.25, 0) if self.sf < 7 else (4.25, 8)
        bits = 8 * payload_bytes + _CRC_BITS + _HEADER_BITS + spare_bits - 4 * self.sf
        bits_per_symbol = self.sf - 2 if self.is_low_data_rate else self.sf
        payload_symbols = 8 + self.coding_rate * math.ceil(max(bits, 0) / (4 * bits_per_symbol))
        return self.symbol_s * (self.preamble_len + sync_symbols + payload_symbols)

    def band_advice(self, duty_percent: float | None) -> str | None:
        """Where these settings go beyond the usual rules of a licence-free band."""
        if self.freq_khz is None:
            return None
        here = f"{self.freq_khz / 1000:g} MHz"
        for low_khz, high_khz, limit_percent in _EUROPEAN_DUTY:
            if low_khz <= self.freq_khz <= high_khz:
                if (duty_percent or 100) <= limit_percent:
                    return None
                return (
                    f"in Europe, {here} usually allows {limit_percent:g} % of the time on air: "
                    f"give a duty of {limit_percent:g}, unless your licence allows more"
                )
        if 902_000 <= self.freq_khz <= 928_000 and self.bw_khz < 500:
            return (
                f"in the US, {here} without a licence needs a bandwidth of 500 kHz, "
                "or else hopping with 400 ms of dwell, which Tocsin does not do"
            )
        return None

    def __str__(self) -> str:
        return f"SF{self.sf}, {self.bw_khz:g} kHz, 4/{self.coding_rate}"
