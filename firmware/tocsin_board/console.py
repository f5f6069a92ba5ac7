"""Events out as JSON lines and commands in, without ever waiting for the host."""

import json
import select
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tocsin.hints import Json
    from tocsin_board.clock import Clock

INTERRUPT = "\x03"
_BYTES_PER_PASS = 32
_LONGEST_COMMAND = 400


class Console:
    """Past `backlog_bytes` of lines that the host has not taken, the oldest are dropped."""

    def __init__(self, clock: "Clock", backlog_bytes: int = 3072) -> None:
        self._clock = clock
        self._room = backlog_bytes
        self._waiting: list[bytes] = []
        self._dropped = 0
        self._line = b"\n"  # ends whatever the REPL left on the line
        self._sent = 0
        self._typed = b""
        self._stream: Any = sys.stdout.buffer
        self._writable: Any = select.poll()
        self._writable.register(sys.stdout, select.POLLOUT)
        if sys.platform == "esp32":
            from tocsin_board.esp32 import TimedOutput

            self._stream = self._writable = TimedOutput(self._stream.write, clock)
        self._readable = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)

    def emit(self, event: "Json") -> None:
        line = self._render(event)
        self._waiting.append(line)
        self._room -= len(line)
        while self._room < 0 and len(self._waiting) > 1:
            self._room += len(self._waiting.pop(0))
            self._dropped += 1

    def has_backlog(self) -> bool:
        return bool(self._line or self._waiting)

    def send(self) -> bool:
        """Write a little of the backlog, and say whether any was taken."""
        if not self._line:
            if not self._waiting:
                return False
            if self._dropped:
                self._line = self._render({"event": "dropped", "lines": self._dropped})
                self._dropped = 0
            else:
                self._line = self._waiting.pop(0)
                self._room += len(self._line)
        # Byte by byte: a poll promises room for one, and a USB write of more than there is room
        # for waits half a second.
        line, poll, write = self._line, self._writable.poll, self._stream.write
        start = sent = self._sent
        end = min(start + _BYTES_PER_PASS, len(line))
        while sent < end and poll(0):
            write(line[sent : sent + 1])
            sent += 1
        self._sent = sent
        if sent == len(line):
            self._line, self._sent = b"", 0
        return sent > start

    def command(self) -> "str | None":
        """A line that the host has finished, or INTERRUPT. What follows that is the REPL's."""
        for _ in range(_BYTES_PER_PASS * 4):
            if not self._readable.poll(0):
                break
            byte = sys.stdin.buffer.read(1)
            if byte == b"\x03":
                return INTERRUPT
            if byte in b"\r\n":
                line, self._typed = self._typed, b""
                if line:
                    return line.decode()
            elif b" " <= byte <= b"~" and len(self._typed) < _LONGEST_COMMAND:
                self._typed += byte
        return None

    def _render(self, event: "Json") -> bytes:
        return json.dumps(dict(event, ms=self._clock.now_ms())).encode() + b"\r\n"
