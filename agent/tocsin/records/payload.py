"""What a message carries, once its seal has been checked."""

import io

from tocsin.errors import Rejected

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import File, Position, Storage, Stream

KIND_CAP = 0
KIND_DE = 1
KIND_KEY_LIST = 16
KIND_TEST = 17


class _Span:
    def __init__(self, file: "File", size: int) -> None:
        self._file = file
        self._left = size

    def read(self, size: int) -> bytes:
        size = min(size, self._left)
        data = self._file.read(size)
        if len(data) < size:
            raise Rejected("the stored message is cut short")
        self._left -= size
        return data

    def close(self) -> None:
        self._file.close()


class Payload:
    """`size` bytes from `start`, in `data` or else in the stored file `name`."""

    def __init__(
        self,
        kind: int,
        deflated: bool,
        start: int,
        size: int,
        data: "bytes | None" = None,
        name: "str | None" = None,
        key_id: str = "",
        message_id: "str | None" = None,
    ) -> None:
        self.kind = kind
        self.deflated = deflated
        self.start = start
        self.size = size
        self.data = data
        self.name = name
        self.key_id = key_id
        self.message_id = message_id

    def open(self, storage: "Storage", max_inflated_bytes: int) -> "Stream":
        """Read from the beginning, inflating on the way. Reads raise Rejected."""
        file: File = (
            storage.open(self.name or "", "rb") if self.data is None else io.BytesIO(self.data)
        )
        file.seek(self.start)
        span = _Span(file, self.size)
        if not self.deflated:
            return span
        from tocsin.inflate import Inflater  # a reader, chosen by the payload

        return Inflater(file, span, self.start + self.size, max_inflated_bytes)


class Kept:
    """A payload that is kept, so that it can be judged again after a move or a reboot."""

    crc: int | None = None  # of the plain payload, to notice flash that has gone bad
    judged_at: "Position | None" = None
    clearance_m: float | None = None  # how far from there its verdicts hold; None until judged

    def __init__(self, payload: Payload) -> None:
        self.payload = payload

    @property
    def is_lost(self) -> bool:
        """Its alerts still act, but keep their verdicts wherever the receiver moves."""
        return self.payload.data is None and self.payload.name is None

    def lose(self) -> None:
        self.payload.data = self.payload.name = None
