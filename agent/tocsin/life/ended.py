"""Messages that must not act again: cancelled, superseded or run out.

Each is one packed record, since a board cannot afford an object apiece: key, status, the latest
`sent` that it covers, when the alert would have expired (0 if unknown), and what had sounded.
"""

from tocsin.records.alert import NO_GRAVITY, STATUSES
from tocsin.records.identity import KEY_BYTES

_TIME_BYTES = 5
_UNTIL = KEY_BYTES + 1
_EXPIRY = _UNTIL + _TIME_BYTES
_HERITAGE = _EXPIRY + _TIME_BYTES
RECORD_BYTES = _HERITAGE + 2
_PAGE_BYTES = 12 * RECORD_BYTES  # a heap that has run for days has no gap for one long string


def _time(seconds: int) -> bytes:
    return min(max(seconds, 0), 1 << 39).to_bytes(_TIME_BYTES, "big")


def pack_sirens(some: list[str], sirens: list[str]) -> int:
    return sum({1 << index % 8 for index, name in enumerate(sirens) if name in some})


def unpack_sirens(bits: int, sirens: list[str]) -> list[str]:
    return [name for index, name in enumerate(sirens) if bits >> index % 8 & 1]


class Ended:
    """`pages` hold the records, oldest first. A page is replaced, never changed."""

    def __init__(self, limit: int, sirens: list[str]) -> None:
        self.pages: list[bytes] = []
        self._limit_bytes = limit * RECORD_BYTES
        self._sirens = sirens

    def restore(self, records: bytes) -> None:
        if len(records) % RECORD_BYTES:
            raise ValueError("a value is out of range")
        starts = range(max(0, len(records) - self._limit_bytes), len(records), _PAGE_BYTES)
        self.pages = [records[at : at + _PAGE_BYTES] for at in starts]

    def _find(self, key: bytes, status: str) -> bytes:
        """The record, or nothing."""
        wanted = key + bytes((STATUSES.index(status),))
        for page in self.pages:
            at = page.find(wanted)
            while at > 0 and at % RECORD_BYTES:
                at = page.find(wanted, at + 1)
            if at >= 0:
                return page[at : at + RECORD_BYTES]
        return b""

    def _replace(self, old: bytes, new: bytes) -> None:
        pages = [page.replace(old, new) if old in page else page for page in self.pages]
        self.pages = [page for page in pages if page]

    def covers(self, key: bytes, sent_s: int, status: str) -> bool:
        """An Actual message can end any other; a Test or Exercise only its own kind."""
        sent = _time(sent_s)
        return any(self._find(key, ender)[_UNTIL:_EXPIRY] >= sent for ender in ("actual", status))

    def add(
        self, key: bytes, status: str, until_s: int, now_s: int, expires_s: int = 0,
        gravity: int = NO_GRAVITY, owed: "list[str] | None" = None,
    ) -> None:  # fmt: skip
        warned = pack_sirens(owed or [], self._sirens)
        old = self._find(key, status)
        record = key + bytes((STATUSES.index(status),))
        record += max(_time(until_s), old[_UNTIL:_EXPIRY])
        record += max(_time(expires_s), old[_EXPIRY:_HERITAGE])
        record += old[_HERITAGE:] if old and not warned else bytes((gravity + 1, warned))
        if old:
            self._replace(old, record)
            return
        if sum(map(len, self.pages)) >= self._limit_bytes:
            self._replace(self._least_needed(now_s), b"")
        if self.pages and len(self.pages[-1]) < _PAGE_BYTES:
            self.pages[-1] += record
        else:
            self.pages.append(record)

    def _least_needed(self, now_s: int) -> bytes:
        """The oldest record that does not hold down an Actual alert known to be unexpired."""
        now = _time(now_s)
        for page in self.pages:
            for at in range(0, len(page), RECORD_BYTES):
                if page[at + KEY_BYTES] or page[at + _EXPIRY : at + _HERITAGE] <= now:
                    return page[at : at + RECORD_BYTES]
        return self.pages[0][:RECORD_BYTES]

    def take_heritage(self, key: bytes, status: str) -> tuple[int, list[str]]:
        """The gravity that had been announced (or -1) and the sirens that had sounded, once."""
        old = self._find(key, status)
        if not old or not old[-1]:
            return NO_GRAVITY, []
        self._replace(old, old[:_HERITAGE] + b"\0\0")
        return old[-2] - 1, unpack_sirens(old[-1], self._sirens)
