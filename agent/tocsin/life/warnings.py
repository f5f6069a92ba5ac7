"""Which warnings stand at this receiver. docs/decisions.md has the rules in words.

`admit` takes messages in, and `advance` lets time pass. `thread` says which ends which, and
`warning` when an output sounds again.
"""

from tocsin.life.message import (
    DROPPED,
    EXPIRED,
    PENDING,
    REPEATED,
    STANDING,
    UNREAD,
    WAITING,
    Message,
)
from tocsin.life.settling import Settling, forget_what_is_over
from tocsin.life.warning import LocalWarning

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.life.clock import Clock
    from tocsin.life.table import Table
    from tocsin.records.alert import Alert
    from tocsin.records.payload import Kept

_CLOCK_JITTER_S = 60


class Warnings:
    def __init__(self, table: "Table", clock: "Clock", lifetime_s: int, brief_wait_s: int) -> None:
        self._table = table
        self._clock = clock
        self._lifetime_s = lifetime_s
        self._brief_wait_ms = brief_wait_s * 1000

    def admit(self, alerts: "list[Alert]", kept: "Kept", now_ms: int) -> "list[Message | None]":
        """Take in the alerts of one payload, new or judged again. Each one's message says what
        became of it; one that is barred has none."""
        placed = [None if alert.barred else self._place(alert, kept, now_ms) for alert in alerts]
        newcomers = [message for message in placed if message]
        self._settle(newcomers, now_ms)
        for message in newcomers:
            if message.is_live:
                self._keep_best_copy(message, now_ms)
        self.drop_unread(kept)
        for message in newcomers:
            if message.is_live:
                self._bring_into_force(message, now_ms)
        return placed

    def drop_unread(self, kept: "Kept") -> None:
        """The payload has been read again, or cannot be, and has not given these."""
        for message in list(self._table.messages):
            if message.kept is kept and message.state == UNREAD:
                self._table.remove(message, DROPPED)

    def advance(self, now_ms: int) -> int:
        """Work out what is in force. Returns the milliseconds until that may change."""
        read = [message for message in self._table.messages if message.state != UNREAD]
        begun = [m for m in read if m.state != STANDING and self._update_state(m, now_ms)]
        self._settle(begun, now_ms)
        wait_ms = 3_600_000
        for message in read:
            if message.is_live:
                wait_ms = min(wait_ms, self._bring_into_force(message, now_ms) or wait_ms)
        return wait_ms

    def clock_went_back(self, now_ms: int) -> None:
        """What a fast clock began too early must still sound in its time."""
        early = [
            message
            for message in self._table.messages
            if message.state == STANDING
            and message.alert.begins_s > self._times_s(message, now_ms)[0] + _CLOCK_JITTER_S
        ]
        for message in early:
            message.state = PENDING
        for message in early:
            warning = message.warning
            if not warning.sirens or message.alert.sent_s in warning.sirens.values():
                begun = [one.alert for one in self._table.of(warning) if one.state != PENDING]
                warning.forget_beyond(begun, None)

    def _place(self, alert: "Alert", kept: "Kept", now_ms: int) -> Message:
        if alert.kind == "cancel":
            # One aimed elsewhere is held, in case the receiver moves into its envelope's area.
            held_until_s = max(alert.ends_s, alert.sent_s + self._lifetime_s)
            alert.ends_s = 0 if alert.targeted else held_until_s
        copies = [message for message in self._table.messages if message.is_copy_of(alert)]
        judged_before = [message for message in copies if message.kept is kept]
        if judged_before:
            message = judged_before[0]
            alert.borrow_text(message.alert)
            message.alert = alert
        else:
            message = Message(alert, kept, copies[0].heard_ms if copies else now_ms, LocalWarning())
            self._table.messages.append(message)
        self._update_state(message, now_ms)
        return message

    def _update_state(self, message: Message, now_ms: int) -> bool:
        """Returns whether it stands. One that has expired does, so as to end what it replaces."""
        alert = message.alert
        begun_by_s, now_s = self._times_s(message, now_ms)
        if now_s >= alert.ends_s or alert.kind == "cancel":
            message.state = STANDING
        elif alert.undecided and now_ms < message.heard_ms + self._brief_wait_ms:
            message.state = WAITING
        else:
            message.state = PENDING if alert.begins_s > begun_by_s else STANDING
        return message.state == STANDING

    def _settle(self, messages: list[Message], now_ms: int) -> None:
        if messages:
            _, self._table.now_s = self._times_s(messages[0], now_ms)
            Settling(self._table, messages).run()

    def _keep_best_copy(self, new: Message, now_ms: int) -> None:
        """A repeat changes nothing, and a later stage takes the place of an earlier one."""
        table = self._table
        for held in [m for m in table.messages if m is not new and m.is_copy_of(new.alert)][:1]:
            if not new.says_more_than(held):
                table.remove(new, REPEATED)
                return
            new.alert.borrow_text(held.alert)
            new.files = held.files
            table.remove(held, REPEATED)
            announced = [said.gravity for said in new.warning.announced.values()]
            kept_it_up = held.alert.undecided and any(
                one <= held.alert.gravity for one in announced
            )
            if kept_it_up and not new.alert.undecided:
                forget_what_is_over(table, new.warning, new.notes()[0])

    def _bring_into_force(self, message: Message, now_ms: int) -> int | None:
        """Returns the milliseconds until it needs another look, unless it has expired."""
        alert = message.alert
        if message.state == WAITING:
            message.in_force = ()
            return message.heard_ms + self._brief_wait_ms - now_ms
        begun_by_s, now_s = self._times_s(message, now_ms)
        if now_s >= alert.ends_s:
            message.in_force = ()
            if message.is_recorded and self._clock.provisional_ms(now_ms):
                return self._clock.provisional_ms(now_ms)  # the clock may be what is wrong
            note = message.notes()[0]
            # Without a clock, its repeat would pass for one that has just been sent.
            has_run_out = now_ms - message.heard_ms >= (alert.ends_s - alert.sent_s) * 1000 > 0
            note.is_over = has_run_out and not self._clock.known
            self._table.remember(note)
            self._table.remove(message, EXPIRED)
            return None
        message.in_force = alert.in_force(begun_by_s, now_s) or ()
        gaps_s = [alert.ends_s - now_s, alert.begins_s - begun_by_s]
        for block in alert.blocks:
            gaps_s += [block.effective_s - begun_by_s, block.expires_s - now_s]
        # Whole seconds hide up to one more: come back early, then look often.
        return max(min([gap_s for gap_s in gaps_s if gap_s > 0]) * 1000 - 1000, 250)

    def _times_s(self, message: Message, now_ms: int) -> tuple[int, int]:
        return self._clock.times_s(message.alert.sent_s, message.heard_ms, now_ms)
