"""Decides what a head-end holds, and makes it durable before any of it goes on air.

It has no thread and no clock of its own: `service` calls `work` with what the sources deliver.
"""

from collections import deque
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from tocsin_host import formats
from tocsin_host.errors import InputError
from tocsin_host.headend.guards import Guard
from tocsin_host.headend.index import Index
from tocsin_host.headend.ledger import CANCEL_HOLD_S, Ledger
from tocsin_host.headend.ledger_file import LedgerFile
from tocsin_host.headend.lineup import Item, Lineup, Posting
from tocsin_host.headend.notices import Notice, notices_of
from tocsin_host.places.coverage import Coverage
from tocsin_host.serve.inlet import Arrival
from tocsin_host.serve.logbook import Logbook
from tocsin_host.serve.seniority import Seniority
from tocsin_host.serve.store import Store, Stored

# What has left the air is kept this long, in case it was the clock that was wrong.
RETIRE_AFTER_S = 900
_FORGET_EVERY_S = 600

Outcome = Literal["accepted", "duplicate", "filtered", "refused"]


class Delivery(NamedTuple):
    """All of it is judged together, or an alert could go out before its Cancel."""

    arrivals: Sequence[Arrival] = ()
    gone: Sequence[str] = ()  # the names of files that have left a folder
    revisions: Sequence[Arrival] = ()  # alerts that are held already, with more in them


class Airing(NamedTuple):
    arrived_s: float | None  # by the monotonic clock; None for what was read from disk
    aired_s: dict[str, float]  # when it first went on each link


@dataclass
class Holding:
    arrival: Arrival
    airing: Airing
    off_air_since_s: float | None = None


