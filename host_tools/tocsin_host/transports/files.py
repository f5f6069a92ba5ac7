"""Plain files, inherited pipes and named pipes that hold the byte stream."""

import contextlib
import os
import secrets
import select
import shutil

from tocsin_host.transports.address import Address
from tocsin_host.transports.bounds import READ_BYTES

# So little at a time that the agent finishes one message of a recording before it sees the next.
_REPLAY_BYTES = 64


class FileLine:
    """`read` raises EOFError at the end. Writing appends."""

    def __init__(self, address: Address, sending: bool) -> None:
        self._may_block = address.medium != "file"
        self._read_bytes = READ_BYTES if address.medium == "fifo" else _REPLAY_BYTES
        if address.target == "-":
            self._fd = os.dup(1 if sending else 0)
        elif sending:
            create = os.O_CREAT if address.medium == "file" else 0
            self._fd = os.open(address.target, os.O_WRONLY | os.O_APPEND | create, 0o666)
        else:
            # Holding a named pipe's other end too lets one sender follow another.
            self._fd = os.open(
                address.target, os.O_RDWR if address.medium == "fifo" else os.O_RDONLY
            )

    def read(self) -> bytes:
        if self._may_block and not select.select([self._fd], [], [], 0)[0]:
            return b""
        data = os.read(self._fd, self._read_bytes)
        if not data:
            raise EOFError
        return data

    def write(self, data: bytes) -> None:
        while data:
            data = data[os.write(self._fd, data) :]

    def fileno(self) -> int | None:
        return self._fd if self._may_block else None

    def close(self) -> None:
        os.close(self._fd)


class Draft:
    """A file that takes the place of `path` only once it is complete."""

    def __init__(self, path: str) -> None:
        self._final_path = os.path.realpath(path)
        self.path = os.path.join(os.path.dirname(self._final_path), f".{secrets.token_hex(8)}.tmp")

    def publish(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            shutil.copymode(self._final_path, self.path)
        os.replace(self.path, self._final_path)

    def discard(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            os.remove(self.path)
