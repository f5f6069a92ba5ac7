"""What belongs on air. No I/O and no clock: documents and the time go in, items come out."""

import heapq
import math
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Literal, NamedTuple, Protocol

from tocsin.records.alert import SEVERITIES, gravity_of
from tocsin_host.formats import Document
from tocsin_host.headend import audience
from tocsin_host.headend.index import Index
from tocsin_host.headend.ledger import Ledger
from tocsin_host.headend.notices import Notice, iso, notices_of
from tocsin_host.headend.rewording import changes, reworded
from tocsin_host.headend.stages import Stage
from tocsin_host.headend.standing import Review, Standing

_SEVERE = gravity_of(SEVERITIES.index("severe"), 0, 0)
_PRUNE_EVERY_S = 600
DRILL = -1  # the gravity of whatever is not Actual


class Log(Protocol):
    def note(self, message: str) -> None: ...
    def warn(self, message: str) -> None: ...


class Item(NamedTuple):
    """A document that belongs on air, and all that a schedule knows about it."""

    name: str
    document: Document  # its payload tells one item from another
    gravity: int  # only compared: the greatest of its own and of what it replaces or calls off
    is_grave: bool  # it is Severe or worse, or it ends something that is or may be
    calls_off: bool  # it is a Cancel or an all-clear, and warns of nothing
    sent_s: int
    after: tuple[bytes, ...] = ()  # payloads of items whose first stage goes once before its own
    until_s: int = 0  # when it leaves the air, unless something ends it
    sealed: tuple[Stage, ...] = ()  # its stages so far, where a gateway has made them


State = Literal["on air", "held", "left out", "off air"]


class Posting(NamedTuple):
    """How a document stands."""

    name: str
    document: Document  # as it was offered
    state: State
    text: str  # the state in words, with its time or cause
    until_s: int  # when it leaves the air; 0 if it has been ended


def item_of(
    name: str, document: Document, notices: list[Notice], standings: list[Standing]
) -> Item:
    going = [pair for pair in zip(notices, standings, strict=True) if not pair[1].ended_by]
    actual = [(notice, standing) for notice, standing in going if notice.status == "actual"]
    gravity = max((standing.gravity for _, standing in actual), default=DRILL)
    # A gravity of 0 says nothing: what is called off was never seen here.
    ends_unknown = any(notice.calls_off and not standing.gravity for notice, standing in actual)
    return Item(
        name,
        document,
        gravity,
        is_grave=gravity >= _SEVERE or ends_unknown,
        calls_off=all(notice.calls_off for notice, _ in going),
        sent_s=max(link.name.sent_s for notice, _ in going for link in notice.links),
        until_s=max(standing.until_s for _, standing in going),
    )


class _Entry:
    """One document, however many files hold it."""

    def __init__(self, number: int, name: str, document: Document) -> None:
        self.number = number  # in the order offered
        self.name = name
        self.files: list[str] = []
        self.document = document
        self.notices = notices_of(document)
        self.standings: list[Standing] = []
        self.keys: frozenset[bytes] = frozenset()  # those of its standings
        self.review_at_s = math.inf
        self.item: Item | None = None  # None while it is off the air
        self.worded_for: object = None  # what made the item's document
        self.posting: Posting | None = None
        self.warned: tuple[str, ...] = ()

    def area(self, index: int) -> audience.Audience:
        alerts = self.document.alerts
        return audience.of_areas(alerts[index]["info-list"] if alerts else ())


