"""The hard cap: a siren sounds for at most `max_on_s` within any `window_s`."""

_WORTH_STARTING_MS = 30_000
_MAX_SPANS = 16


class _Span:
    def __init__(self, start_ms: int, end_ms: int) -> None:
        self.start_ms = start_ms
        self.end_ms = end_ms


class SoundingCap:
    def __init__(self, max_on_s: float, window_s: float, cycle_s: float) -> None:
        self._max_on_ms = int(max_on_s * 1000)
        self._window_ms = int(window_s * 1000)
        self._cycle_ms = min(int(cycle_s * 1000), self._max_on_ms)
        self._spans: list[_Span] = []  # the times that it sounded
        self._on = False

    def record(self, on: bool, now_ms: int) -> None:
        spans = self._spans
        if self._on:
            spans[-1].end_ms = now_ms
        elif on:
            spans.append(_Span(now_ms, now_ms))
        self._on = on
        while spans and spans[0].end_ms <= now_ms - self._window_ms:
            spans.pop(0)
        if len(spans) > _MAX_SPANS:  # as if the oldest had come later, which errs towards quiet
            oldest = spans.pop(0)
            spans[0].start_ms -= oldest.end_ms - oldest.start_ms

    def used_ms(self, now_ms: int) -> int:
        self.record(self._on, now_ms)
        since_ms = now_ms - self._window_ms
        return sum([span.end_ms - max(span.start_ms, since_ms) for span in self._spans])

    def left_ms(self, now_ms: int) -> int:
        return self._max_on_ms - self.used_ms(now_ms)

    def has_room(self, now_ms: int, is_actual: bool) -> bool:
        """An exercise has to leave a cycle for a real warning, where the cap holds two."""
        if is_actual:
            return self.left_ms(now_ms) >= min(self._cycle_ms, _WORTH_STARTING_MS)
        return self.left_ms(now_ms) >= min(2 * self._cycle_ms, self._max_on_ms)

    def restore(self, used_ms: int, now_ms: int) -> None:
        """The power may have been off for days, so leave room for one cycle."""
        used_ms = min(used_ms, self._max_on_ms - self._cycle_ms)
        self._spans = [_Span(now_ms - used_ms, now_ms)]
