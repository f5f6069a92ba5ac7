"""What the receiver says of the messages that it hears."""

from tocsin.errors import Rejected
from tocsin.judge.explain import explain
from tocsin.life.message import WAITING
from tocsin.life.warnings import ALREADY_ENDED
from tocsin.records.verdict import VERDICT_NAMES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json
    from tocsin.judge.rules import Rules
    from tocsin.life.clock import Clock
    from tocsin.life.message import Message
    from tocsin.records.alert import Alert


def rejected(reason: str) -> "Json":
    return {"event": "rejected", "reason": reason}


def decision(
    alert: "Alert", outcome: int, message: "Message | None", rules: "Rules", clock: "Clock",
    now_ms: int,
) -> "Json":  # fmt: skip
    """`message` is the alert's place in the table, if it has one."""
    outputs: list[str] = []
    if outcome == ALREADY_ENDED:
        reason = "it has been cancelled or superseded, or has run out"
    elif message and message.state == WAITING:
        reason = "its brief cannot decide here: waiting for the next stage"
    else:
        times_s = clock.times_s(alert.sent_s, message.heard_ms if message else now_ms, now_ms)
        outputs, reason = explain(alert, rules, *times_s)
    return {
        "event": "decision",
        "sender": alert.sender,
        "identifier": alert.identifier,
        "stage": "brief" if alert.is_brief else "full",
        "type": alert.kind,
        "area": VERDICT_NAMES[alert.verdict],
        "outputs": outputs,
        "reason": reason,
    }


def why_unreadable(error: Exception) -> str:
    if isinstance(error, Rejected):
        return str(error)
    if isinstance(error, OSError):
        return f"a stored message cannot be read: {error}"
    if isinstance(error, MemoryError):
        return "the heap is too small for this message"
    return f"internal error: {error!r}"
