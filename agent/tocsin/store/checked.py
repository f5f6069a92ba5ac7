"""Reads a payload through a buffer, and sums what passes."""

from binascii import crc32

from tocsin.jobs import PIECE_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Stream


class CheckedStream:
    def __init__(self, stream: "Stream") -> None:
        self.close = stream.close
        self._stream = stream
        self._buffer = b""
        self._at = 0
        self.crc = 0

    def read(self, size: int) -> bytes:
        if self._at + size > len(self._buffer):
            fresh = self._stream.read(max(size, PIECE_BYTES))
            self.crc = crc32(fresh, self.crc)
            self._buffer = self._buffer[self._at :] + fresh
            self._at = 0
        data = self._buffer[self._at : self._at + size]
        self._at += len(data)
        return data
