"""Issuers' habits, by what a receiver does with the broadcast."""

import json

import pytest

from support.alerts import (
    INSIDE,
    SENT_S,
    SQUARE,
    area,
    cap_xml,
    de_xml,
    info,
    reference,
)
from support.broadcasts import broadcast, on_air
from support.head_end import watched
from support.paths import corpus_files
from support.stories import tell, wait
from tocsin_host import formats
from tocsin_host.formats import cap
from tocsin_host.habits import Editor, SourceSettings, eccc

BOTH = {"siren", "sign"}
COUNTY = {"SAME": ["099001"]}
BESIDE = (-41.29, 175.0)  # in the county, east of SQUARE
WIDE = "-41,174.5 -41,175.2 -41.5,175.2 -41.5,174.5 -41,174.5"
EAST = "-41.2,174.8 -41.2,175.1 -41.4,175.1 -41.4,174.8 -41.2,174.8"  # overlaps SQUARE
THREAT = "layer:EC-MSC-SMC:DLC:1.1"
STATUS = "layer:EC-MSC-SMC:1.0:Alert_Location_Status"


def hear(*steps, **config):
    return tell(None, *steps, **config)


def edited(*xmls, **settings):
    documents = [formats.loads(xml) for xml in xmls]
    return Editor(SourceSettings(**settings)).edit(documents, pytest.fail)


def vtec(*actions, product_class="O", number=7):
    codes = (
        f"/{product_class}.{a}.KXYZ.SV.W.{number:04}.000000T0000Z-260301T1300Z/" for a in actions
    )
    return {"VTEC": "\n".join(codes)}


def later(seconds, **fields):
    return cap_xml(**{"identifier": f"at-{seconds}", "sent": SENT_S + seconds} | fields)


@pytest.mark.parametrize("action", ["CAN", "EXP", "UPG"])
@pytest.mark.parametrize("named", [True, False], ids=["update", "alert with no references"])
def test_a_vtec_action_that_ends_a_warning_stops_its_siren_with_no_all_clear(action, named):
    ties = {"msg_type": "Update", "references": reference()} if named else {}
    ending = later(5, parameter=vtec(action), **ties)
    did = hear(on_air(cap_xml(parameter=vtec("NEW")), ending), wait(5))
    assert (len(did.starts()), "siren" in did.on) == (1, False)
    assert hear(on_air(ending)).starts() == []


def test_an_upgrade_beside_its_new_warning_sounds():
    assert hear(on_air(cap_xml(parameter=vtec("UPG", "NEW")))).on == BOTH


def test_one_block_ends_while_another_continues():
    blocks = [info(parameter=vtec("CAN")), info(parameter=vtec("CON"), polygon=EAST)]
    air = on_air(cap_xml(info=blocks))
    assert [bool(hear(air, at=at).starts()) for at in (INSIDE, BESIDE)] == [False, True]


def test_a_vtec_test_product_is_a_test_whatever_its_status():
    assert hear(on_air(cap_xml(parameter=vtec("NEW", product_class="T")))).on == set()


@pytest.mark.parametrize(
    ("second", "named"),
    [
        ({"parameter": vtec("CON")}, True),
        ({"parameter": vtec("EXT")}, True),
        ({"parameter": vtec("NEW")}, False),
        ({"parameter": vtec("CON", number=8)}, False),
        ({"parameter": vtec("CON"), "geocode": {"SAME": "099003"}}, False),
        ({"parameter": vtec("CON"), "sender": "another@weather.example"}, False),
        ({"parameter": vtec("CON"), "status": "Exercise"}, False),
        ({"parameter": {"expiredReferences": reference()}}, True),
    ],
)
def test_a_reissue_names_the_warning_that_it_continues_and_no_other(second, named):
    first = cap_xml(parameter=vtec("NEW"), geocode=COUNTY)
    alert = edited(first, later(60, **{"geocode": COUNTY} | second))[1].alerts[0]
    expected = ("update", reference()) if named else ("alert", None)
    assert (alert["msgType"], alert.get("references")) == expected


def test_a_cancel_for_one_county_acts_outside_the_polygon_that_it_carries():
    cancel = later(
        5, msg_type="Cancel", references=reference(), parameter=vtec("CAN"), polygon=EAST
    )
    assert hear(on_air(cap_xml(parameter=vtec("NEW")), cancel)).on == set()


STORM_WARNINGS = {
    "nws": cap_xml(parameter=vtec("NEW"), polygon=SQUARE, geocode=COUNTY),
    "eccc": cap_xml(
        area=[
            area(polygon=WIDE, geocode=COUNTY),
            area(polygon=SQUARE, geocode={THREAT: "continued"}),
            area(polygon=EAST, geocode={THREAT: "ended"}),
        ]
    ),
}


@pytest.mark.parametrize("issuer", STORM_WARNINGS)
def test_a_storm_polygon_overrules_the_county_of_a_receiver_that_has_a_position(released, issuer):
    air = on_air(STORM_WARNINGS[issuer])
    for receiver in (hear, released.tell):
        outputs = [receiver(air, at=at, geocodes=COUNTY).on for at in (INSIDE, BESIDE, None)]
        assert outputs == [BOTH, set(), BOTH]


