"""Every message that the head-end has seen, as threads of the receiver's own `life.thread`.

Notices outlive their files, so that deleting a Cancel does not bring its alert back.
"""

import heapq
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import islice

from tocsin.config import complete
from tocsin.life.thread import Note, Thread
from tocsin_host.headend.notices import Link, Notice

CANCEL_HOLD_S = 86_400
CLOCK_SLACK_S: int = complete({})["decide"]["clock_slack_s"]  # a receiver may be this far behind


class Record(Note):
    """A link of a notice, in the form that the rules read."""

    def __init__(self, notice: Notice, link: Link) -> None:
        sent_s, kind = link.name.sent_s, link.kind
        if kind == "label":  # nothing ends a Cancel, by any of its names
            kind = "cancel" if any(one.kind == "cancel" for one in notice.links) else "alert"
        incidents = {one.name.key for one in notice.envelope[1:]}  # each has a link of its own
        keys = [name.key for name in link.references if name.key not in incidents]
        references = list(map(bytes.fromhex, dict.fromkeys(keys)))
        super().__init__(bytes.fromhex(link.name.key), sent_s, notice.status, kind, references)
        self.named_times_s = [name.sent_s for name in link.references if name.sent_s > sent_s]
        self.acts = link.kind != "label"
        self.notice = notice
        self.link = link


class Ledger:
    def __init__(self, notices: Iterable[Notice] = (), cancel_hold_s: int = CANCEL_HOLD_S) -> None:
        self.cancel_hold_s = cancel_hold_s  # for a Cancel of something that was never seen here
        self.added = 0  # notices, including those that have been forgotten
        self._records: dict[Notice, list[Record]] = {}
        self._by_key: dict[bytes, list[Record]] = defaultdict(list)  # that have it or name it
        self._by_sender: dict[str, dict[Notice, None]] = defaultdict(dict)
        self._ageing: list[tuple[int, int, Notice]] = []  # a heap, by when each may be forgotten
        self._old: list[Notice] = []  # past that, but something still needed them
        self._threads: dict[bytes, Thread] = {}
        self.add(notices)

    def __iter__(self) -> Iterator[Notice]:
        return iter(self._records)

    def __len__(self) -> int:
        return len(self._records)

    def newest(self, count: int, sender: str | None = None) -> list[Notice]:
        """The last to be added, in that order."""
        notices = self._records if sender is None else self._by_sender.get(sender, {})
        return list(islice(reversed(notices), count))[::-1]

    def add(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            if notice not in self._records:
                records = self._records[notice] = [Record(notice, link) for link in notice.links]
                for record in records:
                    for key in set(record.all_keys()):
                        self._by_key[key].append(record)
                self._by_sender[notice.own.name.sender][notice] = None
                heapq.heappush(self._ageing, (notice.expires_s, self.added, notice))
                self.added, self._threads = self.added + 1, {}

    def has(self, key: str) -> bool:
        return self._has(bytes.fromhex(key))

    def knows(self, key: str) -> bool:
        """Whether a notice has this key, or names it."""
        return bytes.fromhex(key) in self._by_key

    def records_with(self, key: bytes) -> Sequence[Record]:
        """Those that have this key, or name it."""
        return self._by_key.get(key, ())

    def records(self, notice: Notice) -> list[Record]:
        """One for each of its links."""
        return self._records[notice]

    def thread(self, record: Record) -> Thread:
        """Its notes are all `Record`s."""
        if record.kind != "cancel" and record.key in self._threads:
            return self._threads[record.key]
        thread = Thread(record.all_keys(), lambda key: self._by_key.get(key, ()))
        if record.kind != "cancel":
            self._threads.update({one.key: thread for one in thread.notes if one.kind != "cancel"})
        return thread

    def prune(self, in_use: Container[Notice], utc_s: float) -> None:
        """Forgets the notices that are long over, and that nothing still needs."""
        while self._ageing and self._ageing[0][0] + CLOCK_SLACK_S + self.cancel_hold_s <= utc_s:
            self._old.append(heapq.heappop(self._ageing)[-1])
        old = [one for one in self._old if one not in in_use and self._kept_until_s(one) <= utc_s]
        gone = [one for one in old if not self._is_needed(one, in_use, utc_s)]
        for notice in gone:
            for record in self._records.pop(notice):
                for key in set(record.all_keys()):
                    self._by_key[key].remove(record)
                    if not self._by_key[key]:
                        del self._by_key[key]
            sender = notice.own.name.sender
            del self._by_sender[sender][notice]
            if not self._by_sender[sender]:
                del self._by_sender[sender]
        self._old, self._threads = [one for one in self._old if one in self._records], {}

    def _kept_until_s(self, notice: Notice) -> int:
        until_s = notice.expires_s + CLOCK_SLACK_S
        named = [key for record in self._records[notice] for key in record.references]
        if notice.calls_off and not all(map(self._has, named)):
            until_s = max(until_s, notice.own.name.sent_s + self.cancel_hold_s)
        return until_s + self.cancel_hold_s

    def _has(self, key: bytes) -> bool:
        return any(record.key == key for record in self._by_key.get(key, ()))

    def _is_needed(self, notice: Notice, in_use: Container[Notice], utc_s: float) -> bool:
        """A file names it, or it may be what ends a message that could still be live."""
        for record in self._records[notice]:
            for other in self.thread(record).notes:
                assert isinstance(other, Record)
                if other.notice in in_use and record.key in other.references:
                    return True
                is_earlier = other.sent_s <= max([record.sent_s, *record.named_times_s])
                if is_earlier and self._kept_until_s(other.notice) > utc_s:
                    return True
        return False
