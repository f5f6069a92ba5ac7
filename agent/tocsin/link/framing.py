"""Finds frames in a byte stream. The search runs in C; Python sees whole frames."""

from tocsin.link.packet import MAX_PACKET_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

DELIMITERS = {"stream": b"\0", "kiss": b"\xc0"}


class Deframer:
    def __init__(self, framing: str, bare_bytes: int, counts: "dict[str, int]") -> None:
        """`bare_bytes` is the longest bare payload, or 0 on a link that carries packets."""
        self.is_bare = bare_bytes > 0
        self._counts = counts
        self._pending = b""
        self._overrun = False
        self._limit_bytes = max(MAX_PACKET_BYTES, bare_bytes)
        self._delimiter = DELIMITERS.get(framing, b"")
        if framing == "kiss":
            from tocsin.link.kiss import decode_kiss  # a reader, chosen by the config

            self._decode = decode_kiss
            self._limit_bytes = 2 * self._limit_bytes + 80  # every byte escaped, and addresses
        elif framing == "stream":
            self._decode = decode_cobs
            self._limit_bytes += self._limit_bytes // 254 + 1

    @property
    def is_mid_frame(self) -> bool:
        return bool(self._pending)

    def frames(self, data: bytes) -> "Iterator[bytes]":
        """The content of each frame that `data` completes."""
        if not self._delimiter:
            if data:
                yield data
            return
        for frame in self._split(data):
            content = self._decode(frame)
            if content:
                yield content
            else:
                self._counts["noise_bytes"] += len(frame)

    def _split(self, data: bytes) -> "Iterator[bytes]":
        start = 0
        while start < len(data):
            found = data.find(self._delimiter, start)
            end = len(data) if found < 0 else found
            size = len(self._pending) + end - start
            if self._overrun or size > self._limit_bytes:
                self._counts["noise_bytes"] += size
                self._pending = b""
                self._overrun = found < 0
            elif found < 0:
                self._pending += data[start:]
            elif size:
                frame, self._pending = self._pending + data[start:end], b""
                yield frame
            start = end + 1


def decode_cobs(frame: bytes) -> bytes:
    """Undo Consistent Overhead Byte Stuffing. A malformed frame gives no bytes."""
    stuffed = bytearray(frame)
    decoded = b""
    start = 1
    code = at = frame[0]
    size = len(frame)
    while at < size:
        if code == 0xFF:  # a full run, with no zero after it
            decoded += stuffed[start:at]
            start = at + 1
        stuffed[at] = 0
        code = frame[at]
        at += code
    return decoded + stuffed[start:] if at == size else b""
