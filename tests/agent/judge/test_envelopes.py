import cbor2
import pytest

from support.alerts import (
    INSIDE,
    OUTSIDE,
    SENDER,
    SENT,
    SENT_S,
    SQUARE,
    cap_xml,
    content,
    de_xml,
    reference,
    target_area,
)
from support.stories import fix, send_payload, wait
from tocsin.seal.payload import KIND_DE
from tocsin_host import formats

BOTH = {"siren", "sign"}
GRAVE = {10: 4, 11: 4, 12: 4}
HERE = {1: [[-41_290_000, 174_780_000, 1000]]}
THERE = {1: [[10_000_000, 20_000_000, 1000]]}
WARNING = GRAVE | {15: [{2: [HERE]}]}
WARDEN = {"list": "urn:roles", "value": "warden"}
UNREADABLE = {3: ["?"]}
BOX = [-41_200_000, 174_700_000, 0, 200_000, -200_000, 0, 0, -200_000]
HOLE = [-41_280_000, 174_770_000, 0, 20_000, -20_000, 0, 0, -20_000]


def uper(**fields):
    return formats.loads(cap_xml(**fields), "alert.xml").payload


def envelope(fields, **options):
    items = {0: 1, 1: "envelope-1", 2: SENDER, 3: SENT_S, 4: 0, 5: 0} | fields
    return send_payload(KIND_DE, cbor2.dumps(dict(sorted(items.items()))), **options)


def naming(distribution_id, kind, *contents, **fields):
    return de_xml(
        *contents,
        distribution_id=kind,
        distribution_type=kind,
        date_time_sent=SENT_S + 30,
        distribution_reference=f"{distribution_id},{SENDER},{SENT}",
        **fields,
    )


@pytest.mark.parametrize(
    ("groups", "verdict"),
    [
        ([{2: [THERE, HERE]}], "inside"),
        ([{2: [THERE]}], "outside"),
        ([{2: [THERE, UNREADABLE]}], "unknown"),
        ([{2: [THERE]}, {2: [HERE]}], "inside"),
        ([{1: 1, 2: [HERE, HERE]}], "inside"),
        ([{1: 1, 2: [HERE, THERE]}], "outside"),
        ([{1: 1, 2: [HERE, UNREADABLE]}], "unknown"),
        ([{1: 2, 2: [HERE, THERE]}], "inside"),
        ([{1: 2, 2: [HERE, HERE]}], "outside"),
        ([{1: 2, 2: [HERE, UNREADABLE]}], "unknown"),
        ([{1: 3, 2: [THERE]}], "inside"),
        ([{1: 3, 2: [THERE, HERE]}], "outside"),
        ([{1: 3, 2: [UNREADABLE]}], "unknown"),
        ([{1: "their own", 2: [HERE]}], "unknown"),
        ([{0: 1, 2: [THERE]}], "inside"),
        ([{0: 1, 2: [HERE]}, {2: [THERE]}], "outside"),
        ([{2: [{0: [[BOX]]}]}], "inside"),
        ([{2: [{0: [[BOX, HOLE]]}]}], "outside"),
        ([{2: [{2: [["country", "AU", "nz"]]}]}], "inside"),
        ([{2: [{2: [["country", "AU"]]}]}], "outside"),
        ([{2: [{2: [["locode", "NZWLG"]]}]}], "unknown"),
        ([{2: [{2: [["country", "NZ"], ["locode", "NZWLG"]]}]}], "unknown"),
        ([{2: [{2: [["country", "AU"], ["subdivision", "AU-WA"]]}]}], "outside"),
        ([{2: [THERE | {2: [["country", "NZ"]]}]}], "outside"),
        ([{2: [HERE | {2: [["country", "AU"]]}]}], "inside"),
        ([{2: [{1: [[0, 0, 0]], 2: [["country", "NZ"]]}]}], "inside"),
        ([{2: [THERE, {2: [["country", "NZ"]]}]}], "inside"),
    ],
)
def test_target_areas_filter_before_the_alert_decides(story, groups, verdict):
    did = story(envelope({15: groups, 23: [{20: [uper()]}]}), geocodes={"country": ["NZ"]})
    assert (did.decision["area"], "siren" in did.on) == (verdict, verdict == "inside")


def test_a_target_area_never_widens_the_alerts_own(story):
    wide = de_xml(cap_xml(), target_area=target_area(circle="-41,175 500"))
    assert story(wide, at=OUTSIDE).on == set()


