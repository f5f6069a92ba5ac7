import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.alerts import INSIDE, OUTSIDE, SENT_S, cap_xml, info, reference
from support.stories import LOOK, fix, send, tell, wait

ELSEWHERE = "10,20 10,21 11,21 11,20 10,20"
ALERT = cap_xml()


def update(identifier="update-1", of=("alert-1",), after_s=10, **fields):
    references = " ".join(map(reference, of))
    fields = {"msg_type": "Update", "headline": identifier, "references": references} | fields
    return cap_xml(identifier=identifier, sent=SENT_S + after_s, **fields)


def cancel(of=("alert-1",), after_s=20, **fields):
    return update("cancel-1", of, after_s, msg_type="Cancel", **fields)


def all_clear(identifier="clear-1", **fields):
    return update(identifier, response_type="AllClear", **fields)


def test_an_alert_sounds_one_cycle_and_holds_the_sign_until_it_expires(story):
    did = story(ALERT, wait(4000))
    assert did.switches("siren") == [(0, True), (180, False)]
    assert did.switches("sign") == [(0, True), (3600, False)]
    assert did.texts[0] == "Tsunami warning: move to high ground"
    assert did.status["alerts"] == 0


def test_a_repeat_changes_nothing_even_when_it_is_worded_differently(story):
    did = story(ALERT, wait(200), ALERT, cap_xml(headline="Other words"))
    assert did.starts() == did.starts("sign") == [0]


def test_a_cancel_stops_everything_at_once(story):
    did = story(ALERT, wait(30), cancel())
    assert did.switches("siren") == did.switches("sign") == [(0, True), (30, False)]
    assert did.signals("siren")[-1]["reason"] == "the alert was cancelled"


def test_cancel_heard_before_its_alert_keeps_the_siren_silent(story):
    assert story(cancel(), wait(5), ALERT).of("output") == []


def test_a_cancel_with_a_full_extreme_info_block_starts_nothing(story):
    assert story(cancel(of=["unheard"])).of("output") == []


def test_a_cancel_ends_each_alert_that_it_knows_among_several_references(story):
    others = cap_xml(identifier="b"), cap_xml(identifier="c", severity="Minor", headline="Kept")
    did = story(ALERT, *others, cancel(of=["unheard", "alert-1", "b"]))
    assert (did.on, did.texts[-1]) == ({"sign"}, "Kept")


@pytest.mark.parametrize(
    "references",
    [
        "warnings@harbour.example, alert-1, 2026-03-01T12:00:00-00:00",
        "warnings@harbour.example,alert-1",
        "junk warnings@harbour.example,alert-1,2001-01-01T00:00:00Z",
        " ".join([reference(f"other-{n}") for n in range(400)] + [reference()]),
    ],
    ids=["spaces", "no-time", "junk-and-wrong-time", "very-many"],
)
def test_references_are_read_as_meant(story, references):
    assert story(ALERT, cancel(references=references)).on == set()


def test_an_identifier_with_spaces_can_still_be_cancelled(story):
    assert story(cap_xml(identifier="fire no 7"), cancel(of=["fire no 7"])).on == set()


@pytest.mark.parametrize("references", ["", reference("update-1")], ids=["empty", "itself"])
def test_an_update_that_names_nothing_else_acts(story, references):
    assert story(update(references=references)).on == {"siren", "sign"}


def test_an_update_may_reuse_the_identifier_that_it_replaces(story):
    did = story(ALERT, wait(200), update("alert-1"))
    assert (did.starts(), did.texts[-1], did.status["alerts"]) == ([0], "alert-1", 1)


def test_a_reference_never_names_a_later_message(story):
    assert story(cancel(), cap_xml(sent=SENT_S + 60)).on == {"siren", "sign"}


def test_the_same_identifier_from_another_sender_is_another_alert(story):
    assert story(cap_xml(sender="other@example"), cancel()).on == {"siren", "sign"}


