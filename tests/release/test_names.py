"""A program or script written against the release finds its names, arguments and flags."""

import json

import pytest

from release import FIRST, surface

NAMES = json.loads((FIRST / "names.json").read_text())
COMMANDS = json.loads((FIRST / "commands.json").read_text())


@pytest.mark.parametrize("module", NAMES)
def test_each_public_name_takes_the_calls_that_it_took(module):
    today = {}
    for name in NAMES[module]:
        if "." not in name:
            today |= surface.describe(module, name)
    broken = [f"{name} is gone" for name in NAMES[module] if name not in today]
    for name in NAMES[module].keys() & today.keys():
        was, now = NAMES[module][name], today[name]
        if was.get("parameters") is not None:
            why = surface.broken_calls(was["parameters"], now.get("parameters") or [])
            broken += [f"{name}: {one}" for one in why]
        if was.get("value") != now.get("value") or {*was.get("bases", ())} - {
            *now.get("bases", ())
        }:
            broken.append(f"{name} was {was} and is {now}")
    assert broken == []


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_takes_the_flags_that_it_took(command):
    old, new = COMMANDS[command], surface.command_lines()[command]
    assert old.keys() - new.keys() == set()
    for flag, was in old.items():
        now = new[flag]
        assert now["takes_value"] == was["takes_value"] and now["many"] >= was["many"], flag
        assert not now["choices"] or set() < set(was["choices"]) <= set(now["choices"]), flag
    required = [{flag for flag in flags if flags[flag]["required"]} for flags in (old, new)]
    assert required[1] <= required[0]


@pytest.mark.parametrize(
    ("later", "why"),
    [
        (lambda data, size=1, *, strict=False, more=None: None, None),
        (lambda data, size=1, strict=False: None, None),
        (lambda payload, size=1, *, strict=False: None, "data is gone"),
        (lambda data, strict=False, size=1: None, "size has moved"),
        (lambda data, *, size=1, strict=False: None, "size has become KEYWORD_ONLY"),
        (lambda data, size=2, *, strict=False: None, "the default of size has changed"),
        (lambda data, size=1, *, strict=False, more: None, "more is new and has no default"),
    ],
)
def test_a_broken_call_is_noticed(later, why):
    old = surface.parameters_of(lambda data, size=1, *, strict=False: None)
    assert next(surface.broken_calls(old, surface.parameters_of(later)), None) == why
