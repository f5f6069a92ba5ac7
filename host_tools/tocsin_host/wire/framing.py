"""Frames a packet for a byte stream or a KISS TNC."""

import re

from tocsin_host.errors import InputError

__all__ = ["frame_kiss", "frame_stream"]

_COBS_RUN = 254
_CALLSIGN = re.compile(r"([A-Z0-9]{1,6})(?:-(1[0-5]|[0-9]))?")
_DESTINATION = "TOCSIN"
_UI_NO_LAYER_3 = b"\x03\xf0"


def frame_stream(packet: bytes) -> bytes:
    """COBS, between zeros. The first zero ends whatever junk came before."""
    frame = bytearray(1)
    for run in packet.split(b"\0"):
        for start in range(0, len(run) + 1, _COBS_RUN):
            piece = run[start : start + _COBS_RUN]
            frame += bytes([len(piece) + 1]) + piece
    return bytes(frame) + b"\0"


def frame_kiss(packet: bytes, callsign: str = "NOCALL") -> bytes:
    """An AX.25 UI frame from `callsign`, as KISS data for port 0."""
    # Both reserved bits are set; the top bit of the destination marks a command, and the lowest
    # bit of the source ends the addresses (AX.25 2.2, 3.12).
    frame = _address(_DESTINATION, 0xE0) + _address(callsign, 0x61) + _UI_NO_LAYER_3 + packet
    return kiss_command(0, frame)


def kiss_command(command: int, value: bytes) -> bytes:
    escaped = value.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc")
    return bytes([0xC0, command]) + escaped + b"\xc0"


def _address(callsign: str, flags: int) -> bytes:
    match = _CALLSIGN.fullmatch(callsign.upper())
    if match is None:
        raise InputError(
            f"{callsign!r} is not a call sign: up to 6 letters and digits, then -0 to -15 if needed"
        )
    return bytes([*(ord(char) << 1 for char in match[1].ljust(6)), flags | int(match[2] or 0) << 1])
