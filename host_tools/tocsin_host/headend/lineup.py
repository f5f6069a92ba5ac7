"""What belongs on air. No I/O and no clock: documents and the time go in, items come out."""

import math
from functools import partial
from typing import NamedTuple, Protocol

from tocsin.records.alert import SEVERITIES, gravity_of
from tocsin_host.formats import Document
from tocsin_host.headend import audience
from tocsin_host.headend.ledger import Ledger
from tocsin_host.headend.notices import Notice, iso, notices_of
from tocsin_host.headend.rewording import changes, reworded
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
    )


class _Entry:
    """One document, however many files hold it."""

    def __init__(self, name: str, document: Document) -> None:
        self.name = name
        self.document = document
        self.notices = notices_of(document)
        self.standings: list[Standing] = []
        self.review_at_s = -math.inf
        self.item: Item | None = None  # None while it is off the air
        self.worded_for: object = None  # what made the item's document
        self.reported = ""
        self.warned: set[str] = set()

    def area(self, index: int) -> audience.Audience:
        alerts = self.document.alerts
        return audience.of_areas(alerts[index]["info-list"] if alerts else ())


class Lineup:
    """One lineup serves any number of links, each with a carousel of its own."""

    def __init__(self, ledger: Ledger, log: Log) -> None:
        self.ledger = ledger
        self._log = log
        self._files: dict[str, bytes] = {}
        self._entries: dict[bytes, _Entry] = {}  # by payload
        self._by_names: dict[object, _Entry] = {}
        self._holding: dict[Notice, _Entry] = {}
        self._items: tuple[Item, ...] = ()
        self._changed = False
        self._changed_keys: set[bytes] = set()
        self._reviewed_at_s = self._review_at_s = self._pruned_at_s = -math.inf

    def offer(self, name: str, document: Document) -> None:
        """The file `name` now holds `document`."""
        if document.payload not in self._entries:
            entry = self._entries[document.payload] = _Entry(name, document)
            self._warn_of_reused_identity(entry)
            self.ledger.add(entry.notices)
            self._holding.update(dict.fromkeys(entry.notices, entry))
            self._touch(entry)
        self._files[name] = document.payload
        self._changed = True

    def withdraw(self, name: str) -> None:
        self._changed |= self._files.pop(name, None) is not None

    def review(self, utc_s: float) -> tuple[Item, ...]:
        """What belongs on air, in the order offered. Reports each change.

        It is called for every packet, so while nothing changes it returns the same object, at once.
        """
        went_back = utc_s < self._reviewed_at_s
        if not (self._changed or went_back or utc_s >= self._review_at_s):
            return self._items
        withdrawn = self._take_withdrawn()
        review = Review(self.ledger, self._holding, utc_s)
        for entry in withdrawn:
            self._report_withdrawn(entry, review)
        for entry in self._entries.values():
            is_touched = any(not self._changed_keys.isdisjoint(one.keys) for one in entry.standings)
            if is_touched or went_back or utc_s >= entry.review_at_s:
                self._judge(entry, review, utc_s)
        if abs(utc_s - self._pruned_at_s) >= _PRUNE_EVERY_S:
            self.ledger.prune(set(self._holding), utc_s)
            self._pruned_at_s = utc_s
        self._changed, self._changed_keys, self._reviewed_at_s = False, set(), utc_s
        entries = self._entries.values()
        self._review_at_s = min((entry.review_at_s for entry in entries), default=math.inf)
        self._items = tuple(self._in_its_turn(entry, entry.item) for entry in entries if entry.item)
        return self._items

    def _touch(self, entry: _Entry) -> None:
        for notice in entry.notices:
            for record in self.ledger.records(notice):
                self._changed_keys.update(record.all_keys())

    def _take_withdrawn(self) -> list[_Entry]:
        held = set(self._files.values())
        withdrawn = [self._entries.pop(one) for one in list(self._entries) if one not in held]
        for entry in withdrawn:
            self._touch(entry)
        if withdrawn:
            entries = self._entries.values()
            self._holding = {notice: entry for entry in entries for notice in entry.notices}
            self._by_names = {_names(entry): entry for entry in entries}
        return withdrawn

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
        entry.review_at_s = min((one for one in times_s if one > utc_s), default=math.inf)
        if ender := None if going else standings[0].ended_by:
            state = f"off air: {'cancelled' if ender.calls_off else 'superseded'} by {ender.title}"
        elif all(one.is_needless for one in going):
            state = f"left out: {going[0].beside[0].title}, sent with it, does its work"
        elif utc_s < from_s:
            state = f"held until {iso(from_s)}: what it replaces stands until then"
        elif utc_s < until_s:
            state = f"on air until {iso(until_s)}"
        else:
            was_off = entry.reported.startswith("off air")
            state = entry.reported if was_off else f"off air: expired at {iso(until_s)}"
        if state != entry.reported:
            self._log.note(f"{entry.name}: {state}")
            entry.reported = state
        entry.item = self._item(entry, utc_s) if state.startswith("on air") else None

    def _item(self, entry: _Entry, utc_s: float) -> Item:
        notices, standings = entry.notices, entry.standings
        has_expired = all(one.expires_s <= utc_s and not one.calls_off for one in notices)
        worded_for = has_expired, [(one.ended_by is None, one.wordings) for one in standings]
        if entry.item and worded_for == entry.worded_for:
            return item_of(entry.name, entry.item.document, notices, standings)
        entry.worded_for = worded_for
        for change in changes(notices, standings):
            if change not in entry.warned:
                entry.warned.add(change)
                self._log.warn(f"{entry.name}: {change}")
        document = reworded(entry.document, notices, standings, has_expired)
        return item_of(entry.name, document, notices, standings)

    def _in_its_turn(self, entry: _Entry, item: Item) -> Item:
        first = [self._holding[one].item for each in entry.standings for one in each.beside]
        after = tuple(one.document.payload for one in first if one and one is not item)
        return item._replace(after=after) if after else item

    def _warn_of_reused_identity(self, entry: _Entry) -> None:
        other = self._by_names.setdefault(_names(entry), entry)
        if other is not entry:
            self._log.warn(
                f"{entry.name}: differs from what {other.name} held under the same sender, "
                "identifier and time; receivers take it for a repeat, so issue an Update"
            )


def _standings(entry: _Entry, review: Review) -> list[Standing]:
    return [review.of(one, partial(entry.area, index)) for index, one in enumerate(entry.notices)]


def _names(entry: _Entry) -> object:
    return tuple((link.name, link.kind == "cancel") for one in entry.notices for link in one.links)