@pytest.mark.parametrize(
    ("fields", "config", "on"),
    [
        ({}, {}, BOTH),
        *[({4: status}, {}, set()) for status in (1, 2, 3, 4, "Actual?")],
        ({4: 1}, {"decide": {"exercises": True}}, BOTH),
        *[({5: kind}, {}, set()) for kind in (2, 6, 7, 9, "Other")],
        *[({5: kind}, {}, BOTH) for kind in (3, 12, 13)],
        ({6: 0}, {}, set()),
        ({8: [["urn:roles", "Warden"]]}, {}, set()),
        ({8: [["urn:roles", "Police", "Warden"]]}, {"roles": ["warden"]}, BOTH),
        ({9: [["pole", "7"]]}, {"addresses": ["8"]}, set()),
        ({9: [["pole", "7"]]}, {"addresses": ["7"]}, BOTH),
        ({8: [["urn:roles", "Warden"]]}, {"roles": [WARDEN]}, BOTH),
        ({8: [["urn:prisons", "Warden"]]}, {"roles": [WARDEN]}, set()),
        ({9: [["pole", "7"]]}, {"addresses": [{"scheme": "POLE", "value": "7"}]}, BOTH),
        ({9: [["truck", "7"]]}, {"addresses": [{"scheme": "pole", "value": "7"}]}, set()),
        ({18: "Unclassified"}, {}, BOTH),
        ({18: "SECRET"}, {}, set()),
        ({18: "SECRET"}, {"decide": {"confidential": True}}, BOTH),
        ({19: [{"a": 1.5}], 99: cbor2.CBORTag(1, 2)}, {}, BOTH),
    ],
)
def test_status_kind_expiry_roles_addresses_and_unknown_keys(story, fields, config, on):
    assert story(envelope(fields | {23: [{20: [uper()]}]}), **config).on == on


@pytest.mark.parametrize("status", ["Test", "Draft"])
def test_an_actual_envelope_does_not_make_its_content_actual(story, status):
    assert story(de_xml(cap_xml(status=status))).on == set()


def test_an_envelope_that_expires_first_ends_its_alert(story):
    did = story(envelope({6: 600, 23: [{20: [uper()]}]}), wait(700))
    assert did.switches("sign") == [(0, True), (600, False)]


def test_each_role_gets_its_own_alert_from_one_envelope(story):
    both = de_xml(
        content(cap_xml(headline="Leave"), consumer_role={"urn:r": "public"}),
        content(
            cap_xml(identifier="b", severity="Minor", headline="Muster"),
            consumer_role={"urn:r": "crew"},
        ),
    )
    did = story(both, roles=["crew"])
    assert (did.on, did.texts) == ({"sign"}, ["Muster"])


def test_the_one_alert_for_here_acts_among_more_than_the_table_holds(story):
    alerts = [cap_xml(identifier=f"a{n}", circle=f"{n},20 5") for n in range(58)]
    did = story(de_xml(*alerts[:50], cap_xml(severity="Severe"), *alerts[50:]))
    assert (did.on, did.status["alerts"]) == (BOTH, 32)
    assert did.rejected == ["an envelope holds over 32 alerts: the least grave were dropped"]


def test_a_broken_alert_does_not_silence_the_next(story):
    did = story(envelope({23: [{20: [uper(identifier="cut")[:40], uper()]}]}))
    assert did.on == BOTH
    assert "cut off" in did.rejected[0]


def test_an_envelope_without_cap_acts_on_its_own_gravity(story):
    did = story(envelope(GRAVE | {13: ["Dam failure"], 15: [{2: [HERE]}]}), wait(4000))
    assert (did.starts(), did.texts) == ([0], ["Dam failure", None])


@pytest.mark.parametrize(
    "fields",
    [
        {},
        GRAVE | {15: [{2: [THERE]}]},
        WARNING | {23: [{1: [["urn:r", "crew"]]}]},
        WARNING | {23: [{20: [uper(status="Test")]}]},
        WARNING | {23: [{20: [b"\xff"]}]},
        GRAVE,
        GRAVE | {15: [{0: 1, 2: [HERE]}]},
        WARNING | {5: 3},
        WARNING | {5: 12},
        WARNING | {23: [{22: ["<x:EncryptedData/>"]}]},
        WARNING | {23: [{15: "application/pkcs7-mime", 19: b"?"}]},
        WARNING | {23: [{15: "application/cap+xml", 19: b"<alert/>"}]},
        WARNING | {23: [{0: "Raid", 5: "SECRET"}]},
        {23: [{5: "SECRET", 20: [uper()]}]},
    ],
    ids=[
        *("no-gravity", "elsewhere", "other-role", "test-inside", "broken-inside", "unaddressed"),
        *("source-area", "request", "unknown-kind", "encrypted-xml", "encrypted-file", "cap-file"),
        *("confidential-words", "confidential-alert"),
    ],
)
def test_an_envelope_that_has_nothing_for_here_is_silent(story, fields):
    assert story(envelope(fields)).on == set()


