"""Events as plain lines or JSON, written so that a stuck reader never holds up a siren."""

import json
import os
import select
import threading
from collections import deque
from datetime import UTC, datetime

from tocsin_host.events import Event, Narrator, format_event

__all__ = ["EventLog", "format_event"]

BACKLOG_BYTES = 8 << 20


class EventLog:
    """Writes from a thread. Past `backlog_bytes` of unread lines, the oldest are dropped."""

    def __init__(self, descriptor: int, as_json: bool, backlog_bytes: int = BACKLOG_BYTES) -> None:
        self._descriptor = descriptor
        self._as_json = as_json
        self._backlog_bytes = backlog_bytes
        self._changed = threading.Condition()
        self._lines: deque[bytes] = deque()
        self._queued_bytes = 0
        self._narrator = Narrator()
        self._dropped = 0
        self._writing = False
        threading.Thread(target=self._write_forever, name="log", daemon=True).start()

    def emit(self, event: Event) -> None:
        line = self._render(event)
        with self._changed:
            self._lines.append(line)
            self._queued_bytes += len(line)
            while self._queued_bytes > self._backlog_bytes and len(self._lines) > 1:
                self._queued_bytes -= len(self._lines.popleft())
                self._dropped += 1
            self._changed.notify_all()

    def flush(self, timeout_s: float) -> bool:
        """Wait until every line is written, and say whether it is."""
        with self._changed:
            return self._changed.wait_for(lambda: not (self._lines or self._writing), timeout_s)

    def _render(self, event: Event) -> bytes:
        stamp = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        if self._as_json:
            line = json.dumps({**event, "logged": stamp})
        else:
            line = f"{stamp} {format_event(self._narrator.news(event))}"
        return line.encode("utf-8", "backslashreplace") + b"\n"

    def _write_forever(self) -> None:
        while True:
            with self._changed:
                self._writing = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._lines)
                self._writing = True
                data = b"".join(self._lines)
                if self._dropped:
                    data = self._render({"event": "dropped", "lines": self._dropped}) + data
                self._lines.clear()
                self._queued_bytes = self._dropped = 0
            self._write(memoryview(data))

    def _write(self, data: memoryview) -> None:
        while data:
            try:
                data = data[os.write(self._descriptor, data) :]
            except BlockingIOError:
                select.select([], [self._descriptor], [])
            except OSError:
                return  # A closed pipe or a full disk loses these lines, and nothing else.
