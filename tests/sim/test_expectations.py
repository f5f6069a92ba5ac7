"""Every form of sentence can pass and can fail, and is judged on the wires."""

import pytest

import tocsin_sim
from support.alerts import SENT_S, cap_xml, reference
from support.scenarios import ALERT, CANCEL, HARBOUR, HILL, scenario, write_alerts
from tocsin.outputs.relay import Relay
from tocsin.outputs.sign import Sign
from tocsin.receiver import Receiver
from tocsin_host.errors import InputError
from tocsin_sim.expect import sentences
from tocsin_sim.report.page import render
from tocsin_sim.targets.simulated import SimulatedTarget

CONTROLLER = {"driver": "pulse", "start_pin": 10, "stop_pin": 11}


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    """Forged at 1 s, real at 5 s, all clear at 30 s; the hill's GPS is late, and it is reset."""
    folder = tmp_path_factory.mktemp("story")
    write_alerts(folder)
    fields = {"msg_type": "Update", "references": reference(), "response_type": "AllClear"}
    (folder / "clear.xml").write_bytes(
        cap_xml(identifier="b", sent=SENT_S + 25, headline="All clear", **fields)
    )
    outputs = {"siren": {"all_clear_s": 10}, "sign": {"driver": "text", "port": "x"}}
    receivers = {
        "harbour": HARBOUR | {"gps": False, "config": {"outputs": outputs}},
        "hill": HILL | {"gps": {"cold_start": "3 s"}},
        "pole": HARBOUR | {"gps": False, "config": {"outputs": {"siren": CONTROLLER}}},
    }
    steps = (
        ALERT | {"at": "1 s", "key": "untrusted"},
        ALERT,
        {"at": "30 s", "broadcast": "clear.xml"},
        {"at": "50 s", "fault": "reset", "receivers": "hill"},
        {"at": "55 s", "order": "silent test", "poles": "hill"},
        {"at": "57 s", "order": "new key"},
    )
    return tocsin_sim.run(scenario(folder, *steps, receivers=receivers))


