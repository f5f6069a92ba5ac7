"""Virtual time. It passes only when the firmware waits, reads the clock or writes to flash."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence
    from typing import Any

    Cue = Sequence[Any]  # at_ms, kind, then the kind's own values


class Halt(BaseException):
    """The processor has stopped. Unwinds the firmware, which can touch nothing on its way out."""


class Clock:
    """Hands each cue to `apply` at its time, and halts for the watchdog and the end of the run."""

    def __init__(self, cues: "Iterator[Cue]", end_ms: int, apply: "Callable[[Cue], None]") -> None:
        self.now_us = 0
        self.end_us = end_ms * 1000
        self.watchdog_due_us: int | None = None
        self.halted: str | None = None  # the cause
        self.hung = False
        self.busy_until_us = 0  # no wait ends sooner
        self._alarms: list[tuple[int, Callable[[], None]]] = []  # the soonest first
        self._cues = cues
        self._apply = apply
        self._cue: Cue = ()
        self._cue_us = 0
        self._fetch_cue()

    def _fetch_cue(self) -> None:
        try:
            self._cue = next(self._cues)
            self._cue_us = self._cue[0] * 1000
        except StopIteration:
            self._cue_us = self.end_us + 1

    def set_alarm(self, due_us: int, ring: "Callable[[], None]") -> None:
        self._alarms.append((due_us, ring))
        self._alarms.sort(key=lambda alarm: alarm[0])

    def reset(self) -> None:
        """Forget all that the last boot set up."""
        self.halted = self.watchdog_due_us = None
        self.hung = False
        self._alarms = []

    def halt(self, cause: str) -> None:
        self.halted = self.halted or cause
        raise Halt(self.halted)

    def check_running(self) -> None:
        if self.halted:
            raise Halt(self.halted)

    def wait(self, duration_us: int, wake_us: "Callable[[], int | None] | None" = None) -> None:
        """Let `duration_us` pass, or less if `wake_us` names an earlier time."""
        self.check_running()
        deadline_us = self.now_us + duration_us
        while True:
            until_us = deadline_us
            if self.hung:
                until_us = self.end_us
            elif wake_us:
                early_us = wake_us()
                if early_us is not None and early_us < until_us:
                    until_us = max(early_us, self.now_us)
            if not self._advance(max(until_us, self.busy_until_us)):
                return

    def _advance(self, until_us: int) -> bool:
        """Move to `until_us`, or stop short and return True after a cue or an alarm."""
        stop_us = self.end_us
        if self.watchdog_due_us is not None and self.watchdog_due_us < stop_us:
            stop_us = self.watchdog_due_us
        if self._alarms and self._alarms[0][0] <= min(until_us, stop_us, self._cue_us):
            due_us, ring = self._alarms.pop(0)
            self.now_us = max(self.now_us, due_us)
            ring()
            return True
        if self._cue_us <= until_us and self._cue_us <= stop_us:
            cue = self._cue
            self.now_us = max(self.now_us, self._cue_us)
            self._fetch_cue()
            self._apply(cue)
            return True
        if stop_us <= until_us:
            self.now_us = stop_us
            self.halt("end" if stop_us == self.end_us else "watchdog")
        self.now_us = until_us
        return False
