"""How one notice stands, and what it should say on air, given all that the head-end knows.

- It is on air until it expires, or until it is ended for everyone that it was for.
- One that ends others stays on air while any of those could be live in a receiver.
- It names all that it ends, since a receiver may have missed the links between.
- A Cancel leaves out the names that would make a receiver end too much.
"""

import math
from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, cast

from tocsin.life.thread import TOGETHER_S, Thread
from tocsin.life.warning import OUT_OF_FORCE_S
from tocsin.records.identity import DIVIDER, MAX_REFERENCES
from tocsin_host.headend.audience import Audience
from tocsin_host.headend.ledger import CLOCK_SLACK_S, Ledger, Record
from tocsin_host.headend.notices import Name, Notice, name_of


class Wording(NamedTuple):
    """What one link says on air."""

    sent_s: int
    references: tuple[Name, ...]
    becomes_update: bool  # an Alert that replaces one under its own identifier


class Standing(NamedTuple):
    ended_by: Notice | None
    keys: frozenset[bytes]  # a new notice with none of these cannot change it
    review_at_s: float  # nor can time, until then
    from_s: float = -math.inf
    until_s: int = 0
    gravity: int = 0  # an Update that stands a siren down is as pressing as what started it
    wordings: tuple[Wording | None, ...] = ()  # for each link; None leaves it as it is
    beside: tuple[Notice, ...] = ()  # the Updates that were sent with this Cancel, and go first
    is_needless: bool = False  # a Cancel whose work those Updates do


class Review:
    """One moment's judgement of a ledger. `at_hand` are the notices that can be put on air."""

    def __init__(self, ledger: Ledger, at_hand: Container[Notice], utc_s: float) -> None:
        self._ledger = ledger
        self._at_hand = at_hand
        self._utc_s = utc_s
        self._endings = cache(lambda thread, acting: thread.endings(acting))

    def of(self, notice: Notice, area: Callable[[], Audience]) -> Standing:
        """`area` gives the notice's own area, which is seldom needed."""
        reached = cache(lambda: notice.own.audience.within(area()))
        views = self._views(notice, reached)
        others = [one for view in views for one in _records(view.thread)]
        keys = frozenset(key for one in others for key in one.all_keys())
        times_s = [time_s for one in others for time_s in (_begins_s(one), one.notice.expires_s)]
        review_at_s = min((one for one in times_s if one > self._utc_s), default=math.inf)
        for view in views:
            if view.record in view.endings:
                return Standing(view.endings[view.record].notice, keys, review_at_s)
        return self._on_air(notice, views)._replace(keys=keys, review_at_s=review_at_s)

    def even_if_ended(self, notice: Notice) -> Standing:
        return self._on_air(notice, self._views(notice, lambda: notice.own.audience))

    def _views(self, notice: Notice, reached: Callable[[], Audience]) -> list["_View"]:
        def acts_on_it(record: Record) -> bool:
            theirs = record.link.audience
            return self._has_begun(record) and (not any(theirs) or theirs.includes(reached()))

        views = []
        for record in self._ledger.records(notice):
            thread = self._ledger.thread(record)
            acting = tuple(one for one in _records(thread) if one.acts and acts_on_it(one))
            views.append(_View(record, thread, acting, self._endings(thread, acting)))
        return views

    def _has_begun(self, record: Record) -> bool:
        return _begins_s(record) <= self._utc_s

    def _on_air(self, notice: Notice, views: list["_View"]) -> Standing:
        ended = [one for view in views for one in view.ends]
        until_s = [notice.expires_s] + [one.notice.expires_s + CLOCK_SLACK_S for one in ended]
        if notice.calls_off and any(view.names_the_unknown() for view in views):
            until_s.append(notice.own.name.sent_s + self._ledger.cancel_hold_s)
        beside = [one for view in views for one in view.updates_beside() if self._is_on_air(one)]
        wordings = [view.wording(beside, self._ledger.cancel_hold_s) for view in views]
        return Standing(
            None,
            frozenset(),
            math.inf,
            from_s=self._held_until_s(views),
            until_s=max(until_s),
            gravity=max(one.gravity for one in [notice, *(record.notice for record in ended)]),
            wordings=tuple(wordings),
            beside=tuple(dict.fromkeys(one.notice for one in beside)),
            is_needless=bool(beside) and not any(view.has_work(beside) for view in views),
        )

    def _is_on_air(self, record: Record) -> bool:
        return record.notice in self._at_hand and record.notice.expires_s > self._utc_s

    def _held_until_s(self, views: list["_View"]) -> float:
        """The first receivers would drop what an Update replaces as soon as they heard it."""
        replaced = [one for view in views for one in view.ends if one not in view.endings]
        if not replaced or self._has_begun(views[0].record):
            return -math.inf
        return min(_begins_s(views[0].record), max(one.notice.expires_s for one in replaced))


