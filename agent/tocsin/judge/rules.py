"""The config's rules, in a form that can be matched while an alert streams past.

A block meets a rule if it has one of the listed values in each of the rule's conditions, and none
of the rule's exclusions shuts it out.
"""

from tocsin.errors import ConfigError
from tocsin.judge.defaults import keys_of, with_defaults
from tocsin.records.alert import gravity_names
from tocsin.records.identity import SENDER_BYTES, sender_key
from tocsin.records.rule import Rule
from tocsin.records.verdict import UNKNOWN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tocsin.hints import Json
    from tocsin.records.alert import Alert, Block

    Wanted = Sequence[str | bytes]

_FIELDS = (
    "status", "sender", "severity", "urgency", "certainty", "category", "response_type",
    "event_code", "parameter",
)  # fmt: skip
_CODED_FIELDS = ("event_code", "parameter")  # a block may have any number of these


def _as_read(given: "Json") -> "dict[str, Wanted]":
    """The values that `given` lists for each field, as the readers give them."""
    read: dict[str, Wanted] = {}
    for field in _FIELDS:
        if given.get(field) is None:
            continue
        if field in _CODED_FIELDS:
            read[field] = keys_of(given[field])
        elif field == "sender":
            read[field] = [sender_key(value.encode()) for value in given[field]]
        else:
            read[field] = [value.lower() for value in given[field]]
    return read


class Facts:
    """The values of one block's fields. Of its codes, only those that a rule names are kept."""

    def __init__(self, named: "dict[str, list[str | bytes]]") -> None:
        self._named = named
        self._values: dict[str, list[str | bytes]] = {}
        self._untold: dict[str, Wanted] = {}

    def wants(self, field: str) -> bool:
        return field in self._named

    def add(self, field: str, value: str | bytes) -> None:
        is_kept = value in self._named.get(field, ()) if field in _CODED_FIELDS else True
        if is_kept and self.wants(field) and value not in self._values.get(field, ()):
            self._values.setdefault(field, []).append(value)

    def leave_untold(self, field: str, ruled_out: "Wanted" = ()) -> None:
        """A brief does not list the field, which may have any value but those ruled out."""
        self._untold[field] = ruled_out

    def has(self, field: str, wanted: "Wanted", if_untold: bool) -> bool:
        if field in self._untold:
            return if_untold and any(value not in self._untold[field] for value in wanted)
        return any(value in wanted for value in self._values.get(field, ()))

    def has_only(self, field: str, wanted: "Wanted") -> bool:
        return field in self._values and all(value in wanted for value in self._values[field])


class _ConditionalRule(Rule):
    def __init__(self, number: int, given: "Json", kind: str, statuses: list[str]) -> None:
        super().__init__(number, given["output"], kind == "sign")
        self.pattern = given.get("pattern")
        self.cycle_s = given.get("cycle_s")
        self.min_senders = given.get("min_senders", 1)
        self.takes_unknown = "unknown" in given["area"] if "area" in given else self.is_for_sign
        self.conditions = _as_read(dict({"status": statuses}, **given))
        self.exclusions = _as_read(given.get("exclude", {}))

    def has_conditions_met(self, facts: Facts, if_untold: bool) -> bool:
        return all(facts.has(field, one, if_untold) for field, one in self.conditions.items())

    def excluding_field(self, facts: Facts, if_untold: bool) -> str | None:
        for field, unwanted in self.exclusions.items():
            if field in _CODED_FIELDS:  # each scheme names the same event, so one is enough
                if facts.has(field, unwanted, if_untold):
                    return field
            elif facts.has_only(field, unwanted):  # None beside Evacuate still means evacuate
                return field
        return None


class Rules:
    """`kinds` has the kind of each output."""

    def __init__(self, given: "list[Json]", kinds: dict[str, str], takes_exercises: bool) -> None:
        statuses = ["Actual", "Exercise"] if takes_exercises else ["Actual"]
        self._rules: list[_ConditionalRule] = []
        self._named: dict[str, list[str | bytes]] = {}
        for number, one in enumerate(with_defaults(given, kinds)):
            if one["output"] not in kinds:
                raise ConfigError(f"rule {number + 1} names an unknown output: {one['output']}")
            rule = _ConditionalRule(number, one, kinds[one["output"]], statuses)
            self._rules.append(rule)
            for listed in (rule.conditions, rule.exclusions):
                for field, values in listed.items():
                    self._named.setdefault(field, []).extend(values)
        self.outputs = {rule.output for rule in self._rules}

    def takes_status(self, status: str) -> bool:
        return status in self._named.get("status", ())

    def new_facts(self) -> Facts:
        return Facts(self._named)

    def met_by(
        self, alert: "Alert", block: "Block", facts: Facts, at_best: bool = False
    ) -> tuple[Rule, ...]:
        """The rules that a block surely meets. `at_best`, those that it would meet, were its area
        and whatever is untold to go their way."""
        facts.add("status", alert.status)
        facts.add("sender", alert.key[:SENDER_BYTES])
        for field, name in zip(("severity", "urgency", "certainty"), gravity_names(block.gravity)):
            facts.add(field, name)
        is_unknown = block.finding.verdict == UNKNOWN and not at_best
        return tuple(
            [
                rule
                for rule in self._rules
                if (rule.is_for_sign or not block.all_clear)
                and (rule.takes_unknown or not is_unknown)
                and rule.has_conditions_met(facts, if_untold=at_best)
                and not rule.excluding_field(facts, if_untold=not at_best)
            ]
        )

    def exclusions(self, facts: Facts) -> dict[str, str]:
        """By output, the field for which a rule shuts out a block that `met_by` has been given."""
        found = {}
        for rule in self._rules:
            field = rule.excluding_field(facts, if_untold=False)
            if field and rule.has_conditions_met(facts, if_untold=False):
                found[rule.output] = field
        return found