class Lineup:
    """One lineup serves any number of links, each with a carousel of its own.

    A change has only its own thread judged again, however much else is live.
    """

    def __init__(
        self, ledger: Ledger, log: Log, report: Callable[[Posting], None] | None = None
    ) -> None:
        """`report` hears of each change of state, which is otherwise noted in `log`."""
        self.ledger = ledger
        self._log = log
        self._report = report or (lambda posting: log.note(f"{posting.name}: {posting.text}"))
        self._numbers = count()
        self._files: dict[str, _Entry] = {}
        self._entries: dict[bytes, _Entry] = {}  # by payload
        self._by_number: dict[int, _Entry] = {}
        self._by_names: Index[object, _Entry] = Index()
        self._holding: Index[Notice, _Entry] = Index()
        self._depending: Index[bytes, _Entry] = Index()  # by the keys that can change them
        self._diary: list[tuple[float, int]] = []  # a heap: when to judge which number again
        self._on_air: dict[_Entry, Item | None] = {}  # every entry, in the order offered
        self._following: set[_Entry] = set()  # Cancels that go after an Update
        self._touched: set[_Entry] = set()
        self._released: set[_Entry] = set()  # a file has stopped holding them
        self._items: tuple[Item, ...] = ()
        self._reviewed_at_s = self._pruned_at_s = -math.inf

    def offer(self, name: str, document: Document, is_revision: bool = False) -> None:
        """The file `name` now holds `document`. A revision is the same alert, with more in it."""
        entry = self._entries.get(document.payload)
        if entry is None:
            entry = self._add(_Entry(next(self._numbers), name, document))
            if is_revision and (earlier := self._files.get(name)):
                entry.posting, entry.warned, earlier.item = earlier.posting, earlier.warned, None
            else:
                self._warn_of_reused_identity(entry)
        self.withdraw(name)
        self._files[name] = entry
        entry.files.append(name)

    def withdraw(self, name: str) -> None:
        if entry := self._files.pop(name, None):
            entry.files.remove(name)
            self._released.add(entry)

    def posting(self, name: str) -> Posting | None:
        """As of the last review, for what the file `name` holds."""
        return self._files[name].posting if name in self._files else None

    def files_of(self, document: Document) -> list[str]:
        return self._entries[document.payload].files

    def review(self, utc_s: float) -> tuple[Item, ...]:
        """What belongs on air, in the order offered. Reports each change.

        It is called for every packet, so while nothing changes it returns the same object, at once.
        """
        self._touch_by_time(utc_s)
        if not (self._touched or self._released):
            return self._items
        withdrawn = [entry for entry in _in_order(self._released) if not entry.files]
        for entry in withdrawn:
            self._remove(entry)
        review = Review(self.ledger, self._holding, utc_s)
        for entry in withdrawn:
            self._report_withdrawn(entry, review)
        for entry in _in_order(self._touched.difference(withdrawn)):
            self._judge(entry, review, utc_s)
        for entry in self._following:
            self._on_air[entry] = entry.item and self._in_its_turn(entry, entry.item)
        if abs(utc_s - self._pruned_at_s) >= _PRUNE_EVERY_S:
            self.ledger.prune(self._holding, utc_s)
            self._pruned_at_s = utc_s
        self._touched, self._released = set(), set()
        self._items = tuple(filter(None, self._on_air.values()))
        return self._items

    def _add(self, entry: _Entry) -> _Entry:
        self._entries[entry.document.payload] = self._by_number[entry.number] = entry
        self._on_air[entry] = None
        self._by_names.add([_names(entry)], entry)
        self._holding.add(entry.notices, entry)
        self.ledger.add(entry.notices)
        self._touch_its_thread(entry)
        return entry

    def _remove(self, entry: _Entry) -> None:
        del self._entries[entry.document.payload], self._by_number[entry.number]
        del self._on_air[entry]
        self._by_names.remove([_names(entry)], entry)
        self._holding.remove(entry.notices, entry)
        self._depending.remove(entry.keys, entry)
        self._following.discard(entry)
        self._touch_its_thread(entry)

    def _touch_its_thread(self, entry: _Entry) -> None:
        self._touched.add(entry)
        for notice in entry.notices:
            for record in self.ledger.records(notice):
                for key in record.all_keys():
                    self._touched.update(self._depending[key])

    def _touch_by_time(self, utc_s: float) -> None:
        if utc_s < self._reviewed_at_s:  # the clock went back
            self._touched.update(self._on_air)
        while self._diary and self._diary[0][0] <= utc_s:
            review_at_s, number = heapq.heappop(self._diary)
            entry = self._by_number.get(number)
            if entry and entry.review_at_s == review_at_s:
                self._touched.add(entry)
        if self._touched or self._released:
            self._reviewed_at_s = utc_s

    def _report_withdrawn(self, entry: _Entry, review: Review) -> None:
        if entry.item:
            standings = _standings(entry, review)
            warns = not entry.item.calls_off and not all(one.ended_by for one in standings)
            self._log.note(
                f"{entry.name}: {entry.notices[0].title} is off air: its file is "
                "gone or replaced" + ("; only a Cancel ends it in receivers" if warns else "")
            )

    def _judge(self, entry: _Entry, review: Review, utc_s: float) -> None:
        standings = entry.standings = _standings(entry, review)
        going = [one for one in standings if not one.ended_by]
        from_s = min((one.from_s for one in going), default=0)
        until_s = max((one.until_s for one in going), default=0)
        times_s = [from_s, until_s, *(one.review_at_s for one in standings)]
        review_at_s = min((one for one in times_s if one > utc_s), default=math.inf)
        if entry.review_at_s != review_at_s < math.inf:
            heapq.heappush(self._diary, (review_at_s, entry.number))
        entry.review_at_s = review_at_s
        keys = standings[0].keys.union(*(one.keys for one in standings[1:]))
        self._depending.remove(entry.keys - keys, entry)
        self._depending.add(keys - entry.keys, entry)
        entry.keys = keys

        state, text = _state(entry, from_s, until_s, utc_s)
        earlier, entry.posting = (
            entry.posting,
            Posting(entry.name, entry.document, state, text, until_s),
        )
        if not earlier or earlier.text != text:
            self._report(entry.posting)
        entry.item = self._on_air[entry] = self._item(entry, utc_s) if state == "on air" else None
        if any(one.beside for one in standings):
            self._following.add(entry)
        else:
            self._following.discard(entry)

    def _item(self, entry: _Entry, utc_s: float) -> Item:
        notices, standings = entry.notices, entry.standings
        has_expired = all(one.expires_s <= utc_s and not one.calls_off for one in notices)
        worded_for = has_expired, [(one.ended_by is None, one.wordings) for one in standings]
        if entry.item and worded_for == entry.worded_for:
            return item_of(entry.name, entry.item.document, notices, standings)
        entry.worded_for = worded_for
        for change in changes(notices, standings):
            if change not in entry.warned:
                entry.warned += (change,)
                self._log.warn(f"{entry.name}: {change}")
        document = reworded(entry.document, notices, standings, has_expired)
        return item_of(entry.name, document, notices, standings)

    def _in_its_turn(self, entry: _Entry, item: Item) -> Item:
        first = [self._holding[one][-1].item for each in entry.standings for one in each.beside]
        after = tuple(one.document.payload for one in first if one and one is not item)
        return item._replace(after=after) if after else item

    def _warn_of_reused_identity(self, entry: _Entry) -> None:
        other = self._by_names[_names(entry)][0]
        if other is not entry:
            self._log.warn(
                f"{entry.name}: differs from what {other.name} held under the same sender, "
                "identifier and time; receivers take it for a repeat, so issue an Update"
            )


