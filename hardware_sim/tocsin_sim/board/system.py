"""The modules `time`, `select` and `sys`, as far as the firmware uses them."""

import sys

from tocsin_sim.board.machine import Machine, Uart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tocsin_sim.board.board import Board
    from tocsin_sim.board.uart import Line

_TICKS_PERIOD = 1 << 30
_FIRST_WRAP_MS = 20_000  # not 12.4 days, so that every run crosses it
_READ_US = 20  # so that time passes even in a loop that never waits


class Time:
    """The RTC reads `start_s` when the run begins, and has a battery to keep it going."""

    def __init__(self, board: "Board", start_s: int, gmtime: "Callable[[int], Any]") -> None:
        # Attributes, because `from time import x` binds no method in MicroPython 1.25.
        self.ticks_ms, self.ticks_diff, self.gmtime = self._ticks_ms, self._ticks_diff, gmtime
        self.ticks_us, self.sleep_us = self._ticks_us, board.clock.wait
        self._clock = board.clock
        self._start_s = start_s
        self._zero_ms = board.boot_us // 1000 + _FIRST_WRAP_MS

    def _ticks_ms(self) -> int:
        self._clock.wait(_READ_US)
        return (self._clock.now_us // 1000 - self._zero_ms) % _TICKS_PERIOD

    def _ticks_us(self) -> int:
        self._clock.wait(_READ_US)
        return self._clock.now_us % _TICKS_PERIOD

    def sleep_ms(self, duration_ms: int) -> None:
        self._clock.wait(duration_ms * 1000)

    def _ticks_diff(self, later: int, earlier: int) -> int:
        return (later - earlier + _TICKS_PERIOD // 2) % _TICKS_PERIOD - _TICKS_PERIOD // 2

    def time(self) -> int:
        return self._start_s + self._clock.now_us // 1_000_000


class _Stdio:
    """The host takes all that is written at once, and types nothing."""

    def __init__(self, board: "Board") -> None:
        self.buffer = board


class _Poll:
    def __init__(self, board: "Board") -> None:
        self._clock = board.clock
        self._lines: list[tuple[Uart, Line]] = []
        self._writable: list[tuple[object, int]] = []

    def register(self, stream: object, events: int) -> None:
        if events & Select.POLLOUT:
            self._writable.append((stream, Select.POLLOUT))
        elif isinstance(stream, Uart) and stream.line:
            self._lines.append((stream, stream.line))

    def poll(self, timeout_ms: int) -> "list[tuple[object, int]]":
        if self._writable or not (timeout_ms or self._lines):
            return self._writable
        if timeout_ms:
            self._clock.wait(timeout_ms * 1000, self._wake_us)
        now_us = self._clock.now_us
        return [(uart, Select.POLLIN) for uart, line in self._lines if line.waiting(now_us)]

    def _wake_us(self) -> "int | None":
        first_us = None
        for _, line in self._lines:
            wake_us = line.wake_us()
            if wake_us is not None and (first_us is None or wake_us < first_us):
                first_us = wake_us
        return first_us


class Select:
    POLLIN, POLLOUT = 1, 4

    def __init__(self, board: "Board") -> None:
        self._board = board

    def poll(self) -> _Poll:
        return _Poll(self._board)


class Sys:
    platform = "rp2"

    def __init__(self, board: "Board") -> None:
        self.stdin = self.stdout = _Stdio(board)

    def __getattr__(self, name: str) -> "Any":
        return getattr(sys, name)


def modules(board: "Board", start_s: int, gmtime: "Callable[[int], Any]") -> "dict[str, Any]":
    """What one boot of the firmware imports in place of the real things."""
    return {
        "machine": Machine(board),
        "os": board.flash,
        "select": Select(board),
        "sys": Sys(board),
        "time": Time(board, start_s, gmtime),
    }