@pytest.mark.parametrize("status", ["Test", "Exercise", "Draft", "System"])
def test_only_an_actual_cancel_ends_an_actual_alert(story, status):
    rules = [{"output": "sign", "status": ["Actual", "Test", "Exercise"]}]
    assert (
        "siren"
        in story(cancel(status=status), ALERT, cancel(status=status, after_s=30), rules=rules).on
    )


def test_an_alert_that_only_mentions_another_leaves_it_live(story):
    did = story(ALERT, update(msg_type="Alert", severity="Minor"))
    assert (did.on, did.status["alerts"]) == ({"siren", "sign"}, 2)


def test_an_update_takes_over_the_running_cycle_without_a_break(story):
    did = story(ALERT, wait(60), update(), wait(600))
    assert did.switches("siren") == [(0, True), (180, False)]
    assert did.texts[1:] == ["update-1"]


def test_a_graver_update_sounds_again(story):
    assert story(cap_xml(severity="Severe"), wait(300), update()).starts() == [0, 300]


def test_an_update_that_downgrades_stops_the_siren_and_a_later_upgrade_sounds(story):
    did = story(
        ALERT, wait(60), update(severity="Minor"), wait(300), update("u2", ["update-1"], 20)
    )
    assert did.switches("siren") == [(0, True), (60, False), (360, True)]


def test_an_update_that_newly_covers_the_receiver_sounds(story):
    moved_away = update(polygon=ELSEWHERE)
    did = story(ALERT, wait(300), moved_away, wait(60), update("u2", ["alert-1", "update-1"], 20))
    assert did.starts() == [0, 360]
    assert did.switches("sign") == [(0, True), (300, False), (360, True)]


def test_updates_that_all_name_only_the_original_do_not_sound_again(story):
    assert story(ALERT, wait(200), update(), wait(200), update("u2", after_s=20)).starts() == [0]


def test_an_update_of_an_alert_that_has_run_out_does_not_sound_again(story):
    did = story(ALERT, wait(3700), update(after_s=3690))
    assert (did.starts(), did.on) == ([0], {"sign"})


def test_an_update_that_has_expired_still_supersedes(story):
    assert story(ALERT, wait(100), update(expires=SENT_S + 50)).on == set()


def test_all_clear_is_signalled_once_where_the_warning_sounded(story):
    again = all_clear("clear-2", of=["alert-1", "clear-1"], after_s=20)
    did = story(ALERT, wait(300), all_clear(), wait(100), again)
    signals = [(e["s"], e.get("signal"), e.get("pattern")) for e in did.signals("siren")[2:]]
    assert signals == [(300, "all_clear", "all_clear"), (360, None, None)]


@pytest.mark.parametrize("before", [[], [cap_xml(severity="Minor")]], ids=["missed", "sign-only"])
def test_all_clear_is_silent_where_nothing_sounded(story, before):
    did = story(*before, all_clear())
    assert (did.starts(), did.on) == ([], set())


def test_all_clear_of_type_alert_ends_the_warning_that_it_names(story):
    did = story(ALERT, all_clear(msg_type="Alert"), outputs={"siren": {"all_clear": False}})
    assert did.switches("siren") == [(0, True), (0, False)]


def test_all_clear_is_not_signalled_while_another_alert_warns(story):
    did = story(ALERT, cap_xml(identifier="b"), wait(300), all_clear(), wait(3600))
    assert [e for e in did.signals("siren") if e.get("signal") == "all_clear"] == []


def test_all_clear_for_another_district_leaves_the_warning_on(story):
    blocks = [info(response_type="AllClear", polygon=ELSEWHERE), info()]
    did = story(ALERT, wait(10), update(info=blocks), wait(300))
    assert did.switches("siren") == [(0, True), (180, False)]


def test_a_cancel_never_gives_the_all_clear_signal(story):
    assert story(ALERT, wait(10), cancel(response_type="AllClear")).starts() == [0]


def test_driving_in_starts_an_alert_and_leaving_ends_it(story):
    did = story(fix(OUTSIDE), ALERT, wait(50), fix(INSIDE), wait(50), fix(OUTSIDE), at=None)
    assert did.switches("siren") == did.switches("sign") == [(50, True), (100, False)]
    assert did.signals("siren")[-1]["reason"] == "the receiver is no longer in the area"


