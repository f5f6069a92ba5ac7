"""What a stored warning may do after a power cut, in which it may have been cancelled.

It starts and resumes no cycle until it is confirmed: by a cut known to have been short, by the
head-end repeating it, or by the clock once the head-end has had its time.
"""

from tocsin.life.message import PENDING, STANDING, UNREAD
from tocsin.life.warning import INTERRUPTED, RESUMED, Cycle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.life.clock import Clock
    from tocsin.life.message import Message
    from tocsin.life.table import Table

_SHORT_CUT_S = 120
_HEAD_END_MS = 90_000


class Restart:
    """`saved_s` is the time of the last save, so the cut cannot have begun earlier."""

    def __init__(self, table: "Table", clock: "Clock", saved_s: int, now_ms: int) -> None:
        self._table = table
        self._clock = clock
        self._saved_s = saved_s
        self._boot_ms = now_ms
        for warning in table.warnings():
            warning.is_confirmed = False

    def longest_cut_s(self) -> int | None:
        return self._clock.now_s(self._boot_ms) - self._saved_s if self._clock.known else None

    def heard(self, message: "Message | None") -> None:
        if message and message.state in (PENDING, STANDING):
            message.warning.is_confirmed = True

    def confirm(self, now_ms: int) -> int | None:
        """Returns the milliseconds until the head-end has had its time, if it has not."""
        left_ms = self._boot_ms + _HEAD_END_MS - now_ms
        cut_s = self.longest_cut_s()
        if cut_s is not None and (abs(cut_s) < _SHORT_CUT_S or left_ms <= 0):
            for message in self._table.messages:
                message.warning.is_confirmed = True
        return left_ms if left_ms > 0 else None

    def resume(self, longest_ms: dict[str, int], now_ms: int) -> list[Cycle]:
        """Restart the interrupted cycles, within what today's config allows each output."""
        resumed = []
        for message in self._table.messages:
            warning = message.warning
            for output, cycle in list(warning.cycles.items()):
                if cycle.state == INTERRUPTED and self._may_resume(message):
                    length_ms = min(cycle.length_ms, longest_ms.get(output, 0))
                    resumed.append(Cycle(RESUMED, now_ms, length_ms))
                    warning.set_cycle(output, resumed[-1])
        return resumed

    def _may_resume(self, message: "Message") -> bool:
        members = self._table.of(message.warning)
        return message.warning.is_confirmed and all(one.state != UNREAD for one in members)
