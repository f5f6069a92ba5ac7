"""The journal: takes every event as it happens, and chooses the moment to write it.

`journal_entries` says what is kept and where, and `journal_files` how it is stored.
"""

from tocsin.store.journal_book import Book, Entry
from tocsin.store.journal_entries import write_next
from tocsin.store.journal_files import last_counts
from tocsin.store.schedule import AFTER_FAILURE_MS, LULL_MS, LULL_WITHIN_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tocsin.hints import Emit, Json, Storage

_GATHER_MS = 3000  # so that a brief, its alert and their outputs share a write
_WRITE_MS = 100  # about what one takes on a board
_PATIENCE_MS = 30_000  # with a receiver that is never idle for that long
_BRIEF_MS = 250  # what is pressing waits this long for a message that may move a pin
_KEPT_AFTER_FAILURE, _CROWD, _MAX_ENTRIES = 8, 12, 48
_CLOCK_STEP_MS = 5000


class Journal:
    """`needs_lull` if a link loses bytes while storage is written. Nothing here ever raises."""

    heard_ms = 0  # when a link last gave bytes
    _count = 0
    _offset_ms: int | None = None
    _boot_utc_ms: int | None = None
    _due_ms: int | None = None
    _is_pressing = _is_failing = False

    def __init__(
        self, storage: "Storage", config: "Json", needs_lull: bool, emit: "Emit", now_ms: int
    ) -> None:
        self._book = Book(storage, config)
        self._needs_lull = needs_lull
        self._emit = emit
        self._boot_ms = self.heard_ms = now_ms
        self.write(now_ms)  # which reads the counts now, and not once a siren has started

    def note(self, event: "Json", now_ms: int) -> None:
        """Touches no storage: it is called on the way to the pin."""
        book, entries = self._book, self._book.entries
        self._count += 1
        entries.append(Entry(event, self._count, now_ms - self._boot_ms, self._boot_utc_ms))
        if len(entries) > _MAX_ENTRIES:
            lesser = [one for one in entries if one.event.get("output") not in book.alarms]
            entries.remove((lesser or entries)[0])
            book.lost += 1
        # A siren's own inrush may cut the power.
        is_start = event.get("on") and event.get("output") in book.alarms
        if self._is_pressing or (self._is_failing and not is_start):
            return
        if is_start or len(entries) >= _CROWD:
            self._due_ms, self._is_pressing = now_ms, True
        elif self._due_ms is None or self._due_ms > now_ms + _GATHER_MS:
            self._due_ms = now_ms + _GATHER_MS

    def follow_clock(self, offset_ms: int | None, now_ms: int) -> None:
        """`offset_ms` is UTC less `now_ms`. The record of its change dates the entries before."""
        before_ms = self._offset_ms
        if offset_ms is None or offset_ms == before_ms:
            return
        self._offset_ms, self._boot_utc_ms = offset_ms, offset_ms + self._boot_ms
        for entry in self._book.entries:
            if entry.ms == now_ms - self._boot_ms:  # what the new time itself has brought about
                entry.boot_utc_ms = self._boot_utc_ms
        if before_ms is None:
            self.note({"event": "clock", "step_ms": None}, now_ms)
        elif abs(offset_ms - before_ms) > _CLOCK_STEP_MS:
            self.note({"event": "clock", "step_ms": offset_ms - before_ms}, now_ms)

    def step(self, idle_ms: int, is_urgent: "Callable[[], bool]", now_ms: int) -> int:
        """Write to one file, if it is time. `idle_ms` is how long the receiver and its outputs
        have nothing to do, and the result is how much of that the journal has not either."""
        if self._due_ms is None:
            return idle_ms
        if now_ms < self._due_ms:
            return min(idle_ms, self._due_ms - now_ms)
        quiet_in_ms = self.heard_ms + LULL_MS - now_ms
        if not self._is_pressing:
            is_free, patience_ms = quiet_in_ms <= 0 and idle_ms >= _WRITE_MS, _PATIENCE_MS
        elif self._needs_lull:
            is_free, patience_ms = quiet_in_ms <= 0 and not is_urgent(), LULL_WITHIN_MS
        else:
            is_free, patience_ms = not is_urgent(), _BRIEF_MS
        left_ms = self._due_ms + patience_ms - now_ms
        if left_ms > 0 and not is_free:
            return min(idle_ms, left_ms, quiet_in_ms if quiet_in_ms > 0 else left_ms)
        self.write(now_ms)
        return 0

    def write(self, now_ms: int, everything: bool = False) -> None:
        book, self._is_pressing = self._book, False
        try:
            if not book.boot:
                last_boot, book.activations = last_counts(book.storage)
                book.boot = last_boot + 1
            wait_ms = write_next(book, now_ms - self._boot_ms, everything)
            self._is_failing = False
        except Exception as error:  # a warning matters more than its record
            while len(book.entries) > _KEPT_AFTER_FAILURE:
                book.lost += 1 + book.entries.pop().skipped
            if not self._is_failing:
                self._emit({"event": "unrecorded", "reason": f"the journal fails: {error!r}"})
            wait_ms, self._is_failing = AFTER_FAILURE_MS, True
        self._due_ms = None if wait_ms is None else now_ms + wait_ms
