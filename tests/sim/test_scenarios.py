"""The bundled scenarios: the whole system, from an alert's XML to a pin."""

from dataclasses import replace

import pytest

import tocsin_sim
from support.scenarios import ALERT, HARBOUR, scenario
from tocsin_sim.reader.scenario import bundled, load

NAMES = [name for name in bundled() if name != "fleet"]


def unmet(result):
    return [outcome for outcome in result.outcomes if outcome.status != "passed"]


@pytest.mark.parametrize("name", NAMES)
def test_it_passes(name):
    result = tocsin_sim.run(name)
    assert result.outcomes and not unmet(result)


@pytest.mark.parametrize(
    "name", ["bilingual-audio", "board-faults", "bus", "power-cut", "stolen-key", "weekly-test"]
)
def test_micropython_drives_the_outputs_just_as_cpython_does(name, micropython):
    ours, theirs = tocsin_sim.run(name), tocsin_sim.run(name, "micropython")
    assert not unmet(theirs)
    for receiver, trace in ours.traces.items():
        for key, output in trace.outputs.items():
            other = theirs.traces[receiver].outputs[key]
            assert [text for _, text in other.texts] == [text for _, text in output.texts]
            starts_ms = [span.start_ms for span in output.spans]
            assert [span.start_ms for span in other.spans] == pytest.approx(starts_ms, abs=250)


@pytest.mark.board
def test_a_32_bit_micropython_can_be_named_as_the_target(micropython32):
    result = tocsin_sim.run("bilingual-audio", f"micropython:{micropython32.executable}")
    assert result.outcomes and not unmet(result)


def test_a_seed_repeats_a_run_exactly_and_another_seed_does_not():
    first, again, other = (tocsin_sim.run("lossy-link", seed=seed) for seed in (7, 7, 8))

    def story(result):
        return [(trace.packets, trace.events, trace.outputs) for trace in result.traces.values()]

    def fates(result):
        return [packet.fate for packet in result.traces["random"].packets]

    assert story(first) == story(again)
    assert fates(first) != fates(other)


def test_taking_a_receiver_away_changes_no_others_luck():
    whole = load("lossy-link")
    alone = replace(whole, receivers={"noisy": whole.receivers["noisy"]}, expectations=())
    assert tocsin_sim.run(alone).events("noisy") == tocsin_sim.run(whole).events("noisy")


def test_a_stream_that_send_wrote_plays_to_a_receiver_that_trusts_its_key(tmp_path, tocsin):
    scenario(tmp_path)
    assert tocsin("keygen", "county").returncode == 0
    assert tocsin("send", "alert.xml", "--key", "county.key", "--to", "air.bin").returncode == 0
    receivers = {"ours": HARBOUR | {"config": {"trust": {"file": "county.pub"}}}, "other": HARBOUR}
    step = {"at": "5 s", "recording": "air.bin"}
    expect = ["ours siren starts within 10 s", "other siren never sounds"]
    assert not unmet(tocsin_sim.run(scenario(tmp_path, step, receivers=receivers, expect=expect)))


def test_a_receiver_without_power_hears_nothing(tmp_path):
    cut = {"at": "4 s", "fault": "power cut", "for": "20 s"}
    expect = ["harbour siren never sounds", "harbour receiver restarts between 24 s and 25 s"]
    assert not unmet(tocsin_sim.run(scenario(tmp_path, cut, ALERT, expect=expect)))
