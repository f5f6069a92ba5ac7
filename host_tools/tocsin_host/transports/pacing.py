"""How long a packet occupies a link.

Whatever lies beyond this program (the system, a modem, a radio module) is first in, first out, and
drops what it cannot hold. A sender that keeps to the link's own speed leaves those queues empty, so
that nothing is dropped and an urgent packet can be the next on air.
"""

from typing import NamedTuple

from tocsin_host.transports.address import Address
from tocsin_host.transports.lora import LoRa

DEFAULT_BAUD = 9600
KISS_AIR_RATE_BPS = 1200
UDP_RATE_BPS = 500_000
# A radio's cost for each packet, in bytes' worth of time: 0.53 s at 1200 bit/s. It covers a
# modem's key-up and tail, or the four preambles of a LoRa module that sends 58 bytes at a time.
RADIO_GAP_BYTES = 80
_LORA_GAP_S = 0.05  # for a modem to turn round
_SERIAL_BITS_PER_BYTE = 10  # with start and stop bits


class Pace(NamedTuple):
    baud: int | None  # of a serial line on the way, if there is one
    air_rate_bps: int | None
    gap_s: float
    enforced: bool  # false where the rate only gives an estimate of airtime
    lora: LoRa | None = None

    def airtime_s(self, frame_bytes: int) -> float:
        on_wire_s = frame_bytes * _SERIAL_BITS_PER_BYTE / self.baud if self.baud else 0.0
        at_rate_s = frame_bytes * 8 / self.air_rate_bps if self.air_rate_bps else 0.0
        # A LoRa modem starts on a packet only when it has all of it.
        by_lora_s = on_wire_s + self.lora.time_on_air_s(frame_bytes) if self.lora else 0.0
        return max(on_wire_s, at_rate_s, by_lora_s) + self.gap_s

    def on_air_s(self, frame_bytes: int) -> float:
        """How long the transmitter is on. Without LoRa's settings, key-up is taken from the gap."""
        if self.lora:
            return self.lora.time_on_air_s(frame_bytes)
        if self.air_rate_bps:
            key_up_s = min(self.gap_s, RADIO_GAP_BYTES * 8 / self.air_rate_bps)
            return frame_bytes * 8 / self.air_rate_bps + key_up_s
        return self.airtime_s(frame_bytes)

    def __str__(self) -> str:
        if self.lora:
            return str(self.lora)
        return f"{self.air_rate_bps} bit/s" if self.air_rate_bps else f"{self.baud} baud"


def pace_for(
    address: Address,
    baud: int | None,
    air_rate_bps: int | None,
    gap_ms: int | None,
    endless: bool,
    lora: LoRa | None = None,
) -> Pace:
    """`endless` is a carousel, which keeps to a given rate even into a file."""
    rate_is_given = any(value is not None for value in (baud, air_rate_bps, gap_ms, lora))
    if address.medium == "file":
        enforced = rate_is_given and endless
    elif address.medium in ("pipe", "fifo") or (address.is_pty and address.framing == "stream"):
        enforced = rate_is_given
    else:
        enforced = True

    if lora:
        line_baud = (baud or DEFAULT_BAUD) if _is_real_port(address) else baud
        gap_s = _LORA_GAP_S if gap_ms is None else gap_ms / 1000
        return Pace(line_baud, air_rate_bps, gap_s, enforced, lora)
    if address.medium == "udp":
        return Pace(None, air_rate_bps or UDP_RATE_BPS, (gap_ms or 0) / 1000, enforced)
    if address.framing == "kiss":
        air_rate_bps = air_rate_bps or KISS_AIR_RATE_BPS
    if gap_ms is not None:
        gap_s = gap_ms / 1000
    else:
        gap_s = RADIO_GAP_BYTES * 8 / air_rate_bps if air_rate_bps else 0.0
    if baud is None and (air_rate_bps is None or _is_real_port(address)):
        baud = DEFAULT_BAUD
    return Pace(None if address.medium == "tcp" else baud, air_rate_bps, gap_s, enforced)


def _is_real_port(address: Address) -> bool:
    return address.medium == "serial" and not address.is_pty
