from itertools import chain, pairwise

import pytest

from support.alerts import SENT_S, cap_xml, info, reference
from support.stories import LOOK, wait

BOTH = {"siren", "sign"}


@pytest.mark.parametrize(
    ("fields", "config", "on"),
    [
        ({"severity": "Severe", "urgency": "Expected", "certainty": "Likely"}, {}, BOTH),
        ({"severity": "Moderate"}, {}, {"sign"}),
        ({"urgency": "Future"}, {}, {"sign"}),
        ({"certainty": "Possible"}, {}, {"sign"}),
        ({"headline": "This is not a test"}, {}, BOTH),
        *[({"status": status}, {}, set()) for status in ("Exercise", "Test", "System", "Draft")],
        *[({"msg_type": kind}, {}, set()) for kind in ("Ack", "Error")],
        ({"status": "Exercise"}, {"decide": {"exercises": True}}, BOTH),
        ({"scope": "Restricted", "restriction": "Wardens"}, {}, set()),
        ({"scope": "Restricted", "restriction": "Wardens"}, {"decide": {"restricted": True}}, BOTH),
        ({"scope": "Private", "addresses": "pole-71"}, {"addresses": ["pole-7"]}, set()),
        ({"scope": "Private", "addresses": "x " * 900 + "pole-7"}, {"addresses": ["pole-7"]}, BOTH),
        (
            {"scope": "Private", "addresses": 'a "North Pier" b'},
            {"addresses": ["north pier"]},
            BOTH,
        ),
        ({"scope": "Private", "addresses": '"North Pier"'}, {"addresses": ["North"]}, set()),
    ],
)
def test_default_rules_status_and_scope(story, fields, config, on):
    assert story(cap_xml(**fields), **config).on == on


@pytest.mark.parametrize(
    ("condition", "meets"),
    [
        ({"severity": ["Minor"]}, {"severity": "Minor"}),
        ({"urgency": ["Past"]}, {"urgency": "Past"}),
        ({"certainty": ["Unlikely"]}, {"certainty": "Unlikely"}),
        ({"category": ["CBRNE"]}, {"category": ["Fire", "CBRNE"]}),
        ({"response_type": ["Shelter"]}, {"response_type": ["Monitor", "Shelter"]}),
        ({"sender": ["port@example"]}, {"sender": "port@example"}),
        ({"event_code": {"SAME": ["TSW", "TOR"]}}, {"event_code": {"NWS": "x", "SAME": "TOR"}}),
        ({"parameter": {"Sirens": ["yes"]}}, {"parameter": {"sirens": "Yes"}}),
    ],
)
def test_a_rule_replaces_its_outputs_default(story, condition, meets):
    rules = [{"output": "siren"} | condition]
    did = story(cap_xml(), wait(10), cap_xml(identifier="b", **meets), rules=rules)
    assert (did.starts(), did.starts("sign")[0]) == ([10], 0)


def test_the_first_matching_rule_gives_the_pattern(story):
    rules = [
        {"output": "siren", "response_type": ["Evacuate"], "pattern": "iso8201"},
        {"output": "siren", "severity": ["Extreme"]},
    ]
    leave = cap_xml(identifier="b", response_type="Evacuate")
    did = story(cap_xml(), wait(200), leave, rules=rules)
    assert [e["pattern"] for e in did.signals("siren") if e["on"]] == ["wail", "iso8201"]


def test_a_rule_can_wait_for_two_senders(story):
    rules = [{"output": "siren", "min_senders": 2}]
    same, other = cap_xml(identifier="b"), cap_xml(sender="other@example")
    did = story(cap_xml(), same, wait(30), other, wait(400), rules=rules)
    assert did.switches("siren") == [(30, True), (210, False)]
    assert "needs other senders" in did.of("decision")[0]["reason"]


def test_a_test_message_can_drive_a_silent_output(story):
    outputs = {"siren": {}, "sign": {}, "lamp": {"kind": "relay"}}
    rules = [{"output": "lamp", "status": ["Test"]}]
    assert story(cap_xml(status="Test"), outputs=outputs, rules=rules).on == {"lamp"}


def test_an_exercise_is_labelled_and_yields_the_sign_to_any_actual_alert(story):
    actual = cap_xml(identifier="b", severity="Minor", headline="Real")
    did = story(cap_xml(status="Exercise", headline="Drill"), actual, decide={"exercises": True})
    assert did.texts == ["EXERCISE: Drill", "Real"]


