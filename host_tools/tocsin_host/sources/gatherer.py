"""Runs every network source, on one event loop in one thread."""

import asyncio
import threading
from collections import Counter
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

from tocsin_host.formats import Document
from tocsin_host.sources.audio import Terms, with_audio
from tocsin_host.sources.feed import Feed
from tocsin_host.sources.health import Clock, Health
from tocsin_host.sources.ipaws import Ipaws
from tocsin_host.sources.naads import Naads
from tocsin_host.sources.network import Network
from tocsin_host.sources.nws import Nws
from tocsin_host.sources.settings import Source, host_of
from tocsin_host.sources.tap import Item, Office, Tap
from tocsin_host.sources.trouble import in_words
from tocsin_host.sources.wis2 import Wis2

T = TypeVar("T")

_STAGGER_S = 0.01  # between the first requests to one server
_RESTART_S = 5
_STOP_S = 2


class Reader(Protocol):
    tap: Tap

    async def run(self) -> None: ...

    async def read_once(self) -> None: ...


_READERS: dict[str, Callable[[Tap], Reader]] = {
    "feed": Feed,
    "nws": Nws,
    "ipaws": Ipaws,
    "naads": Naads,
    "wis2": Wis2,
}


class Gatherer:
    def __init__(
        self,
        sources: Sequence[Source],
        folder: Path | None,
        deliver: Callable[[str, Sequence[Item]], None],
        report: Callable[[str, str, str], None],
        edition: str = "",
        clock: Clock | None = None,
        network: Network | None = None,
    ) -> None:
        """The sources, whose names differ, keep their state in `folder`.

        `deliver(name, items)` is given what arrived together, and returns once each item is durable
        or refused. If it raises, they are offered again. It may block: each call has a thread, and
        a source makes one call at a time. The same alert may come more than once.

        `report(name, event, text)` is given a "warning" or a "note" to log, and must not block.

        `edition` stands for all that decides what the caller accepts. When it changes, whatever
        the sources still list is delivered again.
        """
        self._office = Office(
            deliver, report, folder, edition, clock or Clock(), network or Network()
        )
        self._readers = {one.name: _READERS[one.kind](Tap(one, self._office)) for one in sources}
        self._stagger_s = _STAGGER_S
        self._loop = asyncio.new_event_loop()
        # asyncio's own handler would log a library's exception whole.
        self._loop.set_exception_handler(lambda _loop, _context: None)
        self._thread = threading.Thread(target=self._loop.run_forever, name="sources", daemon=True)
        self._thread.start()

    def start(self) -> None:
        """Keeps reading, in the background, until `close`."""
        self._submit(self._each(self._run))

    def read_once(self) -> None:
        """In place of `start`, as often as wanted. A stream is heard for its `wait_s`."""
        self._submit(self._each(self._read_once)).result()

    def embed_audio(self, name: str, document: Document, terms: Terms) -> Future[Document | None]:
        """Its linked recordings, by the rules of the source `name`. None if none could be added.

        Any other name is that of a source on this machine, such as a folder.
        """
        tap = self._readers[name].tap if name in self._readers else None
        source, is_private = (
            (tap.source, tap.memory.is_private) if tap else (Source(name, ()), True)
        )
        warn = partial(self._office.report, name, "warning")
        network = self._office.network
        return self._submit(with_audio(document, terms, source, network, is_private, warn))

    def has_been_read(self, name: str) -> bool:
        """Since `start`, as far as `read_once` would read it; or it has failed."""
        return self._readers[name].tap.has_been_read

    def health(self) -> dict[str, Health]:
        return {name: reader.tap.chart.health for name, reader in self._readers.items()}

    def close(self) -> None:
        if self._thread.is_alive():
            self._submit(_cancel_all()).add_done_callback(
                lambda _: self._loop.call_soon_threadsafe(self._loop.stop)
            )
            self._thread.join(2 * _STOP_S)
        if not self._thread.is_alive():
            self._loop.close()

    def _submit(self, work: Coroutine[Any, Any, T]) -> Future[T]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    async def _each(self, read: Callable[[Reader], Coroutine[Any, Any, None]]) -> None:
        before: Counter[str] = Counter()
        stagger_s, self._stagger_s = self._stagger_s, 0

        async def in_turn(reader: Reader) -> None:
            host = host_of(reader.tap.source.urls[0])
            before[host] += 1
            await asyncio.sleep(stagger_s * (before[host] - 1))
            await read(reader)

        await asyncio.gather(*map(in_turn, self._readers.values()))

    async def _run(self, reader: Reader) -> None:
        while True:
            try:
                await reader.run()
            except Exception as error:
                reader.tap.chart.failed(in_words(error))
                await self._office.clock.sleep(_RESTART_S)

    async def _read_once(self, reader: Reader) -> None:
        try:
            await reader.read_once()
        except Exception as error:
            reader.tap.chart.failed(in_words(error))


async def _cancel_all() -> None:
    tasks = asyncio.all_tasks() - {asyncio.current_task()}
    for task in tasks:
        task.cancel()
    if tasks:
        await asyncio.wait(tasks, timeout=_STOP_S)