def test_an_explicit_address_is_enough_for_an_envelope_without_cap(story):
    assert story(envelope(GRAVE | {9: [["pole", "7"]]}), addresses=["7"]).on == BOTH


@pytest.mark.parametrize(
    ("later", "on", "alerts"),
    [
        ({5: 2}, set(), 0),
        ({5: 2, 19: ["i2"]}, BOTH, 1),
        ({5: 2, 2: "another@harbour.example"}, BOTH, 1),
        ({5: 2, 7: [["a-third", SENDER, SENT_S]]}, BOTH, 1),
        (WARNING | {5: 1}, BOTH, 1),
        ({5: 1}, BOTH, 1),
        (WARNING | {11: 1}, BOTH, 2),
    ],
    ids=["cancel", "incident", "sender", "reference", "update", "no warning", "second report"],
)
def test_an_incident_ties_an_envelope_without_cap_to_its_updates_and_cancel(
    story, later, on, alerts
):
    second = envelope({1: "envelope-2", 3: SENT_S + 5, 19: ["i1"]} | later)
    did = story(envelope(WARNING | {19: ["i1"]}), wait(5), second)
    assert (did.starts(), did.on, did.status["alerts"]) == ([0], on, alerts)


@pytest.mark.parametrize("cancel_first", [False, True])
def test_an_envelope_is_cancelled_by_reference(story, cancel_first):
    messages = [de_xml(cap_xml(), cap_xml(identifier="b")), naming("envelope-1", "Cancel")]
    did = story(*(messages[::-1] if cancel_first else messages))
    assert (did.on, bool(did.starts())) == (set(), not cancel_first)


def test_a_cancel_envelope_without_references_ends_the_alert_that_it_encloses(story):
    did = story(cap_xml(), envelope({1: "c", 5: 2, 23: [{20: [uper()]}]}))
    assert did.switches("siren") == [(0, True), (0, False)]


@pytest.mark.parametrize("identifier", ["alert-1", "reissued"])
def test_an_update_envelope_replaces_the_old_without_sounding_again(story, identifier):
    new = naming("envelope-1", "Update", cap_xml(identifier=identifier, headline="New"))
    did = story(de_xml(cap_xml(), cap_xml(identifier="dropped")), wait(300), new)
    assert (did.texts[-1], did.status["alerts"]) == ("New", 1)
    assert max(did.starts()) == 0


def test_the_same_alert_in_a_second_envelope_reaches_its_own_district(story):
    north = de_xml(cap_xml(), target_area=target_area(circle="10,20 5"))
    ours = de_xml(cap_xml(), distribution_id="b", target_area=target_area(polygon=SQUARE))
    assert story(north, wait(5), ours, wait(200), cap_xml()).starts() == [5]


def test_a_cancel_aimed_at_one_district_acts_only_on_entering_it(story):
    cancel = cap_xml(identifier="c", msg_type="Cancel", references=reference(), sent=SENT_S + 1)
    aimed = de_xml(cancel, target_area=target_area(circle="-41.39,174.89 1"))
    did = story(fix(INSIDE), cap_xml(), aimed, wait(9), fix((-41.39, 174.89)))
    assert did.switches("siren") == [(0, True), (9, False)]


@pytest.mark.parametrize(
    ("items", "cause"),
    [
        ({0: 2}, "version 2 is unknown"),
        ({0: 1, 1: "a", 2: "b", 4: 0, 5: 0} | GRAVE, "time, status or kind is missing"),
        ({0: 1, 1: "a", 2: "b", 3: SENT_S, 4: 0, 5: 0} | GRAVE | {9: [["p", "7"]]}, "out of order"),
    ],
)
def test_a_bad_envelope_is_rejected_with_its_cause(story, items, cause):
    did = story(send_payload(KIND_DE, cbor2.dumps(items)))
    assert did.on == set()
    assert cause in did.rejected[0]


def test_an_alert_that_a_full_table_dropped_from_a_feed_acts_on_driving_into_it(story):
    far = [cap_xml(identifier=f"a{n}", circle=f"{n},20 5") for n in range(3)]
    feed = de_xml(cap_xml(severity="Severe"), *far)
    did = story(fix(OUTSIDE), feed, wait(9), fix(INSIDE), limits={"live_alerts": 2})
    assert did.starts() == [9]