def test_the_sign_shows_the_gravest_alert_and_then_the_next(story):
    minor = cap_xml(identifier="b", severity="Minor", headline="Minor", expires=SENT_S + 9000)
    did = story(
        minor, cap_xml(headline="Grave"), cap_xml(identifier="c", severity="Severe"), wait(4000)
    )
    assert did.texts == ["Minor", "Grave", "Minor"]


@pytest.mark.parametrize(
    ("languages", "text"),
    [(["fr"], "Alerte"), (["de", "FR-ca"], "Alerte"), (["en-GB"], "Warning"), (["ja"], "Alert")],
)
def test_the_sign_uses_the_preferred_language_or_else_the_first(story, languages, text):
    blocks = [
        info(language="en-US", headline="Alert"),
        info(language="fr-CA", headline="Alerte"),
        info(language="en-GB", headline="Warning"),
    ]
    did = story(cap_xml(info=blocks), languages=languages)
    assert (did.texts, did.starts()) == ([text], [0])


@pytest.mark.parametrize(
    ("headline", "text"),
    [
        ("津" * 212, "津" * 212),
        ("x" + "€" * 900, "x" + "€" * 255),
        ("one\n\ttwo\x9bthree\x7f", "one two three "),
        (None, "Tsunami"),
    ],
    ids=["long", "cut-between-characters", "controls", "no-headline"],
)
def test_sign_text(story, headline, text):
    assert story(cap_xml(headline=headline)).texts == [text]


def test_a_sign_can_show_other_fields(story):
    outputs = {"sign": {"text": ["event", "area", "description", "instruction"]}}
    assert story(cap_xml(instruction="Go up"), outputs=outputs).texts == [
        "Tsunami - Harbour - Go up"
    ]


def test_cancelling_the_second_of_two_alerts_leaves_the_first_cycle_running(story):
    cancel = cap_xml(identifier="c", msg_type="Cancel", references=reference("b"), sent=SENT_S + 9)
    second = cap_xml(identifier="b", sent=SENT_S + 5)
    did = story(cap_xml(), wait(60), second, wait(10), cancel, wait(300))
    assert did.switches("siren") == [(0, True), (60, True), (180, False)]


def test_no_stream_of_alerts_lifts_the_cap_on_sounding_time(story):
    steps = [[cap_xml(identifier=f"a{n}", sent=SENT_S + 170 * n), wait(170)] for n in range(30)]
    did = story(*chain.from_iterable(steps), wait(200))
    switches = did.switches("siren")
    spans = [(a[0], b[0]) for a, b in pairwise(switches) if a[1]]
    for start_s in range(0, 5000, 50):
        overlaps = [min(end, start_s + 3600) - max(start, start_s) for start, end in spans]
        assert sum(max(0, overlap) for overlap in overlaps) <= 900
    assert (900, False) in switches
    assert any(start > 3600 for start, _ in spans)


def test_silence_ends_the_cycle_but_not_the_sign_or_the_next_alert(story):
    did = story(cap_xml(), wait(9), ["call", "silence"], LOOK, wait(9), cap_xml(identifier="b"))
    assert did.switches("siren") == [(0, True), (9, False), (18, True)]
    assert did.of("status")[0]["outputs"]["sign"]


def test_a_self_test_is_short_and_leaves_a_live_sign_alone(story):
    did = story(cap_xml(severity="Minor", headline="Live"), ["call", "self_test"], wait(10))
    assert (did.switches("siren"), did.texts) == ([(0, True), (3, False)], ["Live"])


def test_outputs_are_off_at_boot_and_at_exit(story):
    did = story(LOOK, cap_xml(), LOOK, ["stop"])
    assert [status["lit"]["siren"] for status in did.of("status")] == [False, True, False]


def test_a_failing_output_is_a_fault_stops_no_other_and_catches_up(story):
    did = story(
        ["set", "siren", "broken", True],
        cap_xml(),
        LOOK,
        ["set", "siren", "broken", False],
        wait(3),
        outputs={"siren": {}, "sign": {}, "fault": {}},
    )
    broken, mended = did.of("status")
    assert (broken["faults"], broken["lit"]) == (["output-siren"], {"siren": False, "sign": True})
    assert (mended["faults"], mended["lit"]["siren"]) == ([], True)
    assert [on for _, on in did.switches("fault")] == [True, False]


def test_exercises_never_use_up_the_sounding_time_of_a_real_warning(story):
    drills = [[cap_xml(identifier=f"d{n}", status="Exercise"), wait(200)] for n in range(6)]
    did = story(*chain.from_iterable(drills), cap_xml(), wait(200), decide={"exercises": True})
    assert did.switches("siren")[-2:] == [(1200, True), (1380, False)]