def _state(entry: _Entry, from_s: float, until_s: int, utc_s: float) -> tuple[State, str]:
    going = [one for one in entry.standings if not one.ended_by]
    if ender := None if going else entry.standings[0].ended_by:
        is_cancel = any(link.kind == "cancel" for link in ender.links)
        how = "cancelled" if is_cancel else "cleared" if ender.calls_off else "superseded"
        return _off_air(entry, f"{how} by {ender.title}")
    if all(one.is_needless for one in going):
        return "left out", f"left out: {going[0].beside[0].title}, sent with it, does its work"
    if utc_s < from_s:
        return "held", f"held until {iso(from_s)}: what it replaces stands until then"
    if utc_s < until_s:
        return "on air", f"on air until {iso(until_s)}"
    return _off_air(entry, f"expired at {iso(until_s)}")


def _off_air(entry: _Entry, cause: str) -> tuple[State, str]:
    """Its first cause stands, so that each later message of its warning does not log it again."""
    if entry.posting and entry.posting.state == "off air":
        return "off air", entry.posting.text
    return "off air", f"off air: {cause}"


def _in_order(entries: set[_Entry]) -> list[_Entry]:
    return sorted(entries, key=lambda entry: entry.number)


def _standings(entry: _Entry, review: Review) -> list[Standing]:
    return [review.of(one, partial(entry.area, index)) for index, one in enumerate(entry.notices)]


def _names(entry: _Entry) -> object:
    return tuple((link.name, link.kind == "cancel") for one in entry.notices for link in one.links)
