"""Alert text, made fit to show."""

MAX_TEXT_BYTES = 768


def clean(raw: bytes, limit_bytes: int = MAX_TEXT_BYTES) -> str:
    """One line of at most `limit_bytes`, without control characters."""
    raw = b" ".join(raw.split())[:limit_bytes]
    if raw and (min(raw) < 32 or max(raw) > 126):
        raw = _defused(bytearray(raw))
    for cut in range(4):  # a limit may have fallen inside a character
        try:
            return raw[: len(raw) - cut].decode()
        except UnicodeError:
            pass
    return bytes([byte if byte < 127 else 63 for byte in raw]).decode()  # 63 is "?"


def _defused(raw: bytearray) -> bytes:
    """Controls become spaces. Overlong forms and surrogates, which MicroPython would decode,
    become what it will not."""
    pair = 0
    for at, byte in enumerate(raw):
        pair = (pair & 255) << 8 | byte
        if byte < 32 or byte == 127:
            raw[at] = 32
        elif pair < 0xC000:
            pass
        elif 0xC280 <= pair < 0xC2A0:
            raw[at - 1], raw[at] = 0, 32
        elif pair < 0xC200 or pair > 0xF48F or pair >> 4 in (0xE08, 0xE09, 0xEDA, 0xEDB, 0xF08):
            raw[at - 1] = 255
    return bytes(raw).replace(b"\0", b"")
