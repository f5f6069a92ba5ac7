"""Raw deflate as a stream, through `deflate` on MicroPython and `zlib` on CPython."""

import errno
import io

from tocsin.errors import Rejected

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tocsin.hints import Stream

try:
    import deflate
except ImportError:
    import zlib

    deflate = None

WINDOW_BITS = 11  # 2 KB; on real alerts 32 KB would save only 1 % more
_DAMAGED = "the compressed payload is damaged"


class _Feeder(io.IOBase):
    """Makes a Stream look like a native one to DeflateIO."""

    def __init__(self, source: "Stream") -> None:
        self._source = source

    def readinto(self, buffer: bytearray) -> int:
        data = self._source.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


class Inflater:
    """Inflates `source`, which reads `file` from where it stands up to offset `end`."""

    def __init__(self, file: "Any", source: "Stream", end: int, limit_bytes: int) -> None:
        self._source = source
        self._end = end
        self._limit_bytes = limit_bytes
        self._given_bytes = 0
        # DeflateIO fetches one byte at a time, which is slow unless C serves it.
        self._native_file = file
        self._engine: Any = (
            deflate.DeflateIO(file, deflate.RAW, WINDOW_BITS)
            if deflate
            else zlib.decompressobj(-WINDOW_BITS)
        )

    def read(self, size: int) -> bytes:
        size = min(size, self._limit_bytes + 1 - self._given_bytes)
        data = self._read_deflate(size) if deflate else self._read_zlib(size)
        self._given_bytes += len(data)
        if self._given_bytes > self._limit_bytes:
            raise Rejected(f"the payload inflates past the limit of {self._limit_bytes} bytes")
        return data

    def close(self) -> None:
        self._engine = None  # frees the window
        self._source.close()

    def _read_deflate(self, size: int) -> bytes:
        try:
            data: bytes = self._engine.read(size)
        except EOFError:
            raise Rejected(_DAMAGED)
        except OSError as error:
            if self._native_file is not None and isinstance(error.errno, str):  # not native
                self._native_file = None
                self._engine = deflate.DeflateIO(_Feeder(self._source), deflate.RAW, WINDOW_BITS)
                return self._read_deflate(size)
            raise Rejected(_DAMAGED) if error.errno == errno.EINVAL else error
        if self._native_file is not None and self._native_file.tell() > self._end:
            raise Rejected(_DAMAGED)
        return data

    def _read_zlib(self, size: int) -> bytes:
        engine = self._engine
        parts = []
        while size and not engine.eof:
            compressed = engine.unconsumed_tail or self._source.read(4096)
            try:
                part = engine.decompress(compressed, size)
            except zlib.error:
                raise Rejected(_DAMAGED)
            if not (part or compressed or engine.eof):
                raise Rejected(_DAMAGED)
            parts.append(part)
            size -= len(part)
        return b"".join(parts)
