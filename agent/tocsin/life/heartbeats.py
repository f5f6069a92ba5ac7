"""Which heartbeats can be believed about the time."""

PACE_MS = 30_000  # how late a busy link may make one
_MAX_RUNS = 3
WRONG_YEAR_S = 180 * 86400
# How long heartbeats that leap that far must keep pace, with none counting meanwhile.
_TO_LEAP_AHEAD_MS = 3_600_000
_TO_LEAP_BACK_MS = 86_400_000


class _Run:
    """Heartbeats that keep pace with one another."""

    def __init__(self, sent_s: int, now_ms: int) -> None:
        self.first_s = self.last_s = sent_s
        self.first_ms = self.last_ms = now_ms

    def takes(self, sent_s: int, now_ms: int) -> bool:
        late_ms = now_ms - self.last_ms - (sent_s - self.last_s) * 1000
        return sent_s > self.last_s and abs(late_ms) <= PACE_MS


class Heartbeats:
    newest_s = 0  # the newest that has counted, which outlasts a reboot

    def __init__(self) -> None:
        self._runs: list[_Run] = []

    def paced_ms(self, sent_s: int, now_ms: int) -> int:
        """Take note of a heartbeat. Returns how long it and its forerunners have kept pace."""
        fitting = [run for run in self._runs if run.takes(sent_s, now_ms)]
        run = fitting[-1] if fitting else _Run(sent_s, now_ms)
        run.last_s, run.last_ms = sent_s, now_ms
        self._runs = [one for one in self._runs if one is not run][1 - _MAX_RUNS :] + [run]
        elapsed_ms = now_ms - run.first_ms
        is_a_burst = 2 * elapsed_ms < (run.last_s - run.first_s) * 1000
        return 0 if is_a_burst else elapsed_ms

    def count(self, sent_s: int, paced_ms: int) -> bool:
        """Whether the heartbeat that was just noted sets the time."""
        leap_s = sent_s - self.newest_s
        if self.newest_s and abs(leap_s) > WRONG_YEAR_S:
            counts = paced_ms >= (_TO_LEAP_AHEAD_MS if leap_s > 0 else _TO_LEAP_BACK_MS)
        else:
            counts = paced_ms > 0 and leap_s > 0
        if counts:
            self.newest_s, self._runs = sent_s, self._runs[-1:]
        return counts
