"""docs/config.md says what the reader and the drivers do."""

import json
import re
import tomllib

import pytest

from support.hardware import BENCH
from support.paths import ROOT
from tocsin.config import complete
from tocsin_host.config import from_mapping, schema
from tocsin_host.errors import InputError

DEFAULTS = complete({})
TABLES = ("gps", "decide", "faults", "limits", "attachments", "board")
OWN_SECTION = {*TABLES, "trust", "roots", "links", "outputs", "inputs", "rules"}


def section(table, defaults=None):
    return table.keys, table.required, defaults or {}


# By heading: the keys, those that are required, and the defaults that the agent fills in.
SECTIONS = {
    "Top level": (
        {k: v for k, v in schema.CONFIG.keys.items() if k not in OWN_SECTION},
        [],
        DEFAULTS,
    ),
    **{f"[{name}]": section(schema.CONFIG.keys[name], DEFAULTS.get(name)) for name in TABLES},
    "[[trust]]": section(schema.TRUST),
    "[[roots]]": section(schema.ROOT),
    "[[links]]": section(schema.LINK, DEFAULTS["links"][0]),
    "[links.lora]": section(schema.LORA),
    "[outputs.NAME]": (schema.OUTPUT, [], {}),
    **{
        f"Kind {kind}": (keys, [], complete({"outputs": {kind: {}}})["outputs"][kind])
        for kind, keys in schema.KINDS.items()
    },
    **{f"Driver {name}": section(driver) for name, driver in schema.DRIVERS.items()},
    "Driver module:Class": section(schema.CUSTOM_DRIVER),
    "[inputs.silence], [inputs.self_test]": section(schema.INPUT),
    "[[rules]]": section(schema.RULE),
}


def allowed(value):
    text = value.allowed.replace("a whole number from ", "").replace("*", r"\*")
    return re.sub(r'a GPIO number.*"PORT:" and (.*)', r"a pin (of a port: \1)", text)


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def documented(heading):
    text = page("config.md").split(f"# {heading}\n")[1].split("\n#")[0]
    rows = re.findall(r"^\| `(\w+)` \|(.*?)\|(.*?)\|.*\w.*\|$", text, re.M)
    return {key: (values.strip(), default.strip(" `")) for key, values, default in rows}


@pytest.mark.parametrize("heading", SECTIONS)
def test_each_key_is_listed_with_what_it_allows_and_its_default(heading):
    keys, required, defaults = SECTIONS[heading]
    rows = documented(heading)
    assert {key: row[0] for key, row in rows.items()} == {k: allowed(v) for k, v in keys.items()}
    assert {key for key, row in rows.items() if row[1] == "required"} == set(required)
    for key in keys:
        if defaults.get(key) not in (None, [], {}):
            assert json.loads(rows[key][1]) == defaults[key]


def test_every_default_of_the_agent_can_be_set():
    assert DEFAULTS.keys() <= schema.CONFIG.keys.keys()
    for heading, (keys, _, defaults) in SECTIONS.items():
        assert heading == "Top level" or defaults.keys() - {"kind"} <= keys.keys()


@pytest.mark.parametrize(
    "output",
    [
        {"driver": "relay", "pin": 1},
        {"driver": "pulse", "start_pin": 1, "stop_pin": 2},
        {"driver": "tone", "pin": 1},
        {"driver": "alpha", "mode": "hold"},
        {"driver": "text"},
    ],
    ids=lambda output: output["driver"],
)
def test_writing_out_the_defaults_of_a_driver_changes_nothing(output):
    rows = documented(f"Driver {output['driver']}")
    defaults = {
        key: json.loads(row[1]) for key, row in rows.items() if row[1] not in ("", "required")
    }
    bench = {}
    exec(BENCH, bench)
    steps = [[0, {"pattern": "wail", "text": "É" * 99}], [9000, {"text": "Go"}], [99_000, None]]
    assert defaults
    assert bench["play"](output, steps, 110_000) == bench["play"](output | defaults, steps, 110_000)


@pytest.mark.parametrize("name", ["config.md", "outputs.md"])
def test_every_example_loads(name, tmp_path):
    from tocsin_host.wire import keys

    keys.generate(tmp_path / "headend")
    examples = re.findall(r"```toml\n(.*?)```", page(name), re.S)
    assert examples
    for example in examples:
        toml = tomllib.loads(example)
        assert from_mapping(toml, tmp_path, name)["outputs"].keys() == toml["outputs"].keys()


def test_the_sample_error_is_real():
    with pytest.raises(InputError) as caught:
        from_mapping({"rules": [{"severity": ["Extreme", "Sever"]}]}, ".", "site.toml")
    assert f"\nerror: {caught.value}\n" in page("config.md")
