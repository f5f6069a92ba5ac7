"""Canada's NAADS: documents run together on a socket, and a heartbeat names the last ten."""

import asyncio
import contextlib
import re
from collections.abc import AsyncIterator, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple
from urllib.parse import quote, urlsplit

from tocsin_host.errors import InputError
from tocsin_host.formats import xml_input
from tocsin_host.formats.report import Report, local_name
from tocsin_host.sources import cutting
from tocsin_host.sources.backlog import Backlog
from tocsin_host.sources.feed import Feed
from tocsin_host.sources.memory import Link, key_of
from tocsin_host.sources.network import CONNECT_S, tls_context
from tocsin_host.sources.settings import host_of
from tocsin_host.sources.tap import Item, Tap
from tocsin_host.sources.threads import in_thread
from tocsin_host.sources.trouble import Trouble, back_off_s, in_words
from tocsin_host.sources.web import instant_s, too_large

_HEARTBEAT_NAMES = 10
_MOST_NAMES = 100
_FIRST_BACK_OFF_S, _LONGEST_BACK_OFF_S = 1, 30
_INDEX_TIME_OUTS = 6  # it is some 7 MB
_INDEX_TRIES = 5  # while some of its entries fail
_READ_BYTES = 1 << 20
_END = re.compile(rb"</(?:[\w.-]{1,64}:)?[Aa]lert\s{0,16}>")
_LONGEST_END = 100


class _Name(NamedTuple):
    identifier: str
    sent: str

    @property
    def key(self) -> str:
        return key_of(self.identifier, str(instant_s(self.sent)))


class _Heading(NamedTuple):
    name: _Name
    is_heartbeat: bool
    references: list[_Name]


class Naads:
    def __init__(self, tap: Tap) -> None:
        self.tap = tap
        self._backlog = Backlog(tap, _check_recovered)
        self._up: set[str] = set()
        self._index, self._index_is_due = None, asyncio.Event()
        if (source := tap.source).index:
            timeout_s = _INDEX_TIME_OUTS * source.timeout_s
            as_feed = replace(source, kind="feed", urls=source.index, timeout_s=timeout_s)
            self._index = Feed(Tap(as_feed, tap.office, part_of=tap))

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            for url in self.tap.source.urls:
                group.create_task(self._keep_listening(url))
            group.create_task(self._backlog.keep_chasing())
            group.create_task(self.tap.end_first_reading(self.tap.source.wait_s))
            if self._index:
                group.create_task(self._keep_up_with(self._index))

    async def read_once(self) -> None:
        self._backlog.chase()
        hosts = [self._listen(url, self.tap.source.wait_s) for url in self.tap.source.urls]
        await asyncio.gather(*hosts, *([self._index.read_once()] if self._index else []))
        await self.tap.settle()

    async def _keep_up_with(self, index: Feed) -> None:
        """It is read at the start, and when more was missed than a heartbeat can name."""
        while True:
            self._index_is_due.clear()
            for _ in range(_INDEX_TRIES):
                wait_s = await index.poll()
                while index.failures:
                    await self.tap.clock.sleep(wait_s)
                    wait_s = await index.poll()
                await index.tap.settle()
                if not index.tap.chart.health.unread:
                    break
                await self.tap.clock.sleep(wait_s)
            await self._index_is_due.wait()

    async def _keep_listening(self, url: str) -> None:
        failures = 0
        while True:
            failures = 1 if await self._listen(url) else failures + 1
            await self.tap.clock.sleep(back_off_s(failures, _FIRST_BACK_OFF_S, _LONGEST_BACK_OFF_S))

    async def _listen(self, url: str, for_s: float | None = None) -> bool:
        """For one connection, or for so long once it is made. Whether it said anything."""
        has_heard = False
        try:
            stream, writer = await self._connect(url)
            with contextlib.closing(writer):
                self._up.add(url)
                async for documents in self._documents(stream, for_s):
                    has_heard |= await self._take(documents, host_of(url))
            if for_s is None or (stream.at_eof() and not has_heard):
                raise Trouble("it has closed the stream")
            self.tap.chart.succeeded()
        except Exception as error:
            complain = self.tap.chart.warn if self._up - {url} else self.tap.chart.failed
            complain(f"{host_of(url)}: {in_words(error)}")
        self._up.discard(url)
        return has_heard

    async def _connect(self, url: str) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        source, network, parts = self.tap.source, self.tap.office.network, urlsplit(url)
        tls = tls_context(source.ca_file, "stream") if parts.scheme == "tls" else None

        async def connect(address: str) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
            ends = await asyncio.open_connection(
                address, parts.port, ssl=tls, server_hostname=parts.hostname if tls else None
            )
            self.tap.met(not network.is_public(address))
            return ends

        async with asyncio.timeout(source.timeout_s):
            *others, last = await network.addresses(parts.hostname or "")
            for address in others:
                with contextlib.suppress(OSError):
                    return await asyncio.wait_for(connect(address), CONNECT_S)
            return await connect(last)

    async def _documents(
        self, stream: asyncio.StreamReader, for_s: float | None
    ) -> AsyncIterator[list[bytes]]:
        """Those that came together. Bytes that never make a document count as silence."""
        source, now_s = self.tap.source, asyncio.get_running_loop().time
        cutter, until_s = Cutter(source.max_bytes), for_s and now_s() + for_s
        silent_at_s = now_s() + source.quiet_s
        while True:
            try:
                async with asyncio.timeout_at(until_s or silent_at_s):
                    chunk = await stream.read(_READ_BYTES)
            except TimeoutError:
                if until_s:
                    return
                raise Trouble(f"no alert or heartbeat for {source.quiet_s:g} s") from None
            documents, flaws = cutter.feed(chunk)
            for flaw in flaws:
                self.tap.chart.warn(flaw)
            if documents:
                yield documents
                silent_at_s = now_s() + source.quiet_s
            if not chunk or (until_s and now_s() > until_s):
                return

    async def _take(self, documents: list[bytes], host: str) -> bool:
        """Whether any was sound. One that is not stays unknown, so a heartbeat recovers it."""
        headings = await in_thread(lambda: [_heading(data) for data in documents])
        found: list[tuple[str, list[Item]]] = []
        for data, heading in zip(documents, headings, strict=True):
            if heading is None:
                self.tap.chart.warn(f"{host}: a garbled document is skipped")
            elif not heading.is_heartbeat:
                # By its bytes, so that a damaged copy from one host does not hide the other's.
                found += [(key_of(data), [Item(data, host)]), (heading.name.key, [])]
        await self.tap.deliver(found)
        beats = [one for one in headings if one and one.is_heartbeat]
        await self._backlog.add(link for beat in beats for link in self._missed(beat.references))
        if any(headings):
            self.tap.chart.succeeded()
        return any(headings)

    def _missed(self, names: list[_Name]) -> Iterator[Link]:
        tap = self.tap
        missed = [name for name in names if not self._backlog.knows(name.key)]
        if tap.memory.seen and len(missed) == len(names) >= _HEARTBEAT_NAMES:
            tap.chart.gap("more alerts may have been missed than a heartbeat names")
            self._index_is_due.set()
        if missed and not tap.source.archive:
            tap.chart.gap(f"{len(missed)} of the last alerts were missed, and there is no archive")
            tap.memory.seen |= dict.fromkeys(name.key for name in missed)
        for name in missed:  # the backlog starts from the end, so the likeliest go last
            for path in reversed(archive_paths(*name)):
                for archive in map(urlsplit, reversed(tap.source.archive)):
                    url = archive._replace(path=f"{archive.path.rstrip('/')}/{path}").geturl()
                    yield Link(name.key, url, may_be_private=True)


