"""KISS frames from a TNC, with or without an AX.25 UI header."""

_ADDRESS_BYTES = 7
_MOST_ADDRESSES = 10  # destination, source and eight digipeaters


def decode_kiss(frame: bytes) -> bytes:
    """What a data frame carries. Any other frame gives no bytes."""
    frame = frame.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
    if frame[0] & 0x0F:  # the high half is the TNC's port
        return b""
    # The lowest bit marks the last byte of the addresses (AX.25 2.2, 3.12).
    for end in range(1, min(len(frame) - 2, _ADDRESS_BYTES * _MOST_ADDRESSES + 1)):
        if frame[end] & 1:
            is_ui = frame[end + 1] & 0xEF == 0x03  # whatever the poll bit
            if is_ui and end > _ADDRESS_BYTES and end % _ADDRESS_BYTES == 0:
                return frame[end + 3 :]
            break
    return frame[1:]
