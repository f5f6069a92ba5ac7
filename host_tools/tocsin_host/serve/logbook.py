"""The log and the audit log. Whoever writes to them never waits for a reader or a disk."""

import contextlib
import json
import threading
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from typing import Any, TextIO

from tocsin_host.errors import printable
from tocsin_host.headend.console import Console
from tocsin_host.headend.notices import iso
from tocsin_host.headend.transmitter import Transmission
from tocsin_host.serve.store import Entry

_BACKLOG = 50_000  # lines; past that the oldest are dropped
_MOST_CHARACTERS = 500  # of an entry, so that the audit log's size has a bound
_WARNINGS = ("refused", "changed", "warning", "fault")


class Logbook:
    def __init__(self, out: TextIO, as_json: bool, utc_s: Callable[[], float]) -> None:
        self.unsaved: deque[Entry] = deque(maxlen=_BACKLOG)  # for the audit log's keeper to take
        self.out, self._as_json, self._utc_s = out, as_json, utc_s
        self._console = Console(out, len)
        self._unwritten: deque[Callable[[], object]] = deque(maxlen=_BACKLOG)
        self._more = threading.Event()
        threading.Thread(target=self._write_forever, name="log", daemon=True).start()

    def record(self, event: str, text: str, alert: str = "", who: str = "", link: str = "") -> None:
        """For both logs."""
        words = (printable(one[: 2 * _MOST_CHARACTERS]) for one in (text, alert, who, link))
        text, alert, who, link = (one[:_MOST_CHARACTERS] for one in words)
        self.unsaved.append(Entry(self._utc_s(), event, text, alert, who, link))
        self.say(event, text, alert=alert, who=who, link=link)

    def say(self, event: str, text: str, **fields: Any) -> None:
        """For the log alone. Only its JSON form has the `fields`."""
        if self._as_json:
            self._later(partial(self._write_json, self._utc_s(), event, text, fields))
        elif event in _WARNINGS:
            self._later(partial(self._console.warn, text))
        else:
            self._later(partial(self._console.lines, f"{iso(self._utc_s())} {text}".split("\n")))

    def show(self, draw: Callable[[Console], None]) -> None:
        """For what only a person would read, such as progress."""
        if not self._as_json:
            self._later(partial(draw, self._console))

    def flush(self, timeout_s: float = 2) -> None:
        done = threading.Event()
        self._later(done.set)
        done.wait(timeout_s)

    def _later(self, write: Callable[[], object]) -> None:
        self._unwritten.append(write)
        self._more.set()

    def _write_json(self, time_s: float, event: str, text: str, fields: dict[str, Any]) -> None:
        level = "warning" if event in _WARNINGS else "info"
        line = {"time": stamp(time_s), "level": level, "event": event, "text": text}
        given = {key: value for key, value in fields.items() if value != ""}
        with contextlib.suppress(OSError):
            print(json.dumps(line | given), file=self.out, flush=True)

    def _write_forever(self) -> None:
        while self._more.wait():
            self._more.clear()
            while self._unwritten:
                self._unwritten.popleft()()


class LinkLog(Console):
    """What a link's schedule has to say, with the link's name where there are several."""

    def __init__(
        self, logbook: Logbook, link: str, is_alone: bool, airtime_s: Callable[[bytes], float]
    ) -> None:
        super().__init__(logbook.out, airtime_s)
        self._logbook, self._link = logbook, link
        self._is_alone, self._shows_progress = is_alone, False

    def record(self, event: str, text: str, alert: str = "") -> None:
        self._logbook.record(event, self._named(text), alert, link=self._link)

    def note(self, message: str) -> None:
        self.record("note", message)

    def warn(self, message: str) -> None:
        self.record("warning", message)

    def stages(self, title: str, transmissions: list[Transmission]) -> None:
        text = "\n".join([printable(self._named(title)), *map(self.stage_line, transmissions)])
        self._logbook.say("stages", text, link=self._link)

    def progress(self, now_s: float, label: str, sent: int, total: int, left_s: float) -> None:
        if self._is_alone:
            self._shows_progress = True
            self._logbook.show(lambda console: console.progress(now_s, label, sent, total, left_s))

    def end_progress(self) -> None:
        if self._shows_progress:
            self._shows_progress = False
            self._logbook.show(Console.end_progress)

    def _named(self, text: str) -> str:
        return text if self._is_alone or self._link in text else f"{self._link}: {text}"


def stamp(time_s: float) -> str:
    instant = datetime.fromtimestamp(time_s, UTC)
    return instant.isoformat(timespec="milliseconds").replace("+00:00", "Z")