TRUE = [
    ("5 s", "the harbour siren starts within 2 s"),
    ("0 s", "Harbour siren starts between 5 s and 7 s."),
    ("30 s", "the harbour siren stops between 10 s and 13 s"),
    ("7 s", "the harbour siren stays on for 20 s"),
    ("0 s", "the harbour siren stays off for 5 s"),
    ("0 s", "the hill siren never sounds"),
    ("0 s", "the hill sign never starts"),
    ("0 s", "the harbour siren sounds once"),
    ("0 s", "the hill siren starts 0 times"),
    ("0 s", "the pole siren gets 1 start pulse"),
    ("10 s", "the pole siren gets 0 start pulses within 30 s"),
    ("8 s", "the harbour siren follows the wail pattern for 20 s"),
    ("33 s", "the harbour siren follows the steady pattern for 5 s"),
    ("30 s", "the harbour siren gives the all-clear within 3 s"),
    ("5 s", 'the harbour sign reads "WARNING: move to high" within 5 s'),
    ("35 s", 'the harbour sign never reads "tsunami"'),
    ("5 s", "the hill receiver decides outside within 3 s"),
    ("1 s", "the harbour receiver rejects a message within 3 s"),
    ("54 s", "the hill receiver reports a passed test within 3 s"),
    ("54 s", "the harbour receiver changes its keys within 6 s"),
    ("0 s", "the hill receiver raises the position fault within 1 s"),
    ("0 s", "the hill receiver clears the position fault between 3 s and 4 s"),
    ("0 s", "the harbour receiver never raises a fault"),
    ("50 s", "the hill receiver restarts within 1 s"),
    ("0 s", "the harbour receiver never restarts"),
]
FALSE = [
    ("5 s", "the hill siren starts within 10 s", "it never started"),
    ("0 s", "the harbour siren starts within 4 s", "it was on from 5."),
    ("10 s", "the harbour siren starts within 15 s", "it was on from 5."),  # a wail's next rise
    ("5 s", "the harbour siren stops within 20 s", "it was on from 5."),  # a wail's pause
    ("0 s", "the hill sign clears within 20 s", "it never started"),
    ("7 s", "the harbour siren stays on for 50 s", "to 40."),
    ("11 s", "the harbour siren stays off for 1 s", "it was on from 5."),
    ("0 s", "the harbour siren never sounds", "it was on from 5."),
    ("0 s", "the harbour siren sounds twice", "it started once"),
    ("0 s", "the pole siren gets 2 start pulses", "it got 1 start pulse, at 5."),
    ("0 s", "the pole siren gets 1 start pulse within 4 s", "it got 0 start pulses"),
    ("8 s", "the harbour siren follows the iso8201 pattern for 20 s", "off 4 s, on 4 s"),
    ("8 s", "the harbour siren follows the steady pattern for 20 s", "off 4 s, on 4 s"),
    ("33 s", "the harbour siren follows the wail pattern for 6 s", "it was on 6 s"),
    ("8 s", "the hill siren follows the wail pattern for 1 s", "it never started"),
    ("5 s", "the harbour siren gives the all-clear within 5 s", "no all-clear began"),
    ("5 s", 'the harbour sign reads "flood" within 5 s', "move to high ground"),
    ("0 s", 'the harbour sign reads "tsunami" within 4 s', "it was blank"),
    ("0 s", 'the harbour sign never reads "high ground"', "move to high ground"),
    ("5 s", "the hill receiver decides inside within 5 s", "outside"),
    ("5 s", "the harbour receiver rejects a message within 5 s", "is not trusted"),
    ("54 s", "the harbour receiver reports a passed test within 5 s", "it reported no test"),
    ("5 s", "the harbour receiver changes its keys within 5 s", "key list 1"),
    ("0 s", "the harbour receiver raises the storage fault within 9 s", "it raised none"),
    ("0 s", "the hill receiver clears the position fault within 2 s", "FAULT position"),
    ("0 s", "the hill receiver never raises a fault", "FAULT position"),
    ("0 s", "the hill receiver restarts within 20 s", "it restarted at 50.3 s (reset)"),
    ("0 s", "the hill receiver never restarts", "it restarted at 50.3 s (reset)"),
]


@pytest.mark.parametrize(("at", "sentence"), TRUE)
def test_what_happened_passes(story, at, sentence):
    outcome = story.check(sentence, at)
    assert outcome.status == "passed", outcome


@pytest.mark.parametrize(("at", "sentence", "instead"), FALSE)
def test_what_did_not_happen_fails_and_says_what_did(story, at, sentence, instead):
    outcome = story.check(sentence, at)
    assert outcome.status == "failed"
    assert instead in outcome.happened and outcome.reason


def test_the_tables_above_hold_every_check(story):
    checks = {*sentences.OUTPUT_FORMS.values(), *sentences.RECEIVER_FORMS.values()}
    for table in (TRUE, FALSE):
        assert {sentences.parse(row[1], 0, story.scenario).check for row in table} == checks


def test_a_failure_gives_the_receivers_own_reason(story):
    reason = next(one["reason"] for one in story.events("hill") if one["event"] == "decision")
    said = story.check("the hill siren starts within 10 s", "5 s").reason
    assert reason.replace("outside: ", "(outside, no output): ") in said


def test_the_reason_for_an_unwanted_start_is_that_of_its_moment(story):
    reason = story.check("the harbour siren never sounds").reason
    assert "at 5." in reason and "inside" in reason and "clear" not in reason


def test_a_receiver_that_heard_nothing_says_so(tmp_path):
    result = tocsin_sim.run(scenario(tmp_path, ALERT, channel={"loss_percent": 100}))
    reason = result.check("the harbour siren starts within 30 s", "5 s").reason
    assert "it decided nothing in that time, in which 0 of " in reason


def test_an_agent_that_claims_to_sound_fails_if_its_relay_never_closes(tmp_path, monkeypatch):
    monkeypatch.setattr(Relay, "_switch", lambda self, on: None)
    result = tocsin_sim.run(scenario(tmp_path, ALERT))
    assert any(one.get("output") == "siren" and one["on"] for one in result.events("harbour"))
    assert result.check("the harbour siren starts within 10 s", "5 s").status == "failed"


