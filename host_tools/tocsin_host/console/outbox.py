"""Keeps each previewed message, and sends it at most once.

A form has one name from when it is opened, whatever is previewed from it and however often Back is
pressed. Once any of its previews is sent, the form is spent. If that is not on disk when the power
fails, the same bytes come again, and the head-end knows them for a copy.
"""

import secrets
import threading
from pathlib import Path
from typing import NamedTuple

from tocsin_host import authoring, formats
from tocsin_host.console.office import Office
from tocsin_host.console.on_air import Card, cards_of, standing
from tocsin_host.console.shelf import Shelf

FRESH_S = 600  # a message is dated when it is previewed
_KEPT_S = 86_400
_DRAFTS_EACH = 8
_SPENT_EACH = 500


class Draft(NamedTuple):
    xml: str
    notes: list[str]  # for its author
    is_doubtful: bool  # a guard takes it for a slip, so its author must say that it is meant
    made_s: float
    page: str  # the path of its form
    form: str  # the name of its form
    fields: list[list[str]]  # what was in the form, as names and values
    follows: str  # the key of the warning that it updates or ends, if any
    seen: list[str]  # the versions of that warning which were live


class Outdated(Exception):
    """What was previewed is no longer what would happen."""


class Outbox:
    def __init__(self, office: Office, folder: Path) -> None:
        self._office, self._head = office, office.head
        self._drafts = Shelf(folder / "previews.json", _DRAFTS_EACH, self._head.utc_s)
        self._spent = Shelf(folder / "sent.json", _SPENT_EACH, self._head.utc_s)
        self._lock = threading.Lock()

    def keep(self, draft: Draft, who: str) -> str:
        name = secrets.token_hex(12)
        self._drafts.put(name, who, _KEPT_S, draft._asdict())
        return name

    def draft(self, name: str, who: str) -> Draft | None:
        entry = self._drafts.get(name)
        if entry is None or entry["owner"] != who:
            return None
        return Draft(*(entry[field] for field in Draft._fields))

    def is_spent(self, form: str) -> bool:
        return self._spent.get(form) is not None

    def send(self, draft: Draft, who: str) -> Card | None:
        """None if it went before. Raises Outdated or InputError."""
        with self._lock:
            if self.is_spent(draft.form):
                return None
            if not 0 <= self._head.utc_s() - draft.made_s <= FRESH_S:
                raise Outdated(f"This preview was over {FRESH_S // 60} minutes old")
            if draft.follows and self.versions(draft.follows) != draft.seen:
                raise Outdated("The warning has changed since this preview")
            sent = self._submit(draft.xml.encode(), who)
            self._spent.put(draft.form, who, _KEPT_S, {})
            return sent

    def send_test(self, form: str, order: bytes, who: str) -> bool:
        """False if it went before."""
        with self._lock:
            if self.is_spent(form):
                return False
            self._head.submit_test(order, who)
            self._spent.put(form, who, _KEPT_S, {})
            return True

    def cancel(self, key: str, who: str) -> Card | None:
        """None if nothing of the warning stands. Raises InputError."""
        with self._lock:
            if not (live := self.standing(key)):
                return None
            first, *later = (card.alert for card in live)
            ending = authoring.cancel(first, authoring.Details(), int(self._head.utc_s()), later)
            return self._submit(ending.to_xml(), who, live[-1])

    def standing(self, key: str) -> list[Card]:
        return standing(self._office.held(), key)

    def versions(self, key: str) -> list[str]:
        return [card.version for card in self.standing(key)]

    def _submit(self, xml: bytes, who: str, ended: Card | None = None) -> Card | None:
        if not self._head.submit(xml, who).is_new:
            return None
        (card,) = cards_of(formats.loads(xml))
        about = ended or card
        deed = f"sent {card.kind}{' (drill)' * card.is_drill}: {about.headline}; {about.place}"
        self._head.record("console", deed.removesuffix("; "), who)
        return card
