"""Notes of the messages that have been heard, so that the order of arrival does not matter.

A board cannot afford an object apiece, so they are packed, oldest first, into short pages: a heap
that has run for days has no gap for one long string. A record is its length (2 bytes), key, flags,
`sent` and expiry (5 bytes each), the count of named times, those times, and the references.
"""

from tocsin.life.thread import Note
from tocsin.records.alert import STATUSES
from tocsin.records.identity import KEY_BYTES, MAX_REFERENCES, divider_key, split_keys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

_KINDS = ("alert", "update", "cancel")
_ACTS, _IS_OVER = 16, 32  # flags, above 4 * kind + status
_TIME_BYTES = 5
_EPOCH_S = -1 << 38
_FLAGS = 2 + KEY_BYTES
_TIMES_COUNT = _FLAGS + 1 + 2 * _TIME_BYTES
_BYTES_PER_ALERT = 56  # an alert's own record, and that of the Cancel that ended it
_PAGE_BYTES = 384


def pack(note: Note) -> bytes:
    flags = 4 * _KINDS.index(note.kind) + STATUSES.index(note.status)
    flags += _ACTS * note.acts + _IS_OVER * note.is_over
    times = [
        (time_s - _EPOCH_S).to_bytes(_TIME_BYTES, "big")
        for time_s in [note.sent_s, note.ends_s] + list(note.named_times_s)
    ]
    times.insert(2, bytes((len(note.named_times_s),)))
    body = note.key + bytes((flags,)) + b"".join(times) + b"".join(note.as_issued().references)
    if note.traced:
        body += divider_key(note.key) + b"".join(note.traced)
    return (2 + len(body)).to_bytes(2, "big") + body


def unpack(record: bytes) -> Note:
    """Raises ValueError or IndexError for one that is damaged."""
    flags, references_at = record[_FLAGS], _TIMES_COUNT + 1 + _TIME_BYTES * record[_TIMES_COUNT]
    times = record[_FLAGS + 1 : _TIMES_COUNT] + record[_TIMES_COUNT + 1 : references_at]
    times_s = [int.from_bytes(time, "big") + _EPOCH_S for time in split_keys(times, _TIME_BYTES)]
    if len(record) < references_at or (len(record) - references_at) % KEY_BYTES:
        raise ValueError("a note is cut short")
    note = Note(
        record[2:_FLAGS], times_s[0], STATUSES[flags % 4], _KINDS[flags // 4 % 4],
        split_keys(record[references_at:]),
    )  # fmt: skip
    note.ends_s, note.named_times_s = times_s[1], times_s[2:]
    note.acts, note.is_over = bool(flags & _ACTS), bool(flags & _IS_OVER)
    return note


def records_of(page: bytes) -> "Iterator[bytes]":
    while page:
        size = max(int.from_bytes(page[:2], "big"), 1)
        yield page[:size]
        page = page[size:]


class Past:
    def __init__(self, max_alerts: int) -> None:
        self.pages: list[bytes] = []
        self._limit_bytes = max_alerts * _BYTES_PER_ALERT

    def restore(self, page: bytes) -> None:
        for record in records_of(page):
            self._append(pack(unpack(record)))

    def reader(self) -> "Callable[[bytes], list[Note]]":
        """A function that gives the notes that have or name a key, each of them once."""
        given: set[bytes] = set()

        def notes_with(key: bytes) -> list[Note]:
            records = [record for record in self._with(key) if record not in given]
            given.update(records)
            return [unpack(record) for record in records]

        return notes_with

    def add(self, note: Note, now_s: int) -> bool:
        """Returns whether anything about it was new."""
        for record in self._with(note.key):
            if record[2:_FLAGS] == note.key:
                old = unpack(record)
                if (old.sent_s, old.status, old.kind) == (note.sent_s, note.status, note.kind):
                    merged = pack(_merge(old, note))
                    if merged != record:
                        self._replace(record, merged)
                        self._make_room(0, now_s)
                    return merged != record
        record = pack(note)
        self._make_room(len(record), now_s)
        self._append(record)
        return True

    def _with(self, key: bytes) -> list[bytes]:
        return [one for page in self.pages if key in page for one in records_of(page) if key in one]

    def _append(self, record: bytes) -> None:
        if self.pages and len(self.pages[-1]) + len(record) <= _PAGE_BYTES:
            self.pages[-1] += record
        else:
            self.pages.append(record)

    def _replace(self, old: bytes, new: bytes) -> None:
        pages, self.pages = self.pages, []
        for page in pages:
            if old in page:
                page = b"".join([new if record == old else record for record in records_of(page)])
            if page:
                self._append(page)

    def _make_room(self, size: int, now_s: int) -> None:
        while self.pages and sum(map(len, self.pages)) + size > self._limit_bytes:
            self._replace(self._least_needed(now_s), b"")

    def _least_needed(self, now_s: int) -> bytes:
        """The oldest record that does not hold down an Actual alert known to be unexpired."""
        for page in self.pages:
            for record in records_of(page):
                note = unpack(record)
                if not (note.is_over and note.status == "actual" and note.ends_s > now_s):
                    return record
        return next(records_of(self.pages[0]))


def _merge(old: Note, new: Note) -> Note:
    """Another copy may name more, since a head-end completes references as it learns."""
    given = list(old.as_issued().references) + list(new.as_issued().references)
    more = [key for key in new.references if key not in old.references]
    old.references = (list(old.references) + more)[-MAX_REFERENCES:]
    old.traced = [key for key in old.references if key not in given]
    old.named_times_s = old.named_times_s or new.named_times_s  # a brief has none
    old.acts, old.is_over = old.acts or new.acts, old.is_over or new.is_over
    old.ends_s = max(old.ends_s, new.ends_s)
    return old
