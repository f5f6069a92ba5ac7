"""What the receiver says of the messages that it hears."""

from tocsin.errors import Rejected
from tocsin.judge.explain import explain
from tocsin.life.message import CANCELLED, REPEATED, SUPERSEDED, WAITING
from tocsin.records.verdict import VERDICT_NAMES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Emit
    from tocsin.judge.reading import Reading
    from tocsin.judge.rules import Rules
    from tocsin.life.clock import Clock
    from tocsin.life.message import Message
    from tocsin.records.alert import Alert
    from tocsin.signals.signals import Signals


class Reporter:
    """`messages` are what `Warnings.admit` made of a reading's alerts."""

    def __init__(self, rules: "Rules", clock: "Clock", signals: "Signals", emit: "Emit") -> None:
        self._rules = rules
        self._clock = clock
        self._signals = signals
        self._emit = emit

    def reject(self, reason: str) -> None:
        self._emit({"event": "rejected", "reason": reason})

    def heard(self, reading: "Reading", messages: "list[Message | None]", now_ms: int) -> None:
        for problem in reading.problems:
            self.reject(problem)
        for alert, message in zip(reading.alerts, messages):
            if alert.status != "system" and not (message and message.state == REPEATED):
                self._decision(alert, message, now_ms)

    def judged_again(
        self, reading: "Reading", messages: "list[Message | None]", now_ms: int
    ) -> None:
        for alert, message in zip(reading.alerts, messages):
            has_changed = alert.inside_indexes != reading.was_inside.get(alert.key)
            if has_changed and (not message or message.is_live):
                self._decision(alert, message, now_ms)

    def _decision(self, alert: "Alert", message: "Message | None", now_ms: int) -> None:
        outputs, reason = self._explain(alert, message, now_ms)
        self._emit(
            {
                "event": "decision",
                "sender": alert.sender,
                "identifier": alert.identifier,
                "stage": "brief" if alert.is_brief else "full",
                "type": alert.kind,
                "area": VERDICT_NAMES[alert.verdict],
                "outputs": outputs,
                "reason": reason,
            }
        )

    def _explain(
        self, alert: "Alert", message: "Message | None", now_ms: int
    ) -> tuple[list[str], str]:
        if message and message.state in (SUPERSEDED, CANCELLED):
            return [], "it has been cancelled or superseded, or has run out"
        if message and message.state == WAITING:
            return [], "its brief cannot decide here: waiting for the next stage"
        times_s = self._clock.times_s(alert.sent_s, message.heard_ms if message else now_ms, now_ms)
        outputs, reason = explain(alert, self._rules, *times_s)
        for siren in self._signals.holding_back(message, now_ms) if message else ():
            reason += f"; {siren} is held back by its cap on sounding time"
        return outputs, reason


def why_unreadable(error: Exception) -> str:
    if isinstance(error, Rejected):
        return str(error)
    if isinstance(error, OSError):
        return f"a stored message cannot be read: {error}"
    if isinstance(error, MemoryError):
        return "the heap is too small for this message"
    return f"internal error: {error!r}"