class Desk:
    def __init__(
        self,
        store: Store,
        ledger_file: LedgerFile,
        logbook: Logbook,
        folders: Container[str],
        cancel_hold_s: int = CANCEL_HOLD_S,
        seniority: Seniority | None = None,
    ) -> None:
        """The sources named in `folders` take their documents back; all others only deliver."""
        self.items: tuple[Item, ...] = ()
        self.holdings: dict[str, Holding] = {}
        self.fault: str | None = None  # why nothing can be stored
        self._store, self._ledger_file, self._logbook = store, ledger_file, logbook
        self._folders, self._seniority = folders, seniority or Seniority()
        self._lineup = Lineup(Ledger(ledger_file.load(), cancel_hold_s), self, self._report)
        self._copies: Index[str, str] = Index()  # names by identity
        self._off_air: deque[tuple[float, str]] = deque()
        self._unsaved: dict[str, Stored | None] = {}  # None for one that is to be removed
        self._unguarded: list[Arrival] = []
        self._is_failing = False  # in this round of work
        self._now_s = self._forget_at_s = 0.0

    @property
    def ledger(self) -> Ledger:
        return self._lineup.ledger

    def posting(self, name: str) -> Posting | None:
        return self._lineup.posting(name)

    def note(self, message: str) -> None:
        self._logbook.record("withdrawn", message)

    def warn(self, message: str) -> None:
        self._logbook.record("changed", message)

    def restore(self) -> None:
        for stored in self._store.documents():
            if arrival := self._reread(stored):
                self._hold(arrival)
        self._unsaved = {}
        self._ledger_file.save(self.ledger)

    def work(
        self, deliveries: Sequence[Delivery], now_s: float, utc_s: float
    ) -> list[list[Outcome]]:
        """What became of each arrival. `now_s` is a monotonic time."""
        self._now_s = now_s
        outcomes: list[list[Outcome]] = []
        items = self.items
        with self._disk(), self._store.transaction():
            self._retire()
            outcomes = [self._take(delivery) for delivery in deliveries]
            items = self._lineup.review(utc_s)
            has_saved = self._save(utc_s)
        if self._is_failing:
            self._is_failing = False
        elif has_saved:
            self._unsaved, self.fault = {}, None
        # After the documents: a ledger that told of an Update that was lost would end a warning.
        self._ledger_file.save(self.ledger)
        self.items = items
        return outcomes

    def warn_of_slips(self, coverage: Coverage | None, utc_s: float) -> None:
        """In what `work` has accepted. It is on its way already, and nothing here can stop it."""
        arrivals, self._unguarded = self._unguarded, []
        guard = Guard(utc_s, coverage, self.ledger, expects_others=True)
        for arrival in arrivals:
            try:
                texts = [concern.text for concern in guard.concerns(arrival.document)]
            except Exception as error:
                texts = [f"could not be checked for slips: {error!r}"]
            for text in texts:
                self._record("warning", f"{arrival.name}: {text}", arrival)

    def _take(self, delivery: Delivery) -> list[Outcome]:
        for name in delivery.gone:
            self._drop(name)
        for revision in delivery.revisions:
            self._revise(revision)
        arrivals = delivery.arrivals
        # A Cancel comes after what it names, so that it is known whether that went out.
        order = sorted(range(len(arrivals)), key=lambda index: _turn(arrivals[index]))
        outcomes = {index: self._admit(arrivals[index]) for index in order}
        return [outcomes[index] for index in range(len(arrivals))]

    def _admit(self, arrival: Arrival) -> Outcome:
        copies = self._copies_of(arrival)
        if arrival.source in self._folders:  # a folder's own files are as its keeper wants them
            copies = [one for one in copies if one.source != arrival.source]
        copies = [one for one in copies if not self._seniority.overrules(arrival, one)]
        if copies:
            self._note_copy(arrival, copies[0])
            return "duplicate"
        held = self.holdings.get(arrival.name)
        if held and held.arrival.origin == arrival.origin:
            return "duplicate"
        if reason := self._why_held_back(arrival):
            self._hold_back(arrival, reason)
            return "filtered"
        if not self._accept(arrival):
            return "refused"
        self._release_what_follows(arrival)
        return "accepted"

    def _copies_of(self, arrival: Arrival) -> list[Arrival]:
        return [self.holdings[name].arrival for name in self._copies[arrival.identity]]

    def _accept(self, arrival: Arrival) -> bool:
        try:
            arrival = self._seniority.settled(arrival, self.ledger, self._is_live)
        except InputError as refusal:
            self._record("refused", str(refusal), arrival)
            return False
        notice = arrival.notices[0]
        text = f"{arrival.name}: accepted {notice.label} {notice.title}"
        if arrival.why_unwanted:
            text += f", since it may end a warning, though {arrival.why_unwanted}"
        self._record("accepted", text, arrival)
        for warning in arrival.document.warnings:
            self._record("changed", warning, arrival)
        self._unguarded.append(arrival)
        self._hold(arrival)
        return True

    def _is_live(self, name: str) -> bool:
        posting = self.posting(name)  # None if it has only just come
        return posting is None or posting.state != "off air"

    def _note_copy(self, arrival: Arrival, first: Arrival) -> None:
        if arrival.name not in self.holdings:
            self._record("duplicate", f"{arrival.name}: is a copy of {first.name}", arrival)
        elif arrival.name == first.name and arrival.origin != first.origin:
            text = "has changed under the same identifier and time, so the first wording stands"
            self._record("warning", f"{arrival.name}: {text}", arrival)
        # Either keeps the alert on air if the other's file is deleted.
        if arrival.name not in self._copies[arrival.identity]:
            self._hold(first._replace(name=arrival.name, source=arrival.source, who=arrival.who))

    def _revise(self, revision: Arrival) -> None:
        copies = [one for one in self._copies_of(revision) if one.origin == revision.origin]
        for one in copies:
            self._hold(one._replace(document=revision.document), is_revision=True)
        for warning in revision.document.warnings if copies else ():
            self._record("changed", warning, revision)

    def _hold(self, arrival: Arrival, is_revision: bool = False) -> None:
        name, holding = arrival.name, Holding(arrival, Airing(arrival.arrived_s, {}))
        if earlier := self.holdings.get(name):
            self._copies.remove([earlier.arrival.identity], name)
            if earlier.arrival.identity == arrival.identity:
                holding = replace(earlier, arrival=arrival)
        self.holdings[name] = holding
        self._copies.add([arrival.identity], name)
        self._seniority.hold(arrival)
        self._lineup.offer(name, arrival.document, is_revision)
        self._unsaved[name] = _stored(arrival)
        if posting := self.posting(name):  # of a copy, which will not be reported again
            self._time_its_retirement(name, posting)

    def _drop(self, name: str) -> None:
        self._unsaved[name] = None
        if holding := self.holdings.pop(name, None):
            self._copies.remove([holding.arrival.identity], name)
            self._seniority.drop(name)
            self._lineup.withdraw(name)

    def _why_held_back(self, arrival: Arrival) -> str | None:
        """Never what follows something that was accepted. The Cancel of something unknown passes
        too, unless it is unsigned: what it names may yet come signed."""
        own, named = _keys(arrival.notices)
        if any(map(self.ledger.has, own)) or any(map(self.ledger.knows, named)):
            return None
        calls_off = all(notice.calls_off for notice in arrival.notices)
        if calls_off and self._seniority.is_junior(arrival):
            return "it is unsigned, and what it ends has not come"
        if not (named and arrival.has_wanted_sender and calls_off):
            return arrival.why_unwanted
        is_moot = all(self._held_back(key, is_own=True) for key in named)
        return "so was all that it names" if is_moot else None

    def _hold_back(self, arrival: Arrival, reason: str) -> None:
        """It is kept, since a warning that it ends may yet arrive."""
        self._drop(arrival.name)
        del self._unsaved[arrival.name]
        until_s = max(one.expires_s for one in arrival.notices) + self.ledger.cancel_hold_s
        is_new = True
        with self._disk():
            is_new = self._store.hold_back(_stored(arrival), *_keys(arrival.notices), until_s)
        if is_new:
            self._record("filtered", f"{arrival.name}: left out: {reason}", arrival)

    def _release_what_follows(self, first: Arrival) -> None:
        accepted = [first]
        for arrival in accepted:
            own, named = _keys(arrival.notices)
            following = [one for key in own for one in self._held_back(key, is_own=True)]
            following += [one for key in own | named for one in self._held_back(key, is_own=False)]
            for stored in following:
                is_there = stored.name in self.holdings or stored.name in self._unsaved
                released = None if is_there else self._reread(stored)
                if released and self._accept(released._replace(why_unwanted="it was left out")):
                    accepted.append(released)

    def _held_back(self, key: str, is_own: bool) -> list[Stored]:
        with self._disk():
            return self._store.held_back(key, is_own)
        return []

    def _reread(self, stored: Stored) -> Arrival | None:
        try:
            document = formats.loads(stored.payload, stored.name)
        except InputError as error:
            self._logbook.record("warning", f"{self._store.path}: {error}")
            return None
        return Arrival(
            stored.name, stored.source, stored.who, document, notices_of(document), stored.origin
        )

    def _report(self, posting: Posting) -> None:
        text = f"{posting.name}: {posting.text}"
        self._logbook.record(posting.state.replace(" ", "_"), text, posting.name)
        for name in self._lineup.files_of(posting.document):
            self._time_its_retirement(name, posting)

    def _time_its_retirement(self, name: str, posting: Posting) -> None:
        holding = self.holdings[name]
        holding.off_air_since_s = None
        if posting.state == "off air" and holding.arrival.source not in self._folders:
            holding.off_air_since_s = self._now_s
            self._off_air.append((self._now_s, name))

    def _retire(self) -> None:
        while self._off_air and self._off_air[0][0] + RETIRE_AFTER_S <= self._now_s:
            since_s, name = self._off_air.popleft()
            if name in self.holdings and self.holdings[name].off_air_since_s == since_s:
                self._drop(name)

    def _save(self, utc_s: float) -> bool:
        """Whether there was anything to write."""
        store, log = self._store, self._logbook.unsaved
        entries = [log.popleft() for _ in range(len(log))]
        for name, stored in self._unsaved.items():
            if stored:
                store.put(stored)
            else:
                store.remove(name)
        if entries:
            store.append(entries)
        if self._now_s >= self._forget_at_s:
            self._forget_at_s = self._now_s + _FORGET_EVERY_S
            store.forget_held_back(utc_s)
        return bool(entries or self._unsaved)

    @contextmanager
    def _disk(self) -> Iterator[None]:
        """A failing disk keeps nothing off the air. What is unsaved is tried again."""
        try:
            yield
        except OSError as error:
            self.fault = f"{error}; alerts go on air, but a restart could lose them"
            self._is_failing = True

    def _record(self, event: str, text: str, arrival: Arrival) -> None:
        self._logbook.record(event, text, arrival.name, arrival.who)


def _turn(arrival: Arrival) -> tuple[int, bool]:
    return max(one.own.name.sent_s for one in arrival.notices), arrival.notices[0].calls_off


def _stored(arrival: Arrival) -> Stored:
    return Stored(
        arrival.name, arrival.source, arrival.who, arrival.document.payload, arrival.origin
    )


def _keys(notices: Iterable[Notice]) -> tuple[set[str], set[str]]:
    """Its own, and those of the messages that it may end."""
    links = [link for notice in notices for link in notice.links]
    named = {name.key for link in links if link.kind != "alert" for name in link.references}
    return {link.name.key for link in links}, named
