"""What time it is: by `--time`, else the GPS, else signed heartbeats, else the host or RTC.

No alert's own dates move it. Each method that takes a time returns how far the clock moved, in
seconds.
"""

from tocsin.life.heartbeats import PACE_MS, Heartbeats

# The sources, best first. `_CLAIMED` is a heartbeat that does not count, and only raises a fault.
_PINNED, _GPS, _HEARTBEATS, _HOST, _CLAIMED = range(5)
_NAMES = ("the given time", "the GPS", "the head-end", "the host's clock", "the head-end")

_ROLLOVER_S = 1024 * 7 * 86400
_EARLIEST_S = 1_546_300_800  # 2019-01-01: an older date from a GPS has lost 1,024 weeks
_YEAR_S = 366 * 86400
_JUMP_S = 60
_FIXES_TO_CONFIRM = 3
_PROVISIONAL_MS = 600_000


class Clock:
    """`known` is False until a source gives the time. Until then `now_s` is a floor: the last time
    known before the reboot, plus the time since boot.
    """

    def __init__(self, slack_s: int, now_ms: int) -> None:
        self.slack_s = slack_s  # how far clocks may differ
        self.known = False
        self._boot_ms = now_ms
        self.heartbeats = Heartbeats()
        self._offsets_ms: dict[int, int] = {}  # by source: its time less `now_ms`
        self._offset_ms = -now_ms
        self._doubt_s = 0  # how far the host is ahead of a heartbeat that does not count yet
        self._doubted_offset_ms = 0
        self._agreeing_fixes = 0

    def set_floor(self, floor_s: int, now_ms: int) -> None:
        self._offset_ms = floor_s * 1000 - now_ms

    @property
    def offset_ms(self) -> int | None:
        """UTC less `now_ms`, if it is known."""
        return self._offset_ms if self.known else None

    def now_s(self, now_ms: int) -> int:
        return (now_ms + self._offset_ms) // 1000

    def times_s(self, sent_s: int, heard_ms: int, now_ms: int) -> tuple[int, int]:
        """The time by which a message's blocks begin, and the time by which they expire."""
        now_s = self.now_s(now_ms)
        elapsed_s = sent_s + (now_ms - heard_ms) // 1000  # it cannot be earlier than this
        if not self.known:
            return max(now_s, elapsed_s), max(now_s, elapsed_s)
        return max(now_s - self._doubt_s, min(elapsed_s, now_s + self.slack_s)), now_s

    def provisional_ms(self, now_ms: int) -> int:
        """For how much longer heartbeats are expected to overrule the host's time, after a boot."""
        if not (self.known and self.heartbeats.newest_s and min(self._offsets_ms) == _HOST):
            return 0
        return max(0, self._boot_ms + _PROVISIONAL_MS - now_ms)

    def disagreement(self) -> str | None:
        offsets_ms = self._offsets_ms
        if len(offsets_ms) < 2:
            return None
        by_time = sorted(offsets_ms, key=lambda source: offsets_ms[source])
        slow, fast = by_time[0], by_time[-1]
        gap_s = (offsets_ms[fast] - offsets_ms[slow]) // 1000
        if gap_s <= self.slack_s:
            return None
        if _NAMES[slow] == _NAMES[fast]:
            return f"the head-end's time has leapt by {gap_s // 60} min"
        return f"{_NAMES[slow]} is {gap_s // 60} min behind {_NAMES[fast]}"

    def from_host(self, utc_s: int, now_ms: int, pinned: bool = False) -> int:
        if pinned:
            self._offsets_ms = {}
        # A host that thinks it is 1970 would hold back every alert: better no clock at all.
        elif _PINNED in self._offsets_ms or utc_s < _EARLIEST_S:
            return 0
        return self._set(_PINNED if pinned else _HOST, utc_s * 1000 - now_ms)

    def from_gps(self, utc_s: int, now_ms: int, alerts_live: bool) -> int:
        if _PINNED in self._offsets_ms:
            return 0
        while utc_s < _EARLIEST_S:
            utc_s += _ROLLOVER_S
        expected_s = self.now_s(now_ms)
        if -_JUMP_S < utc_s + _ROLLOVER_S - expected_s < _YEAR_S:  # a later rollover
            utc_s += _ROLLOVER_S
        offset_ms = utc_s * 1000 - now_ms
        if self.known and abs(utc_s - expected_s) > _JUMP_S:
            # One stray sentence must not expire every live alert.
            agrees = abs(offset_ms - self._doubted_offset_ms) < _JUMP_S * 1000
            self._agreeing_fixes = self._agreeing_fixes + 1 if agrees else 1
            self._doubted_offset_ms = offset_ms
            has_much_to_lose = _GPS in self._offsets_ms or alerts_live
            if has_much_to_lose and self._agreeing_fixes < _FIXES_TO_CONFIRM:
                return 0
        elif _GPS in self._offsets_ms and abs(utc_s - expected_s) <= 1:  # a sentence's delay
            self._agreeing_fixes = 0
            return 0
        self._agreeing_fixes = 0
        return self._set(_GPS, offset_ms)

    def from_heartbeat(self, sent_s: int, is_signed: bool, now_ms: int) -> int:
        offset_ms = sent_s * 1000 - now_ms
        ahead_s = sent_s - self.now_s(now_ms)
        paced_ms = self.heartbeats.paced_ms(sent_s, now_ms)
        best = min(self._offsets_ms) if self.known else _CLAIMED
        if best < _HEARTBEATS:
            self._offsets_ms.pop(_HEARTBEATS, None)
            self.heartbeats.newest_s = min(self.heartbeats.newest_s, self.now_s(now_ms))
        may_count = is_signed and (best >= _HEARTBEATS or abs(ahead_s) <= self.slack_s)
        if may_count and self.heartbeats.count(sent_s, paced_ms):
            self._offsets_ms.pop(_CLAIMED, None)
            is_only_late = self.known and 0 < self._offset_ms - offset_ms <= PACE_MS
            return self._set(_HEARTBEATS, self._offset_ms if is_only_late else offset_ms)
        # A lone old one may be a recording, which must not raise a fault.
        if self.known and (paced_ms or ahead_s >= -self.slack_s):
            self._offsets_ms[_CLAIMED] = offset_ms
        if is_signed and best == _HOST:
            self._doubt_s = -ahead_s if ahead_s < -self.slack_s else 0
        return 0

    def forget_heartbeats(self) -> None:
        """They may have been a thief's. Go by the next best source, or else by no time at all."""
        for source in (_HEARTBEATS, _CLAIMED):
            self._offsets_ms.pop(source, None)
        self.known = bool(self._offsets_ms)
        if self.known:
            self._offset_ms = self._offsets_ms[min(self._offsets_ms)]
        elif self.heartbeats.newest_s:  # the floor is their work too
            self.set_floor(0, self._boot_ms)
        self.heartbeats, self._doubt_s = Heartbeats(), 0

    def _set(self, source: int, offset_ms: int) -> int:
        self._offsets_ms[source] = offset_ms
        step_s = (offset_ms - self._offset_ms) // 1000
        if source != min(self._offsets_ms):
            return 0
        if source != _HOST:
            self._doubt_s = 0
        if self.known and abs(offset_ms - self._offset_ms) < 2000:  # a reading's delay, not drift
            return 0
        self.known, self._offset_ms = True, offset_ms
        return step_s or 1
