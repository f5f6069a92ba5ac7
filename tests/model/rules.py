"""The life cycle of docs/decisions.md, with no bounds and no bytes. It shares no code with the
product. All messages are Actual and from one sender, and there is one siren in one place."""

import copy
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

TOGETHER_S = 60
OUT_OF_FORCE_S = 3600
SIREN_GRAVITY = 3  # Severe


class Message(NamedTuple):
    identifier: str
    sent_s: int
    kind: str  # alert, update, cancel or all-clear
    references: tuple[tuple[str, int], ...] = ()  # each an identifier and a time
    gravity: int = SIREN_GRAVITY
    pattern: str = "wail"
    covers: bool = True
    begins_s: int = 0
    expires_s: int = 0


def names_exactly(message, other):
    return (other.identifier, other.sent_s) in message.references and other != message


def names(message, other):
    if other.kind == "cancel" or other == message:
        return False
    if names_exactly(message, other):
        return True
    if other.identifier != message.identifier:
        return other.identifier in dict(message.references) and other.sent_s <= message.sent_s
    if message.kind == "cancel":
        return other.sent_s <= message.sent_s
    return other.sent_s < message.sent_s and not names_exactly(other, message)


def closure(start, step, among):
    found = frozenset(start)
    while more := {other for one in found for other in among if step(one, other)} - found:
        found |= more
    return found


def identifiers(message):
    return {message.identifier, *dict(message.references)}


@lru_cache(maxsize=4096)
def warning_of(message, known):
    """Messages that name one another or share an identifier, directly or through others."""
    linked = [one for one in known if one.kind != "cancel"]
    return closure({message}, lambda one, other: identifiers(one) & identifiers(other), linked)


@lru_cache(maxsize=4096)
def ended_by(message, known):
    named = {one for one in known if names(message, one)}
    ended = closure(named, names, known) - {message}
    if message.kind != "cancel":
        return ended
    # A Cancel also ends what follows from the latest of the messages that it names.
    earlier = {name for one in ended for name in identifiers(one) - {one.identifier}}
    before = [one for one in known if one.kind != "cancel" and one.sent_s < message.sent_s]
    first = {one for one in before if identifiers(one) & (identifiers(message) - earlier)}
    later = closure(first, lambda one, other: one.identifier in identifiers(other), before)
    return ended | closure(later, names, known)


def acts(message, now_s):
    return message.kind == "cancel" or min(message.begins_s, message.expires_s) <= now_s


def standing(known, now_s):
    """What has not been ended, to someone who has all of `known`."""
    ended = {one for m in known if acts(m, now_s) for one in ended_by(m, frozenset(known))}
    return {one for one in known if one.kind != "cancel" and one not in ended}


def on_air(message, known, now_s):
    """What a head-end that has `known` tells with a message: the links to all that it ends, and
    those of them that it spares. A Cancel leaves what a branch follows from to that branch."""
    known = frozenset(known)
    branches = {
        one
        for one in standing(known, now_s)
        if message.kind == "cancel"
        and one.sent_s <= message.sent_s + TOGETHER_S
        and (one.sent_s < message.sent_s or (one.kind != "alert" and acts(one, now_s)))
    }
    return ended_by(message, known), closure(branches, names, known) - branches


def follows(message, earlier, known):
    """As opposed to having been sent with it."""
    descends = earlier != message and earlier in closure({message}, names, known)
    return descends or message.sent_s > earlier.sent_s + TOGETHER_S


@dataclass
class Told:
    """What the siren has said of one warning."""

    by: Message
    gravity: int
    pattern: str | None  # None for any
    until_s: int
    owed_from_s: int | None  # an all-clear sent from then on is signalled, once
    lull: tuple[Message, int] | None = None  # what last lowered `gravity`, and from what


