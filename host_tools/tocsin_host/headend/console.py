"""What the operator sees: stages and airtime, changes, and the progress of long sends."""

import contextlib
import shutil
import sys
from collections.abc import Callable, Iterable
from typing import TextIO

from tocsin_host.errors import printable, warn
from tocsin_host.headend.transmitter import Transmission

_TERMINAL_REFRESH_S = 0.25
_LOG_REFRESH_S = 10
_QUIET_START_S = 1  # a short send shows no progress


def duration(seconds: float) -> str:
    if seconds < 59.95:
        return f"{seconds:.2f} s" if seconds < 10 else f"{seconds:.1f} s"
    minutes, rest_s = divmod(round(seconds), 60)
    return f"{minutes} min {rest_s} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


class Console:
    """Losing the terminal, or the pipe that reads the log, never stops a broadcast."""

    def __init__(
        self,
        out: TextIO,
        airtime_s: Callable[[bytes], float],
    ) -> None:
        self._out = out
        self._airtime_s = airtime_s
        self._on_terminal = sys.stderr.isatty()
        self._progress_due_s: float | None = None
        self._progress_showing = False

    def note(self, message: str) -> None:
        self._print(message)

    def warn(self, message: str) -> None:
        self._erase_progress()
        with contextlib.suppress(OSError):
            warn(message)

    def pass_airtime_s(self, transmission: Transmission) -> float:
        return self._airtime_s(transmission.sample) * transmission.passes.packets_per_pass

    def stages(self, title: str, transmissions: list[Transmission]) -> None:
        self.note(title)
        self.lines(map(self.stage_line, transmissions))

    def stage_line(self, one: Transmission) -> str:
        source = one.passes.source_packets
        return (
            f"  {one.stage.name:<5} {len(one.stage.message):>9,} bytes"
            f" {source:>5} + {one.passes.packets_per_pass - source:<4} packets"
            f"  airtime {duration(self.pass_airtime_s(one)):<11}"
            f"  tolerance {one.stage.tolerance_m:,.0f} m"
        )

    def lines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self._print(line)

    def progress(self, now_s: float, label: str, sent: int, total: int, left_s: float) -> None:
        if self._progress_due_s is None:
            self._progress_due_s = now_s + _QUIET_START_S
        if now_s < self._progress_due_s:
            return
        line = printable(
            f"{sent * 100 // total:>3} % {sent:,} of {total:,} packets, "
            f"{duration(left_s)} of airtime left: {label}"
        )
        if self._on_terminal:
            self._progress_due_s = now_s + _TERMINAL_REFRESH_S
            self._progress_showing = True
            _write(sys.stderr, f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K")
        else:
            self._progress_due_s = now_s + _LOG_REFRESH_S
            _write(sys.stderr, f"{line}\n")

    def end_progress(self) -> None:
        self._progress_due_s = None
        self._erase_progress()

    def _erase_progress(self) -> None:
        if self._progress_showing:
            self._progress_showing = False
            _write(sys.stderr, "\r\x1b[K")

    def _print(self, line: str) -> None:
        self._erase_progress()
        _write(self._out, f"{printable(line)}\n")


def _write(stream: TextIO, text: str) -> None:
    with contextlib.suppress(OSError):
        stream.write(text)
        stream.flush()
