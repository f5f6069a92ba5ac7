"""What the receiver makes of a thread of messages by itself. tests/model has the small ones."""

from itertools import chain

import pytest

from support.alerts import INSIDE, SENDER, SENT_S, cap_xml, de_xml, info, reference
from support.briefs import brief_of
from support.stories import LOOK, fix, reboot, send_payload, wait
from tocsin.seal.payload import KIND_DE

ALERT = cap_xml()
ELSEWHERE = "10,20 5"
BOTH = {"siren", "sign"}
HEADLINE = "Tsunami warning: move to high ground"


def later(identifier, kind, *of, after_s=10, **fields):
    fields = {"references": " ".join(map(reference, of)) or None, "headline": identifier} | fields
    return cap_xml(identifier=identifier, msg_type=kind, sent=SENT_S + after_s, **fields)


def brief(xml):
    return send_payload(KIND_DE, brief_of(xml).payload)


def test_a_cancel_of_the_original_ends_a_long_chain_of_updates(story):
    names = ["alert-1", *(f"u{n}" for n in range(30))]
    updates = [later(names[n + 1], "Update", names[n], after_s=n + 1) for n in range(30)]
    did = story(ALERT, *updates, reboot(SENT_S + 50), later("c", "Cancel", "alert-1", after_s=99))
    assert (did.on, did.status["alerts"]) == (set(), 0)


def test_a_cancel_of_one_branch_leaves_its_sibling(story):
    north = later("north", "Update", "alert-1", circle=ELSEWHERE)
    cancel = later("c", "Cancel", "alert-1", "north", after_s=99)
    did = story(ALERT, wait(200), north, later("south", "Update", "alert-1"), cancel)
    assert (did.starts(), did.texts[-1]) == ([0], "south")


@pytest.mark.parametrize(("after_s", "starts"), [(10, [0]), (70, [0]), (71, [0, 200])])
def test_an_update_sounds_afresh_only_over_a_minute_after_a_cancel(story, after_s, starts):
    update = later("u", "Update", "alert-1", after_s=after_s)
    did = story(ALERT, wait(200), later("c", "Cancel", "alert-1"), update)
    assert (did.starts(), did.texts[-1]) == (starts, "u")


@pytest.mark.parametrize(
    ("time", "on"),
    [
        ("2026-03-01T12:00:00-00:00", set()),
        ("2026-03-02T01:00:00+13:00", set()),
        ("2026-03-01T06:30:00.250-05:30", set()),
        ("2026-03-01T12:00:00Z", set()),
        ("2026-03-01T12:00:01-00:00", BOTH),
        ("soon", BOTH),
    ],
)
def test_a_cancel_from_a_slow_console_needs_the_exact_time(story, time, on):
    assert story(ALERT, later("c", "Cancel", after_s=-60, references=reference(sent=time))).on == on


def test_an_envelope_from_a_slow_console_reaches_the_one_whose_time_it_gives(story):
    cancel = de_xml(
        distribution_id="c",
        distribution_type="Cancel",
        date_time_sent=SENT_S - 60,
        distribution_reference=f"envelope-1,{SENDER},2026-03-01T12:00:00-00:00",
    )
    assert story(de_xml(ALERT), cancel).on == set()


def test_an_alert_that_mentions_another_shares_its_cycle_but_not_its_end(story):
    mention, cancel = later("b", "Alert", "alert-1"), later("c", "Cancel", "alert-1", after_s=99)
    did = story(ALERT, wait(200), brief(mention), mention, cancel)
    assert (did.starts(), did.texts[-1], did.status["alerts"]) == ([0], "b", 1)


def test_an_exercise_does_not_silence_the_real_warning_that_follows_from_it(story):
    real = later("u", "Update", "alert-1")
    did = story(cap_xml(status="Exercise"), wait(200), real, decide={"exercises": True})
    assert (did.starts(), did.status["alerts"]) == ([0, 200], 1)