class Pole:
    def __init__(self):
        self.cycles = self.all_clears = 0
        self._known = frozenset()  # the messages whose links count
        self._heard = set()
        self._unsure = set()  # heard only as a brief that cannot tell whether it covers the pole
        self._ended = set()  # for good
        self._spared = {}
        self._dated_s = {}  # a head-end dates a message no earlier than what it ends
        self._told = []

    def copy(self):
        other = copy.copy(self)
        for name in ("_heard", "_unsure", "_ended"):
            setattr(other, name, set(getattr(self, name)))
        other._told = [replace(told) for told in self._told]
        return other

    def state(self):
        """Equal for two poles that will do the same from now on."""
        sets = (
            self._known,
            self._heard,
            self._unsure,
            self._ended,
            self._spared.items(),
            self._dated_s.items(),
            map(repr, self._told),
        )
        return tuple(map(frozenset, sets))

    def hear(self, message, now_s, links=frozenset(), spared=frozenset(), is_sure=True):
        """`links` and `spared` are as `on_air` gives them."""
        is_new, was_unsure = message not in self._heard, message in self._unsure
        self._known |= {message, *links}
        self._heard.add(message)
        self._dated_s = self._dated_s | {message: max(one.sent_s for one in {message, *links})}
        self._spared = self._spared | {message: self._spared.get(message, spared) & spared}
        if is_sure:
            self._unsure.discard(message)
        elif is_new:
            self._unsure.add(message)
        self._end(now_s)
        told = self._told_of(message) if message.kind != "cancel" else None
        if told and message not in self._ended:
            if is_new and told.lull and not follows(message, told.lull[0], self._known):
                told.gravity = max(told.gravity, min(self._may_call(message), told.lull[1]))
            elif was_unsure and is_sure and told.gravity <= message.gravity:
                self._forget(told, message, now_s)
        self.wait(now_s)

    def wait(self, now_s):
        self._end(now_s)
        in_force = self.in_force(now_s) - self._unsure
        calls = [
            one for one in in_force if one.kind != "all-clear" and one.gravity >= SIREN_GRAVITY
        ]
        for message in calls:
            if message == max(warning_of(message, self._known) & set(calls), key=_precedence):
                self._announce(message)
        for message in in_force:
            told = self._told_of(message) if message.kind == "all-clear" else None
            sent_s = max([self._dated_s[message], *dict(message.references).values()])
            is_owed = told and told.owed_from_s is not None and sent_s >= told.owed_from_s
            if is_owed and not warning_of(message, self._known) & set(calls):
                told.owed_from_s = None
                self.all_clears += not calls

    def live(self, now_s):
        alive = self._heard - self._ended
        return {one for one in alive if one.kind != "cancel" and now_s < one.expires_s}

    def in_force(self, now_s):
        begun = {one for one in self.live(now_s) if one.begins_s <= now_s}
        return {one for one in begun if one.covers or one in self._unsure}

    def may_show(self, now_s):
        """What the sign may show: the gravest, and an all-clear only where it sounded."""
        warnings = [one for one in self.in_force(now_s) if one.kind != "all-clear"]
        gravest = max((one.gravity for one in warnings), default=None)
        shown = {one for one in warnings if one.gravity == gravest}
        return shown or {one for one in self.in_force(now_s) if self._told_of(one)}

    def _end(self, now_s):
        for ender in sorted(self._heard, key=lambda m: (-m.sent_s, m.kind != "cancel", m)):
            if acts(ender, now_s):
                ending = ended_by(ender, self._known) & self._heard
                ending -= self._ended | self._spared[ender]
                self._ended |= ending
                for told in filter(None, map(self._told_of, ending)):
                    self._forget(told, ender, now_s)

    def _forget(self, told, cause, now_s):
        """What the warning no longer calls for here is news if it comes back."""
        left = warning_of(told.by, self._known) & (self._heard - self._ended)
        left = [one for one in left if now_s < one.expires_s or one == cause]
        calls = [one for one in left if self._may_call(one)]
        gravity = max((one.gravity for one in calls), default=0)
        if gravity < told.gravity:
            before = told.lull[1] if told.lull and told.lull[0] == cause else 0
            told.lull, told.gravity = (cause, max(before, told.gravity)), gravity
        if calls:
            told.until_s = min(told.until_s, max(one.expires_s for one in calls))

    def _may_call(self, message):
        """The gravity at which it calls for the siren here, or would if it could tell; else 0."""
        is_for_siren = message.covers and message.gravity >= SIREN_GRAVITY
        may = message.kind != "all-clear" and (is_for_siren or message in self._unsure)
        return message.gravity if may else 0

    def _told_of(self, message):
        """Where a late link shows that two warnings are one, the graver word stands."""
        warning = warning_of(message, self._known)
        own = sorted(
            (t for t in self._told if t.by in warning), key=lambda t: (t.gravity, t.until_s)
        )
        for lesser in own[:-1]:
            own[-1].pattern = own[-1].pattern if own[-1].pattern == lesser.pattern else None
            owed_s = {own[-1].owed_from_s, lesser.owed_from_s} - {None}
            own[-1].owed_from_s = max(owed_s, default=None)
            self._told.remove(lesser)
        return own[-1] if own else None

    def _announce(self, message):
        told = self._told_of(message)
        if (
            not told
            or message.gravity > told.gravity
            or told.pattern not in (message.pattern, None)
            or max(message.begins_s, message.sent_s) >= told.until_s + OUT_OF_FORCE_S
        ):
            self.cycles += 1
            self._told = [one for one in self._told if one is not told]
            self._told.append(
                Told(
                    message,
                    message.gravity,
                    message.pattern,
                    message.expires_s,
                    self._dated_s[message],
                )
            )
        elif message.gravity == told.gravity:
            told.pattern, told.until_s = message.pattern, message.expires_s


def _precedence(message):
    return message.gravity, message.pattern == "iso8201", message.sent_s
