"""What an output does when the config does not say."""

from tocsin.records.identity import code_key

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json

_CAP_CP = ["profile:CAP-CP:Event:" + version for version in ("0.3", "0.4", "1.0")]


def _codes(same: list[str], canadian: list[str]) -> dict[str, list[str]]:
    codes = dict.fromkeys(_CAP_CP, canadian)
    codes["SAME"] = same
    return codes


def keys_of(codes: dict[str, list[str]]) -> list[bytes]:
    return [code_key(name.encode(), value.encode()) for name in codes for value in codes[name]]


# 47 CFR 11.31(e), and the CAP Canadian Profile's event list. All of them are sent as Actual.
_SAME_TESTS, _CANADIAN_TESTS = ["RWT", "RMT", "NPT", "DMO"], ["testMessage"]
_TEST_KEYS = keys_of(_codes(_SAME_TESTS, _CANADIAN_TESTS))
# The tests, and child abductions. A brief can say that it has none of these, so the list is fixed.
QUIET_CODES = _codes(_SAME_TESTS + ["CAE"], _CANADIAN_TESTS + ["amber"])
QUIET_KEYS = keys_of(QUIET_CODES)


def with_defaults(rules: "list[Json]", kinds: dict[str, str]) -> "list[Json]":
    """The rules, then the default of each output that has none for real warnings."""
    ruled = [rule["output"] for rule in rules if not is_for_drills(rule)]
    unruled = [name for name in sorted(kinds) if name not in ruled and kinds[name] != "fault"]
    return rules + [_default(name, kinds[name]) for name in unruled]


def is_for_drills(rule: "Json") -> bool:
    if "actual" not in [status.lower() for status in rule.get("status") or ["Actual"]]:
        return True
    keys = keys_of(rule.get("event_code") or {})
    return bool(keys) and all(key in _TEST_KEYS for key in keys)


def _default(output: str, kind: str) -> "Json":
    if kind == "sign":
        return {"output": output}
    return {
        "output": output,
        "severity": ["Extreme", "Severe"],
        "urgency": ["Immediate", "Expected"],
        "certainty": ["Observed", "Likely"],
        "exclude": {"event_code": QUIET_CODES, "response_type": ["None"]},
    }
