"""Who gets the sounding time that the cap allows."""

from itertools import chain

from support.alerts import SENT_S, cap_xml
from support.stories import LOOK, reboot, wait

LASTING = {"expires": SENT_S + 20_000}


def storms(count):
    alerts = [cap_xml(identifier=f"s{n}", severity="Severe", **LASTING) for n in range(count)]
    return list(chain(*((alert, wait(200)) for alert in alerts)))


def test_lesser_warnings_leave_a_whole_cycle_for_an_extreme_one(story):
    did = story(*storms(5), cap_xml(), wait(200))
    assert did.starts() == [0, 200, 400, 600, 1000]
    assert did.switches("siren")[-1] == (1180, False)


def test_a_warning_that_is_held_back_is_a_fault_until_it_sounds(story):
    did = story(*storms(5), wait(3000))
    assert "siren is held back by its cap" in did.decision["reason"]
    held, sounded = did.of("fault")
    assert (held["s"], held["fault"], sounded["on"]) == (800, "cap", False)
    assert 3600 < sounded["s"] == did.starts()[-1] < 3700


def test_an_exercise_that_is_held_back_is_no_fault(story):
    drills = [(cap_xml(identifier=f"d{n}", status="Exercise"), wait(200)) for n in range(5)]
    did = story(*chain(*drills), *storms(1), cap_xml(), wait(200), decide={"exercises": True})
    assert (did.starts(), did.of("fault")) == ([0, 200, 400, 1000, 1200], [])


def test_a_cap_of_one_cycle_keeps_no_reserve(story):
    did = story(*storms(1), outputs={"siren": {"max_on_s": 180}})
    assert did.switches("siren") == [(0, True), (180, False)]


def test_sounding_time_from_before_a_long_power_cut_no_longer_counts(story):
    new = cap_xml(identifier="new", severity="Severe", **LASTING)
    assert story(*storms(4), reboot(SENT_S + 800), new, LOOK).status["faults"] == ["cap"]
    assert story(*storms(4), reboot(SENT_S + 9000), new).starts()[-1] == 800
