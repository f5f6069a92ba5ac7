"""The live alerts, and how messages start, replace and end one another.

- A message is its key, `sent` and status. A repeat changes nothing; a later stage enriches.
- A reference ends the messages with that key sent no later than itself, but never itself. It is
  remembered, and it counts even if its own message has ended, so order of arrival does not matter.
- An Update takes over what has sounded from those it replaces, and from other Updates of them.
- An undecided brief does nothing, its references included, until it is decided or has waited.
"""

from tocsin.life.ended import Ended
from tocsin.life.message import CANCELLED, EXPIRED, STANDING, SUPERSEDED, UNREAD, WAITING, Message
from tocsin.life.warning import Cycle, LocalWarning
from tocsin.records.alert import NO_GRAVITY
from tocsin.records.identity import split_keys
from tocsin.records.verdict import UNKNOWN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tocsin.life.clock import Clock
    from tocsin.records.alert import Alert
    from tocsin.records.payload import Kept
    from tocsin.records.stored_file import StoredFile

# What `admit` makes of an alert.
NEW, REPEAT, ALREADY_ENDED, ALREADY_EXPIRED = range(4)

_FEWEST_LIVE = 6  # a message that no heap could hold must not empty the table
_LONG_AGO_S = -1 << 40


def _named(alert: "Alert") -> dict[bytes, int]:
    """The keys that `alert` ends, each with the latest `sent` that it reaches."""
    named = [(key, alert.envelope_sent_s) for key in split_keys(alert.envelope_references)]
    if alert.targeted and (
        alert.kind != "alert" or any(block.all_clear and block.is_inside for block in alert.blocks)
    ):
        named += [(key, alert.sent_s) for key in split_keys(alert.references)]
    for index, (key, until_s) in enumerate(named):
        if key in (alert.key, alert.envelope_key):
            own_sent_s = alert.sent_s if key == alert.key else alert.envelope_sent_s
            named[index] = (key, min(until_s, own_sent_s - 1))
    if alert.withdrawn and alert.targeted:
        named.append((alert.key, alert.sent_s))
    return dict(named)


def _is_named(alert: "Alert", named: dict[bytes, int]) -> bool:
    return (
        named.get(alert.key, _LONG_AGO_S) >= alert.sent_s
        or named.get(alert.envelope_key, _LONG_AGO_S) >= alert.envelope_sent_s
    )


def _improves(new: "Alert", held: Message) -> bool:
    """Whether another copy of a live message says more than the one that is held."""
    old = held.alert
    if new.undecided and old.inside_indexes:
        return False
    later_s = new.envelope_sent_s - old.envelope_sent_s
    if later_s or new.envelope_key != old.envelope_key:
        if later_s >= 0 and old.envelope_key in split_keys(new.envelope_references):
            return True
        if new.verdict != old.verdict:
            return new.verdict > old.verdict
        updates = later_s > 0 and new.envelope_references  # the one between may have been missed
        if (updates or new.ends_s > old.ends_s) and not new.undecided:
            return True
    has = (not old.is_brief, not old.undecided, not held.kept.is_lost)
    return (not new.is_brief, not new.undecided, True) > has


def _announces(alert: "Alert", output: str) -> int:
    """The gravest warning that `alert` has for `output` here, or may have."""
    return max(
        [NO_GRAVITY]
        + [
            block.gravity
            for block in alert.blocks
            if not block.all_clear
            and (alert.verdict == UNKNOWN or any(rule.output == output for rule in block.rules))
        ]
    )


