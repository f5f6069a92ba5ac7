"""How a source is doing."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from tocsin_host.sources.settings import Source

_REPEAT_S = 3600  # for which the same words are not logged again
_MOST_SAID = 32  # different warnings in that time


class Clock(NamedTuple):
    """For schedules, cursors and health. The time-outs of connections are always in real time."""

    utc_s: Callable[[], float] = time.time
    monotonic_s: Callable[[], float] = time.monotonic
    sleep: Callable[[float], Awaitable[None]] = asyncio.sleep


class Health(NamedTuple):
    last_success_s: float | None = None  # UTC, as are the other times
    last_error: str | None = None
    last_error_s: float | None = None
    errors: int = 0
    is_quiet: bool = False  # no success for `quiet_s`
    unread: int = 0  # alerts that it lists, and that could not be fetched
    is_behind: bool = False  # it has had some of those for `quiet_s`
    gaps: int = 0  # times when alerts may have been missed for good
    last_gap: str | None = None
    last_gap_s: float | None = None


class Chart:
    """Written by the event loop, and read from any thread."""

    def __init__(self, source: Source, clock: Clock, report: Callable[[str, str], None]) -> None:
        self._source, self._clock, self._report = source, clock, report
        self._health = Health()
        self._heard_s = clock.monotonic_s()
        self._behind_at_s = math.inf
        self._is_failing = False
        self._said_s: dict[str, float] = {}

    @property
    def health(self) -> Health:
        now_s = self._clock.monotonic_s()
        is_quiet = now_s - self._heard_s > self._source.quiet_s
        return self._health._replace(is_quiet=is_quiet, is_behind=now_s > self._behind_at_s)

    def succeeded(self) -> None:
        self._heard_s = self._clock.monotonic_s()
        self._health = self._health._replace(last_success_s=self._clock.utc_s())
        if self._is_failing:
            self._is_failing = False
            self._report("note", f"{self._source.name}: it answers again")

    def failed(self, cause: str) -> None:
        """The source as a whole. The first failure after a success is always logged."""
        if not self._is_failing:
            self._is_failing = True
            self._said_s.clear()
        self.warn(cause)

    def warn(self, cause: str) -> None:
        """One entry, or one host of several."""
        self._health = self._health._replace(
            last_error=cause, last_error_s=self._clock.utc_s(), errors=self._health.errors + 1
        )
        now_s = self._clock.monotonic_s()
        self._said_s = {one: at_s for one, at_s in self._said_s.items() if now_s - at_s < _REPEAT_S}
        if cause not in self._said_s and len(self._said_s) < _MOST_SAID:
            self._said_s[cause] = now_s
            self._report("warning", f"{self._source.name}: {cause}")

    def gap(self, what: str) -> None:
        self._health = self._health._replace(
            last_gap=what, last_gap_s=self._clock.utc_s(), gaps=self._health.gaps + 1
        )
        self._report("warning", f"{self._source.name}: gap: {what}")

    def count_unread(self, unread: int) -> None:
        self._health = self._health._replace(unread=unread)
        due_s = self._clock.monotonic_s() + self._source.quiet_s
        self._behind_at_s = min(self._behind_at_s, due_s) if unread else math.inf
