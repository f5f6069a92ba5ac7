"""The release's configs, scenarios, keys and ledger open, and its JSON keys are still printed."""

import json
import shutil

import pytest

import tocsin_sim
from release import FIRST, surface
from release.inputs import DOCUMENTS
from release.playing import commands_json, event_keys, tell_site, watched
from support.alerts import INSIDE, cap_xml
from support.paths import ROOT
from support.stories import send, tell
from tocsin_host import config
from tocsin_host.wire.keys import load_private
from tocsin_sim.reader.scenario import load

CONFIGS = json.loads((FIRST / "configs.json").read_text())
BUNDLED = "hardware_sim/tocsin_sim/scenarios"


@pytest.mark.parametrize("name", CONFIGS)
def test_a_config_gives_all_that_it_gave(name):
    today = json.loads(json.dumps(config.load(FIRST / "configs" / f"{name}.toml")))
    assert list(surface.lost(CONFIGS[name], today)) == []


def test_the_agent_runs_on_a_config_as_the_release_completed_it(story):
    completed = CONFIGS["config-1"] | {"unsigned": True, "links": [{}]}
    assert story(cap_xml(), **completed).on == {"siren", "sign"}


def test_a_scenario_with_every_kind_of_key_passes():
    result = tocsin_sim.run(FIRST.parent / "scenario" / "format-1.toml")
    assert result.status == "passed", [one for one in result.outcomes if one.status != "passed"]


def test_the_released_scenarios_pass(released):
    """Those that are still bundled unchanged are run with the rest, in tests/sim."""
    for path in sorted((released.root / BUNDLED).glob("*.toml")):
        scenario, today = load(path), ROOT / BUNDLED / path.name
        if not today.exists() or today.read_bytes() != path.read_bytes():
            assert tocsin_sim.run(scenario).status == "passed", path.name


def test_a_key_that_the_release_made_signs_and_is_trusted(released, tmp_path):
    released.command("keygen", "head", cwd=tmp_path)
    trust = config.from_mapping({"trust": {"file": "head.pub"}}, tmp_path)["trust"]
    air = send(cap_xml(), load_private(tmp_path / "head.key"))
    assert tell(None, air, trust=trust, unsigned=False).starts() == [0]


@pytest.mark.parametrize("has_ledger", [True, False])
def test_the_ledger_keeps_off_the_air_what_was_ended_by_files_since_deleted(tmp_path, has_ledger):
    ended = {"cancelled", "unheard", "superseded"}
    for name in ended:
        (tmp_path / f"{name}.xml").write_bytes(DOCUMENTS[name])
    (tmp_path / "last.xml").write_bytes(cap_xml(identifier="last", severity="Minor"))
    if has_ledger:
        shutil.copy(FIRST / "ledger.json", tmp_path / ".tocsin-ledger.json")
    wanted = {"last"} if has_ledger else {"last", *ended}
    did = tell_site(None, watched(tmp_path, wanted), at=INSIDE, unsigned=True)
    assert {one["identifier"] for one in did.of("decision")} - {None} == wanted
    assert bool(did.starts()) != has_ledger


def test_events_have_every_key_that_they_had(interpreter):
    today = event_keys(interpreter)
    for kind, keys in json.loads((FIRST / "events.json").read_text()).items():
        assert set(keys) - set(today[kind]) == set(), kind


def test_commands_print_all_the_json_that_they_printed():
    printed = json.loads((FIRST / "printed.json").read_text())
    assert list(surface.lost(printed, commands_json())) == []
