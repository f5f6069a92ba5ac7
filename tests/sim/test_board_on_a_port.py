"""Scenarios on the emulated Pico, through its console, as on a real one."""

import re

import pytest
from lxml import etree

import tocsin_sim
from support.deployed import pico_with_agent
from support.scenarios import ALERT, CANCEL, HARBOUR, scenario, write_alerts
from tocsin_host.cli import main
from tocsin_host.errors import InputError

pytestmark = pytest.mark.board

SIREN_PIN = 22


@pytest.fixture(scope="module")
def deployed(firmware):
    with pico_with_agent(firmware=firmware) as pico:
        pico.wait_event("boot")
        yield pico


def test_the_demo_passes_for_the_harbour_and_the_deployed_agent_comes_back(deployed, tmp_path):
    junit = tmp_path / "demo.xml"
    arguments = ["demo", "--receiver", "harbour", "--target", deployed.port, "--junit", str(junit)]
    assert main(["sim", *arguments]) == 0
    cases = etree.parse(junit).findall(".//testcase")
    passed = [case.get("name") for case in cases if case[0].tag == "system-out"]
    assert len(passed) == 7 and all("harbour" in name for name in passed)
    assert [one for one in deployed.events if one["event"] == "boot"][-1]["name"] == "tocsin"


def test_it_sees_the_real_pin_resets_the_board_and_skips_what_it_cannot_do(deployed, tmp_path):
    write_alerts(tmp_path)
    outputs = {"siren": {"driver": "relay", "pin": SIREN_PIN, "pattern": "steady"}, "audio": {}}
    config = {"outputs": outputs, "inputs": {"silence": {"pin": 16}}}
    steps = (
        ALERT | {"at": "2 s", "stages": "whole", "expect": "harbour siren starts within 5 s"},
        {"at": "2 s", "expect": ["harbour siren stays off for 8 s", "harbour audio never starts"]},
        {"at": "10 s", "fault": "reset", "expect": "harbour siren starts within 4 s"},
        {"at": "15 s", "press": "silence", "expect": "harbour siren stops within 1 s"},
        {"at": "17 s", "fault": "power cut", "expect": "harbour siren never sounds"},
        CANCEL,
    )
    given = scenario(tmp_path, *steps, receivers={"harbour": HARBOUR | {"config": config}})
    result = tocsin_sim.run(given, deployed.port)
    assert [outcome.status for outcome in result.outcomes] == [
        *("passed", "failed", "skipped", "passed", "passed"),
        *("skipped", "skipped"),  # what follows the power cut, and the power cut itself
    ], result.outcomes
    assert "cannot cut a board's power" in result.outcomes[-1].happened

    # The emulator watches the pin itself: the console told the truth about it.
    edges = deployed.edges[SIREN_PIN]
    high_ms = [edges[n + 1][0] - at_ms for n, (at_ms, level) in enumerate(edges) if level == 1]
    spans = result.traces["harbour"].outputs["siren"].spans
    assert high_ms == pytest.approx([end - start for start, end in spans], abs=300)
    assert deployed.resets[-1][1] == "software"


def test_a_board_without_the_agent_is_told_to_deploy_first(pico):
    with pytest.raises(InputError, match=re.escape("run tocsin deploy first")):
        tocsin_sim.run("demo", pico.port)
