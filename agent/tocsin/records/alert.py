"""What is left of a message once it has been judged for this receiver."""

from tocsin.records.verdict import INSIDE, NO_BLOCK, OUTSIDE, UNKNOWN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from tocsin.records.rule import Rule

# Least grave first. A compact DE numbers them in this order too.
SEVERITIES = ("unknown", "minor", "moderate", "severe", "extreme")
URGENCIES = ("unknown", "past", "future", "expected", "immediate")
CERTAINTIES = ("unknown", "unlikely", "possible", "likely", "observed")
STATUSES = ("actual", "exercise", "test")  # those that a rule can act on
NO_GRAVITY = -1
_NEARER_BY_SEVERITY = 4  # a Severe alert at 200 m matters as much as an Extreme one at 800 m


def gravity_of(severity: int, urgency: int, certainty: int) -> int:
    """One number that orders by severity, then urgency, then certainty."""
    return severity * 25 + urgency * 5 + certainty


def severity_of(gravity: int) -> str:
    return SEVERITIES[gravity // 25]


def gravity_names(gravity: int) -> tuple[str, str, str]:
    return severity_of(gravity), URGENCIES[gravity // 5 % 5], CERTAINTIES[gravity % 5]


class Block:
    """An info block that does or may cover the receiver, standing for its translations too."""

    finding = NO_BLOCK
    rules: "tuple[Rule, ...]" = ()  # those that it meets here, in the config's order
    exclusions: dict[str, str] | None = None  # by output, the field that a rule excluded it for
    all_clear = False
    actions: tuple[str, ...] = ()  # its response types, sorted
    language = ""
    language_rank = 0  # lower is better
    event = ""
    headline = ""
    texts: dict[str, str] | None = None  # by output, for signs that show more than the headline

    def __init__(self, index: int, gravity: int, effective_s: int, expires_s: int) -> None:
        self.indexes = [index]  # of the blocks that it stands for, best language first
        self.gravity = gravity
        self.effective_s = effective_s
        self.expires_s = expires_s

    @property
    def is_inside(self) -> bool:
        return self.finding.verdict == INSIDE

    def set_actions(self, response_types: "Iterable[str]") -> None:
        self.actions = tuple(sorted(response_types))
        self.all_clear = "allClear" in self.actions

    def reason(self) -> str:
        what = "all clear" if self.all_clear else ", ".join(gravity_names(self.gravity))
        return f"{self.finding}; {what}"


class Alert:
    sender: str | None = None  # a brief has only the key
    identifier: str | None = None
    references = b""  # a run of keys
    named_times_s: tuple[int, ...] = ()  # those in its references that are after its own
    envelope_key = b""
    envelope_sent_s = 0
    envelope_kind = "alert"
    envelope_references = b""
    envelope_named_times_s: tuple[int, ...] = ()
    incidents = b""  # keys, for an envelope without CAP
    barred: str | None = None  # why it does nothing at all here
    targeted = True  # False if its envelope is aimed elsewhere
    withdrawn = False  # True if it came in an envelope that cancels it
    is_brief = False
    undecided = False  # a brief that cannot tell
    finding = NO_BLOCK  # the best of any block
    inside_indexes: tuple[int, ...] = ()  # of the info blocks that cover the receiver
    distance_m = 1e8  # to the nearest edge of its area, at least
    gravity = 0
    begins_s = 0  # when its first block takes effect, wherever that is
    ends_s = 0

    def __init__(self, key: bytes, sent_s: int, status: str, kind: str) -> None:
        self.key = key
        self.sent_s = sent_s
        self.status = status
        self.kind = kind
        self.blocks: list[Block] = []

    @property
    def verdict(self) -> int:
        return self.finding.verdict

    def in_force(self, begun_by_s: int, now_s: int) -> list[Block]:
        if self.barred or self.kind == "cancel":
            return []
        return [
            block
            for block in self.blocks
            # One that expires before it begins stays silent, however slow the clock.
            if block.effective_s <= begun_by_s
            and max(now_s, self.sent_s, block.effective_s) < block.expires_s
        ]

    @property
    def is_head_end_heartbeat(self) -> bool:
        is_bare = self.envelope_key == self.key and not self.blocks
        return self.status == "system" and is_bare and self.ends_s > self.sent_s

    def may_call(self, output: str) -> list[Block]:
        """The blocks that warn through `output` here at some time, or would if they could tell."""
        return [
            block
            for block in self.blocks
            if not block.all_clear
            and (self.verdict == UNKNOWN or any(rule.output == output for rule in block.rules))
        ]

    def borrow_text(self, earlier: "Alert") -> None:
        """A brief has only the event's name. Until there is more, it keeps the text of what it
        replaces, unless it asks for something else or has another gravity."""
        for block in self.blocks if self.is_brief else ():
            for other in earlier.blocks:
                is_fuller = other.texts or other.headline != other.event
                if is_fuller and (other.gravity, other.actions) == (block.gravity, block.actions):
                    block.headline, block.texts = other.headline, other.texts
                    block.language, block.language_rank = other.language, other.language_rank

    def rank(self) -> tuple[bool, int, float, int]:
        """Orders alerts by how near they are to mattering here."""
        remoteness = 0.0
        if self.verdict == OUTSIDE:
            remoteness = self.distance_m / _NEARER_BY_SEVERITY ** (self.gravity // 25)
        return self.status == "actual", self.verdict, -remoteness, self.gravity
