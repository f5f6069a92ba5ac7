import json
import zlib
from pathlib import Path

import pytest

from support.alerts import INSIDE, OUTSIDE, SENT_S, cap_xml, reference, resource
from support.stories import LOOK, fix, reboot, send, tell, wait

ALERT = cap_xml()
CANCEL = cap_xml(identifier="c", msg_type="Cancel", references=reference(), sent=SENT_S + 5)
FULL = ["set", "storage", "full", True]


def test_the_sign_comes_back_and_a_finished_cycle_does_not_sound_again(story):
    did = story(ALERT, wait(200), reboot(SENT_S + 300), ALERT, wait(5))
    assert (did.starts(), did.starts("sign"), did.on) == ([0], [0, 200], {"sign"})


def test_an_interrupted_cycle_resumes_once(story):
    did = story(ALERT, wait(20), reboot(SENT_S + 30), wait(20), reboot(SENT_S + 60), wait(300))
    assert did.starts() == [0, 20]
    assert did.signals("siren")[1]["reason"].startswith("resumed after a restart")


def test_a_cycle_does_not_resume_unless_that_can_be_recorded(story):
    assert story(ALERT, wait(20), FULL, reboot(SENT_S + 30), wait(300)).starts() == [0]


@pytest.mark.parametrize(("gps_time_s", "starts"), [(SENT_S + 99, [0, 50]), (SENT_S + 9999, [0])])
def test_resuming_waits_for_the_gps_to_say_that_the_alert_is_still_in_force(
    story, gps_time_s, starts
):
    steps = ALERT, wait(20), reboot(), wait(30), fix(INSIDE, gps_time_s), wait(100)
    assert story(*steps, has_gps=True).starts() == starts


def test_on_a_silent_link_it_resumes_after_90_s_if_its_clock_says_so(story):
    assert story(ALERT, wait(20), reboot(SENT_S + 600), wait(200)).starts() == [0, 110]


def test_on_a_silent_link_it_never_resumes_without_a_clock(story):
    did = story(ALERT, wait(20), reboot(), wait(600), has_gps=True)
    assert (did.starts(), did.on) == ([0], {"sign"})


@pytest.mark.parametrize("time_s", [None, SENT_S + 600])
def test_it_resumes_as_soon_as_the_head_end_repeats_the_warning(story, time_s):
    assert story(ALERT, wait(20), reboot(time_s), wait(12), ALERT).starts() == [0, 32]


def test_a_cancel_within_90_s_of_a_long_cut_keeps_the_siren_silent(story):
    did = story(ALERT, wait(20), reboot(SENT_S + 600), wait(85), CANCEL, wait(200))
    assert (did.starts(), did.on) == ([0], set())


def test_a_short_cut_late_in_a_cycle_is_known_to_be_short(story):
    did = story(ALERT, wait(150), reboot(SENT_S + 200), wait(200))
    assert did.switches("siren") == [(0, True), (150, True), (210, False)]


def test_a_stored_alert_that_took_effect_during_a_long_cut_waits_for_the_head_end(story):
    steps = cap_xml(effective=SENT_S + 300), wait(20), reboot(SENT_S + 600), wait(30)
    assert story(*steps, CANCEL, wait(200)).starts() == []
    assert story(*steps, wait(200)).starts() == [110]


def test_a_cancel_is_remembered(story):
    assert story(CANCEL, reboot(SENT_S), ALERT).of("output") == []


def test_what_has_sounded_passes_to_an_update_after_a_reboot(story):
    update = cap_xml(identifier="u", msg_type="Update", references=reference(), headline="New")
    did = story(ALERT, wait(200), reboot(SENT_S + 300), update)
    assert (did.starts(), did.texts[-1]) == ([0], "New")


def test_the_last_position_survives(story):
    did = story(fix(INSIDE), wait(1), reboot(SENT_S), ALERT, at=None, has_gps=True)
    assert did.on == {"siren", "sign"}


def test_a_stored_alert_is_judged_afresh_under_a_new_config(story):
    moved = reboot(SENT_S, position=[-41_290_000, 174_780_000, None])
    assert story(ALERT, wait(9), moved, at=OUTSIDE).starts() == [9]


def test_a_day_on_the_move_writes_the_state_about_a_hundred_times(interpreter):
    drive = [
        step for n in range(1440) for step in (fix((-41 + n / 100, 174), SENT_S + 60 * n), wait(60))
    ]
    operations = tell(interpreter, *drive, at=None, has_gps=True).status["operations"]
    assert operations / 5 <= 100  # a save is an open, three writes and a rename


