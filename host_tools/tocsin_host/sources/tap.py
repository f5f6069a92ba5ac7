"""One source's dealings with the head-end: first an alert is durable, then it is remembered."""

import asyncio
from collections.abc import Callable, Coroutine, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from tocsin_host.errors import InputError
from tocsin_host.sources import memory
from tocsin_host.sources.health import Chart, Clock
from tocsin_host.sources.memory import Memory
from tocsin_host.sources.network import Network
from tocsin_host.sources.settings import Source
from tocsin_host.sources.threads import in_thread
from tocsin_host.sources.trouble import in_words
from tocsin_host.sources.web import Visit


class Item(NamedTuple):
    data: bytes  # one CAP alert or EDXL-DE envelope, as its issuer wrote it
    origin: str  # where it was found, fit for a log


class Office(NamedTuple):
    """What the head-end gives to every source. `Gatherer` describes each."""

    deliver: Callable[[str, Sequence[Item]], None]
    report: Callable[[str, str, str], None]
    folder: Path | None
    edition: str
    clock: Clock
    network: Network


class Tap:
    def __init__(self, source: Source, office: Office, part_of: "Tap | None" = None) -> None:
        self.source, self.office, self.clock = source, office, office.clock
        self.chart = Chart(
            source, office.clock, lambda event, text: office.report(source.name, event, text)
        )
        self.delivering: asyncio.Lock = part_of.delivering if part_of else asyncio.Lock()
        self.has_been_read = False  # or has failed, in this run
        self._part_of = part_of
        self._saving = asyncio.Lock()
        self._tasks: set[asyncio.Task[object]] = set()
        self._has_met_public = False
        file = f"{memory.key_of(source.name, source.kind, *source.urls)}.json"
        self._path = office.folder / file if office.folder else None
        self.memory = self._load()
        self._saved = ""

    def visit(self) -> Visit:
        return Visit(self.source, self.office.network)

    def met(self, is_private: bool) -> None:
        """Once anything has come from a public address, no alert's link may be a private one."""
        self._has_met_public |= not is_private
        self.memory.is_private = not self._has_met_public
        if self._part_of:
            self._part_of.met(is_private)

    async def deliver(self, found: Iterable[tuple[str, Sequence[Item]]]) -> bool:
        """Each key with its documents, in one batch. Returns whether they are durable.

        If not, reading goes on: a head-end whose disk is full still has to hear of new alerts.
        """
        async with self.delivering:
            fresh = {key: items for key, items in found if key not in self.memory.seen}
            if batch := [item for items in fresh.values() for item in items]:
                try:
                    await in_thread(self.office.deliver, self.source.name, batch)
                except Exception as error:
                    self.chart.warn(f"its alerts could not be stored: {in_words(error)}")
                    return False
            self.memory.seen |= dict.fromkeys(fresh)
            return True

    async def save(self) -> bool:
        if self._path is None:
            return True
        async with self._saving:
            data = self.memory.to_bytes()
            if (key := memory.key_of(data)) != self._saved:
                try:
                    await in_thread(memory.save, self._path, data)
                    self._saved = key
                except (InputError, OSError) as error:
                    self.chart.warn(f"its state cannot be saved: {in_words(error)}")
            return key == self._saved

    def spawn(self, work: Coroutine[Any, Any, object]) -> "asyncio.Task[object]":
        """In the background, where a failure is a warning."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._reap)
        return task

    async def settle(self) -> None:
        while self._tasks:
            await asyncio.wait(self._tasks)

    async def end_first_reading(self, after_s: float = 0) -> None:
        """Once the links that are being followed by then have been."""
        await asyncio.sleep(after_s)
        if following := self._tasks - {asyncio.current_task()}:
            await asyncio.wait(following)
        self.has_been_read = True

    def _reap(self, task: "asyncio.Task[object]") -> None:
        self._tasks.discard(task)
        if not task.cancelled() and (error := task.exception()):
            self.chart.warn(in_words(error))

    def _load(self) -> Memory:
        try:
            if self._path:
                return memory.load(self._path, self.office.edition)
        except ValueError:
            self.chart.warn("its saved state cannot be used, so everything is read again")
        return Memory(self.office.edition)
