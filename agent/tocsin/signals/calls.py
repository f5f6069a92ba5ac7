"""What the alerts in force ask of one output."""

from tocsin.records.identity import SENDER_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.life.message import Message
    from tocsin.records.alert import Block
    from tocsin.records.rule import Rule


class Call:
    """A block in force, with the first of the output's rules that it meets."""

    def __init__(self, message: "Message", block: "Block", rule: "Rule") -> None:
        self.message = message
        self.block = block
        self.rule = rule

    def rank(self) -> tuple[bool, bool, int, int, int, int, int, bytes]:
        alert, block = self.message.alert, self.block
        return (
            alert.status == "actual", not block.all_clear, block.gravity, block.finding.verdict,
            -self.rule.number, alert.sent_s, -block.language_rank, alert.key,
        )  # fmt: skip

    def rank_for_reading(self) -> tuple[object, ...]:
        block = self.block
        return not block.all_clear, block.finding.verdict, -block.language_rank, self.rank()


def calls_for(output: str, messages: "list[Message]", is_read: bool = False) -> list[Call]:
    """The best call of each alert, best first. For an output that `is_read`, language comes before
    gravity within an alert: each language is its own sequence of blocks."""
    calls = []
    for message in messages:
        own = []
        for block in message.in_force:
            # An all-clear's text is shown only where its warning sounded.
            if block.all_clear and not message.warning.sirens:
                continue
            for rule in block.rules:
                if rule.output == output and _has_enough_senders(rule, messages):
                    own.append(Call(message, block, rule))
                    break
        if own:
            calls.append(max(own, key=Call.rank_for_reading if is_read else Call.rank))
    calls.sort(key=Call.rank, reverse=True)
    return calls


def _has_enough_senders(rule: "Rule", messages: "list[Message]") -> bool:
    if rule.min_senders <= 1:
        return True
    agreeing = [m for m in messages if any(rule in block.rules for block in m.in_force)]
    return len({message.alert.key[:SENDER_BYTES] for message in agreeing}) >= rule.min_senders
