"""What all kinds of output share, and those that are simply held: signs, relays, fault lamps."""

from tocsin.civil import iso
from tocsin.life.message import CANCELLED, EXPIRED, SUPERSEDED
from tocsin.records.alert import gravity_names
from tocsin.records.verdict import INSIDE
from tocsin.signals.calls import calls_for

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json
    from tocsin.life.message import Message
    from tocsin.records.alert import Block

NEVER_MS = 3_600_000
_FATES = {EXPIRED: "expired", SUPERSEDED: "was superseded", CANCELLED: "was cancelled"}


class Signal:
    """What an output should give. It is announced again only when its `identity` changes."""

    def __init__(self, identity: object, fields: "Json", message: "Message | None" = None) -> None:
        self.identity = identity
        self.fields = fields  # of its event
        self.message = message


class Output:
    """A subclass gives `choose`."""

    takes_self_test = True
    giving: object = None  # the identity of its signal
    driver: "Message | None" = None  # the alert behind that
    wait_ms = NEVER_MS  # until `choose` may answer otherwise, though no alert changes
    test: Signal | None = None  # to give while nothing else calls for it
    test_ends_ms = 0

    def __init__(self, name: str) -> None:
        self.name = name

    def choose(
        self, messages: "list[Message]", faults: dict[str, str], now_ms: int
    ) -> Signal | None:
        raise NotImplementedError

    def start_test(self, name: str, length_ms: int, now_ms: int) -> None:
        fields: Json = {"signal": "test", "text": name.upper(), "reason": name}
        fields.update({"pattern": "steady", "duration_ms": length_ms})
        self.test, self.test_ends_ms = Signal(name, fields), now_ms + length_ms

    def why_stopped(self) -> str:
        if not self.driver:
            return f"the {self.giving} is over"
        if self.driver.state in _FATES:
            return "the alert " + _FATES[self.driver.state]
        if self.driver.alert.verdict != INSIDE:
            return "the receiver is no longer in the area"
        return "the alert no longer calls for it"

    def describe(self, message: "Message", block: "Block") -> "Json":
        alert = message.alert
        text = (block.texts and block.texts.get(self.name)) or block.headline
        names = [n[0].upper() + n[1:] for n in gravity_names(block.gravity) + (alert.status,)]
        facts: Json = dict(zip(("severity", "urgency", "certainty", "status"), names))
        facts.update({"sender": alert.sender, "identifier": alert.identifier, "event": block.event})
        facts.update({"language": block.language, "expires": iso(block.expires_s)})
        return {
            "signal": "all_clear" if block.all_clear else "warning",
            "text": text if alert.status == "actual" else alert.status.upper() + ": " + text,
            "reason": block.reason(),
            "alert": facts,
        }


class HeldOutput(Output):
    """A sign or relay, which is on for as long as an alert calls for it."""

    def choose(
        self, messages: "list[Message]", faults: dict[str, str], now_ms: int
    ) -> Signal | None:
        calls = calls_for(self.name, messages, is_read=True)
        if not calls:
            return None
        best = calls[0]
        fields = self.describe(best.message, best.block)
        if best.rule.pattern:
            fields["pattern"] = best.rule.pattern
        identity = (fields["text"], best.rule.pattern, best.block.all_clear)
        return Signal(identity, fields, best.message)


class FaultOutput(Output):
    def choose(
        self, messages: "list[Message]", faults: dict[str, str], now_ms: int
    ) -> Signal | None:
        reason = "; ".join([f"{fault}: {faults[fault]}" for fault in sorted(faults)])
        return Signal(reason, {"signal": "fault", "reason": reason}) if reason else None

    def why_stopped(self) -> str:
        return "no fault is left"