class Cutter:
    """A stream's bytes to its documents, however they are split."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._waiting = bytearray()

    def feed(self, chunk: bytes) -> tuple[list[bytes], list[str]]:
        """The documents that this completes, and what had to be skipped."""
        documents, flaws = [], []
        searched = max(len(self._waiting) - _LONGEST_END, 0)
        self._waiting += chunk
        if _END.search(self._waiting, searched):
            data, at = bytes(self._waiting), 0
            for span in cutting.spans(data, cutting.ALERTS):
                if span.end == len(data) and not span.is_whole:
                    break
                if not span.is_whole:
                    flaws.append("a document that is cut off is skipped")
                elif span.end - span.start > self._max_bytes:
                    flaws.append(f"a document is {too_large(self._max_bytes)}")
                else:
                    wrapper = cutting.Wrapper(data[at : span.start])
                    documents.append(wrapper.standing_alone(data[span.start : span.end]))
                at = span.end
            else:  # nothing is open, so an end with no start goes too
                at = max((end.end() for end in _END.finditer(data, at)), default=at)
            del self._waiting[:at]
        if len(self._waiting) > self._max_bytes:
            flaws.append(f"a document is {too_large(self._max_bytes)}")
            del self._waiting[: -self._max_bytes // 2]  # the next may have begun
        return documents, flaws


def archive_paths(identifier: str, sent: str) -> list[str]:
    """Clients differ on what becomes of a plus, and on whether the folder's date is local."""
    file = re.sub("[-:]", "_", f"{sent}I{identifier}.xml")
    dates = [sent[:10], datetime.fromtimestamp(instant_s(sent) or 0, UTC).date().isoformat()]
    paths = (f"{date}/{quote(file.replace('+', plus), '')}" for date in dates for plus in "p_")
    return list(dict.fromkeys(paths))


def _heading(data: bytes) -> _Heading | None:
    try:
        root = xml_input.parse(data, Report(""))
    except InputError:
        return None
    fields = {local_name(child): (child.text or "").strip() for child in root}
    references = re.findall(
        r",([^\s,]{1,256}),([12]\d{3}-\d\d-\d\dT[\d:.+Z-]{8,32})", fields.get("references", "")
    )
    return _Heading(
        _Name(fields.get("identifier", ""), fields.get("sent", "")),
        fields.get("sender", "").startswith("NAADS-Heartbeat") and fields.get("status") == "System",
        [_Name(*one) for one in references[:_MOST_NAMES]],
    )


def _check_recovered(link: Link, data: bytes) -> None:
    heading = _heading(data)
    if heading is None or heading.name.key != link.key:
        raise Trouble("it is not the alert that was missed")
