"""What time it is, if the receiver knows. No message ever sets it."""

_ROLLOVER_S = 1024 * 7 * 86400
_EARLIEST_S = 1_546_300_800  # 2019-01-01: an older date from a GPS has lost 1,024 weeks
_YEAR_S = 366 * 86400
_JUMP_S = 60
_FIXES_TO_CONFIRM = 3


class Clock:
    """`known` is False until a fix or the host gives the time. Until then `now_s` is a floor:
    the last time known before the reboot, plus the time since boot.
    """

    def __init__(self, slack_s: int, now_ms: int) -> None:
        self.slack_s = slack_s  # how far it may be behind an issuer's
        self.known = False
        self._pinned = False
        self._from_gps = False
        self._offset_ms = -now_ms
        self._doubted_offset_ms = 0
        self._agreeing_fixes = 0

    def set_floor(self, floor_s: int, now_ms: int) -> None:
        self._offset_ms = floor_s * 1000 - now_ms

    def now_s(self, now_ms: int) -> int:
        return (now_ms + self._offset_ms) // 1000

    def times_s(self, sent_s: int, heard_ms: int, now_ms: int) -> tuple[int, int]:
        """The time by which a message's blocks begin, and the time by which they expire."""
        now_s = self.now_s(now_ms)
        elapsed_s = sent_s + (now_ms - heard_ms) // 1000  # it cannot be earlier than this
        if not self.known:
            return max(now_s, elapsed_s), max(now_s, elapsed_s)
        return max(now_s, min(elapsed_s, now_s + self.slack_s)), now_s

    def from_host(self, utc_s: int, now_ms: int, pinned: bool = False) -> int:
        """Returns how far the clock moved, in seconds. So does `from_gps`."""
        # A host that thinks it is 1970 would hold back every alert: better no clock at all.
        if not pinned and (self._pinned or self._from_gps or utc_s < _EARLIEST_S):
            return 0
        self._pinned = pinned
        return self._set(utc_s, now_ms)

    def from_gps(self, utc_s: int, now_ms: int, alerts_live: bool) -> int:
        if self._pinned:
            return 0
        while utc_s < _EARLIEST_S:
            utc_s += _ROLLOVER_S
        expected_s = self.now_s(now_ms)
        if -_JUMP_S < utc_s + _ROLLOVER_S - expected_s < _YEAR_S:  # a later rollover
            utc_s += _ROLLOVER_S
        if self.known and abs(utc_s - expected_s) > _JUMP_S:
            # One stray sentence must not expire every live alert.
            offset_ms = utc_s * 1000 - now_ms
            agrees = abs(offset_ms - self._doubted_offset_ms) < _JUMP_S * 1000
            self._agreeing_fixes = self._agreeing_fixes + 1 if agrees else 1
            self._doubted_offset_ms = offset_ms
            if (self._from_gps or alerts_live) and self._agreeing_fixes < _FIXES_TO_CONFIRM:
                return 0
        self._agreeing_fixes = 0
        self._from_gps = True
        return self._set(utc_s, now_ms)

    def _set(self, utc_s: int, now_ms: int) -> int:
        step_s = utc_s - self.now_s(now_ms)
        if self.known and abs(step_s) <= 1:  # a sentence's delay, not drift
            return 0
        self.known = True
        self._offset_ms = utc_s * 1000 - now_ms
        return step_s or 1
