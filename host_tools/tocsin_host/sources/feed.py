"""A source that is polled over HTTP. What vanishes from it cancels nothing."""

import asyncio
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from tocsin_host.sources.contents import Content, Embedded, Flaw, Linked, contents
from tocsin_host.sources.links import Follower
from tocsin_host.sources.memory import Link, key_of
from tocsin_host.sources.settings import host_of
from tocsin_host.sources.tap import Item, Tap
from tocsin_host.sources.threads import in_thread
from tocsin_host.sources.trouble import Trouble, back_off_s, in_words
from tocsin_host.sources.web import Reply, Visit

_LONGEST_BACK_OFF_S = 300
_SPREAD = 0.05  # of each wait, so that the feeds of one server drift apart
_BATCH_BYTES = 16 << 20


@dataclass
class Listing:
    """What one poll has found."""

    keys: set[str] = field(default_factory=set)
    links: list[Link] = field(default_factory=list)
    following: list["asyncio.Task[object]"] = field(default_factory=list)
    conditions: dict[str, str] = field(default_factory=dict)


class Feed:
    accept = "application/atom+xml, application/rss+xml, application/xml;q=0.9, */*;q=0.5"

    def __init__(self, tap: Tap) -> None:
        self.tap = tap
        self._follower = Follower(tap)
        self.failures = 0  # of polls, in a row

    async def run(self) -> None:
        clock, is_first = self.tap.clock, True
        while True:
            began_s = clock.monotonic_s()
            wait_s = await self.poll() * random.uniform(1, 1 + _SPREAD)
            if is_first:
                is_first = False
                self.tap.spawn(self.tap.end_first_reading())
            spent_s = 0 if self.failures else clock.monotonic_s() - began_s
            await clock.sleep(max(wait_s - spent_s, 0))

    async def read_once(self) -> None:
        await self.poll()
        await self.tap.settle()

    async def poll(self) -> float:
        """Returns how long to wait for the next. Links are followed in the background."""
        tap, listing = self.tap, Listing()
        try:
            async with tap.visit() as visit:
                has_changed = await self.read(visit, listing)
        except Exception as error:
            self.failures += 1
            tap.chart.failed(in_words(error))
            if listing.keys:  # or a feed that is always cut off would be remembered for ever
                self._forget_all_but(listing)
                await tap.save()
            return back_off_s(self.failures, tap.source.poll_s, _LONGEST_BACK_OFF_S, error)
        self.failures = 0
        tap.chart.succeeded()
        if has_changed:
            if lost := self._forget_all_but(listing):
                tap.chart.gap(f"{lost} of its entries left it before they could be fetched")
            tap.spawn(self._conclude(listing))
        return tap.source.poll_s

    async def read(self, visit: Visit, listing: Listing) -> bool:
        """Fills the listing in, unless nothing has changed."""
        reply = await self.get(visit, self.tap.source.urls[0], self.tap.memory.conditions)
        if reply.is_unchanged:
            return False
        listing.conditions = reply.conditions
        await self.take(reply, contents(reply.body, reply.url, self.tap.source.max_bytes), listing)
        return True

    async def get(
        self, visit: Visit, url: str, conditions: Mapping[str, str], may_be_private: bool = True
    ) -> Reply:
        reply = await visit.get(url, may_be_private, {"Accept": self.accept, **conditions})
        self.tap.met(reply.is_private)
        return reply

    async def take(self, reply: Reply, found: Iterator[Content], listing: Listing) -> None:
        """Delivers what is embedded, and sets out after what is linked. Raises Trouble."""
        tap, host = self.tap, host_of(self.tap.source.urls[0])
        tap.memory.conditions = {}  # until every entry is durable
        while batch := await in_thread(_next_batch, found):
            links = _links([one for one in batch if isinstance(one, Linked)], reply.is_private)
            embedded = {
                key_of(one.data): [Item(one.data, f"{host}/{one.file}".rstrip("/"))]
                for one in batch
                if isinstance(one, Embedded)
            }
            listing.links += links
            listing.keys |= {link.key for link in links} | embedded.keys()
            if links:
                listing.following.append(tap.spawn(self._follower.follow(links)))
            await tap.deliver(embedded.items())
            for flaw in (one for one in batch if isinstance(one, Flaw)):
                if flaw.is_fatal:
                    raise Trouble(flaw.cause)
                tap.chart.warn(flaw.cause)

    def is_durable(self, listing: Listing) -> bool:
        return listing.keys <= self.tap.memory.seen.keys()

    def _forget_all_but(self, listing: Listing) -> int:
        """Returns how many of the forgotten links had never been read."""
        unread = {link.url for link in self._follower.keep_only(listing.links)}
        memory = self.tap.memory
        memory.seen = {key: None for key in memory.seen if key in listing.keys}
        return len(unread - {link.url for link in listing.links})

    async def _conclude(self, listing: Listing) -> None:
        if listing.following:
            await asyncio.wait(listing.following)
        if self.is_durable(listing):
            self.tap.memory.conditions = listing.conditions
        await self.tap.save()


def _next_batch(found: Iterator[Content]) -> list[Content]:
    """A zip is never unpacked all at once. What came before a failure is kept."""
    batch, size = [], 0
    try:
        for content in found:
            batch.append(content)
            size += len(content.data) if isinstance(content, Embedded) else 0
            if size > _BATCH_BYTES:
                break
    except Trouble as trouble:
        batch.append(Flaw(str(trouble), is_fatal=True))
    return batch


def _links(entries: list[Linked], may_be_private: bool) -> list[Link]:
    """One for all the entries that share it. The newest come first: they may end the others."""
    editions: dict[str, list[str]] = {}
    for entry in sorted(entries, key=lambda one: -one.updated_s):
        editions.setdefault(entry.url.partition("#")[0], []).append(entry.edition)
    return [Link(key_of(url, *sorted(all_)), url, may_be_private) for url, all_ in editions.items()]
