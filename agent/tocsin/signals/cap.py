"""The hard cap: a siren sounds for at most `max_on_s` within any `window_s`.

Where the cap holds enough cycles, everything leaves one for an Extreme warning, and an exercise
leaves another for any real one.
"""

EXTREME, LESSER, DRILL = range(3)  # each is the number of cycles that it has to leave

_WORTH_STARTING_MS = 30_000
_MAX_SPANS = 16


class _Span:
    def __init__(self, start_ms: int, end_ms: int) -> None:
        self.start_ms = start_ms
        self.end_ms = end_ms


class SoundingCap:
    def __init__(self, max_on_s: float, window_s: float, longest_cycle_s: float) -> None:
        self._max_on_ms = int(max_on_s * 1000)
        self._window_ms = int(window_s * 1000)
        self._cycle_ms = min(int(longest_cycle_s * 1000), self._max_on_ms)
        self._spans: list[_Span] = []  # the times that it sounded
        self._before_boot: _Span | None = None
        self.is_on = False

    def record(self, on: bool, now_ms: int) -> None:
        spans = self._spans
        if self.is_on:
            spans[-1].end_ms = now_ms
        elif on:
            spans.append(_Span(now_ms, now_ms))
        self.is_on = on
        while spans and spans[0].end_ms <= now_ms - self._window_ms:
            spans.pop(0)
        if len(spans) > _MAX_SPANS:  # as if the oldest had come later, which errs towards quiet
            oldest = spans.pop(0)
            spans[0].start_ms -= oldest.end_ms - oldest.start_ms

    def used_ms(self, now_ms: int) -> int:
        self.record(self.is_on, now_ms)
        since_ms = now_ms - self._window_ms
        return sum([span.end_ms - max(span.start_ms, since_ms) for span in self._spans])

    def left_ms(self, standing: int, now_ms: int) -> int:
        """For a signal that is EXTREME, LESSER or a DRILL."""
        reserve_ms = min(standing * self._cycle_ms, self._max_on_ms - self._cycle_ms)
        return self._max_on_ms - reserve_ms - self.used_ms(now_ms)

    def has_room(self, standing: int, cycle_ms: int, now_ms: int) -> bool:
        """A real warning starts for part of its cycle; an exercise only for all of it."""
        cycle_ms = min(cycle_ms, self._cycle_ms)
        needed_ms = cycle_ms if standing == DRILL else min(cycle_ms, _WORTH_STARTING_MS)
        return self.left_ms(standing, now_ms) >= needed_ms

    def restore(self, used_ms: int, now_ms: int) -> None:
        """The power may have been off for days, so leave room for one cycle."""
        used_ms = min(used_ms, self._max_on_ms - self._cycle_ms)
        self._before_boot = _Span(now_ms - used_ms, now_ms)
        self._spans = [self._before_boot]

    def allow_for_cut(self, cut_s: int) -> None:
        """What was restored is older by this much. Only the first call counts."""
        span, self._before_boot = self._before_boot, None
        if span:
            earlier_ms = max(0, cut_s * 1000 - self._cycle_ms)  # a cycle may have gone on unsaved
            span.start_ms, span.end_ms = span.start_ms - earlier_ms, span.end_ms - earlier_ms