def test_what_a_later_update_replaces_stands_until_then(story):
    update = later("u", "Update", "alert-1", severity="Minor", effective=SENT_S + 600)
    did = story(ALERT, wait(20), update, wait(280), reboot(SENT_S + 300), wait(400))
    assert did.switches("siren") == [(0, True), (180, False)]
    assert [(e["s"], e["text"]) for e in did.signals("sign")][-2:] == [(300, HEADLINE), (600, "u")]


@pytest.mark.parametrize(("gap_s", "cycles"), [(3599, 1), (3600, 2)])
def test_a_warning_sounds_again_after_an_hour_out_of_force(story, gap_s, cycles):
    back_s = SENT_S + 600 + gap_s
    blocks = [info(expires=SENT_S + 600), info(effective=back_s, expires=back_s + 600)]
    assert len(story(cap_xml(info=blocks), wait(5000)).starts()) == cycles
    update = later("u", "Update", "alert-1", after_s=600 + gap_s, expires=back_s + 600)
    assert len(story(cap_xml(expires=SENT_S + 600), wait(600 + gap_s), update).starts()) == cycles


def test_two_hours_without_power_are_not_an_hour_out_of_force(story):
    lasting = {"expires": SENT_S + 9000}
    update = later("u", "Update", "alert-1", after_s=7200, **lasting)
    assert story(cap_xml(**lasting), wait(200), reboot(SENT_S + 7200), update).starts() == [0]


def test_an_all_clear_from_before_the_last_cycle_is_not_signalled(story):
    clear = later("clear", "Update", "alert-1", response_type="AllClear")
    again = later("u", "Update", "alert-1", after_s=300, expires=SENT_S + 900)
    did = story(ALERT, wait(200), clear, wait(100), again, wait(900))
    assert [e["s"] for e in did.signals("siren") if e.get("signal") == "all_clear"] == [200]


def test_a_sign_keeps_its_fuller_text_until_an_update_brings_its_own(story):
    update = later("u", "Update", "alert-1")
    assert story(ALERT, brief(update), wait(9), update).texts == [HEADLINE, "u"]


@pytest.mark.parametrize("change", [{"severity": "Minor"}, {"response_type": "Shelter"}], ids=str)
def test_a_sign_does_not_keep_a_text_that_an_update_contradicts(story, change):
    assert story(ALERT, brief(later("u", "Update", "alert-1", **change))).texts == [
        HEADLINE,
        "Tsunami",
    ]


def test_a_full_table_keeps_a_severe_alert_just_ahead_before_extreme_ones_far_away(story):
    ahead = cap_xml(severity="Severe", circle="-41.2828,174.78 0.6")  # its edge is 200 m north
    far = [cap_xml(identifier=f"far{n}", circle=f"{n},20 5") for n in range(3)]
    did = story(
        fix(INSIDE), ahead, *far, wait(9), fix((-41.285, 174.78)), limits={"live_alerts": 2}
    )
    assert did.starts() == [9]


def test_many_cancels_do_not_push_out_one_whose_alert_is_unexpired(story):
    flood = [later(f"c{n}", "Cancel", f"x{n}", info=None) for n in range(40)]
    steps = ALERT, later("c", "Cancel", "alert-1"), *flood, reboot(SENT_S), ALERT
    assert story(*steps, limits={"ended_alerts": 8}).on == set()


def test_as_many_cancellations_as_the_limit_are_remembered(story):
    pairs = [
        (
            cap_xml(identifier=f"a{n}", severity="Minor"),
            later(f"c{n}", "Cancel", f"a{n}", info=None),
        )
        for n in range(16)
    ]
    replays = [alert for alert, _ in pairs]
    did = story(*chain(*pairs), reboot(SENT_S), *replays, limits={"ended_alerts": 16})
    assert did.status["alerts"] == 0


def test_a_warning_that_has_lapsed_out_of_memory_does_not_sound_on_a_replay(story):
    short = {"outputs": {"siren": {"cycle_s": 10}}, "limits": {"live_alerts": 1}}
    alerts = [cap_xml(identifier=f"a{n}", sent=SENT_S + n) for n in range(12)]
    did = story(*chain(*((alert, wait(20)) for alert in alerts)), LOOK, alerts[0], **short)
    assert len(did.starts()) == 12