def test_jitter_on_the_edge_neither_starts_nor_ends_an_alert_twice(story):
    jitter = [fix((-41.2 + 0.0001 * (-1) ** n, 174.8)) for n in range(12)]
    did = story(fix(OUTSIDE), ALERT, *jitter, LOOK, fix((-41.199, 174.8)), at=None)
    assert did.of("status")[0]["outputs"] == {"siren": True, "sign": True}
    assert did.switches("siren") == did.switches("sign") == [(0, True), (0, False)]


def test_coming_back_restores_the_sign_but_not_the_siren(story):
    did = story(fix(INSIDE), ALERT, wait(200), fix(OUTSIDE), wait(10), fix(INSIDE), at=None)
    assert (did.starts(), did.starts("sign")) == ([0], [0, 210])


def test_an_alert_heard_without_a_position_sounds_at_the_first_fix(story):
    did = story(ALERT, wait(40), fix(INSIDE), at=None)
    assert (did.starts(), did.starts("sign")) == ([40], [0])
    assert [(e["fault"], e["on"]) for e in did.of("fault")] == [
        ("position", True),
        ("position", False),
    ]


def test_climbing_out_of_an_altitude_band_ends_the_alert(story):
    banded = cap_xml(altitude=0, ceiling=1000)
    did = story(fix((*INSIDE, 100)), banded, wait(5), fix((*INSIDE, 900)), at=None)
    assert did.switches("siren") == [(0, True), (5, False)]


def test_a_full_table_drops_the_least_grave_and_never_the_one_on_an_output(story):
    minor = [cap_xml(identifier=f"m{n}", severity="Minor", sent=SENT_S + n) for n in range(3)]
    far = cap_xml(identifier="far", polygon=ELSEWHERE)
    did = story(far, ALERT, *minor, limits={"live_alerts": 2})
    assert [reason.split()[-1] for reason in did.rejected] == ["far", "m0", "m1"]
    assert did.switches("siren") == did.switches("sign") == [(0, True)]


def test_an_alert_dropped_from_a_full_table_is_taken_when_it_is_repeated(story):
    minor = cap_xml(identifier="m", severity="Minor", headline="Minor")
    did = story(ALERT, minor, cancel(), minor, limits={"live_alerts": 1})
    assert did.texts[-1] == "Minor"


def test_a_flood_of_cancels_does_not_push_out_one_whose_alert_is_unexpired(story):
    flood = update("flood", [f"x{n}" for n in range(20)], msg_type="Cancel")
    reworded = cap_xml(headline="Replayed in other bytes")
    did = story(ALERT, cancel(), flood, reworded, limits={"ended_alerts": 8})
    assert did.on == set()


@st.composite
def chains(draw):
    """An Alert and its Updates, perhaps with a Cancel; in order, and shuffled with repeats."""
    names, steps = [], []
    for index in range(draw(st.integers(1, 4))):
        fields = {
            "severity": draw(st.sampled_from(["Minor", "Severe", "Extreme"])),
            "msg_type": "Update" if names else "Alert",
        }
        if draw(st.booleans()):
            fields["polygon"] = ELSEWHERE
        named = names if draw(st.booleans()) else names[-1:]
        steps.append(send(update(f"m{index}", named, index, **fields)))
        names.append(f"m{index}")
    if draw(st.booleans()):
        steps.append(send(cancel(names if draw(st.booleans()) else names[-1:])))
    repeats = draw(st.lists(st.sampled_from(steps), max_size=3))
    return steps, draw(st.permutations(steps + repeats))


@given(chains())
def test_any_order_and_repetition_of_a_chain_ends_in_the_same_state(chain):
    in_order, shuffled = (tell(None, *steps) for steps in chain)
    assert (shuffled.on, shuffled.status["alerts"]) == (in_order.on, in_order.status["alerts"])
    if "sign" in in_order.on:
        assert shuffled.texts[-1] == in_order.texts[-1]
