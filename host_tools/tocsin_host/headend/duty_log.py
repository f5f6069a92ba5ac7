"""The last hour's time on air, in a file, so that a restart does not start a fresh hour.

Each line is one packet: when it ended, in seconds since 1970, and its seconds on air.
"""

import math
import os
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from tocsin_host.errors import InputError
from tocsin_host.formats.files import write_atomically
from tocsin_host.headend.duty import HOUR_S, WINDOW_S, Budget, Use

_SPENT_IF_UNKNOWN = 0.6  # of the limit: all that routine packets could have used


def default_path(dest: str) -> Path:
    """The limit is the transmitter's, so every `send` to one destination shares a file."""
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return Path(state, "tocsin", f"duty-{quote(dest, safe='')[-200:]}.log")


def open_budget(path: Path, percent: float, packet_s: float, warn: Callable[[str], None]) -> Budget:
    """A budget on `time.monotonic`'s clock. Trouble with the file never stops a broadcast."""
    log = _Log(path, warn)
    utc_s, now_s = time.time(), time.monotonic()
    log.load(Use(utc_s, HOUR_S * percent / 100 * _SPENT_IF_UNKNOWN))
    # A packet from the future, by a clock that has been put back, counts as just sent.
    earlier = [Use(now_s - max(utc_s - use.ended_s, 0), use.on_air_s) for use in log.uses]
    return Budget(percent, packet_s, earlier, log.add)


class _Log:
    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.uses: list[Use] = []
        self._path = path
        self._warn = warn
        self._rewrite_at_s = float("-inf")
        self._failing = False

    def load(self, if_unreadable: Use) -> None:
        try:
            # A last line without its end was cut short before its packet went.
            lines = self._path.read_text("ascii").split("\n")[:-1]
            self.uses = [_parse(line) for line in lines]
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError) as error:
            self._warn(f"{self._path}: {error}; for an hour, airtime is kept for grave alerts")
            self.uses = [if_unreadable]

    def add(self, on_air_s: float) -> None:
        self.uses.append(Use(time.time() + on_air_s, on_air_s))
        try:
            if self._failing or time.monotonic() >= self._rewrite_at_s:
                self._rewrite()
            else:
                with self._path.open("a") as file:
                    file.write(_line(self.uses[-1]))
                    file.flush()
                    os.fsync(file.fileno())
        except (OSError, InputError) as error:
            if not self._failing:
                self._warn(f"{error}; a restart within the hour could break the duty cycle")
            self._failing = True
        else:
            self._failing = False

    def _rewrite(self) -> None:
        latest_s = self.uses[-1].ended_s
        self.uses = [
            Use(min(use.ended_s, latest_s), use.on_air_s)
            for use in self.uses
            if use.ended_s + WINDOW_S > latest_s - self.uses[-1].on_air_s
        ]
        self._path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(self._path, "".join(map(_line, self.uses)).encode())
        self._rewrite_at_s = time.monotonic() + HOUR_S


def _line(use: Use) -> str:
    return f"{use.ended_s:.3f} {use.on_air_s!r}\n"


def _parse(line: str) -> Use:
    numbers = [float(word) for word in line.split()]
    if len(numbers) != 2 or not all(0 <= number < math.inf for number in numbers):
        raise ValueError(f"{line[:40]!r} is not a time and a length")
    return Use(*numbers)