def test_with_full_storage_it_raises_a_fault_still_warns_and_recovers(story):
    did = story(
        FULL, ALERT, LOOK, ["set", "storage", "full", False], wait(200), reboot(SENT_S + 200)
    )
    assert (did.of("status")[0]["faults"], did.starts()) == (["storage"], [0])
    assert (did.status["faults"], did.on) == ([], {"sign"})


def sealed(*records):
    lines = b"".join(json.dumps(record).encode() + b"\n" for record in records)
    return b"tocsin-state 1\n" + lines + b"crc %08x\n" % zlib.crc32(lines)


@pytest.mark.parametrize(
    "content",
    [b"", b"\xff" * 99, b"tocsin-state 3\n{}\ncrc 0\n", sealed([1]), sealed({"ended": "00"})],
    ids=["empty", "erased", "later-format", "wrong-shape", "wrong-values"],
)
def test_unreadable_state_is_a_fault_is_kept_aside_and_the_next_alert_sounds(story, content):
    did = story(["put", "state", content.hex()], reboot(SENT_S), ALERT)
    assert did.of("fault")[0]["fault"] == "storage"
    assert (did.on, did.status["files"]["state.bad"]) == ({"siren", "sign"}, content.hex())


@pytest.mark.parametrize("name", ["state", "alert"])
def test_a_flipped_bit_in_storage_gives_a_fault_and_no_wrong_text(story, name):
    did = story(ALERT, wait(200), ["flip", name, 70], reboot(SENT_S + 200), LOOK, ALERT)
    assert did.of("fault")[0]["fault"] == "storage"
    assert not any(did.of("status")[0]["outputs"].values())
    assert "sign" in did.on


def test_a_cut_at_any_storage_operation_leaves_the_old_state_or_the_new():
    spoken = resource(bytes(range(256)) * 2)
    first = cap_xml(severity="Severe", headline="First", resource=spoken)
    update = cap_xml(identifier="u", msg_type="Update", references=reference(), headline="Second")
    cancel = cap_xml(identifier="c", msg_type="Cancel", references=reference("u"))
    stages = [send(first), wait(200), send(update), wait(200), send(cancel)]
    # Sign, whether the siren resumes, and whether the first alert would still be taken as new.
    states = [
        (None, False, True), ("First", True, False), ("First", False, False),
        ("Second", True, False), ("Second", False, False), (None, False, False),
    ]  # fmt: skip
    looks = tell(None, LOOK, *(step for stage in stages for step in (stage, LOOK))).of("status")
    counts = [look["operations"] for look in looks]
    seen = set()
    for cut_at in range(counts[0] + 1, counts[-1] + 1):
        cut = ["set", "storage", "cut_at", cut_at]
        did = tell(None, cut, *stages, reboot(SENT_S + 500), wait(90), LOOK, send(first))
        restarted = did.of("status")[0]
        after = did.events[did.events.index(did.of("cut")[0]) : did.events.index(restarted)]
        texts = [event["text"] for event in after if event.get("output") == "sign"]
        taken = did.status["alerts"] > restarted["alerts"]
        state = (texts[-1] if texts else None, restarted["outputs"]["siren"], taken)
        stage = next(n for n, count in enumerate(counts) if count >= cut_at)
        assert state in states[stage - 1 : stage + 1]
        assert restarted["faults"] == []
        seen.add(state)
    assert seen == set(states)


def test_cuts_under_micropython_recover_too(micropython):
    stages = [send(ALERT), wait(200), send(CANCEL)]
    for cut_at in range(6, tell(None, *stages).status["operations"], 3):
        steps = ["set", "storage", "cut_at", cut_at], *stages, reboot(SENT_S + 300)
        assert tell(micropython, *steps).on == tell(None, *steps).on


def test_state_of_format_1_opens_whole(story):
    """The files were written by the first release. They must open in every later one."""
    folder = Path(__file__).parent / "format-1"
    puts = [["put", path.name, path.read_bytes().hex()] for path in folder.iterdir()]
    cancelled = cap_xml(identifier="cancelled")
    did = story(*puts, reboot(SENT_S + 600), cancelled, wait(100), at=None, has_gps=True)
    assert (did.texts[-1], did.starts()) == ("Stored warning", [90])
    assert (did.status["position"], did.status["alerts"]) == (pytest.approx(INSIDE), 1)
    assert b"spoken".hex() in did.status["files"].values()
