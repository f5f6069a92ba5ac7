"""Fetches the documents that a source links to, so that no slow or dead one holds up another."""

import asyncio
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tocsin_host.sources.contents import MOST_ENTRIES, documents_in
from tocsin_host.sources.memory import Link
from tocsin_host.sources.tap import Item, Tap
from tocsin_host.sources.threads import in_thread
from tocsin_host.sources.trouble import back_off_s, in_words
from tocsin_host.sources.web import Visit, link_in_words

_ACCEPT = {"Accept": "application/cap+xml, application/xml;q=0.9, */*;q=0.1"}
_AT_ONCE = 4
_PATIENCE_S = 0.25  # after which a download gives its turn to the next
_MOST_OVERDUE = 64
_HEAD_START_S = 1  # of a link over its alternatives
# What arrives within this time is delivered together, so that a Cancel is seen with its alert.
_BATCH_S = 0.3
_FIRST_RETRY_S, _LAST_RETRY_S = 0.5, 600

Fetch = asyncio.Task[list[Item]]


class _Failure(NamedTuple):
    times: int
    retry_s: float  # by the monotonic clock


class Follower:
    def __init__(self, tap: Tap, check: Callable[[Link, bytes], None] | None = None) -> None:
        """`check` raises Trouble if a download is not what was announced."""
        self._tap, self._check = tap, check
        self._turns = asyncio.Semaphore(_AT_ONCE)
        self._overdue = asyncio.Semaphore(_MOST_OVERDUE)
        self._busy: dict[str, dict[str, Fetch]] = {}  # by key, then by URL
        self._failures: dict[Link, _Failure] = {}

    def keep_only(self, links: Sequence[Link]) -> set[Link]:
        """Forgets the failures of all others. Returns those whose documents were never read."""
        listed, seen = set(links), self._tap.memory.seen
        dropped = {link for link in self._failures if link not in listed or link.key in seen}
        for link in dropped:
            del self._failures[link]
        self._count_unread()
        return {link for link in dropped if link.key not in seen}

    async def follow(self, links: Sequence[Link]) -> None:
        """Those not yet read, being read, or waiting to be tried again."""
        due = [link for link in dict.fromkeys(links) if self._is_due(link)]
        async with self._tap.visit() as visit:
            running: dict[Fetch, Link] = {}
            for link in sorted(due, key=self._failures.__contains__):
                if len(self._busy) >= MOST_ENTRIES:
                    break
                rivals = self._busy.setdefault(link.key, {})
                if link.url not in rivals:
                    task = asyncio.create_task(self._fetch(visit, link, list(rivals.values())))
                    rivals[link.url], running[task] = task, link
            try:
                while running:
                    done, _ = await asyncio.wait(running, timeout=_BATCH_S)
                    won = {link: task.result() for task, link in running.items() if _has_won(task)}
                    if not await self._tap.deliver((link.key, won[link]) for link in won):
                        for link in won:
                            self._rest(link)
                    for task in done:
                        self._release(running.pop(task))
            finally:
                for task, link in running.items():
                    task.cancel()
                    self._release(link)
                self._count_unread()

    def _is_due(self, link: Link) -> bool:
        failure = self._failures.get(link)
        is_resting = failure and self._tap.clock.monotonic_s() < failure.retry_s
        return link.key not in self._tap.memory.seen and not is_resting

    def _rest(self, link: Link, error: Exception | None = None) -> None:
        times = self._failures.get(link, _Failure(0, 0)).times + 1
        wait_s = back_off_s(times, _FIRST_RETRY_S, _LAST_RETRY_S, error)
        self._failures[link] = _Failure(times, self._tap.clock.monotonic_s() + wait_s)

    def _release(self, link: Link) -> None:
        del self._busy[link.key][link.url]
        if not self._busy[link.key]:
            del self._busy[link.key]

    def _count_unread(self) -> None:
        unread = {link.key for link in self._failures if link.key not in self._tap.memory.seen}
        self._tap.chart.count_unread(len(unread))

    async def _fetch(self, visit: Visit, link: Link, rivals: list[Fetch]) -> list[Item]:
        """Nothing if it failed, or if an alternative got there first."""
        if rivals:
            await asyncio.wait(rivals, timeout=_HEAD_START_S)
        if any(map(_has_won, rivals)):
            return []
        origin = link_in_words(link.url, self._tap.source)
        try:
            return [Item(data, origin) for data in await self._in_turn(visit, link)]
        except Exception as error:
            self._rest(link, error)
            others = set(self._busy.get(link.key, {}).values()) - {asyncio.current_task()}
            if all(other.done() and not _has_won(other) for other in others):
                self._tap.chart.warn(f"{origin}: {in_words(error)}")
            return []

    async def _in_turn(self, visit: Visit, link: Link) -> list[bytes]:
        await self._turns.acquire()
        has_turn = True
        download = asyncio.create_task(self._download(visit, link))
        try:
            shared = self._tap.office.network.overdue
            while not (await asyncio.wait([download], timeout=_PATIENCE_S))[0]:
                if not (self._overdue.locked() or shared.locked() or self._tap.delivering.locked()):
                    async with self._overdue, shared:
                        self._turns.release()
                        has_turn = False
                        return await download
            return download.result()
        finally:
            download.cancel()
            if has_turn:
                self._turns.release()

    async def _download(self, visit: Visit, link: Link) -> list[bytes]:
        async with self._tap.delivering:
            pass  # fetch no faster than the head-end takes
        reply = await visit.get(link.url, link.may_be_private, _ACCEPT)
        self._tap.met(reply.is_private)
        return await in_thread(self._documents, link, reply.body)

    def _documents(self, link: Link, body: bytes) -> list[bytes]:
        if self._check:
            self._check(link, body)
        return documents_in(body, self._tap.source.max_bytes)


def _has_won(fetch: Fetch) -> bool:
    return fetch.done() and not fetch.cancelled() and bool(fetch.result())