def test_threat_areas_that_overlap_cover_their_overlap():
    threats = [area(polygon=one, geocode={THREAT: "issued"}) for one in (SQUARE, EAST)]
    air = on_air(cap_xml(area=[area(polygon=WIDE, geocode=COUNTY), *threats]))
    places = (INSIDE, (-41.29, 174.85), BESIDE, (-41.1, 174.85))
    assert [bool(hear(air, at=at, geocodes=COUNTY).on) for at in places] == [True] * 3 + [False]


def test_an_unreadable_threat_area_leaves_the_zones_warned():
    zones = [area(polygon=WIDE), area(polygon="north", geocode={THREAT: "issued"})]
    assert hear(on_air(cap_xml(area=zones)), at=BESIDE).on == BOTH


@pytest.mark.parametrize(
    ("fields", "sounds"),
    [
        ({"parameter": {STATUS: "active"}}, True),
        ({"parameter": {STATUS: "ended"}}, False),
        ({"polygon": SQUARE, "geocode": {THREAT: "cancelled"}}, False),
    ],
)
def test_canada_ends_a_warning_by_an_update(fields, sounds):
    update = later(5, msg_type="Update", references=reference(), **fields)
    assert ("siren" in hear(on_air(cap_xml(), update)).on) == sounds


@pytest.mark.parametrize(
    ("fields", "on"),
    [
        ({}, BOTH),
        ({"effective": SENT_S - 60}, BOTH),
        ({"urgency": "Past"}, set()),
        ({"msg_type": "Update"}, set()),
        ({"expires": SENT_S - 1}, set()),
    ],
)
def test_only_a_new_alert_that_expires_as_it_is_sent_is_given_time(fields, on):
    assert hear(on_air(cap_xml(**{"expires": SENT_S} | fields))).on == on


REISSUES = [
    de_xml(later(n, incidents='"fire 7"', severity=severity), distribution_id=f"feed-{n}")
    for n, severity in enumerate(["Extreme", "Extreme", "Minor"])
]


def test_reissues_of_an_incident_are_one_warning_if_the_source_is_set_so(released):
    air = on_air(*REISSUES, options=["--tie-incidents"])
    for did in (hear(air), released.tell(air)):
        assert (len(did.starts()), did.on, did.status["alerts"]) == (1, {"sign"}, 1)
    assert hear(on_air(*REISSUES)).status["alerts"] == 3


def test_a_watched_folder_ties_reissues_whatever_their_names_and_order(tmp_path):
    deliveries = []
    folder = watched(tmp_path, deliveries.append, pytest.fail, SourceSettings(tie_incidents=True))

    def look():
        folder.read_once()
        return {one.name: one.document for one in deliveries.pop().arrivals}

    (tmp_path / "a").write_bytes(REISSUES[2])
    (tmp_path / "b").write_bytes(REISSUES[1])
    last = look()["a"].alerts[0]
    assert last["references"] == reference("at-1", sent=SENT_S + 1)
    (tmp_path / "c").write_bytes(REISSUES[0])
    (straggler,) = look()["c"].alerts
    assert cap.instant_s(straggler["info-list"][0]["expires"]) == SENT_S + 1


def test_a_sources_lifetime_reaches_a_released_receiver(released):
    air = on_air(cap_xml(expires=None), options=["--lifetime", "7200"])
    assert released.tell(air, wait(7300)).switches("sign") == [(0, True), (7200, False)]
    assert edited(cap_xml(), lifetime_s=7200)[0].warnings == []


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("Go.<br>Now.<BR />Run.", "Go. Now. Run."),
        ('<p>See <a href="https://a.example/?b=c">the map</a>.</p><p>Go</p>', "See the map. Go"),
        ("Fire&nbsp;&amp; smoke at 40&deg;C", "Fire & smoke at 40°C"),
        ("Wind <50 km/h, a <b and c> d, R&D; <duty@example.org>", None),
    ],
)
def test_html_becomes_text_and_other_angle_brackets_stay(text, plain):
    (document,) = edited(cap_xml(instruction=text))
    assert document.alerts[0]["info-list"][0]["instruction"] == (plain or text)
    assert len(document.warnings) == bool(plain)


def test_check_applies_the_habits_that_a_message_reveals_and_logs_them(tocsin, tmp_path):
    (tmp_path / "a.xml").write_bytes(cap_xml(parameter=vtec("EXP")))
    done = tocsin("check", "a.xml", "--at", "-41.29,174.78", "--json")
    assert json.loads(done.stdout)["outputs"] == ["sign"]
    assert "a.xml: VTEC action EXP ends the warning" in done.stderr


def test_an_alert_goes_out_as_written_if_a_habit_fails(monkeypatch):
    monkeypatch.setattr(eccc, "edit", None)
    air, (warning,) = broadcast(cap_xml())
    assert hear(air).on == BOTH
    assert "goes as it is" in warning


@pytest.mark.parametrize("path", corpus_files("cap/*.xml") + corpus_files("de/*.xml"))
def test_a_real_warning_keeps_its_type_gravity_and_polygons(path):
    def essence(document):
        return [
            (
                [alert[key] for key in ("identifier", "status", "msgType")],
                [block[key] for key in ("urgency", "severity", "certainty", "responseType-list")],
                [one["polygon-list"] for one in block["area-list"]],
            )
            for alert in document.alerts
            for block in alert["info-list"]
        ]

    document = formats.load(path)
    (plain,) = Editor().edit([document], pytest.fail)
    assert essence(plain) == essence(document)
    assert plain.payload == document.payload or len(plain.warnings) > len(document.warnings)
