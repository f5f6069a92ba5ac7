"""Sirens and players: one cycle for each warning, and another only when it has news."""

from tocsin.life.message import UNREAD
from tocsin.life.warning import ALL_CLEAR, FIRST, INTERRUPTED, RESUMED, Announcement, Cycle
from tocsin.records.alert import severity_of
from tocsin.signals.calls import calls_for
from tocsin.signals.cap import DRILL, EXTREME, LESSER
from tocsin.signals.output import NEVER_MS, Output, Signal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json
    from tocsin.life.message import Message
    from tocsin.records.alert import Block
    from tocsin.signals.calls import Call
    from tocsin.signals.cap import SoundingCap

_CAP_POLL_MS = 10_000


class _Playing:
    """A cycle that its warning still calls for. `sound` is what is heard, as an event's fields."""

    def __init__(self, message: "Message", block: "Block", sound: "Json", cycle: Cycle) -> None:
        self.message = message
        self.block = block
        self.sound = sound
        self.cycle = cycle


class CycleOutput(Output):
    """A subclass gives `_sound`."""

    _is_siren = False
    _end_reason: str | None = None

    def __init__(self, name: str, cycle_s: float, longest_cycle_s: float) -> None:
        super().__init__(name)
        self.longest_ms = int(longest_cycle_s * 1000)  # a rule may have its own
        self._cycle_s = cycle_s
        self._count = 0  # of the cycles that have been heard to start
        self._playing: list[Cycle] = []

    def choose(
        self, messages: "list[Message]", faults: dict[str, str], now_ms: int
    ) -> Signal | None:
        playing = self._play(self._calls(messages), now_ms)
        return self._signal(self._end_cycles(messages, playing, now_ms), now_ms)

    def why_stopped(self) -> str:
        return self._end_reason or super().why_stopped()

    def _sound(self, call: "Call") -> "Json | None":
        raise NotImplementedError

    def _may_start(self, call: "Call", now_ms: int) -> bool:
        return True

    def _allowed_ms(self, one: _Playing, now_ms: int) -> int:
        return NEVER_MS

    def _pattern(self, call: "Call") -> str:
        return ""

    def _cycle_ms(self, call: "Call") -> int:
        return int((call.rule.cycle_s or self._cycle_s) * 1000)

    def _calls(self, messages: "list[Message]") -> "list[Call]":
        """The best call of each warning that there is a sound for, once all of it has been read."""
        passed = [message.warning for message in messages if message.state == UNREAD]
        calls = []
        for call in calls_for(self.name, messages):
            if call.message.warning not in passed and self._sound(call):
                passed.append(call.message.warning)
                calls.append(call)
        return calls

    def _is_news(self, call: "Call") -> bool:
        begins_s = max(call.block.effective_s, call.message.alert.sent_s)
        warning = call.message.warning
        return warning.is_news(self.name, call.block.gravity, self._pattern(call), begins_s)

    def _play(self, calls: "list[Call]", now_ms: int) -> list[_Playing]:
        """Start the cycles that are due, and list those that run."""
        playing = []
        for call in calls:
            block, warning = call.block, call.message.warning
            if not self._is_news(call):
                warning.goes_on(self.name, block.gravity, self._pattern(call), block.expires_s)
            elif warning.is_confirmed and self._may_start(call, now_ms):
                self._start(call, now_ms)
            cycle = warning.cycles.get(self.name)
            if cycle and cycle.is_warning:
                playing.append(_Playing(call.message, block, self._sound(call) or {}, cycle))
        return playing

    def _start(self, call: "Call", now_ms: int) -> None:
        message = call.message
        # The complete alert must not sound again for a block that its brief left in doubt.
        blocks = message.in_force if message.alert.undecided else [call.block]
        gravity = max([block.gravity for block in blocks])
        said = Announcement(gravity, self._pattern(call), call.block.expires_s)
        cycle = Cycle(FIRST, now_ms, self._cycle_ms(call))
        message.warning.sound(
            self.name, said, cycle, message.alert.sent_s if self._is_siren else None
        )

    def _end_cycles(
        self, messages: "list[Message]", playing: list[_Playing], now_ms: int
    ) -> list[_Playing]:
        """End those that are over, capped or no longer called for. Returns the others."""
        self._end_reason, self.wait_ms = None, NEVER_MS
        going_on = []
        for one in playing:
            left_ms, allowed_ms = one.cycle.left_ms(now_ms), self._allowed_ms(one, now_ms)
            if min(left_ms, allowed_ms) > 0:
                going_on.append(one)
                self.wait_ms = min(self.wait_ms, left_ms, allowed_ms)
            else:
                self._end_reason = "it reached max_on_s" if left_ms > 0 else "its cycle is over"
        for message in messages:
            cycle = message.warning.cycles.get(self.name)
            if cycle and cycle.state != INTERRUPTED and all(o.cycle is not cycle for o in going_on):
                message.warning.set_cycle(self.name, None)
        return going_on

    def _signal(self, playing: list[_Playing], now_ms: int) -> Signal | None:
        # A siren's cycles overlap as one sound. A player gives the best recording alone.
        heard = [one.cycle for one in (playing if self._is_siren else playing[:1])]
        if any(cycle not in self._playing for cycle in heard):
            self._count += 1
        self._playing = [one.cycle for one in playing]
        if not playing:
            return None
        best = playing[0]
        fields = self.describe(best.message, best.block)
        fields["duration_ms"] = max([cycle.left_ms(now_ms) for cycle in heard])
        fields["cycle"] = self._count
        fields.update(best.sound)
        if best.cycle.state == RESUMED:
            fields["reason"] = "resumed after a restart: " + fields["reason"]
        return Signal((best.sound, best.block.all_clear, self._count), fields, best.message)


