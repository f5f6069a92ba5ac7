"""Which documents have a brief, and the parts of it that can never be left out."""

from collections.abc import Callable
from itertools import accumulate
from typing import Any

import cbor2

from tocsin.judge.read_brief import KINDS, MAX_BLOCKS, SCOPES
from tocsin.judge.words import References, Words
from tocsin.records.alert import STATUSES
from tocsin.records.identity import SENDER_BYTES, code_key, divider_key, message_key, split_keys
from tocsin_host.brief.blocks import ALL_CLEAR, MAX_CODES, Block, blocks_of, trimmed
from tocsin_host.formats import Document, cap
from tocsin_host.formats.compact import VERSION
from tocsin_host.habits.confidential import has_marking

BRIEF_KEY, BRIEFS_KEY, CONTENTS_KEY = 22, 21, 23
_STATUS, _KIND, _EXPIRES, _REFERENCES, _ROLES, _ADDRESSES, _GROUPS = 4, 5, 6, 7, 8, 9, 15
_CONSUMER_ROLES, _ALERTS = 1, 20
_DE_UPDATE, _DE_CANCEL = 1, 2
_DE_STATUSES_THAT_ACT = (0, 1, 3)
_SOURCE_AREA, _AREA_XML = 1, 4


class NoBriefError(Exception):
    """A brief would be of no use, or could act otherwise than the complete message."""


class AlertBrief:
    def __init__(self, alert: cap.Alert, withdrawn: bool = False) -> None:
        sender, identifier, kind = alert["sender"], alert["identifier"], alert["msgType"]
        self._key = message_key(sender.encode(), identifier.encode())
        self._sent_s = cap.instant_s(alert["sent"])
        self._head = (
            KINDS.index(kind)
            + 3 * STATUSES.index(alert["status"])
            + 9 * SCOPES.index(alert["scope"])
        )
        self.blocks = [] if withdrawn or kind == "cancel" else blocks_of(alert)
        if len(self.blocks) > MAX_BLOCKS or self._sent_s < 0:
            raise NoBriefError
        for block in self.blocks:
            block.max_parts = MAX_BLOCKS // len(self.blocks)

        references = References()
        _split(alert.get("references", ""), references.take)
        self.references = list(dict.fromkeys(split_keys(references.close())))
        if kind == "alert" and not withdrawn:  # only its all-clear blocks end what it names
            clears = {bool(block.meaning.codes & ALL_CLEAR) for block in self.blocks}
            if self.references and clears == {True, False}:
                raise NoBriefError  # whether its warning is a new one would depend on the place

        addresses: list[bytes] = []
        if alert["scope"] == "private":
            _split(alert.get("addresses", ""), addresses.append, quoted=True)
        self._addresses = list(dict.fromkeys(code_key(b"", one) for one in addresses))[:MAX_CODES]

    def items(self) -> list[Any]:
        sender = self._key[:SENDER_BYTES]
        short = [key for key in self.references if key.startswith(sender)]
        divider = divider_key(self._key)
        if divider in short and short.index(divider) < self.references.index(divider):
            short = short[: short.index(divider)]  # or another sender's would follow the divider
        own = b"".join(key[SENDER_BYTES:] for key in short)
        others = b"".join(key for key in self.references if key not in short)
        optional = trimmed(others, b"".join(self._addresses))
        blocks = [part for block in self.blocks for part in block.items()]
        return [self._key, self._sent_s, self._head, own, blocks, *optional]