@dataclass
class _View:
    """A record's thread, as the receivers that the record is for will come to see it."""

    record: Record
    thread: Thread
    acting: tuple[Record, ...]
    endings: dict[Record, Record]

    @cached_property
    def ends(self) -> list[Record]:
        return _ended_by(self.record, self.thread)

    def names_the_unknown(self) -> bool:
        return not set(self.record.references) <= {one.key for one in self.ends}

    def updates_beside(self) -> list[Record]:
        if self.record.kind != "cancel" or not self.record.acts:
            return []
        return [
            one
            for one in self.acting
            if one.kind == "update"
            and one.status == self.record.status
            and one not in self.endings
            and 0 <= one.sent_s - self.record.sent_s <= TOGETHER_S
        ]

    def has_work(self, beside: list[Record]) -> bool:
        if self.record.kind != "cancel" or not self.record.acts:
            return False
        keys = {*self.record.references, *(one.key for one in self.ends)} or {self.record.key}
        return not keys <= self._lineage(beside)

    def wording(self, beside: list[Record], hold_s: int) -> Wording | None:
        record = self.record
        given = [name for name in record.link.references if name.identifier != DIVIDER]
        is_envelope = any(record.link.name == link.name for link in record.notice.envelope)
        if not record.acts or record.link in record.notice.envelope[1:]:  # an incident's name
            return None
        if record.kind == "alert" and (is_envelope or not self.ends):
            return None
        becomes_update = record.kind == "alert"
        kept = [] if becomes_update else given  # an Update would end what the Alert only mentions
        names = {name.key: name for name in [*self._worth_naming(hold_s), *kept]}
        if record.kind == "cancel":
            # Naming a message calls off all its branches, and blanks a sign that should go on.
            branches = [one for one in self._left_standing() if one.sent_s < record.sent_s]
            spared = self._lineage(branches + beside)
            names = {key: name for key, name in names.items() if bytes.fromhex(key) not in spared}
        dated_s = _dated_on_air_s(record, self.thread, self.ends)
        sent_s = dated_s[record]
        is_as_given = sent_s == record.sent_s and names.keys() == {name.key for name in given}
        if is_as_given and not becomes_update:
            return None
        references = sorted(names.values(), key=lambda name: (name.sent_s, name.key))
        references = references[1 - MAX_REFERENCES :]  # which leaves room for a divider
        if record.kind == "cancel":
            references = self._divided(references, dated_s)
        return Wording(sent_s, tuple(references), becomes_update)

    def _divided(self, names: list[Name], dated_s: dict[Record, int]) -> list[Name]:
        """By rule 7. Else a branch that comes here late would be taken for cancelled."""
        sent_s = dated_s[self.record]
        firm = self.thread.followed_by(self.record)
        firm |= {one.key for one in self.ends if dated_s.get(one, one.sent_s) >= sent_s}
        firm |= {bytes.fromhex(one.name.key) for one in self.record.notice.envelope[1:]}
        given = [one for one in names if bytes.fromhex(one.key) in firm or one.sent_s >= sent_s]
        traced = [one for one in names if one not in given]
        divider = name_of(self.record.link.name.sender, DIVIDER, sent_s)
        return [*given, divider, *traced] if traced else given

    def _left_standing(self) -> list[Record]:
        gone = {self.record, *self.endings, *self.ends}
        return [
            one for one in _records(self.thread) if self.record.outranks(one) and one not in gone
        ]

    def _worth_naming(self, hold_s: int) -> list[Name]:
        """What a receiver may still hold or owe an all-clear to, and the first message of the
        warning, by which it tells that two branches are one."""
        record = self.record
        since_s = record.sent_s - (hold_s if record.notice.calls_off else OUT_OF_FORCE_S)
        names = [
            one.link.name
            for one in self.ends
            if one.notice.expires_s + CLOCK_SLACK_S > since_s or one.kind == "alert"
        ]
        known = {one.key.hex() for one in _records(self.thread)}
        names += [
            name
            for one in cast(list[Record], self.thread.replaced_by(record))
            if one.kind != "alert"
            for name in one.link.references
            if name.key not in known and name.sent_s > record.sent_s - hold_s
        ]
        # A key also reaches the later messages under that identifier.
        reused = {one.key.hex() for one in self._left_standing() if one.sent_s <= record.sent_s}
        names.sort(key=lambda name: (name.sent_s, name.key))
        return [name for name in names if name.sender and name.key not in reused]

    def _lineage(self, records: list[Record]) -> set[bytes]:
        """The keys of all that these follow from."""
        keys = set()
        for record in records:
            ancestors = self.thread.replaced_by(record)
            keys |= {one.key for one in ancestors}
            keys |= {
                key for one in [record, *ancestors] if one.kind != "alert" for key in one.references
            }
        return keys


def _records(thread: Thread) -> list[Record]:
    return cast(list[Record], thread.notes)


def _ended_by(record: Record, thread: Thread) -> list[Record]:
    ended = thread.replaced_by(record) + thread.cancelled_after(record) if record.acts else []
    return cast(list[Record], list(dict.fromkeys(ended)))


def _begins_s(record: Record) -> float:
    """When it starts to end others. An issuer's clock may be a little ahead, as for a receiver."""
    notice = record.notice
    begins_s = min(notice.begins_s, notice.expires_s)
    if record.kind == "cancel":
        return -math.inf
    return begins_s - CLOCK_SLACK_S if begins_s <= record.sent_s else begins_s


def _dated_on_air_s(record: Record, thread: Thread, earlier: list[Record]) -> dict[Record, int]:
    """A brief has no room for the times in references, and the first receivers ignore them. So
    a message from a slow console is dated no earlier than what it names: unless it warns, and
    would then have expired before it was sent, which silences it."""
    if not any(one.named_times_s for one in [record, *earlier]):
        earlier = [one for one in earlier if one.sent_s >= record.sent_s]
    sets = {one: _ended_by(one, thread) for one in earlier} | {record: earlier}
    dated_s: dict[Record, int] = {}
    for one in sorted(sets, key=lambda one: (one is record, len(sets[one]))):
        earlier_s = [dated_s.get(o, o.sent_s) + (o.key == one.key) for o in sets[one]]
        date_s = max([one.sent_s, *earlier_s])
        would_be_silent = not one.notice.calls_off and date_s >= one.notice.expires_s
        dated_s[one] = one.sent_s if would_be_silent else date_s
    return dated_s
