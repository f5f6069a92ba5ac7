"""Which outputs are on, given the alerts in force. The drivers turn a signal into pin changes."""

from tocsin.signals.cap import SoundingCap
from tocsin.signals.cycles import CycleOutput, Siren
from tocsin.signals.output import NEVER_MS, FaultOutput, HeldOutput, Output, Signal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from tocsin.hints import Json
    from tocsin.life.message import Message

_SELF_TEST_MS = 3000
_GROWL_S = 2


def output_for(name: str, settings: "Json", rules: "list[Json]") -> Output:
    kind, cycle_s = settings["kind"], settings.get("cycle_s", 0)
    longest_s = max(
        [cycle_s] + [rule.get("cycle_s", 0) for rule in rules if rule["output"] == name]
    )
    if kind == "siren":
        cap = SoundingCap(settings["max_on_s"], settings["window_s"], longest_s)
        all_clear, all_clear_s = settings["all_clear"], settings["all_clear_s"]
        siren = Siren(name, cycle_s, longest_s, settings["pattern"], all_clear, all_clear_s, cap)
        # Behind any other driver there may be a controller that times a whole cycle by itself.
        is_direct = settings.get("driver") in (None, "relay", "tone")
        siren.growl_ms = 1000 * settings.get("growl_s", _GROWL_S if is_direct else 0)
        return siren
    if kind == "audio":
        from tocsin.signals.player import Player  # chosen by the config

        return Player(name, cycle_s, longest_s, settings["play_unverified"])
    return FaultOutput(name) if kind == "fault" else HeldOutput(name)


class Signals:
    growled_ms: int | None = None

    def __init__(self, outputs: list[Output]) -> None:
        self.sirens = [output for output in outputs if isinstance(output, Siren)]
        self.caps = {siren.name: siren.cap for siren in self.sirens}
        self.longest_ms = {o.name: o.longest_ms for o in outputs if isinstance(o, CycleOutput)}
        self._configured = outputs
        # Sirens first: they matter most, and a sign shows an all-clear by what they have done.
        self._outputs = sorted(outputs, key=lambda one: (one.name not in self.caps, one.name))
        self.off_reason: str | None = None

    def on(self) -> dict[str, bool]:
        return {output.name: output.giving is not None for output in self._configured}

    def is_sounding(self) -> bool:
        return any(one.driver for one in self._outputs if isinstance(one, CycleOutput))

    def drivers(self) -> "list[Message]":
        return [output.driver for output in self._outputs if output.driver]

    def holding_back(self, message: "Message", now_ms: int) -> list[str]:
        """The sirens whose cap keeps this message from sounding."""
        return [siren.name for siren in self.sirens if siren.holds_back(message, now_ms)]

    def cap_fault(self) -> str | None:
        for siren in self.sirens:
            if siren.held_back:
                what = siren.held_back.block.headline
                return f"{siren.name} has used its sounding time, and holds back a warning: {what}"
        return None

    def silence(self, messages: "list[Message]") -> None:
        for message in messages:
            for name in list(message.warning.cycles):
                message.warning.set_cycle(name, None)
        for output in self._outputs:
            output.test = None
        self.off_reason = "silenced at the receiver"

    def self_test(self, now_ms: int) -> None:
        for output in self._outputs:
            if output.takes_self_test:
                output.start_test("self-test", _SELF_TEST_MS, now_ms)

    def update(
        self, messages: "list[Message]", faults: dict[str, str], now_ms: int
    ) -> "Iterator[Json]":
        """An event for each output that changes, given before the next output is looked at."""
        for output in self._outputs:
            signal = output.choose(messages, faults, now_ms)
            if signal or now_ms >= output.test_ends_ms:
                output.test = None
            event = _give(output, signal or output.test, self.off_reason)
            if event:
                yield event
        self.off_reason = None

    def wait_ms(self, now_ms: int) -> int:
        """Until an output may change though no alert does."""
        tests_ms = [output.test_ends_ms - now_ms for output in self._outputs if output.test]
        return min([NEVER_MS] + tests_ms + [output.wait_ms for output in self._outputs])

    def switch_off(self, reason: str) -> "list[Json]":
        by_name = sorted(self._outputs, key=lambda output: output.name)
        return [event for event in [_give(output, None, reason) for output in by_name] if event]


def _give(output: Output, signal: Signal | None, off_reason: str | None) -> "Json | None":
    """Make `signal` the output's. Returns the event, if that is a change."""
    identity = signal.identity if signal else None
    event: Json | None = None
    if identity != output.giving:
        event = {"event": "output", "output": output.name, "on": signal is not None}
        event.update(signal.fields if signal else {"reason": off_reason or output.why_stopped()})
    output.giving, output.driver = identity, signal.message if signal else None
    return event
