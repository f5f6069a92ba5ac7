"""Names for annotations. A stub, because MicroPython has no `typing` to run this with."""

from collections.abc import Callable, Generator
from typing import Any, Protocol, TypeAlias, TypeVar

_Result = TypeVar("_Result")

Json: TypeAlias = dict[str, Any]
# Latitude and longitude in microdegrees, and height in metres.
Position: TypeAlias = tuple[int, int, int | None]
Emit: TypeAlias = Callable[[Json], None]
# Long work: it yields between slices and returns its result.
Job: TypeAlias = Generator[None, None, _Result]

class Stream(Protocol):
    """Gives fewer than `size` bytes only at its end."""

    def read(self, size: int, /) -> bytes: ...
    def close(self) -> None: ...

class File(Stream, Protocol):
    def write(self, data: bytes | bytearray | memoryview, /) -> int: ...
    def seek(self, offset: int, /) -> int: ...

# Opens one file for reading, or raises OSError.
Opener: TypeAlias = Callable[[], File]

class Storage(Protocol):
    """A flat folder. Every method may raise OSError."""

    def open(self, name: str, mode: str) -> File: ...
    def remove(self, name: str) -> None: ...
    def rename(self, old_name: str, new_name: str) -> None: ...
    def names(self) -> list[str]: ...
    def size(self, name: str) -> int: ...
    def path(self, name: str) -> str: ...

class Extractor(Protocol):
    """Takes the attachments of a message as a reader comes to them."""

    def begin(self, mime_type: bytes, is_base64: bool) -> Callable[[bytes], None]: ...
    def end(
        self, uri: bytes, digest: bytes, alert_key: bytes = b"", block_index: int = 0
    ) -> None: ...

class Source(Protocol):
    """A link or a GPS. `read` never blocks, and gives None or b"" when nothing waits."""

    def read(self) -> bytes | None: ...

class Output(Protocol):
    def start(self, signal: Json, now_ms: int) -> None: ...
    def stop(self, now_ms: int) -> None: ...
    def tick(self, now_ms: int) -> int | None: ...

class Input(Protocol):
    def pressed(self, now_ms: int) -> bool: ...
