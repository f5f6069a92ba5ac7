"""A head-end's parts, put together. The desk has one thread, and so has each source and link."""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple, Self

from tocsin_host.errors import InputError
from tocsin_host.formats import Document
from tocsin_host.headend.ledger_file import LedgerFile
from tocsin_host.headend.lineup import Item, State
from tocsin_host.headend.stages import warm_up
from tocsin_host.linux.state import locked_folder
from tocsin_host.serve.desk import Delivery, Desk, Outcome
from tocsin_host.serve.folders import FolderSource
from tocsin_host.serve.health import Health
from tocsin_host.serve.inlet import Arrival, Inlet
from tocsin_host.serve.logbook import Logbook, stamp
from tocsin_host.serve.radio import Airtime, Radio, Studio
from tocsin_host.serve.settings import Reading, Settings
from tocsin_host.serve.store import Entry, Store

CONSOLE = "console"  # the source of what is submitted
_TICK_S = 0.1
_FIRST_LOOK_S = 10  # links wait this long for the folders, so that no alert goes before its Cancel
_SUBMIT_S = 30
_STUCK_S = 120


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
        self.on_aired: Callable[[str, float], None] = lambda _link, _delay_s: None
        self._logbook = logbook
        self._started_s = self._worked_s = time.monotonic()
        self._inbox: queue.SimpleQueue[tuple[Delivery, Future[list[Outcome]]]] = queue.SimpleQueue()
        self._failure: Exception | None = None
        self._stopping = False
        self._thread = threading.Thread(target=self._keep_desk, name="desk", daemon=True)
        self._console = self._inlet(CONSOLE, Reading(within_coverage=False))
        with ExitStack() as stack:
            if settings.state_dir:
                stack.enter_context(locked_folder(settings.state_dir, "head-end"))
            studio = Studio(self, logbook, utc_s, self._aired, len(settings.links) == 1)
            self._links = [Radio(one, studio, is_endless) for one in settings.links]
            self._store = Store(settings.state_dir, settings.audit_entries)
            stack.callback(self._store.close)
            self._desk = self._open_desk(settings.state_dir or settings.sources[0].path)
            self._sources = [
                FolderSource(
                    one,
                    self._remembering(one.name, one.reading),
                    self._deliver,
                    self._store.names(one.name),
                )
                for one in settings.sources
            ]
            self._opened = stack.pop_all()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        """Lets what is being saved reach the disk."""
        for source in self._sources:
            source.stop()
        for link in self._links:
            link.stop()
        self._stopping = True
        self._thread.join(timeout=5)
        self._opened.close()

    def start(self) -> None:
        warm_up(briefs=True)
        for source in self._sources:
            source.start()
        give_up_s = time.monotonic() + _FIRST_LOOK_S
        for source in self._sources:
            source.has_looked.wait(max(0, give_up_s - time.monotonic()))
        self._deliver(Delivery())
        for link in self._links:
            link.start()

    def once(self) -> list[str]:
        """Reads every source, and sends one pass on every link. Returns the links' failures."""
        with ThreadPoolExecutor(max_workers=32) as pool:
            list(pool.map(lambda source: source.read_once(), self._sources))
            self._deliver(Delivery())
            passes = [pool.submit(link.send_once) for link in self._links]
        return [str(error) for one in passes if (error := one.exception())]

    def check(self) -> None:
        """Raises what has stopped it: a list that can no longer change would hide every Cancel."""
        if self._failure:
            raise self._failure
        if time.monotonic() > self._worked_s + _STUCK_S:
            raise InputError(f"the desk has been stuck for {_STUCK_S} s")
        failures = [link.failure for link in self._links if link.failure]
        if len(failures) == len(self._links):
            raise failures[0]

    def review(self, utc_s: float) -> tuple[Item, ...]:
        """To a carousel it is the lineup, as that last stood."""
        return self._desk.items

    def messages(self) -> list[Message]:
        """One for each document, oldest first. What has left the air stays for a while."""
        messages: dict[bytes, Message] = {}
        for name, holding in self._desk.holdings.copy().items():
            if one := self._desk.posting(name):
                message = Message(*one, holding.arrival.who, dict(holding.aired_s))
                messages.setdefault(one.document.payload, message)
        return list(messages.values())

    def health(self) -> Health:
        sources = [source.health() for source in self._sources]
        links = [link.health() for link in self._links]
        faults = [_of("source", one.name, one.fault) for one in sources if one.fault]
        faults += [_of("link", one.name, one.fault) for one in links if one.fault]
        faults += [f"state: {self._desk.fault}"] if self._desk.fault else []
        faults += self.faults
        uptime_s = round(time.monotonic() - self._started_s, 3)
        return Health(stamp(self.utc_s()), uptime_s, len(self._desk.items), faults, sources, links)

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
        """Raises InputError if a link cannot carry it."""
        return [link.airtime(document) for link in self._links]

    def submit(self, data: bytes, who: str) -> Receipt:
        """Returns once the alert is on disk. No filter applies. Raises InputError."""
        try:
            arrival = self._arrival(self._console, data)._replace(who=who)
        except InputError as error:
            self._console.refuse(str(error), who)
            raise
        try:
            (outcome,) = self._deliver(Delivery([arrival]), _SUBMIT_S)
        except TimeoutError:
            raise InputError("the head-end is not answering; the alert may yet go out") from None
        trouble = [self._desk.fault] if self._desk.fault else []
        return Receipt(arrival.name, outcome == "accepted", arrival.document.warnings + trouble)

    def _arrival(self, inlet: Inlet, data: bytes) -> Arrival:
        arrived_s = time.monotonic()
        reasons: list[str] = []
        (arrival,) = inlet.prepare([inlet.read(data, "the alert")], reasons.append, arrived_s)
        if arrival is None:
            raise InputError(reasons[-1])
        return arrival

    def _inlet(self, source: str, reading: Reading) -> Inlet:
        return Inlet(source, reading, self.settings.places, self._logbook, self.utc_s)

    def _remembering(self, source: str, reading: Reading) -> Inlet:
        inlet, held = self._inlet(source, reading), self._desk.holdings.values()
        inlet.remember([one.arrival.document for one in held if one.arrival.source == source])
        return inlet

    def _open_desk(self, folder: Path) -> Desk:
        ledger_file = LedgerFile(folder, lambda text: self._logbook.record("warning", text))
        folders = {one.name for one in self.settings.sources}
        desk = Desk(self._store, ledger_file, self._logbook, folders, self.settings.cancel_hold_s)
        desk.restore()
        return desk

    def _deliver(self, delivery: Delivery, timeout_s: float | None = None) -> Sequence[Outcome]:
        """Returns once it is on disk."""
        done: Future[list[Outcome]] = Future()
        self._inbox.put((delivery, done))
        if self._failure:
            raise self._failure
        return done.result(timeout_s)

    def _keep_desk(self) -> None:
        is_last = False
        while not is_last:
            is_last, waiting = self._stopping, self._take_inbox()
            try:
                if self._failure:
                    raise self._failure
                outcomes = self._work([delivery for delivery, _ in waiting])
            except Exception as error:
                self._failure = error
                for _, done in waiting:
                    done.set_exception(error)
            else:
                for (_, done), outcome in zip(waiting, outcomes, strict=True):
                    done.set_result(outcome)

    def _take_inbox(self) -> list[tuple[Delivery, Future[list[Outcome]]]]:
        try:
            first = self._inbox.get(timeout=0 if self._stopping else _TICK_S)
        except queue.Empty:
            return []
        return [first, *(self._inbox.get() for _ in range(self._inbox.qsize()))]

    def _work(self, deliveries: list[Delivery]) -> list[list[Outcome]]:
        earlier = self._desk.items
        outcomes = self._desk.work(deliveries, time.monotonic(), self.utc_s())
        self._worked_s = time.monotonic()
        if self._desk.items is not earlier:
            for link in self._links:
                link.wake()
        self._desk.warn_of_slips(self.coverage, self.utc_s())
        return outcomes

    def _aired(self, link: str, item: Item) -> None:
        holding = self._desk.holdings.get(item.name)
        if holding and link in holding.aired_s:
            return
        text = f"{item.name}: went out on {link}"
        if holding:
            holding.aired_s[link] = self.utc_s()
            if holding.arrival.arrived_s is not None:
                delay_s = time.monotonic() - holding.arrival.arrived_s
                self.on_aired(link, delay_s)
                text += f", {delay_s:.3f} s after it arrived"
        self._logbook.record("aired", text, item.name, link=link)


def _of(kind: str, name: str, fault: str) -> str:
    return f"{kind} {name}: {fault.removeprefix(name + ': ')}"
