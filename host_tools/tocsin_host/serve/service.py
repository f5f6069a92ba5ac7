"""A head-end's parts, put together. The desk has one thread, and so has each source and link."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Protocol, Self

from tocsin_host.errors import InputError
from tocsin_host.extras import are_installed
from tocsin_host.formats import Document
from tocsin_host.headend.ledger_file import LedgerFile
from tocsin_host.headend.lineup import Item, State
from tocsin_host.headend.stages import warm_up
from tocsin_host.linux.state import locked_folder
from tocsin_host.orders.order import Order, read_order
from tocsin_host.serve.clerk import Clerk
from tocsin_host.serve.desk import Delivery, Desk, Outcome
from tocsin_host.serve.folders import FolderSource
from tocsin_host.serve.health import Delays, Health, LinkHealth, SourceHealth
from tocsin_host.serve.inlet import Arrival, Inlet
from tocsin_host.serve.logbook import Logbook, stamp
from tocsin_host.serve.radio import Airtime, Radio, Studio
from tocsin_host.serve.restored import Restored
from tocsin_host.serve.seniority import Seniority
from tocsin_host.serve.settings import (
    AnyLink,
    FolderSettings,
    GatewaySettings,
    NetworkSettings,
    Reading,
    Settings,
    SiteSettings,
)
from tocsin_host.serve.store import Entry, open_store

if TYPE_CHECKING:
    from tocsin_host.serve.recordings import Recordings
    from tocsin_host.serve.site import Site
    from tocsin_host.sources.gatherer import Gatherer

CONSOLE = "console"  # the source of what is submitted
_FIRST_LOOK_S = 10  # the longest wait for a source, so that no alert goes before its Cancel
_SUBMIT_S = 30


class Source(Protocol):
    def start(self) -> None: ...
    def wait_for_first_look(self, timeout_s: float) -> None: ...
    def read_once(self) -> None: ...
    def stop(self) -> None: ...
    def health(self) -> list[SourceHealth]: ...


class Link(Protocol):
    failure: OSError | None  # it has ended for good

    def start(self) -> None: ...
    def wake(self) -> None: ...
    def send_once(self, revise: Callable[[], list[Item]]) -> None: ...
    def stop(self) -> None: ...
    def health(self) -> LinkHealth: ...


class Message(NamedTuple):
    """A document that the head-end holds."""

    name: str
    document: Document
    state: State
    text: str  # the state in words, with its time or cause
    until_s: int  # when it leaves the air; 0 if it has been ended
    who: str  # a source, or a console user
    aired_s: dict[str, float]  # when it first went on each link, in this run


class Receipt(NamedTuple):
    name: str
    is_new: bool  # false for a copy of something that is held already
    warnings: list[str]


class HeadEnd:
    """Any thread may call its public methods."""

    def __init__(
        self,
        settings: Settings,
        logbook: Logbook,
        utc_s: Callable[[], float],
        is_endless: bool = True,
    ) -> None:
        self.settings, self.utc_s = settings, utc_s
        self.coverage, self.roster, self.boundaries = settings.places
        self.faults: list[str] = []  # of what runs beside it; each begins with a name and a colon
        self.delays = {link.name: Delays() for link in settings.links}
        self._logbook = logbook
        self._started_s = time.monotonic()
        self._clerk = Clerk(self._work)
        self._tests: list[Order] = []  # that were submitted
        self._console = self._inlet(CONSOLE, Reading(within_coverage=False))
        self._site: Site | None = None
        self._recordings: Recordings | None = None
        self._gatherer: Gatherer | None = None
        with ExitStack() as stack:
            if settings.state_dir:
                stack.enter_context(locked_folder(settings.state_dir, "head-end"))
            self._store = open_store(settings.state_dir, settings.audit_entries, self._warn)
            stack.callback(self._store.close)
            self._desk = self._open_desk()
            self._sources = self._open_sources()
            studio = Studio(
                self, logbook, utc_s, self._aired, len(settings.links) == 1, self._orders
            )
            self._links = [self._open_link(one, studio, is_endless) for one in settings.links]
            self._opened = stack.pop_all()

    def __enter__(self) -> Self:
        self._clerk.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._recordings:
            self._recordings.stop()
        for source in self._sources:
            source.stop()
        for link in self._links:
            link.stop()
        self._clerk.stop()
        self._opened.close()

    def start(self) -> None:
        if not self._site:
            warm_up(briefs=True)
        for source in self._sources:
            source.start()
        give_up_s = time.monotonic() + _FIRST_LOOK_S
        for source in self._sources:
            source.wait_for_first_look(max(0, give_up_s - time.monotonic()))
        self._clerk.deliver(Delivery())
        for link in self._links:
            link.start()

    def once(self) -> list[str]:
        """Reads every source, and sends one pass on every link. Returns what has failed."""
        failures = _side_by_side([source.read_once for source in self._sources])
        self._clerk.deliver(Delivery())
        recordings, self._recordings = self._recordings, None
        first, turn = {item.name: item.document for item in self._desk.items}, threading.Lock()

        def add_audio() -> list[Item]:
            """The first link to have sent its warnings fetches it for all."""
            nonlocal recordings
            with turn:
                if recordings:
                    held = [one.arrival for one in map(self._desk.holdings.get, first) if one]
                    linking = filter(recordings.wants, held)
                    _side_by_side([partial(recordings.add, one) for one in linking])
                    recordings = None
            return [item for item in self._desk.items if item.document != first.get(item.name)]

        return failures + _side_by_side([partial(one.send_once, add_audio) for one in self._links])

    def check(self) -> None:
        """Raises whatever leaves it unable to go on."""
        self._clerk.check()
        failures = [link.failure for link in self._links if link.failure]
        if len(failures) == len(self._links):
            raise failures[0]

    def review(self, utc_s: float) -> tuple[Item, ...]:
        """To a carousel it is the lineup, as that last stood."""
        return (self._site or self._desk).items

    def messages(self) -> list[Message]:
        """One for each document, oldest first. What has left the air stays for a while."""
        messages: dict[bytes, Message] = {}
        for name, holding in self._desk.holdings.copy().items():
            if one := self._desk.posting(name):
                message = Message(*one, holding.arrival.who, dict(holding.airing.aired_s))
                messages.setdefault(one.document.payload, message)
        return list(messages.values())

    def health(self) -> Health:
        sources = [one for source in self._sources for one in source.health()]
        links = [link.health() for link in self._links]
        faults = [_of("source", one.name, one.fault) for one in sources if one.fault]
        faults += [_of("link", one.name, one.fault) for one in links if one.fault]
        faults += [f"state: {self._desk.fault}"] if self._desk.fault else []
        faults += self.faults
        uptime_s = round(time.monotonic() - self._started_s, 3)
        return Health(stamp(self.utc_s()), uptime_s, len(self.review(0)), faults, sources, links)

    def audit(self, limit: int = 100, before: int | None = None) -> list[Entry]:
        """The newest first, from the one below the id `before`."""
        return self._store.audit(limit, before)

    def record(self, event: str, text: str, who: str) -> None:
        """Adds to the audit log, as of a login."""
        self._logbook.record(event, text, who=who)

    def preview(self, data: bytes) -> Document:
        """What `submit` would put on air, with each change among its warnings. Changes nothing."""
        return self._arrival(self._inlet(CONSOLE, Reading(within_coverage=False)), data).document

    def airtime(self, document: Document) -> list[Airtime]:
        """On each link but a broker. Raises InputError if one cannot carry it."""
        return [link.airtime(document) for link in self._links if isinstance(link, Radio)]

    def submit(self, data: bytes, who: str) -> Receipt:
        """Returns once the alert is on disk. No filter applies. Raises InputError."""
        try:
            arrival = self._arrival(self._console, data)._replace(who=who)
        except InputError as error:
            self._console.refuse(str(error), who)
            raise
        try:
            (outcome,) = self._clerk.deliver(Delivery([arrival]), _SUBMIT_S)
        except TimeoutError:
            raise InputError("the head-end is not answering; the alert may yet go out") from None
        trouble = [self._desk.fault] if self._desk.fault else []
        return Receipt(arrival.name, outcome == "accepted", arrival.document.warnings + trouble)

    def submit_test(self, data: bytes, who: str) -> None:
        """What `orders.making.make_test` gave. A restart forgets it. Raises InputError."""
        order = read_order(data, CONSOLE)
        if not order.test:
            raise InputError("a key list has to outlast a restart: put it in a watched folder")
        poles = ", ".join(order.test.poles) or "all poles"
        self._logbook.record("accepted", f"{order.title} for {poles}", who=who)
        utc_s = self.utc_s()
        self._tests = [one for one in self._tests if one.test and one.test.until_s > utc_s]
        self._tests.append(order)

    def _orders(self) -> list[Order]:
        if self._site:
            return self._site.orders
        folders = [one for one in self._sources if isinstance(one, FolderSource)]
        return [order for folder in folders for order in folder.orders()] + self._tests

    def _arrival(self, inlet: Inlet, data: bytes) -> Arrival:
        arrived_s = time.monotonic()
        reasons: list[str] = []
        (arrival,) = inlet.prepare([inlet.read(data, "the alert")], reasons.append, arrived_s)
        if arrival is None:
            raise InputError(reasons[-1])
        return arrival

    def _inlet(self, source: str, reading: Reading) -> Inlet:
        return Inlet(source, reading, self.settings.places, self._logbook, self.utc_s)

    def _warn(self, text: str) -> None:
        self._logbook.record("warning", text)

    def _open_desk(self) -> Desk:
        settings = self.settings
        folders = {
            one.name: one.path for one in settings.sources if isinstance(one, FolderSettings)
        }
        ledger_file = LedgerFile(settings.state_dir or next(iter(folders.values())), self._warn)
        hold_s, seniority = settings.cancel_hold_s, Seniority(settings.sources)
        desk = Desk(self._store, ledger_file, self._logbook, folders, hold_s, seniority)
        desk.restore()
        return desk

    def _open_sources(self) -> list[Source]:
        """Those that need the serve extra are imported only here."""
        held: dict[str, list[Document]] = defaultdict(list)
        for holding in self._desk.holdings.values():
            held[holding.arrival.source].append(holding.arrival.document)
        sources: list[Source] = []
        on_the_network, readings = {}, {}
        for one in self.settings.sources:
            if isinstance(one, SiteSettings):
                from tocsin_host.serve.site import Site

                self._site = Site(one, self._store, self._logbook, self.utc_s, self._wake_links)
                return [self._site]
            inlet, readings[one.name] = self._inlet(one.name, one.reading), one.reading
            if isinstance(one, FolderSettings):
                earlier = self._store.names(one.name)
                sources.append(FolderSource(one, inlet, self._clerk.deliver, earlier))
            else:
                on_the_network[one.source] = inlet
            inlet.remember(held[one.name])
        has_audio = any(reading.audio_max_bytes for reading in readings.values())
        if on_the_network or (has_audio and are_installed("httpx", "paho")):
            from tocsin_host.serve.network import NetworkSources
            from tocsin_host.serve.recordings import Recordings

            state_dir, edition = self.settings.state_dir, self.settings.edition + self._store.mark
            folder = state_dir / "sources" if state_dir else None
            network = NetworkSources(
                on_the_network, folder, edition, self._store_durably, self._logbook, self.utc_s
            )
            self._gatherer, deliver = network.gatherer, self._clerk.deliver
            self._recordings = Recordings(network.gatherer, readings, deliver, self._logbook)
            sources.append(network)
        return sources

    def _open_link(self, settings: AnyLink, studio: Studio, is_endless: bool) -> Link:
        if isinstance(settings, GatewaySettings):
            from tocsin_host.serve.gateway import Gateway

            return Gateway(settings, studio)
        if self._site:
            settings = settings._replace(transmitter=self._site.relaying(settings.transmitter))
        if self._gatherer and is_endless:  # a gateway's sites have not stopped, and need not wait
            lineup = Restored(self, self._from_feeds(), self._gatherer.has_been_read, _FIRST_LOOK_S)
            studio = studio._replace(lineup=lineup)
        return Radio(settings, studio, is_endless)

    def _from_feeds(self) -> dict[str, set[str]]:
        """The names of what is held, for each source on the network."""
        feeds = {one.name for one in self.settings.sources if isinstance(one, NetworkSettings)}
        names = defaultdict(set)
        for name, holding in self._desk.holdings.items():
            if holding.arrival.source in feeds:
                names[holding.arrival.source].add(name)
        return names

    def _store_durably(self, delivery: Delivery) -> Sequence[Outcome]:
        outcomes = self._clerk.deliver(delivery)
        if fault := self._desk.fault:
            raise OSError(fault)
        return outcomes

    def _wake_links(self) -> None:
        for link in self._links:
            link.wake()

    def _work(self, deliveries: list[Delivery]) -> list[list[Outcome]]:
        earlier = self._desk.items
        outcomes = self._desk.work(deliveries, time.monotonic(), self.utc_s())
        if self._desk.items is not earlier:
            self._wake_links()
        self._desk.warn_of_slips(self.coverage, self.utc_s())
        return outcomes

    def _aired(self, link: str, item: Item) -> None:
        holding = self._desk.holdings.get(item.name)
        airing = self._site.airings.get(item.name) if self._site else holding and holding.airing
        if airing and link in airing.aired_s:
            return
        text = f"{item.name}: went out on {link}"
        if holding and self._recordings and not holding.airing.aired_s:
            self._recordings.add_later(holding.arrival)
        if airing:
            airing.aired_s[link] = self.utc_s()
            if airing.arrived_s is not None:
                delay_s = time.monotonic() - airing.arrived_s
                self.delays[link].add(delay_s)
                text += f", {delay_s:.3f} s after it arrived"
        self._logbook.record("aired", text, item.name, link=link)


def _side_by_side(tasks: Sequence[Callable[[], object]]) -> list[str]:
    """Their failures. Unlike a pool's threads, these do not hold up an interrupt."""
    failures = []

    def run(task: Callable[[], object]) -> None:
        try:
            task()
        except Exception as error:
            failures.append(str(error) if isinstance(error, InputError) else repr(error))

    threads = [threading.Thread(target=run, args=[task], daemon=True) for task in tasks]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return failures


def _of(kind: str, name: str, fault: str) -> str:
    return f"{kind} {name}: {fault.removeprefix(name + ': ')}"