class Message:
    """A document's brief, whose blocks can be given more or less detail. Raises NoBriefError."""

    def __init__(self, document: Document) -> None:
        if has_marking(document):  # a brief has no room for it
            raise NoBriefError
        self._envelope = document.envelope
        self._contents: list[tuple[Any, list[AlertBrief]]] = []  # consumer roles, and for whom
        if self._envelope is None:
            alerts = [AlertBrief(alert) for alert in document.alerts if _can_act(alert)]
            if not alerts:
                raise NoBriefError
            self._contents.append((None, alerts))
        else:
            self._take_contents(self._envelope, document.alerts)

    @property
    def blocks(self) -> list[Block]:
        return [block for _, alerts in self._contents for alert in alerts for block in alert.blocks]

    def keep_gravest(self, max_blocks: int) -> None:
        """Leave out those alerts of an envelope that have blocks beyond so many."""
        every = [alert for _, alerts in self._contents for alert in alerts if alert.blocks]
        every.sort(key=lambda alert: -max(block.gravity for block in alert.blocks))
        totals = accumulate(len(alert.blocks) for alert in every)
        left_out = {alert for alert, total in zip(every, totals, strict=True) if total > max_blocks}
        kept = [(r, [one for one in alerts if one not in left_out]) for r, alerts in self._contents]
        self._contents = [(roles, alerts) for roles, alerts in kept if alerts or not left_out]

    def _take_contents(self, envelope: dict[int, Any], readable: list[cap.Alert]) -> None:
        contents = envelope.get(CONTENTS_KEY, ())
        if sum(len(content.get(_ALERTS, ())) for content in contents) != len(readable):
            raise NoBriefError
        in_order = iter(readable)
        cancels = envelope[_KIND] == _DE_CANCEL
        for content in contents:
            if BRIEFS_KEY in content:
                raise NoBriefError
            alerts = [next(in_order) for _ in content.get(_ALERTS, ())]
            briefs = [AlertBrief(alert, cancels) for alert in alerts if _can_act(alert)]
            roles = content.get(_CONSUMER_ROLES)
            if self._contents and self._contents[-1][0] == roles:
                self._contents[-1][1].extend(briefs)
            elif briefs or cancels:  # its roles say whom the envelope's own Cancel is for
                self._contents.append((roles, briefs))
        briefs = [brief for _, briefs in self._contents for brief in briefs]
        if envelope[_STATUS] not in _DE_STATUSES_THAT_ACT or not (briefs or cancels):
            raise NoBriefError
        # Alerts that share out one predecessor must take over from it at the same moment, or the
        # late one sounds again. Briefs cannot promise that.
        heirs = [brief for brief in briefs if brief.blocks]
        named = [key for brief in briefs for key in brief.references]
        replaces = envelope[_KIND] == _DE_UPDATE and envelope.get(_REFERENCES)
        if heirs and (len(set(named)) < len(named) or (replaces and len(briefs) > 1)):
            raise NoBriefError

    def payload(self) -> bytes:
        if self._envelope is None:
            return cbor2.dumps({0: VERSION, BRIEF_KEY: self._contents[0][1][0].items()})
        contents = [
            _present({_CONSUMER_ROLES: roles, BRIEFS_KEY: [brief.items() for brief in briefs]})
            for roles, briefs in self._contents
        ]
        return cbor2.dumps(_filters(self._envelope) | _present({CONTENTS_KEY: contents}))


def _can_act(alert: cap.Alert) -> bool:
    named = alert["sender"].encode().strip() and alert["identifier"].encode().strip()
    return bool(named) and alert["status"] in STATUSES and alert["msgType"] in KINDS


def _split(text: str, take: Callable[[bytes], None], quoted: bool = False) -> None:
    words = Words(take, quoted)
    words.feed(text.encode())
    words.feed(b" ")


def _present(items: dict[int, Any]) -> dict[int, Any]:
    return {key: value for key, value in items.items() if value}


def _filters(envelope: dict[int, Any]) -> dict[int, Any]:
    """The envelope's identity and expiry, what it ends, and all that limits whom it is for."""
    kept = {key: value for key, value in envelope.items() if 0 <= key <= _EXPIRES}
    groups = [
        group | {2: [{k: v for k, v in area.items() if k != _AREA_XML} for area in group[2]]}
        for group in envelope.get(_GROUPS, ())
        if group.get(0) != _SOURCE_AREA
    ]
    ends_others = envelope[_KIND] in (_DE_UPDATE, _DE_CANCEL)
    return kept | _present(
        {
            _REFERENCES: ends_others and envelope.get(_REFERENCES),
            _ROLES: envelope.get(_ROLES),
            _ADDRESSES: envelope.get(_ADDRESSES),
            _GROUPS: groups,
        }
    )
