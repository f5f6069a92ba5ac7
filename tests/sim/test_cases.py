"""Sequences of messages, and of power cuts and clocks, that are easy to get wrong."""

import pytest

import tocsin_sim
from support.alerts import SENT_S, cap_xml
from support.paths import ROOT
from support.scenarios import ALERT, HARBOUR, scenario, write_alerts

CASES = sorted([*ROOT.glob("tests/cases/life/*.toml"), *ROOT.glob("tests/cases/time/*.toml")])
CAROUSEL = {"bit_rate": 9600, "carousel": "60 s", "heartbeat": "60 s"}


@pytest.fixture(params=["sim", "micropython"])
def target(request):
    if request.param == "micropython":
        request.getfixturevalue("micropython")
    return request.param


def passes(given, target):
    result = tocsin_sim.run(given, target)
    assert result.outcomes and result.status == "passed", result.outcomes
    return result


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_it_passes(path, target):
    passes(path, target)


@pytest.mark.parametrize("clock", ["2 h ahead", "3 h behind"])
@pytest.mark.parametrize(
    ("fields", "starts"),
    [
        ({}, "between 0 s and 3 min"),
        ({"effective": SENT_S + 600, "expires": SENT_S + 3 * 3600}, "between 10 min and 11 min"),
    ],
    ids=["at once", "later"],
)
def test_a_wrong_host_clock_is_a_fault_and_the_warning_sounds_once_in_its_time(
    tmp_path, target, clock, fields, starts
):
    write_alerts(tmp_path, **fields)
    expect = [
        "the harbour receiver raises the clock fault within 3 min",
        "the harbour siren sounds once",
        f"the harbour siren starts {starts}",
    ]
    receivers = {"harbour": HARBOUR | {"gps": False, "clock": clock}}
    keys = {"duration": "20 min", "channel": CAROUSEL, "receivers": receivers, "expect": expect}
    passes(scenario(tmp_path, ALERT, **keys), target)


@pytest.mark.parametrize("stop", [{"stop_pin": 17}, {}], ids=["with stop", "own timer"])
@pytest.mark.parametrize("severity", ["Extreme", "Severe"])
def test_each_new_cycle_gives_a_controller_a_start_pulse_from_a_brief(tmp_path, stop, severity):
    (tmp_path / "second.xml").write_bytes(cap_xml(identifier="b", severity=severity))
    siren = {"driver": "pulse", "start_pin": 16} | stop
    receivers = {"harbour": HARBOUR | {"config": {"outputs": {"siren": siren}}}}
    second = {"at": "100 s", "broadcast": "second.xml", "stages": "brief"}
    steps = ALERT | {"stages": "brief"}, second, ALERT | {"at": "150 s"}
    expect = ["the harbour siren gets 2 start pulses"]
    passes(scenario(tmp_path, *steps, duration="6 min", receivers=receivers, expect=expect), "sim")
