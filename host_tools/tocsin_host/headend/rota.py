"""Which packet goes next. The choice is made afresh for every packet, in this order:

1. The first stage of a new Cancel or grave alert; every such message before any one's repair.
2. A heartbeat.
3. The other short stages that have not been on air yet, gravest first.
4. Turn about, so that neither starves the other: repeats of short stages, longest overdue first;
   and long stages, new before repeated and warnings before attachments.
"""

from collections import deque
from collections.abc import Iterable
from typing import Protocol

GRAVE = 300  # added to the gravity of a grave alert
CALL_OFF = 1000  # outranks every alert
_SHORT_PACKETS = 32
_FIRST_REPEAT_S = 5  # doubles up to the interval: a fade costs seconds, not a whole interval


class Passes(Protocol):
    @property
    def source_packets(self) -> int: ...
    @property
    def packets_per_pass(self) -> int: ...
    def next_pass(self) -> list[bytes]: ...


class Track:
    """One stage of one message, and how far its present pass has got."""

    def __init__(
        self, label: str, passes: Passes, rank: int = 0, stage: int = 0, attachments: bool = False
    ) -> None:
        self.label = label
        self.passes = passes
        self.rank = rank
        self.stage = stage
        self.attachments = attachments  # an earlier stage has all the rest
        self.is_long = passes.source_packets > _SHORT_PACKETS
        self.passes_done = 0
        self.sent = 0
        self.due_s = float("-inf")
        self._waiting: deque[bytes] = deque()

    @property
    def left(self) -> int:
        """Packets until the end of the pass under way."""
        return len(self._waiting)

    def take(self, now_s: float, interval_s: float) -> bytes:
        if not self._waiting:
            self._waiting.extend(self.passes.next_pass())
        packet = self._waiting.popleft()
        self.sent += 1
        if not self._waiting:
            early_s = _FIRST_REPEAT_S * 2 ** min(self.passes_done, 20)
            self.due_s = now_s + (interval_s if self.is_long else min(early_s, interval_s))
            self.passes_done += 1
            self.sent = 0
        return packet

    def start_again(self) -> None:
        self.passes_done = self.sent = 0
        self.due_s = float("-inf")
        self._waiting.clear()


class Rota:
    def __init__(self) -> None:
        self._long_went_last = False

    def choose(
        self, tracks: Iterable[Track], heartbeat: Track | None, now_s: float
    ) -> Track | None:
        """Ties go to the track that is listed first."""
        due = [one for one in tracks if one.due_s <= now_s]
        new = [one for one in due if not one.is_long and not one.passes_done]
        if urgent := [one for one in new if one.stage == 0 and one.rank >= GRAVE]:
            return min(urgent, key=lambda one: (one.sent >= one.passes.source_packets, -one.rank))
        if heartbeat is not None:
            return heartbeat
        if new:
            return min(new, key=lambda one: (one.attachments, -one.rank, one.stage))

        repeats = [one for one in due if not one.is_long]
        long = [one for one in due if one.is_long]
        if long and not (repeats and self._long_went_last):
            self._long_went_last = True
            return min(long, key=_order_of_long)
        self._long_went_last = False
        return min(repeats, key=lambda one: (one.due_s, -one.rank), default=None)


def _order_of_long(track: Track) -> tuple[float, bool, int, int]:
    return track.due_s, track.attachments, -track.rank, track.passes.source_packets - track.sent
