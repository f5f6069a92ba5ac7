"""A receiver that hears a brief, and then perhaps the rest."""

from functools import cache
from random import Random

import cbor2
import pytest

from support.alerts import INSIDE, OUTSIDE, SENT_S, cap_xml, de_xml, info, reference, target_area
from support.briefs import brief_of, read
from support.stories import fix, reboot, send_payload, tell, wait
from tocsin.errors import Rejected
from tocsin.seal.payload import KIND_DE

JUST_INSIDE, JUST_OUTSIDE = (-41.200004, 174.8), (-41.199996, 174.8)  # within a brief's 1 m
HEADLINE = "Tsunami warning: move to high ground"
BOTH = {"siren", "sign"}


@cache
def brief(xml):
    return send_payload(KIND_DE, brief_of(xml).payload)


def update(identifier="u", of="alert-1", after_s=1, **fields):
    return cap_xml(
        identifier=identifier,
        sent=SENT_S + after_s,
        msg_type="Update",
        references=reference(of),
        **fields,
    )


def test_brief_sounds_and_the_complete_alert_only_adds_its_headline(interpreter):
    did = tell(interpreter, brief(cap_xml()), wait(5), cap_xml(), brief(cap_xml()), wait(300))
    assert did.switches("siren") == [(0, True), (180, False)]
    assert did.texts == ["Tsunami", HEADLINE]


def test_brief_heard_after_its_alert_changes_nothing(interpreter):
    did = tell(interpreter, cap_xml(), wait(200), brief(cap_xml()))
    assert (did.starts(), did.texts) == ([0], [HEADLINE])


def test_brief_survives_a_reboot_and_its_alert_does_not_sound_again(interpreter):
    did = tell(interpreter, brief(cap_xml()), wait(200), reboot(SENT_S + 200), wait(1), cap_xml())
    assert (did.starts(), did.texts) == ([0], ["Tsunami", "Tsunami", HEADLINE])


def test_receiver_in_the_band_waits_for_the_next_stage(interpreter):
    did = tell(interpreter, brief(cap_xml()), wait(20), cap_xml(), at=JUST_INSIDE)
    assert (did.starts(), did.starts("sign")) == ([20], [20])


def test_brief_that_has_waited_a_minute_shows_on_the_sign_and_nowhere_else(interpreter):
    rules = [{"output": "siren", "area": ["inside", "unknown"]}]
    did = tell(interpreter, brief(cap_xml()), wait(90), cap_xml(), at=JUST_OUTSIDE, rules=rules)
    assert (did.starts(), did.switches("sign")) == ([], [(60, True), (90, False)])


def test_driving_in_starts_a_brief_that_was_outside(interpreter):
    did = tell(interpreter, brief(cap_xml()), wait(9), fix(INSIDE), at=OUTSIDE, has_gps=True)
    assert did.starts() == [9]


def test_cancel_in_a_brief_stops_the_siren_and_wins_when_heard_first(interpreter):
    cancel = brief(cap_xml(identifier="c", msg_type="Cancel", references=reference()))
    assert tell(interpreter, cap_xml(), wait(5), cancel).switches("siren") == [
        (0, True),
        (5, False),
    ]
    assert tell(interpreter, cancel, brief(cap_xml()), cap_xml()).starts() == []


def test_undecided_update_leaves_the_siren_of_its_alert_running(interpreter):
    steps = cap_xml(), wait(5), brief(update()), wait(30), update(), wait(300)
    assert tell(interpreter, *steps, at=JUST_INSIDE).switches("siren") == [(0, True), (180, False)]


def test_sure_block_decides_at_once_beside_a_lesser_doubt(interpreter):
    xml = cap_xml(info=[info(severity="Minor", polygon=None), info()])
    assert tell(interpreter, brief(xml)).starts() == [0]


def test_sure_block_beside_a_graver_doubt_sounds_once_after_the_wait(interpreter):
    xml = cap_xml(info=[info(severity="Severe", area=None), info()])
    did = tell(interpreter, brief(xml), wait(100), xml, wait(300), at=JUST_INSIDE)
    assert did.switches("siren") == [(60, True), (240, False)]


def test_all_clear_is_not_given_while_a_warning_block_is_in_doubt(interpreter):
    xml = update(info=[info(response_type="AllClear", area=None), info(severity="Minor")])
    did = tell(interpreter, cap_xml(), wait(200), brief(xml), wait(200), at=JUST_INSIDE)
    assert did.starts() == [0]


