"""Reads a sentence such as "the harbour siren starts within 10 s"."""

import re
from collections.abc import Callable
from difflib import get_close_matches
from typing import Any

from tocsin.outputs.patterns import BUILT_IN
from tocsin_host.config.values import either, suggestion
from tocsin_host.errors import InputError
from tocsin_host.quantities import DURATION
from tocsin_sim.expect import fleet, outputs, receiver
from tocsin_sim.expectation import Check, Expectation
from tocsin_sim.model import FLEET, Json, Scenario
from tocsin_sim.units import parse_ms, show_ms

# What follows "the RECEIVER OUTPUT". WHEN is "within D" or "between D and D".
OUTPUT_FORMS: dict[str, Check] = {
    "starts WHEN": outputs.starts,
    "sounds WHEN": outputs.starts,
    "stops WHEN": outputs.stops,
    "clears WHEN": outputs.stops,
    "stays on for LENGTH": outputs.stays_on,
    "stays off for LENGTH": outputs.stays_off,
    "never sounds": outputs.stays_off,
    "never starts": outputs.stays_off,
    "sounds COUNT": outputs.starts_so_often,
    "starts COUNT": outputs.starts_so_often,
    "gets PULSES": outputs.gets_start_pulses,
    "gets PULSES WHEN": outputs.gets_start_pulses,
    "follows the PATTERN pattern for LENGTH": outputs.follows_pattern,
    "gives the all-clear WHEN": outputs.gives_all_clear,
    'reads "TEXT" WHEN': outputs.reads,
    'never reads "TEXT"': outputs.never_reads,
}
# What follows "the RECEIVER receiver".
RECEIVER_FORMS: dict[str, Check] = {
    "decides AREA WHEN": receiver.decides,
    "rejects a message WHEN": receiver.rejects,
    "changes its keys WHEN": receiver.changes_keys,
    "reports a RESULT test WHEN": receiver.reports_test,
    "raises the FAULT fault WHEN": receiver.raises_fault,
    "clears the FAULT fault WHEN": receiver.clears_fault,
    "never raises a fault": receiver.never_raises_a_fault,
    "restarts WHEN": receiver.restarts,
    "never restarts": receiver.never_restarts,
}
# What follows "the fleet".
FLEET_FORMS: dict[str, Check] = {
    "warns at least SHARE % inside": fleet.warns_at_least,
    "has no false activations": fleet.has_no_false_activations,
    "has a STATISTIC time to siren under LIMIT": fleet.is_quick,
}

_BLANKS = {
    "WHEN": rf"(?:within|between (?P<earliest>{DURATION}) and) (?P<latest>{DURATION})",
    "LENGTH": rf"(?P<latest>{DURATION})",
    "LIMIT": rf"(?P<limit_ms>{DURATION})",
    "COUNT": r"(?P<count>once|twice|\d{1,6} times)",
    "PULSES": r"(?P<pulses>\d{1,6}) start pulses?",
    "PATTERN": r"(?P<pattern>[\w-]+)",
    "TEXT": r"(?P<text>.*\S.*)",
    "AREA": r"(?P<area>inside|outside|unknown)",
    "RESULT": r"(?P<result>passed|failed|skipped)",
    "FAULT": r"(?P<fault>[\w:. -]+)",
    "SHARE": r"(?P<percent>\d{1,3}(?:\.\d+)?)",
    "STATISTIC": r"(?P<statistic>median|99th-percentile)",
}
_EXAMPLES = {
    "WHEN": "within 10 s",
    "LENGTH": "10 s",
    "LIMIT": "10 s",
    "COUNT": "once",
    "PULSES": "2 start pulses",
}
_READERS: dict[str, Callable[[str], Any]] = {
    "text": str,
    "limit_ms": parse_ms,
    "percent": float,
    "pulses": int,
    "count": lambda text: {"once": 1, "twice": 2}.get(text.lower()) or int(text.split()[0]),
}


def parse(sentence: str, at_ms: int, scenario: Scenario) -> Expectation:
    """Raises InputError for a sentence that could never be judged in this scenario."""
    words = sentence.rstrip(". ").split()
    words = words[1:] if words and words[0].lower() == "the" else words
    subject, output, forms, rest = _split_subject(words, scenario)
    check, found = _match(" ".join(rest), forms)

    earliest, latest = found.pop("earliest", None), found.pop("latest", None)
    from_ms = at_ms + (parse_ms(earliest) if earliest else 0)
    to_ms = at_ms + parse_ms(latest) if latest else scenario.duration_ms
    if to_ms > scenario.duration_ms:
        raise InputError(
            f"this looks as far as {show_ms(to_ms)}, "
            f"but the run ends at {show_ms(scenario.duration_ms)}"
        )
    if from_ms >= to_ms:
        raise InputError("its span of time is empty")
    arguments = {key: _READERS.get(key, str.lower)(text) for key, text in found.items()}
    if output:
        _check_suits(arguments, output, scenario.receivers[subject].config)
    return Expectation(sentence, at_ms, subject, output, from_ms, to_ms, check, arguments)


def _split_subject(
    words: list[str], scenario: Scenario
) -> tuple[str, str | None, dict[str, Check], list[str]]:
    subject, part = (word.lower() for word in [*words, "", ""][:2])
    subjects = [*scenario.receivers, *([FLEET] if scenario.fleet else [])]
    if subject not in subjects:
        raise InputError(
            f"no receiver is named {subject}{suggestion(subject, subjects)}; "
            f"expected {either(subjects)}"
        )
    if subject == FLEET:
        return subject, None, FLEET_FORMS, words[1:]
    names = scenario.receivers[subject].config["outputs"]
    if part in names:
        return subject, part, OUTPUT_FORMS, words[2:]
    if part == "receiver":
        return subject, None, RECEIVER_FORMS, words[2:]
    raise InputError(
        f"{subject} has no output named {part}{suggestion(part, names)}; "
        f"expected {either([*names, 'the word receiver'])}"
    )


def _match(predicate: str, forms: dict[str, Check]) -> tuple[Check, dict[str, str]]:
    for form, check in forms.items():
        pattern = re.sub(r"[A-Z]{4,}", lambda blank: _BLANKS[blank[0]], form.replace(" %", " ?%"))
        if found := re.fullmatch(pattern, predicate, re.IGNORECASE):
            return check, found.groupdict()
    examples = [re.sub(r"[A-Z]{4,}", lambda b: _EXAMPLES.get(b[0], b[0]), form) for form in forms]
    expected = get_close_matches(predicate, examples, n=3, cutoff=0.5) or examples
    raise InputError(f"cannot read '{predicate}'; expected words such as: {'; '.join(expected)}")


def _check_suits(arguments: Json, name: str, config: Json) -> None:
    output = config["outputs"][name]
    if "text" in arguments and output["kind"] != "sign":
        raise InputError(f"only a sign has text, and {name} is of kind {output['kind']}")
    if "pulses" in arguments and output["driver"] != "pulse":
        raise InputError(f"only driver pulse gives start pulses, and {name} has {output['driver']}")
    if pattern := arguments.get("pattern"):
        patterns = BUILT_IN | config["patterns"]
        if pattern not in patterns:
            raise InputError(f"no pattern is named {pattern}; expected {either(patterns)}")
        if output["driver"] not in ("relay", "tone"):
            raise InputError(f"the pins of driver {output['driver']} show no pattern")
        arguments["times_ms"] = tuple(patterns[pattern])
