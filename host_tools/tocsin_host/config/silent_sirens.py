"""Finds a siren that the gravest real alert could not sound. It is allowed, but rarely meant."""

from collections.abc import Iterator
from typing import Any

from tocsin.judge.defaults import is_for_drills, keys_of, with_defaults
from tocsin_host.config.schema import CHOICES

Config = dict[str, Any]

# Values that warn nobody: an all-clear starts no warning, and the others say there is no danger.
_HARMLESS = {"response_type": {"AllClear"}, "urgency": {"Past"}, "certainty": {"Unlikely"}}


def silent_sirens(config: Config) -> Iterator[str]:
    kinds = {name: output["kind"] for name, output in config["outputs"].items()}
    rules = list(enumerate(with_defaults(config["rules"], kinds)))
    for name in [name for name in kinds if kinds[name] == "siren"]:
        ours = [
            (n, rule) for n, rule in rules if rule["output"] == name and not is_for_drills(rule)
        ]
        causes = [_why_not(rule, f"rules[{n}]", config) for n, rule in ours]
        if all(causes):
            why = "; ".join(dict.fromkeys(causes))
            yield f"outputs.{name}: no real Extreme alert can sound this siren: {why}"


def _why_not(rule: Config, place: str, config: Config) -> str:
    excluded = rule.get("exclude", {})
    if "Extreme" not in rule.get("severity", ["Extreme"]) or "Extreme" in excluded.get(
        "severity", ()
    ):
        return f"{place} leaves out severity Extreme (severity is a list, not a threshold)"
    for field in ("urgency", "certainty", "category", "response_type"):
        left = set(rule.get(field, CHOICES[field].split())) - set(excluded.get(field, ()))
        may_be_absent = field == "response_type" and field not in rule
        if not left - _HARMLESS.get(field, set()) and not may_be_absent:
            return f"{place} leaves no {field} that a warning has"
    for field in ("event_code", "parameter"):
        if field in rule and set(keys_of(rule[field])) <= set(keys_of(excluded.get(field, {}))):
            return f"{place} excludes every {field} that it asks for"
    return _why_no_sender(rule, place, config)


def _why_no_sender(rule: Config, place: str, config: Config) -> str:
    senders = set(rule["sender"]) if "sender" in rule else None
    if config["trust"] and not config["unsigned"]:
        keys = [key for key in config["trust"] if "Actual" in (key["statuses"] or ["Actual"])]
        if not keys:
            return "no trusted key may send status Actual"
        if all(key["senders"] for key in keys):
            trusted = {sender for key in keys for sender in key["senders"]}
            senders = trusted if senders is None else senders & trusted
    if senders is not None:
        senders -= set(rule.get("exclude", {}).get("sender", ()))
        if len(senders) < (needed := rule.get("min_senders", 1)):
            return f"{place} needs {needed} of its senders, and {len(senders)} can be obeyed"
    return ""
