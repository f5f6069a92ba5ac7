"""The WMO Information System 2.0: notifications from MQTT brokers, several copies of each.

A message is acknowledged once its alert, or the link to it, is durable. The brokers keep the rest.
"""

import asyncio
import contextlib
import threading
from collections.abc import AsyncIterator, Callable
from functools import partial
from typing import Any, NamedTuple

from paho.mqtt.client import MQTTMessage

from tocsin_host.sources.backlog import Backlog
from tocsin_host.sources.contents import documents_in
from tocsin_host.sources.memory import Link, key_of
from tocsin_host.sources.mqtt import MOST_UNACKNOWLEDGED, Connection
from tocsin_host.sources.notifications import check, read_notification
from tocsin_host.sources.tap import Item, Tap
from tocsin_host.sources.threads import in_thread
from tocsin_host.sources.trouble import Trouble

_SESSION_S = 24 * 3600
_MOST_MESSAGE_BYTES = 256 << 10  # the standard allows 8 KiB
_MOST_WAITING = 200
_BATCH_S = 0.05  # a backlog comes in a burst, in which a Cancel may follow its alert
_RETRY_S = 5


class _Heard(NamedTuple):
    broker: Connection
    message: MQTTMessage


class Wis2:
    def __init__(self, tap: Tap) -> None:
        self.tap = tap
        self._backlog = Backlog(tap, lambda link, data: check(link.proof, data))
        self._brokers: list[Connection] = []
        self._waiting: asyncio.Queue[_Heard] = asyncio.Queue()
        self._unstored: list[_Heard] = []
        self._room = threading.Semaphore(_MOST_WAITING)

    async def run(self) -> None:
        async with self._connected(), asyncio.TaskGroup() as group:
            group.create_task(self._backlog.keep_chasing())
            group.create_task(self._keep_watch())
            group.create_task(self.tap.end_first_reading(self.tap.source.wait_s))
            while True:
                await self._take_next(_RETRY_S)

    async def read_once(self) -> None:
        self._backlog.chase()
        loop = asyncio.get_running_loop()
        until_s = loop.time() + self.tap.source.wait_s
        async with self._connected():
            while (left_s := until_s - loop.time()) > 0:
                await self._take_next(left_s)
            if self._is_up:
                self._note_contact()
            elif self.tap.chart.health.last_error is None:
                self.tap.chart.failed("no broker answers in time (wait_s)")
        await self.tap.settle()

    @property
    def _is_up(self) -> bool:
        return any(broker.is_up for broker in self._brokers)

    @contextlib.asynccontextmanager
    async def _connected(self) -> AsyncIterator[None]:
        await self.tap.save()  # its client's id, by which the brokers know what to keep
        source, loop = self.tap.source, asyncio.get_running_loop()

        def soon(work: Callable[..., None], *arguments: Any) -> None:
            loop.call_soon_threadsafe(work, *arguments)

        def hear(broker: Connection, message: MQTTMessage) -> None:
            self._room.acquire()  # on the broker's thread, which then stops reading
            soon(self._waiting.put_nowait, _Heard(broker, message))

        for url in source.urls:
            broker = Connection(
                url,
                *source.login(url),
                ca_file=source.ca_file,
                topics=source.topics,
                client_id=self.tap.memory.client_id + key_of(url)[:4],
                session_s=_SESSION_S if self.tap.office.folder else 0,
                max_bytes=_MOST_MESSAGE_BYTES,
                manual_ack=True,
            )
            broker.on_message = partial(hear, broker)
            broker.on_up = partial(soon, self._came_up, broker)
            broker.on_trouble = partial(soon, self._complain)
            self._brokers.append(broker)
            broker.open()
        try:
            yield
        finally:
            brokers, self._brokers = self._brokers, []
            await asyncio.gather(*(in_thread(broker.close) for broker in brokers))

    def _came_up(self, broker: Connection) -> None:
        is_alone = not any(other.is_up for other in self._brokers if other is not broker)
        if is_alone and not broker.has_resumed and self.tap.memory.cursor_s is not None:
            self.tap.chart.gap(f"{broker.name} has not kept what was published while it was away")
        if self.tap.memory.cursor_s is None:
            self.tap.memory.cursor_s = self.tap.clock.utc_s()
            self.tap.spawn(self.tap.save())
        self._note_contact()

    def _complain(self, cause: str) -> None:
        (self.tap.chart.warn if self._is_up else self.tap.chart.failed)(cause)

    async def _keep_watch(self) -> None:
        """A topic may rightly be silent for days, so a broker that answers pings is a success."""
        while True:
            await self.tap.clock.sleep(min(_RETRY_S, self.tap.source.quiet_s / 2))
            self._note_contact()

    def _note_contact(self) -> None:
        if self._is_up:
            self.tap.chart.succeeded()

    async def _take_next(self, within_s: float) -> None:
        """With all that could not be stored before."""
        batch = self._unstored
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(within_s):
                first = await self._waiting.get()
            await asyncio.sleep(_BATCH_S)
            heard = [first, *(self._waiting.get_nowait() for _ in range(self._waiting.qsize()))]
            self._room.release(len(heard))
            batch = batch + heard
        if batch:
            self._unstored = [] if await self._take(batch) else batch[-MOST_UNACKNOWLEDGED:]

    async def _take(self, batch: list[_Heard]) -> bool:
        """False if the head-end could not store it."""
        found, links, flaws = await in_thread(self._read, batch)
        for heard in batch:
            self.tap.met(self._is_private(heard.broker))
        for flaw in flaws:
            self.tap.chart.warn(flaw)
        is_durable = await self.tap.deliver(found.items())
        if not (await self._backlog.add(links) and is_durable):
            return False
        for broker, message in batch:
            broker.client.ack(message.mid, message.qos)
        return True

    def _read(self, batch: list[_Heard]) -> tuple[dict[str, list[Item]], list[Link], list[str]]:
        max_bytes, found, links, flaws = self.tap.source.max_bytes, {}, [], []
        for broker, message in batch:
            try:
                notice = read_notification(message.payload) if message.payload else None
                if notice is None or notice.key in found or notice.key in self.tap.memory.seen:
                    continue
                if data := notice.inline(min(max_bytes, _MOST_MESSAGE_BYTES)):
                    with contextlib.suppress(Trouble):
                        documents = documents_in(data, max_bytes)
                        found[notice.key] = [Item(one, broker.name) for one in documents]
                        continue
                if not notice.url:
                    raise Trouble("a notification has no sound alert in it, and no link to one")
                links.append(Link(notice.key, notice.url, self._is_private(broker), notice.proof))
            except Trouble as trouble:
                flaws.append(f"{broker.name}: {trouble}")
        return found, links, flaws

    def _is_private(self, broker: Connection) -> bool:
        return not self.tap.office.network.is_public(broker.peer)