def test_a_relay_that_sticks_is_seen_to_stay_on(tmp_path, monkeypatch):
    monkeypatch.setattr(Relay, "stop", lambda self, now_ms: None)
    result = tocsin_sim.run(scenario(tmp_path, ALERT, CANCEL))
    assert result.check("the harbour siren never sounds", "40 s").status == "failed"


def test_a_sign_that_is_sent_nothing_reads_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(Sign, "start", lambda self, signal, now_ms: None)
    result = tocsin_sim.run(scenario(tmp_path, ALERT))
    assert result.check('the harbour sign reads "tsunami" within 20 s').status == "failed"


def test_firmware_that_crashes_fails_a_scenario_that_expects_only_silence(tmp_path, monkeypatch):
    monkeypatch.setattr(Receiver, "step", lambda self, now_ms: 1 // 0)
    result = tocsin_sim.run(scenario(tmp_path, expect=["the harbour siren never sounds"]))
    assert result.status == "failed"
    assert "ZeroDivisionError" in result.outcomes[-1].happened


@pytest.mark.parametrize("cancel_s", [8, 11, 15])
def test_a_cancel_ends_a_wail_on_time_in_any_part_of_its_pattern(tmp_path, cancel_s):
    result = tocsin_sim.run(scenario(tmp_path, ALERT, CANCEL | {"at": f"{cancel_s} s"}))
    assert result.check("the harbour siren stops within 1 s", f"{cancel_s} s").status == "passed"


def test_words_may_run_from_one_page_of_a_sign_to_the_next(tmp_path):
    config = {"outputs": {"sign": {"driver": "text", "port": "x", "columns": 10, "rows": 1}}}
    result = tocsin_sim.run(scenario(tmp_path, ALERT, config=config))
    sentence = 'the harbour sign reads "warning: move to high ground" within '
    assert result.check(sentence + "20 s", "5 s").status == "passed"
    assert result.check(sentence + "5 s", "5 s").status == "failed"


def test_nothing_passes_beyond_a_skipped_step_but_a_false_alarm_before_it_fails(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(SimulatedTarget, "cannot_do", lambda _, step: "hang" in step.label and "no")
    result = tocsin_sim.run(scenario(tmp_path, ALERT, {"at": "20 s", "fault": "hang"}))
    statuses = {
        ("0 s", "the harbour siren starts within 10 s"): "passed",
        ("0 s", "the harbour siren never sounds"): "failed",
        ("0 s", 'the harbour sign never reads "tsunami"'): "failed",
        ("0 s", "the harbour siren sounds once"): "skipped",
        ("0 s", "the harbour receiver never restarts"): "skipped",
        ("10 s", "the harbour siren stays on for 30 s"): "skipped",
        ("10 s", "the harbour siren stops within 30 s"): "skipped",
        ("30 s", "the harbour siren never sounds"): "skipped",
    }
    assert {(at, words): result.check(words, at).status for at, words in statuses} == statuses
    assert result.status == "skipped" and result.outcomes[0].sentence == "harbour: hang"
    assert 'class="unrun"' in render([result])


def test_a_start_pulse_is_counted_while_the_controller_sounds(tmp_path):
    graver = cap_xml(identifier="b", sent=SENT_S + 15)
    (tmp_path / "graver.xml").write_bytes(graver)
    write_alerts(tmp_path, severity="Severe")
    receivers = {"pole": HARBOUR | {"config": {"outputs": {"siren": CONTROLLER}}}}
    steps = [ALERT, {"at": "20 s", "broadcast": "graver.xml"}]
    steps = [step | {"stages": "whole"} for step in steps]
    expect = ["the pole siren starts once", "the pole siren gets 2 start pulses"]
    result = tocsin_sim.run(scenario(tmp_path, *steps, receivers=receivers, expect=expect))
    assert result.status == "passed", result.outcomes


def test_only_a_controller_has_start_pulses_to_count(story):
    with pytest.raises(InputError, match="only driver pulse gives start pulses"):
        story.check("the harbour siren gets 1 start pulse")
