"""The time from heartbeats, and the faults of the clock and the link."""

from itertools import chain

import pytest

from support.alerts import INSIDE, SENDER, SENT_S, cap_xml
from support.stories import LOOK, fix, reboot, send_payload, tell, wait
from tocsin.civil import iso
from tocsin.seal.payload import KIND_DE
from tocsin_host.headend.heartbeat import heartbeat
from tocsin_host.wire.keys import public_hex
from tocsin_sim.world.air import key_for

KEY = key_for(1, "trusted")
TRUST = {"trust": [{"key": public_hex(KEY)}]}
HOUR_S, YEAR_S = 3600, 365 * 86400


def beat(after_s, key=KEY):
    return send_payload(KIND_DE, heartbeat(SENDER, SENT_S + after_s, 60), key)


def run(first_s, count=2, every_s=60, key=KEY):
    """Heartbeats that keep pace. It ends as the last one is heard."""
    steps = chain(*((wait(every_s), beat(first_s + n * every_s, key)) for n in range(count)))
    return list(steps)[1:]


def times(did):
    return [status["time"] for status in did.of("status")]


def faults(did, name):
    return [(event["s"], event["on"]) for event in did.of("fault") if event["fault"] == name]


def test_two_that_keep_pace_set_the_clock(story):
    did = story(beat(0), LOOK, wait(65), beat(60), time_s=None, **TRUST)
    assert times(did) == [None, iso(SENT_S + 60)]


@pytest.mark.parametrize(
    "steps",
    [
        [beat(0), beat(60), beat(120)],
        [beat(0), beat(2), beat(4)],
        [beat(0), wait(60), beat(600)],
        run(0, key=None),
    ],
    ids=["at once", "close, at once", "out of pace", "unsigned"],
)
def test_others_do_not(story, steps):
    assert times(story(*steps, time_s=None, **TRUST)) == [None]


@pytest.mark.parametrize("restart", [[], [wait(6 * HOUR_S), reboot()]], ids=["running", "rebooted"])
def test_a_recording_cannot_turn_the_clock_back(story, restart):
    old = cap_xml(sent=SENT_S - 9000, expires=SENT_S - 5000)
    did = story(*run(0), *restart, *run(-9000, count=4), old, time_s=None, **TRUST)
    assert did.of("output") == []
    assert times(did)[0] is None or times(did)[0] > iso(SENT_S)


def test_a_recording_does_not_overrule_a_right_host_clock_after_a_reboot(story):
    did = story(*run(0), reboot(SENT_S + 60), *run(-9000), **TRUST)
    assert times(did) == [iso(SENT_S + 120)]


@pytest.mark.parametrize("count", [1, 5])
def test_heartbeats_from_a_wrong_year_do_no_lasting_harm(story, count):
    wrong = run(YEAR_S, count)
    steps = *run(0), wait(60), *wrong, wait(60), *run(120 + 60 * count), cap_xml()
    did = story(*steps, time_s=None, **TRUST)
    assert (did.on, did.status["faults"]) == ({"siren", "sign"}, [])
    assert [on for _, on in faults(did, "clock")] == [True, False]


def test_a_first_heartbeat_from_a_wrong_year_does_not_hold_the_link_fault_on(story):
    did = story(beat(YEAR_S), wait(60), *run(60, count=6), time_s=None, **TRUST)
    assert (did.of("fault"), times(did)) == ([], [iso(SENT_S + 360)])


def test_a_pole_that_was_stored_for_a_year_takes_the_time_after_an_hour():
    steps = *run(0), wait(6 * HOUR_S), reboot(), *run(YEAR_S, count=7, every_s=600)
    assert times(tell(None, *steps, time_s=None, **TRUST)) == [iso(SENT_S + YEAR_S + HOUR_S)]


def test_a_pole_that_first_learnt_a_wrong_year_comes_back_after_a_day():
    steps = *run(YEAR_S), *run(0, count=25, every_s=HOUR_S)
    assert times(tell(None, *steps, time_s=None, **TRUST)) == [iso(SENT_S + 24 * HOUR_S)]


@pytest.mark.parametrize("error_s", [2 * HOUR_S, -3 * HOUR_S])
def test_they_overrule_the_host_which_is_a_fault(story, error_s):
    did = story(*run(0), time_s=SENT_S + error_s, **TRUST)
    assert (times(did), did.status["faults"]) == ([iso(SENT_S + 60)], ["clock"])


@pytest.mark.parametrize("error_s", [2 * HOUR_S, -3 * HOUR_S])
def test_a_gps_overrules_them_which_is_a_fault(story, error_s):
    did = story(fix(INSIDE, SENT_S), *run(error_s), time_s=None, **TRUST)
    assert (times(did), did.status["faults"]) == ([iso(SENT_S + 60)], ["clock"])


@pytest.mark.parametrize(("error_s", "found"), [(900, []), (901, ["clock"]), (-901, ["clock"])])
def test_a_host_that_differs_from_the_gps_by_over_15_minutes_is_a_fault(story, error_s, found):
    assert story(fix(INSIDE, SENT_S), time_s=SENT_S + error_s).status["faults"] == found


def test_one_old_heartbeat_raises_no_fault(story):
    assert story(*run(0), beat(-9000), **TRUST).of("fault") == []


def test_a_late_heartbeat_does_not_step_the_clock_back(story):
    did = story(*run(0), wait(80), beat(120), time_s=None, **TRUST)
    assert times(did) == [iso(SENT_S + 140)]


def test_what_a_fast_clock_sounded_early_sounds_in_its_time(story):
    alert = cap_xml(effective=SENT_S + 600, expires=SENT_S + 9000)
    did = story(alert, *run(0), wait(600), time_s=SENT_S + 2 * HOUR_S, **TRUST)
    assert did.starts()[-1] == 600


def test_a_stored_warning_outlasts_a_fast_clock_at_boot(story):
    steps = *run(0), cap_xml(), wait(200), reboot(SENT_S + 2 * HOUR_S), *run(260)
    did = story(*steps, **TRUST)
    assert (did.starts(), did.on) == ([60], {"sign"})


def test_a_receiver_that_has_never_heard_anything_raises_the_link_fault_after_an_hour(story):
    did = story(wait(4000), cap_xml(status="Test"), wait(9000), reboot(), wait(9000))
    assert faults(did, "link") == [(3600, True), (4000, False)]


def test_a_fix_at_0_0_is_no_fix(story):
    did = story(fix(INSIDE), fix((0, 0), SENT_S + YEAR_S), cap_xml(), at=None)
    assert did.on == {"siren", "sign"}