@pytest.mark.parametrize(
    ("condition", "starts"),
    [
        ({"event_code": {"SAME": ["TSW"]}}, [0]),
        ({"event_code": {"SAME": ["TOR"]}}, []),
        ({"category": ["Geo"], "response_type": ["Evacuate"]}, [0]),
        ({"category": ["Met"]}, []),
        ({"sender": ["warnings@harbour.example"]}, [0]),
        ({"parameter": {"zone": ["red"]}}, [10]),
    ],
    ids=str,
)
def test_rule_is_met_by_the_brief_or_waits_for_its_field(interpreter, condition, starts):
    xml = cap_xml(event_code={"SAME": "TSW"}, parameter={"zone": "red"}, response_type="Evacuate")
    did = tell(interpreter, brief(xml), wait(10), xml, rules=[{"output": "siren"} | condition])
    assert did.starts() == starts


@pytest.mark.parametrize(
    ("xml", "opt_in"),
    [
        (cap_xml(scope="Private", addresses='a "Pier 1"'), {"addresses": ["pier 1"]}),
        (cap_xml(scope="Restricted"), {"decide": {"restricted": True}}),
        (cap_xml(status="Exercise"), {"decide": {"exercises": True}}),
        (de_xml(cap_xml(), distribution_status="Exercise"), {"decide": {"exercises": True}}),
        (de_xml(cap_xml(), recipient_role={"urn:roles": "siren"}), {"roles": ["siren"]}),
        (
            de_xml(cap_xml(), target_area=target_area(country="NZ")),
            {"geocodes": {"country": ["NZ"]}},
        ),
    ],
    ids=["private", "restricted", "exercise", "envelope-status", "role", "target"],
)
def test_brief_acts_only_where_its_alert_is_meant_to(interpreter, xml, opt_in):
    assert tell(interpreter, brief(xml)).on == set()
    assert tell(interpreter, brief(xml), **opt_in).on == BOTH


def altered(path, value):
    """The brief of the usual alert, with the item at `path` replaced, or `value` added to it."""
    items = cbor2.loads(brief_of(cap_xml()).payload)
    parent = items[22]
    for index in path[:-1]:
        parent = parent[index]
    parent[path[-1] :] = value + parent[path[-1] + 1 :]
    return cbor2.dumps(items)


OUTLINE = (4, 0, 5)


def test_fields_of_a_later_version_are_skipped(interpreter):
    longer = [
        altered((5,), [b"", b"", {1: [2]}]),
        altered((4, 0, 6), ["new"]),
        altered((*OUTLINE, 4), [b"", 0, 0, [1, 2]]),
    ]
    for payload in longer:
        assert tell(interpreter, send_payload(KIND_DE, payload)).on == BOTH


def test_malformed_brief_is_rejected_and_the_next_one_acts(interpreter):
    faults = [
        ((0,), [b"short"]),
        ((1,), [-1]),
        ((2,), [27]),
        ((3,), [b"1234"]),
        ((4,), [[[]] * 9]),
        ((4, 0, 0), [125]),
        ((4, 0, 2), [1 << 60]),
        (OUTLINE, [None]),
        ((*OUTLINE, 1), [-1]),
        ((*OUTLINE, 2), [0]),
        ((*OUTLINE, 2), [1 << 60]),
        *(((*OUTLINE, 3), [[shape]]) for shape in (b"", b"\2\2\0", b"\2" * 7, b"\xff" * 9)),
    ]
    steps = [send_payload(KIND_DE, altered(*fault)) for fault in faults]
    did = tell(interpreter, *steps, wait(1), brief(cap_xml()))
    assert (len(did.rejected), did.starts()) == (len(faults), [1])
    assert all("brief with a bad" in reason for reason in did.rejected)


def test_damaged_brief_is_read_or_rejected_but_never_a_crash():
    random = Random(1)
    xml = update(circle="1,2 3", polygon="0,0 0,1 1,1", geocode={"SAME": "006113"}, ceiling=900)
    payload, rejected = brief_of(xml).payload, 0
    for _ in range(3000):
        damaged = bytearray(payload)
        for _ in range(random.randint(1, 3)):
            damaged[random.randrange(4, len(damaged))] = random.randrange(256)
        try:
            read(KIND_DE, damaged, (1_000_000, 2_000_000, 5))
        except Rejected:
            rejected += 1
    assert 0 < rejected < 3000
