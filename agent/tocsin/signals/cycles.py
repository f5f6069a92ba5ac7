"""Sirens and players: one cycle for each warning, and another only when it has news."""

from tocsin.life.warning import ALL_CLEAR, FIRST, INTERRUPTED, RESUMED, Cycle
from tocsin.signals.calls import calls_for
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
    """A cycle that its alert still calls for. `sound` says what is heard, in an event's fields."""

    def __init__(self, message: "Message", block: "Block", sound: "Json", is_new: bool) -> None:
        self.message = message
        self.block = block
        self.sound = sound
        self.is_new = is_new


class CycleOutput(Output):
    """A subclass gives `_sound`."""

    _is_siren = False
    _end_reason: str | None = None

    def __init__(self, name: str, cycle_s: float) -> None:
        super().__init__(name)
        self.cycle_ms = int(cycle_s * 1000)
        self._starts = 0

    def choose(
        self, messages: "list[Message]", faults: dict[str, str], now_ms: int
    ) -> Signal | None:
        playing = self._play(calls_for(self.name, messages), now_ms)
        return self._signal(self._end_cycles(messages, playing, NEVER_MS, now_ms), now_ms)

    def why_stopped(self) -> str:
        return self._end_reason or super().why_stopped()

    def _sound(self, call: "Call") -> "Json | None":
        raise NotImplementedError

    def _may_start(self, call: "Call", now_ms: int) -> bool:
        return True

    def _play(self, calls: "list[Call]", now_ms: int) -> list[_Playing]:
        """Start the cycles that are due, and list those that run."""
        playing = []
        for call in calls:
            message, warning, sound = call.message, call.message.warning, self._sound(call)
            if not sound:
                continue
            is_new = warning.is_news(self.name, call.block.gravity) and self._may_start(
                call, now_ms
            )
            if is_new:
                # The complete alert must not sound again for a block that its brief left in doubt.
                blocks = message.in_force if message.alert.undecided else [call.block]
                gravity = max([block.gravity for block in blocks])
                length_ms = int((call.rule.cycle_s or 0) * 1000) or self.cycle_ms
                warning.sound(self.name, self._is_siren, gravity, Cycle(FIRST, now_ms, length_ms))
            cycle = warning.cycles.get(self.name)
            if cycle and cycle.is_warning:
                playing.append(_Playing(message, call.block, sound, is_new))
        return playing

    def _end_cycles(
        self, messages: "list[Message]", playing: list[_Playing], allowed_ms: int, now_ms: int
    ) -> list[_Playing]:
        """End those that are over, capped or no longer called for. Returns the others."""
        self._end_reason = None
        self.wait_ms = allowed_ms
        for message in messages:
            cycle = message.warning.cycles.get(self.name)
            if not cycle or cycle.state == INTERRUPTED:
                continue
            if allowed_ms <= 0:
                self._end_reason = "it reached max_on_s"
            elif cycle.left_ms(now_ms) <= 0:
                self._end_reason = "its cycle is over"
            elif any(one.message is message for one in playing):
                self.wait_ms = min(self.wait_ms, cycle.left_ms(now_ms))
                continue
            message.warning.set_cycle(self.name, None)
        return [one for one in playing if self.name in one.message.warning.cycles]

    def _signal(self, playing: list[_Playing], now_ms: int) -> Signal | None:
        if not playing:
            return None
        best = playing[0]
        cycle = best.message.warning.cycles[self.name]
        fields = self.describe(best.message, best.block)
        fields["duration_ms"] = cycle.left_ms(now_ms)
        fields.update(best.sound)
        if cycle.state == RESUMED:
            fields["reason"] = "resumed after a restart: " + fields["reason"]
        self._starts += best.is_new
        return Signal((best.sound, best.block.all_clear, self._starts), fields, best.message)


class Player(CycleOutput):
    takes_self_test = False

    def __init__(self, name: str, cycle_s: float, plays_unverified: bool) -> None:
        super().__init__(name, cycle_s)
        self._plays_unverified = plays_unverified

    def _sound(self, call: "Call") -> "Json | None":
        """The block's audio in the best language that has any, or else its envelope's."""
        usable = [
            file
            for file in call.message.files
            if file.mime_type.startswith("audio/")
            and (file.verified is not False or self._plays_unverified)
        ]
        files = [f for index in call.block.indexes for f in usable if index in f.block_indexes]
        files += [file for file in usable if not file.block_indexes]
        return {"path": files[0].path, "mime_type": files[0].mime_type} if files else None


class Siren(CycleOutput):
    _is_siren = True

    def __init__(
        self, name: str, cycle_s: float, pattern: str, all_clear: str | None, all_clear_s: float,
        cap: "SoundingCap",
    ) -> None:  # fmt: skip
        super().__init__(name, cycle_s)
        self.cap = cap
        self._pattern = pattern
        self._all_clear_pattern = all_clear
        self._all_clear_ms = int(all_clear_s * 1000)

    def choose(
        self, messages: "list[Message]", faults: dict[str, str], now_ms: int
    ) -> Signal | None:
        calls = calls_for(self.name, messages)
        playing = self._play(calls, now_ms)
        all_clears = self._play_all_clears(messages, now_ms)
        if not calls:  # or people would take it for the all-clear of the alert that still warns
            playing = all_clears
        allowed_ms = self.cap.left_ms(now_ms) if playing else NEVER_MS
        playing = self._end_cycles(messages, playing, allowed_ms, now_ms)
        self.cap.record(bool(playing), now_ms)
        if not playing:
            is_held_back = calls and not self.cap.has_room(now_ms, False)
            self.wait_ms = _CAP_POLL_MS if is_held_back else NEVER_MS
        return self._signal(playing, now_ms)

    def _sound(self, call: "Call") -> "Json":
        return {"pattern": call.rule.pattern or self._pattern}

    def _may_start(self, call: "Call", now_ms: int) -> bool:
        return self.cap.has_room(now_ms, call.message.alert.status == "actual")

    def _play_all_clears(self, messages: "list[Message]", now_ms: int) -> list[_Playing]:
        playing = []
        for message in messages:
            blocks, warning = message.in_force, message.warning
            here = [block for block in blocks if block.is_inside]
            if not here or not all(block.all_clear for block in blocks):
                continue
            is_new = warning.owes_all_clear(self.name)
            if is_new:
                warning.give_all_clear(self.name, Cycle(ALL_CLEAR, now_ms, self._all_clear_ms))
            cycle = warning.cycles.get(self.name)
            if cycle and cycle.state == ALL_CLEAR and self._all_clear_pattern:
                sound = {"pattern": self._all_clear_pattern}
                playing.append(_Playing(message, here[0], sound, is_new))
        return playing
