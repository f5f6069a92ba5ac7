"""The messages that the head-end holds, as the warnings that an officer thinks of."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from tocsin_host.authoring.areas import Area
from tocsin_host.authoring.previous import alerts_of
from tocsin_host.formats import Document, cap
from tocsin_host.headend.extent import Extent, extent_of, extent_of_areas
from tocsin_host.headend.notices import Notice, notices_of
from tocsin_host.serve.service import CONSOLE, Message

_LIVE_STATES = ("on air", "held")


@dataclass(frozen=True)
class Card:
    """One CAP alert of a document, or an envelope that holds none."""

    document: Document
    alert: cap.Alert
    notice: Notice

    @property
    def key(self) -> str:
        """Names its warning in a form or a URL, for as long as any message refers to it."""
        return self.notice.own.name.key

    @cached_property
    def version(self) -> str:
        return hashlib.sha256(self.document.payload).hexdigest()[:16]

    @property
    def blocks(self) -> list[cap.Info]:
        return list(self.alert["info-list"])

    @property
    def is_warning(self) -> bool:
        return self.notice.own.kind in ("alert", "update") and not self.notice.calls_off

    @property
    def kind(self) -> str:
        if self.notice.calls_off:
            return "Cancel" if self.notice.own.kind == "cancel" else "all-clear"
        return "update" if self.notice.own.kind == "update" else "warning"

    @property
    def is_drill(self) -> bool:
        return self.notice.status != "actual"

    @property
    def look(self) -> str:
        if self.is_drill:
            return "drill"
        if self.notice.calls_off:
            return "clear"
        is_grave = any(block["severity"] in ("extreme", "severe") for block in self.blocks)
        return "real" if is_grave else "mild"

    @property
    def event(self) -> str:
        return str(self.blocks[0]["event"]) if self.blocks else self.notice.title

    @property
    def headline(self) -> str:
        return str(self.blocks[0].get("headline", self.event)) if self.blocks else self.event

    @property
    def areas(self) -> list[Area]:
        return [area for block in self.blocks for area in block["area-list"]]

    @cached_property
    def extent(self) -> Extent:
        own = extent_of_areas(self.areas)
        return own if any(own) else extent_of(self.document)

    @property
    def place(self) -> str:
        return "; ".join(dict.fromkeys(area["areaDesc"] for area in self.areas))

    @property
    def follows(self) -> set[str]:
        """The keys of the messages that it ends or replaces."""
        is_follower = self.notice.own.kind != "alert" or self.notice.calls_off
        return {name.key for name in self.notice.own.references} if is_follower else set()


@dataclass(frozen=True)
class Held:
    card: Card
    message: Message
    is_live: bool

    @property
    def is_ours(self) -> bool:
        return self.message.name.startswith(f"{CONSOLE}/")


def cards_of(document: Document) -> list[Card]:
    pairs = zip(alerts_of(document), notices_of(document), strict=True)
    return [Card(document, *pair) for pair in pairs]


class Board:
    """Reads each document once, however often it is looked at."""

    def __init__(self) -> None:
        self._cards: dict[bytes, list[Card]] = {}

    def look(self, messages: Iterable[Message], now_s: float) -> list[Held]:
        """Oldest first."""
        known, cards, held = self._cards, {}, []
        for message in messages:
            payload = message.document.payload
            cards[payload] = known.get(payload) or cards_of(message.document)
            for card in cards[payload]:
                # A message stays on air past its expiry, for receivers with slow clocks.
                is_over = card.is_warning and card.notice.expires_s <= now_s
                held.append(Held(card, message, message.state in _LIVE_STATES and not is_over))
        self._cards = cards
        return sorted(held, key=lambda one: one.card.notice.own.name.sent_s)


def standing(held: list[Held], key: str) -> list[Card]:
    """What is live of the warning that had this key, through any Updates since. Oldest first."""
    keys, live = {key}, []
    for one in held:
        if one.card.key in keys or one.card.follows & keys:
            keys.add(one.card.key)
            if one.is_live and one.card.is_warning:
                live.append(one.card)
    return live