class Siren(CycleOutput):
    _is_siren = True
    held_back: "Call | None" = None  # a real warning that waits for room under the cap
    growl_ms = 0

    def __init__(
        self, name: str, cycle_s: float, longest_cycle_s: float, pattern: str,
        all_clear: str | None, all_clear_s: float, cap: "SoundingCap",
    ) -> None:  # fmt: skip
        super().__init__(name, cycle_s, longest_cycle_s)
        self.cap = cap
        self._default_pattern = pattern
        self._all_clear_pattern = all_clear
        self._all_clear_ms = int(all_clear_s * 1000)

    def choose(
        self, messages: "list[Message]", faults: dict[str, str], now_ms: int
    ) -> Signal | None:
        calls = self._calls(messages)
        playing = self._play(calls, now_ms)
        all_clears = self._play_all_clears(messages, calls, now_ms)
        if not calls:  # or people would take it for the all-clear of the alert that still warns
            playing = all_clears
        playing = self._end_cycles(messages, playing, now_ms)
        self.cap.record(bool(playing), now_ms)
        waiting = [call for call in calls if self._is_held_back(call, now_ms)]
        if waiting:
            self.wait_ms = min(self.wait_ms, _CAP_POLL_MS)
        is_real = waiting and waiting[0].message.alert.status == "actual"
        self.held_back = waiting[0] if is_real else None
        return self._signal(playing, now_ms)

    def holds_back(self, message: "Message", now_ms: int) -> bool:
        return any(self._is_held_back(call, now_ms) for call in self._calls([message]))

    def _is_held_back(self, call: "Call", now_ms: int) -> bool:
        return self._is_news(call) and not self._may_start(call, now_ms)

    def _pattern(self, call: "Call") -> str:
        return call.rule.pattern or self._default_pattern

    def _sound(self, call: "Call") -> "Json":
        return {"pattern": self._pattern(call)}

    def _may_start(self, call: "Call", now_ms: int) -> bool:
        return self.cap.has_room(_standing(call.message, call.block), self._cycle_ms(call), now_ms)

    def _allowed_ms(self, one: _Playing, now_ms: int) -> int:
        return self.cap.left_ms(_standing(one.message, one.block), now_ms)

    def _play_all_clears(
        self, messages: "list[Message]", calls: "list[Call]", now_ms: int
    ) -> list[_Playing]:
        playing = []
        all_are_read = all(message.state != UNREAD for message in messages)
        for message in messages if all_are_read else ():
            blocks, warning = message.in_force, message.warning
            here = [block for block in blocks if block.is_inside]
            if not here or not all(block.all_clear for block in blocks):
                continue
            goes_on = any(call.message.warning is warning for call in calls)  # in another branch
            is_owed = warning.owes_all_clear(self.name, message.alert)
            if is_owed and warning.is_confirmed and not goes_on:
                warning.give_all_clear(self.name, Cycle(ALL_CLEAR, now_ms, self._all_clear_ms))
            cycle = warning.cycles.get(self.name)
            if cycle and cycle.state == ALL_CLEAR and self._all_clear_pattern:
                sound = {"pattern": self._all_clear_pattern}
                playing.append(_Playing(message, here[0], sound, cycle))
        return playing


def _standing(message: "Message", block: "Block") -> int:
    if message.alert.status != "actual":
        return DRILL
    return EXTREME if severity_of(block.gravity) == "extreme" and not block.all_clear else LESSER
