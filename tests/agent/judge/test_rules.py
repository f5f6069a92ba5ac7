"""The default rules, exclusions, a rule's own cycle, and rules for drills."""

import pytest

from support.alerts import cap_xml, info
from support.stories import wait

CAP_CP = "profile:CAP-CP:Event:"
OUTPUTS = {"siren": {}, "sign": {}, "strobe": {"kind": "relay"}}


@pytest.mark.parametrize(
    "fields",
    [
        *({"event_code": {"SAME": code}} for code in ("RWT", "RMT", "NPT", "DMO", "CAE")),
        {"event_code": {"local": "17", "same": " rmt "}},
        {"event_code": {CAP_CP + "0.3": "amber"}},
        {"event_code": {CAP_CP + "0.4": "testMessage"}},
        {"event_code": {CAP_CP + "1.0": "amber"}},
        {"response_type": "None"},
        {"response_type": ["None", "None"]},
    ],
    ids=str,
)
def test_by_default_only_the_sign_shows_tests_abductions_and_calls_for_no_action(story, fields):
    did = story(cap_xml(**fields), outputs=OUTPUTS)
    assert did.on == {"sign"}
    assert f"as its {next(iter(fields)).replace('_', ' ')} is excluded" in did.decision["reason"]


@pytest.mark.parametrize(
    "fields",
    [
        {"event_code": {"SAME": "TOR"}, "headline": "Required Monthly Test"},
        {"event_code": {"colour": "amber", "local": "RMT"}},
        {"parameter": {"SAME": "RMT"}},
        {"response_type": ["None", "Evacuate"]},
        {"response_type": ["Shelter", "None"]},
        {"info": [info(response_type="None"), info(response_type="Shelter")]},
        {"info": [info(), info(event_code={"SAME": "RMT"})]},
    ],
    ids=lambda fields: str(fields)[:60],
)
def test_by_default_a_warning_beside_or_like_one_of_those_sounds(story, fields):
    assert story(cap_xml(**fields), outputs=OUTPUTS).on == set(OUTPUTS)


@pytest.mark.parametrize(
    ("exclude", "silent", "sounding"),
    [
        ({"category": ["Met"]}, {"category": "Met"}, {"category": ["Met", "Geo"]}),
        ({"sender": ["a@example"]}, {"sender": "a@example"}, {}),
        ({"urgency": ["Past", "Future"]}, {"urgency": "Future"}, {}),
        ({"parameter": {"zone": ["red"]}}, {"parameter": {"zone": ["blue", "red"]}}, {}),
        ({"event_code": {"SAME": ["FFW"]}, "category": ["Met"]}, {"category": "Met"}, {}),
    ],
)
def test_any_one_exclusion_shuts_an_alert_out(story, exclude, silent, sounding):
    rules = [{"output": "siren", "exclude": exclude}]
    assert story(cap_xml(**silent), rules=rules).on == {"sign"}
    assert story(cap_xml(**sounding), rules=rules).on == {"siren", "sign"}


def test_an_exclusion_holds_for_its_own_rule_alone(story):
    rules = [{"output": "siren", "exclude": {"category": ["Geo"]}}, {"output": "siren"}]
    assert story(cap_xml(event_code={"SAME": "CAE"}), rules=rules).starts() == [0]


@pytest.mark.parametrize(("category", "length_s"), [("Fire", 20), ("Met", 400), ("Geo", 180)])
def test_the_first_rule_that_matches_gives_the_length_of_the_cycle(story, category, length_s):
    rules = [
        {"output": "siren", "category": ["Fire"], "cycle_s": 20},
        {"output": "siren", "category": ["Fire", "Met"], "cycle_s": 400},
        {"output": "siren"},
    ]
    did = story(cap_xml(category=category), wait(500), rules=rules)
    assert did.switches("siren") == [(0, True), (length_s, False)]


@pytest.mark.parametrize(
    ("rule", "drill"),
    [
        ({"status": ["Exercise"]}, {"status": "Exercise"}),
        ({"event_code": {"SAME": ["RMT", "rwt"]}}, {"event_code": {"SAME": "RMT"}}),
    ],
)
def test_a_rule_for_drills_alone_adds_to_the_default(story, rule, drill):
    rules = [{"output": "siren", "cycle_s": 5, **rule}]
    for fields, ends_s in ((drill, [5]), ({}, [180]), ({"severity": "Minor"}, [])):
        did = story(cap_xml(**fields), wait(200), rules=rules)
        assert [time_s for time_s, on in did.switches("siren") if not on] == ends_s


@pytest.mark.parametrize(
    "rule",
    [
        {"status": ["Exercise", "Actual"], "category": ["Fire"]},
        {"event_code": {"SAME": ["RMT", "TOR"]}},
        {"event_code": {"SAME": ["CAE"]}},
    ],
)
def test_a_rule_that_takes_real_alerts_too_replaces_the_default(story, rule):
    assert story(cap_xml(), rules=[{"output": "siren", **rule}]).on == {"sign"}
