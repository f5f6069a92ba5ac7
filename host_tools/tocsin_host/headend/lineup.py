"""What belongs on air. No I/O and no clock: documents and the time go in, items come out."""

from typing import NamedTuple, Protocol

from tocsin_host.formats import Document
from tocsin_host.headend.ledger import Ledger
from tocsin_host.headend.notices import Notice, iso, notices_of

_SEVERE = 300  # in the digits of Notice.gravity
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


def item_of(name: str, document: Document, standing: list[Notice], ledger: Ledger) -> Item:
    """`standing` are those of the document's notices that nothing has ended."""
    actual = [one for one in standing if one.status == "actual"]
    gravity = max(map(ledger.gravity, actual), default=DRILL)
    # A gravity of 0 says nothing: what is called off was never seen here.
    ends_unknown = any(one.calls_off and not ledger.gravity(one) for one in actual)
    return Item(
        name,
        document,
        gravity,
        is_grave=gravity >= _SEVERE or ends_unknown,
        calls_off=all(one.calls_off for one in standing),
        sent_s=max((known.sent_s for one in standing for known in one.names), default=0),
    )


class _Entry:
    """One document, however many files hold it."""

    def __init__(self, name: str, document: Document) -> None:
        self.name = name
        self.document = document
        self.notices = notices_of(document)
        self.until_s = 0
        self.ended_by: Notice | None = None
        self.item: Item | None = None  # None while it is ended, or yet to be judged
        self.on_air = False
        self.reported = ""


class Lineup:
    """One lineup serves any number of links, each with a carousel of its own."""

    def __init__(self, ledger: Ledger, log: Log) -> None:
        self.ledger = ledger  # replaced whenever it changes
        self._log = log
        self._files: dict[str, bytes] = {}
        self._entries: dict[bytes, _Entry] = {}  # by payload
        self._items: tuple[Item, ...] = ()
        self._changed = False
        self._reviewed_at_s = self._next_expiry_s = float("-inf")

    def offer(self, name: str, document: Document) -> None:
        """The file `name` now holds `document`."""
        if document.payload not in self._entries:
            entry = _Entry(name, document)
            self._warn_of_reused_identity(entry)
            self._entries[document.payload] = entry
            self.ledger.add(entry.notices)
        self._files[name] = document.payload
        self._changed = True

    def withdraw(self, name: str) -> None:
        self._changed |= self._files.pop(name, None) is not None

    def review(self, utc_s: float) -> tuple[Item, ...]:
        """What belongs on air, in the order offered. Reports each change.

        It is called for every packet, so while nothing changes it returns the same object, at once.
        """
        if self._changed:
            self._drop_withdrawn()
            in_use = (one for entry in self._entries.values() for one in entry.notices)
            self.ledger = self.ledger.pruned(in_use, utc_s)
            for entry in self._entries.values():
                self._judge(entry)
        elif self._reviewed_at_s <= utc_s < self._next_expiry_s:
            return self._items
        for entry in self._entries.values():
            entry.on_air = entry.ended_by is None and utc_s < entry.until_s
            self._report(entry, utc_s)
        on_air = [entry for entry in self._entries.values() if entry.on_air]
        self._changed, self._reviewed_at_s = False, utc_s
        self._next_expiry_s = min((entry.until_s for entry in on_air), default=float("inf"))
        self._items = tuple(entry.item for entry in on_air if entry.item)
        return self._items

    def _drop_withdrawn(self) -> None:
        held = set(self._files.values())
        for payload in [payload for payload in self._entries if payload not in held]:
            entry = self._entries.pop(payload)
            if entry.on_air:
                ended = all(self.ledger.ended_by(one) for one in entry.notices)
                warns = not ended and not all(one.calls_off for one in entry.notices)
                self._log.note(
                    f"{entry.name}: {entry.notices[0].title} is off air: its file is "
                    "gone or replaced" + ("; only a Cancel ends it in receivers" if warns else "")
                )

    def _judge(self, entry: _Entry) -> None:
        enders = [self.ledger.ended_by(notice) for notice in entry.notices]
        standing = [one for one, ender in zip(entry.notices, enders, strict=True) if not ender]
        entry.ended_by = None if standing else enders[0]
        entry.until_s = max(map(self.ledger.on_air_until_s, standing), default=0)
        entry.item = (
            item_of(entry.name, entry.document, standing, self.ledger) if standing else None
        )

    def _report(self, entry: _Entry, utc_s: float) -> None:
        if entry.ended_by is not None:
            verb = "cancelled" if entry.ended_by.calls_off else "superseded"
            state = f"off air: {verb} by {entry.ended_by.title}"
        elif entry.on_air:
            state = f"on air until {iso(entry.until_s)}"
        elif entry.reported.startswith("off air"):
            return
        else:
            state = f"off air: expired at {iso(entry.until_s)}"
        if state != entry.reported:
            self._log.note(f"{entry.name}: {state}")
            if entry.on_air and not entry.reported:
                self._warn_of_broken_chain(entry, utc_s)
            entry.reported = state

    def _warn_of_reused_identity(self, entry: _Entry) -> None:
        names = [notice.names for notice in entry.notices]
        for other in self._entries.values():
            if all(names) and [notice.names for notice in other.notices] == names:
                self._log.warn(
                    f"{entry.name}: differs from what {other.name} held under the same sender, "
                    "identifier and time; receivers take it for a repeat, so issue an Update"
                )
                return

    def _warn_of_broken_chain(self, entry: _Entry, utc_s: float) -> None:
        for notice in entry.notices:
            for missed in self.ledger.left_live(notice, utc_s):
                self._log.warn(
                    f"{entry.name}: does not name {missed.title}, which stays live "
                    f"until {iso(missed.expires_s)} in any receiver that missed its Update"
                )
