"""The config's rules, in a form that can be matched while an alert streams past."""

from tocsin.errors import ConfigError
from tocsin.records.alert import gravity_names
from tocsin.records.identity import SENDER_BYTES, code_key, sender_key
from tocsin.records.rule import Rule
from tocsin.records.verdict import UNKNOWN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json
    from tocsin.records.alert import Alert, Block

    Values = dict[str, list[str | bytes]]  # by field

_FIELDS = (
    "status", "sender", "severity", "urgency", "certainty", "category", "response_type",
    "event_code", "parameter",
)  # fmt: skip


def _default_rule(output: str, kind: str) -> "Json":
    if kind == "sign":
        return {"output": output}
    return {
        "output": output,
        "severity": ["Extreme", "Severe"],
        "urgency": ["Immediate", "Expected"],
        "certainty": ["Observed", "Likely"],
    }


def _as_read(field: str, wanted: "list[str] | Json") -> "list[str | bytes]":
    """A condition's values, as the readers give them."""
    if isinstance(wanted, dict):
        return [code_key(n.encode(), value.encode()) for n in wanted for value in wanted[n]]
    if field == "sender":
        return [sender_key(value.encode()) for value in wanted]
    return [value.lower() for value in wanted]


class Facts:
    """The values of one block's repeated fields. Only those that a rule names are kept."""

    def __init__(self, named: "Values") -> None:
        self._named = named
        self.values: Values = {}

    def wants(self, field: str) -> bool:
        return field in self._named

    def add(self, field: str, value: str | bytes) -> None:
        if value in self._named.get(field, ()) and value not in self.values.get(field, ()):
            self.values.setdefault(field, []).append(value)


class _ConditionalRule(Rule):
    def __init__(self, number: int, given: "Json", kind: str, statuses: list[str]) -> None:
        is_for_sign = kind == "sign"
        super().__init__(
            number, given["output"], is_for_sign, given.get("pattern"), given.get("min_senders", 1)
        )
        self.takes_unknown = "unknown" in given["area"] if "area" in given else is_for_sign
        given = dict({"status": statuses}, **given)
        self.conditions: Values = {
            field: _as_read(field, given[field])
            for field in _FIELDS
            if given.get(field) is not None
        }

    def is_met(self, values: "Values", untold: tuple[str, ...]) -> bool:
        for field, wanted in self.conditions.items():
            for value in values.get(field, ()):
                if value in wanted:
                    break
            else:
                if field not in untold:
                    return False
        return True


class Rules:
    """`kinds` has the kind of each output. One that no rule names gets its kind's default."""

    def __init__(self, given: "list[Json]", kinds: dict[str, str], takes_exercises: bool) -> None:
        ruled = [rule["output"] for rule in given]
        unruled = [name for name in sorted(kinds) if name not in ruled and kinds[name] != "fault"]
        statuses = ["Actual", "Exercise"] if takes_exercises else ["Actual"]
        self._rules: list[_ConditionalRule] = []
        self._named: Values = {}
        for number, rule in enumerate(given + [_default_rule(n, kinds[n]) for n in unruled]):
            if rule["output"] not in kinds:
                raise ConfigError(f"rule {number + 1} names an unknown output: {rule['output']}")
            self._rules.append(_ConditionalRule(number, rule, kinds[rule["output"]], statuses))
            for field, values in self._rules[-1].conditions.items():
                self._named.setdefault(field, []).extend(values)
        self.outputs = set(ruled + unruled)

    def takes_status(self, status: str) -> bool:
        return status in self._named.get("status", ())

    def new_facts(self) -> Facts:
        return Facts(self._named)

    def met_by(
        self, alert: "Alert", block: "Block", facts: Facts, untold: tuple[str, ...] = ()
    ) -> tuple[Rule, ...]:
        """The rules that a block meets. With `untold` fields, those that it could meet, were
        these fields and its area to go their way."""
        severity, urgency, certainty = gravity_names(block.gravity)
        values: Values = {
            "status": [alert.status],
            "sender": [alert.key[:SENDER_BYTES]],
            "severity": [severity],
            "urgency": [urgency],
            "certainty": [certainty],
        }
        values.update(facts.values)
        is_unknown = block.finding.verdict == UNKNOWN and not untold
        return tuple(
            [
                rule
                for rule in self._rules
                if (rule.is_for_sign or not block.all_clear)
                and (rule.takes_unknown or not is_unknown)
                and rule.is_met(values, untold)
            ]
        )
