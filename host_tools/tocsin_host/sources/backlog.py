"""What a stream has announced and not yet given. It will not say so again, so this is saved."""

from collections.abc import Callable, Iterable

from tocsin_host.sources.links import Follower
from tocsin_host.sources.memory import Link
from tocsin_host.sources.tap import Tap

_KEPT_S = 48 * 3600  # by the NAADS archive, and longer than by a WIS2 cache
_MOST_WANTED = 4000
_MOST_SEEN = 2000
_RETRY_S = 5


class Backlog:
    def __init__(self, tap: Tap, check: Callable[[Link, bytes], None]) -> None:
        self._tap, self._follower = tap, Follower(tap, check)

    def knows(self, key: str) -> bool:
        memory = self._tap.memory
        return key in memory.seen or any(link.key == key for link in memory.wanted)

    async def add(self, links: Iterable[Link]) -> bool:
        """Returns whether they have been saved, with all else that the source remembers."""
        memory, until_s = self._tap.memory, self._tap.clock.utc_s() + _KEPT_S
        known = {(link.key, link.url) for link in memory.wanted}
        memory.wanted += [
            link._replace(until_s=until_s)
            for link in dict.fromkeys(links)
            if (link.key, link.url) not in known
        ]
        self._prune()
        self.chase()
        return await self._tap.save()

    def chase(self) -> None:
        if self._tap.memory.wanted:
            self._tap.spawn(self._follow())

    async def keep_chasing(self) -> None:
        while True:
            self.chase()
            await self._tap.clock.sleep(_RETRY_S)

    async def _follow(self) -> None:
        await self._follower.follow(self._tap.memory.wanted[::-1])
        self._prune()
        await self._tap.save()

    def _prune(self) -> None:
        memory, now_s = self._tap.memory, self._tap.clock.utc_s()
        unread = [link for link in memory.wanted if link.key not in memory.seen]
        memory.wanted = [link for link in unread if now_s < link.until_s][-_MOST_WANTED:]
        if lost := {link.key for link in unread} - {link.key for link in memory.wanted}:
            self._tap.chart.gap(f"{len(lost)} of the alerts that it announced could not be fetched")
        self._follower.keep_only(memory.wanted)
        if len(memory.seen) > _MOST_SEEN:
            memory.seen = dict.fromkeys(list(memory.seen)[-_MOST_SEEN:])