class Warnings:
    def __init__(
        self, clock: "Clock", sirens: list[str], max_live: int, max_ended: int, lifetime_s: int,
        brief_wait_s: int,
    ) -> None:  # fmt: skip
        self.messages: list[Message] = []
        self.ended = Ended(max_ended, sirens)
        self._clock = clock
        self._sirens = sirens
        self._max_live = self._room = max_live
        self._lifetime_s = lifetime_s
        self._brief_wait_ms = brief_wait_s * 1000
        self._is_changed = False

    def restore(self, messages: list[Message], ended: bytes) -> None:
        self.ended.restore(ended)
        self.messages = messages

    def take_changes(self) -> bool:
        """Whether anything worth saving has happened since the last call."""
        is_changed, self._is_changed = self._is_changed, False
        for message in self.messages:
            is_changed = is_changed or message.warning.is_changed or not message.is_recorded
            message.warning.is_changed, message.is_recorded = False, True
        return is_changed

    def find(self, alert: "Alert") -> Message | None:
        for message in self.messages:
            if message.is_copy_of(alert):
                return message
        return None

    def admit(self, alerts: "list[Alert]", kept: "Kept", now_ms: int) -> list[int]:
        """Take in the alerts of one payload, and say what became of each."""
        outcomes = []
        settling = []
        before = list(self.ended.pages)
        for alert in alerts:
            outcome, message = (NEW, None) if alert.barred else self._place(alert, kept, now_ms)
            outcomes.append(outcome)
            if not (alert.barred or outcome == REPEAT or (message and message.state == WAITING)):
                settling.append((alert, message))
        self._settle(settling, now_ms)
        self._is_changed = self._is_changed or self.ended.pages != before
        return outcomes

    def _place(self, alert: "Alert", kept: "Kept", now_ms: int) -> tuple[int, Message | None]:
        _, now_s = self._clock.times_s(alert.sent_s, now_ms, now_ms)
        for key, sent_s in ((alert.key, alert.sent_s), (alert.envelope_key, alert.envelope_sent_s)):
            if key and self.ended.covers(key, sent_s, alert.status):
                # Now it is known for how long the record is needed.
                self.ended.add(key, alert.status, sent_s, now_s, expires_s=alert.ends_s)
                return ALREADY_ENDED, None
        if alert.kind == "cancel":
            if alert.targeted:
                return NEW, None
            # Held in case the receiver moves into the area that its envelope is aimed at.
            alert.ends_s = max(alert.ends_s, alert.sent_s + self._lifetime_s)
        message = self.find(alert)
        if not message:
            if alert.ends_s <= now_s:
                return ALREADY_EXPIRED, None
            message = Message(alert, kept, now_ms, LocalWarning())
            self.messages.append(message)
        elif message.kept is not kept and message.state != UNREAD and not _improves(alert, message):
            return REPEAT, None
        self._is_changed = self._is_changed or message.kept is not kept
        if message.alert.undecided and not alert.is_brief:
            announced = message.warning.announced
            for output, gravity in list(announced.items()):
                announced[output] = min(gravity, _announces(alert, output))
        message.alert, message.kept = alert, kept
        is_waiting = alert.undecided and now_ms < message.heard_ms + self._brief_wait_ms
        message.state = WAITING if is_waiting else STANDING
        return NEW, message

    def _settle(self, settling: "list[tuple[Alert, Message | None]]", now_ms: int) -> None:
        """Apply references. All inherit before any ends: one envelope may split an alert."""
        named = [_named(alert) for alert, _ in settling]
        heirs = [message for _, message in settling if message]
        for (_, heir), keys in zip(settling, named):
            if heir and keys and heir.alert.kind != "cancel":
                self._inherit(heir, keys, heirs)
        for (alert, heir), keys in zip(settling, named):
            _, now_s = self._clock.times_s(alert.sent_s, now_ms, now_ms)
            is_cancel = alert.kind == "cancel"
            for key, until_s in keys.items():
                # After a Cancel an all-clear is still due, but a new warning sounds afresh.
                _, owed = self.ended.take_heritage(key, alert.status) if is_cancel else (0, [])
                self.ended.add(key, alert.status, until_s, now_s, owed=owed)
            for message in list(self.messages):
                old = message.alert
                if alert.status in ("actual", old.status) and _is_named(old, keys):
                    key = old.key if old.key in keys else old.envelope_key
                    owed = [] if heir else message.warning.owed()
                    self.ended.add(key, alert.status, keys[key], now_s, old.ends_s, owed=owed)
                    self._remove(message, CANCELLED if is_cancel else SUPERSEDED)

    def _inherit(self, heir: Message, named: dict[bytes, int], newcomers: list[Message]) -> None:
        alert, warning = heir.alert, heir.warning
        announced: dict[str, int] = {}
        for message in self.messages:
            old = message.alert
            if message is heir or old.status != alert.status:
                continue
            if _is_named(old, named):
                for output, cycle in message.warning.cycles.items():
                    if output in self._sirens and output not in warning.cycles:
                        warning.cycles[output] = Cycle(cycle.state, cycle.start_ms, cycle.length_ms)
            elif message in newcomers or not (
                old.kind == "update" and any(key in named for key in split_keys(old.references))
            ):
                continue
            warning.take_on(message.warning.owed())
            for output, gravity in message.warning.announced.items():
                announced[output] = max(gravity, announced.get(output, NO_GRAVITY))
        for key in named:
            gravity, owed = self.ended.take_heritage(key, alert.status)
            warning.take_on(owed)
            for siren in owed:
                announced[siren] = max(gravity, announced.get(siren, NO_GRAVITY))
        for output, gravity in announced.items():
            # What this Update no longer says may be announced afresh by a later one.
            if not alert.undecided:
                gravity = min(gravity, _announces(alert, output))
            if warning.is_news(output, gravity):
                warning.announced[output] = gravity

    def _remove(self, message: Message, state: int = EXPIRED) -> None:
        self.messages.remove(message)
        message.state = state
        self._is_changed = self._is_changed or message.is_recorded

    def _retire(self, message: Message, now_ms: int) -> None:
        """Remove an alert that nothing has cancelled, so that a repeat does not sound it again."""
        self._remove(message)
        alert, warning = message.alert, message.warning
        if warning.announced or warning.warned or not self._clock.known:
            _, now_s = self._clock.times_s(alert.sent_s, message.heard_ms, now_ms)
            gravity = max([NO_GRAVITY] + list(warning.announced.values()))
            self.ended.add(
                alert.key, alert.status, alert.sent_s, now_s, alert.ends_s, gravity, warning.owed()
            )

    def drop_unread(self, kept: "Kept") -> None:
        """The payload has been read again, and no longer gives these."""
        for message in [m for m in self.messages if m.kept is kept and m.state == UNREAD]:
            self._remove(message)

    def set_files(self, message: Message, files: "Sequence[StoredFile]") -> None:
        message.files = files
        self._is_changed = True

    def advance(self, now_ms: int) -> int:
        """Work out what is in force. Returns the milliseconds until that may change."""
        for message in list(self.messages):
            if message.state == WAITING and now_ms >= message.heard_ms + self._brief_wait_ms:
                message.state, self._is_changed = STANDING, True
                self._settle([(message.alert, message)], now_ms)
        wait_ms = 3_600_000
        for message in list(self.messages):
            if message.state == WAITING:
                message.in_force = ()
                wait_ms = min(wait_ms, message.heard_ms + self._brief_wait_ms - now_ms)
            elif message.state == STANDING:
                wait_ms = min(wait_ms, self._bring_into_force(message, now_ms) or wait_ms)
        return wait_ms

    def _bring_into_force(self, message: Message, now_ms: int) -> int | None:
        alert = message.alert
        begun_by_s, now_s = self._clock.times_s(alert.sent_s, message.heard_ms, now_ms)
        if now_s >= alert.ends_s:
            self._retire(message, now_ms)
            return None
        message.in_force = alert.in_force(begun_by_s, now_s) or ()
        gaps_s = [alert.ends_s - now_s]
        for block in alert.blocks:
            gaps_s += [block.effective_s - begun_by_s, block.expires_s - now_s]
        # Whole seconds hide up to one more: come back early, then look often.
        return max(min([gap_s for gap_s in gaps_s if gap_s > 0]) * 1000 - 1000, 250)

    @property
    def room(self) -> int:
        """How many alerts the table takes now."""
        return self._room

    def shrink(self) -> None:
        """The heap has run out: hold fewer alerts until the table has emptied."""
        if len(self.messages) > _FEWEST_LIVE:
            self._room = min(self._room, max(len(self.messages) * 2 // 3, _FEWEST_LIVE))

    def trim(self, driving: "Sequence[Message]", now_ms: int) -> list[Message]:
        """Drop what the table has no room for, but none of `driving`. Returns what has gone."""
        if not self.messages:
            self._room = self._max_live
        dropped = []
        while len(self.messages) > self._room:
            idle = [message for message in self.messages if message not in driving]
            if not idle or any(message.state == UNREAD for message in idle):  # rank unknown
                break
            idle.reverse()  # among equals the newcomer goes, or each repeat would push out another
            least = min(idle, key=lambda m: (m.alert.rank(), bool(m.in_force), m.alert.sent_s))
            if least.warning.announced:
                self._retire(least, now_ms)
            else:
                self._remove(least)
            dropped.append(least)
        return dropped
