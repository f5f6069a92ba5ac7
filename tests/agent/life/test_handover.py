"""What passes from one message to the next: a later stage, an Update, another envelope."""

import random
from itertools import permutations

import pytest

from support.alerts import (
    INSIDE,
    OUTSIDE,
    SENDER,
    SENT,
    SENT_S,
    cap_xml,
    de_xml,
    info,
    reference,
    target_area,
)
from support.briefs import brief_of
from support.stories import fix, send_payload, tell, wait
from tocsin.seal.payload import KIND_DE

ALERT = cap_xml()
JUST_IN, JUST_OUT = (-41.2001, 174.8), (-41.1999, 174.8)  # 11 m from the northern edge
IN_WORDS = {"polygon": None}


def update(identifier="u1", of="alert-1", after_s=10, **fields):
    fields = {"msg_type": "Update", "references": reference(of)} | fields
    return cap_xml(identifier=identifier, sent=SENT_S + after_s, **fields)


def brief(xml):
    return send_payload(KIND_DE, brief_of(xml).payload)


def envelope(name, kind, of, after_s, *contents, **fields):
    return de_xml(
        *contents,
        distribution_id=name,
        distribution_type=kind,
        date_time_sent=SENT_S + after_s,
        distribution_reference=f"{of},{SENDER},{SENT}",
        **fields,
    )


@pytest.mark.parametrize(
    "messages",
    [(brief(ALERT), ALERT), (ALERT, update()), (ALERT, brief(update()), update())],
    ids=["stage", "update", "brief-of-update"],
)
def test_jitter_on_the_edge_does_not_break_a_handover(story, messages):
    first, *later = messages
    did = story(fix(JUST_IN), first, wait(5), fix(JUST_OUT), *later, fix(JUST_IN), wait(400))
    assert did.switches("siren") == [(0, True), (180, False)]
    assert all(on for _, on in did.switches("sign"))


def test_jitter_while_an_updates_brief_waits_does_not_stop_the_siren(story):
    jitter = fix(JUST_OUT), brief(update()), fix((-41.19979, 174.8)), fix(JUST_OUT)
    did = story(fix(JUST_IN), ALERT, wait(5), *jitter, update(), wait(400))
    assert did.switches("siren") == [(0, True), (180, False)]


def test_a_brief_that_is_not_yet_in_force_does_not_follow_the_receiver_into_its_band(story):
    chance = random.Random(1)  # even teeth would deflate to one packet, with no tolerance
    teeth = [f"{chance.uniform(-41.2, -41.18):.5f},{174.7 + n / 1000:.3f}" for n in range(201)]
    comb = " ".join([*teeth, "-41.4,174.9 -41.4,174.7", teeth[0]])
    later = brief(cap_xml(polygon=comb, effective=SENT_S + 600))
    between_teeth = (-41.19, 174.8)
    assert story(fix(INSIDE), later, wait(700)).starts() == [600]
    assert story(fix(INSIDE), later, fix(between_teeth), wait(700)).starts() == []


def test_a_fixed_receiver_gets_no_margin_from_the_alert_that_is_replaced(story):
    did = story(cap_xml(circle="-41.2,174.8 5"), update(), at=JUST_OUT)
    assert did.on == set()


def test_the_margin_does_not_stretch_a_graver_block(story):
    watch = cap_xml(severity="Minor", circle="-41.2,174.8 5")
    assert story(fix(JUST_OUT), watch, update()).starts() == []


@pytest.mark.parametrize(
    "lull", [{"severity": "Minor"}, {"response_type": "AllClear"}], ids=["lesser", "all-clear"]
)
def test_a_warning_sounds_again_after_a_lull_whose_area_was_only_in_words(story, lull):
    did = story(ALERT, wait(300), update(**lull, **IN_WORDS), wait(60), update("u2", "u1", 20))
    assert did.starts() == [0, 360]


def test_an_update_whose_area_is_only_in_words_does_not_make_the_next_one_sound(story):
    assert story(ALERT, wait(300), update(**IN_WORDS), update("u2", "u1", 20)).starts() == [0]


def test_a_warning_sounds_again_after_its_expired_forerunner_was_cancelled(story):
    cancel = update("c", after_s=3700, msg_type="Cancel")
    assert story(ALERT, wait(3700), cancel, wait(100), update(after_s=3800)).starts() == [0, 3800]


def test_an_update_that_the_complete_alert_puts_elsewhere_lets_the_next_one_sound(story):
    away = update(circle="10,20 5", geocode={"zone": [str(n) for n in range(99)]})
    steps = ALERT, wait(300), brief(away), wait(100), away, update("u2", "u1", 20)
    assert story(*steps, geocodes={"zone": ["ours"]}).starts() == [0, 400]


def test_a_block_that_the_brief_left_in_doubt_does_not_sound_a_second_cycle(story):
    zones = {"zone": [str(n) for n in range(99)]}
    xml = cap_xml(info=[info(severity="Severe"), info(geocode=zones)])
    assert story(brief(xml), wait(300), xml, geocodes={"zone": ["98"]}).starts() == [60]


def test_an_all_clear_with_the_warnings_headline_is_still_a_new_signal(story):
    did = story(ALERT, wait(200), update(response_type="AllClear"))
    assert [event["signal"] for event in did.signals("sign")] == ["warning", "all_clear"]


def test_an_update_envelope_may_reuse_the_id_that_it_replaces(story):
    first = de_xml(ALERT, target_area=target_area(circle="10,20 5"))
    assert story(first, wait(9), envelope("envelope-1", "Update", "envelope-1", 9, ALERT)).starts()


@pytest.mark.parametrize("cancelled", [False, True])
def test_envelopes_round_one_alert_end_alike_in_any_order(cancelled):
    chain = [
        de_xml(ALERT),
        envelope("e2", "Update", "envelope-1", 10, ALERT),
        envelope("e3", "Update", "e2", 20, ALERT),
    ]
    if cancelled:
        chain.append(envelope("c", "Cancel", "e3", 30))
    for order in permutations(chain):
        assert ("sign" in tell(None, *order).on) != cancelled


def test_a_bare_cancel_aimed_at_a_district_acts_after_a_short_drive_into_it(story):
    cancel = update("c", msg_type="Cancel", info=None)
    aimed = de_xml(cancel, target_area=target_area(circle="-41.31,174.78 1"))
    did = story(fix(INSIDE), ALERT, aimed, wait(9), fix((-41.31, 174.78)))
    assert did.switches("siren") == [(0, True), (9, False)]


def test_a_repeat_replaces_a_payload_that_storage_has_spoiled(story):
    spoil = ["flip", "alert", 70]
    steps = fix(OUTSIDE), ALERT, spoil, fix((-41.1, 175.1)), ALERT, wait(9), fix(INSIDE)
    assert story(*steps).starts() == [9]


def test_an_alert_that_a_wrong_clock_ran_out_acts_once_the_clock_is_right(story):
    later = cap_xml(effective=SENT_S + 600)
    corrections = [fix(INSIDE, SENT_S)] * 3
    did = story(later, fix(INSIDE, SENT_S + 10**8), *corrections, later, wait(700))
    assert did.starts() == [600]
