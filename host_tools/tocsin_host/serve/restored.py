"""What a feed gave in an earlier run may have been cancelled since, so it waits for that feed.

It waits only briefly, and not for a feed that has failed: a missed warning is the greater harm.
"""

import time
from collections.abc import Callable, Mapping

from tocsin_host.headend.carousel import Source
from tocsin_host.headend.lineup import Item


class Restored:
    """One link's view of the lineup, without what is still waiting."""

    def __init__(
        self,
        lineup: Source,
        names: Mapping[str, set[str]],
        has_been_read: Callable[[str], bool],
        wait_s: float,
    ) -> None:
        """`names` are those of what was restored, by source. The first review starts the wait."""
        self._lineup, self._waiting = lineup, dict(names)
        self._has_been_read, self._wait_s = has_been_read, wait_s
        self._until_s: float | None = None
        self._all: tuple[Item, ...] | None = None
        self._let_out: tuple[Item, ...] = ()

    def review(self, utc_s: float) -> tuple[Item, ...]:
        now_s = time.monotonic()
        self._until_s = self._until_s or now_s + self._wait_s
        # Before the lineup is looked at, which then has all that the source brought.
        over = [one for one in self._waiting if now_s >= self._until_s or self._has_been_read(one)]
        for source in over:
            del self._waiting[source]
        items = self._lineup.review(utc_s)
        if not self._waiting:
            return items
        if over or items is not self._all:
            names = set[str]().union(*self._waiting.values())
            self._all, self._let_out = items, tuple(one for one in items if one.name not in names)
        return self._let_out
