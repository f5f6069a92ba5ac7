"""What the head-end puts in a brief, and what receivers make of each kind of area."""

import math
from random import Random

import cbor2
import pytest
from pyproj import Geod

from support.alerts import (
    INSIDE,
    OUTSIDE,
    SENT_S,
    area,
    cap_xml,
    content,
    de_xml,
    info,
    reference,
    resource,
    target_area,
)
from support.briefs import brief_of, polygon, read, signed_packets, star, verdict
from support.paths import corpus_files
from support.stories import udeg
from support.wire import KEY
from tocsin.config import complete
from tocsin.judge.judge import Judge
from tocsin.seal.payload import KIND_DE
from tocsin_host import formats
from tocsin_host.brief.areas import read_area
from tocsin_host.brief.region import region_of
from tocsin_host.brief.tolerance import ring_tolerance_m
from tocsin_host.headend.stages import plan
from tocsin_host.wire.packets import Packetiser

COAST = polygon(star(Random(1), INSIDE, 0.1, 120, 0.08))


def verdicts(xml, *places, **config):
    brief, judge = brief_of(xml), Judge(complete(config))
    return [verdict(KIND_DE, brief.payload, place and udeg(place), judge) for place in places]


def blocks(xml):
    return cbor2.loads(brief_of(xml).payload)[22][4]


def test_stages_are_brief_lean_and_whole_and_the_brief_is_one_signed_packet():
    document = formats.loads(cap_xml(polygon=COAST, resource=resource(Random(1).randbytes(900))))
    stages = plan(document, KEY)
    assert [stage.name for stage in stages] == ["brief", "lean", "whole"]
    assert Packetiser(stages[0].message).source_packets == 1
    assert 0 < stages[0].tolerance_m < 500
    assert plan(document, KEY, "brief") == stages[:1]


def test_more_room_gives_a_smaller_tolerance():
    tolerances_m = [brief_of(cap_xml(polygon=COAST), mtu).tolerance_m for mtu in (180, 222, 400)]
    assert tolerances_m[0] > tolerances_m[1] > tolerances_m[2]


def test_short_polygon_travels_exactly():
    assert brief_of(cap_xml()).tolerance_m == 1
    places = [(-41.20002, 174.8), (-41.2, 174.8), (-41.19998, 174.8), None]
    assert verdicts(cap_xml(), *places) == ["inside", "waits", "outside", "waits"]


def test_tolerance_is_measured_and_not_taken_on_trust():
    (square,) = formats.loads(cap_xml(polygon="0,0 0,1 1,1 1,0 0,0")).alerts[0]["info-list"]
    region = region_of([read_area(square["area-list"][0])])
    triangle = region.possibly.envelope.exterior.coords[:3] / region.m_per_udeg
    corner_to_diagonal_m = 111_320 / math.sqrt(2)
    assert 1 < ring_tolerance_m(region, [triangle], guess_m=1) / corner_to_diagonal_m < 1.03


@pytest.mark.parametrize(
    ("fields", "inside", "outside"),
    [
        ({"polygon": "0,0 2,2 0,2 2,0 0,0"}, [(1, 0.2), (1, 1.8)], [(0.2, 1), (1.8, 1)]),
        ({"polygon": "-16,179 -16,-179 -17,-179 -17,179"}, [(-16.5, 180)], [(-16.5, 0)]),
        ({"polygon": "80,0 80,120 80,-120 80,0"}, [(85, 60), (82, -90)], [(70, 9), (-85, 60)]),
        ({"polygon": "-70,0 -70,-120 -70,120"}, [(-80, 60)], [(-60, 9), (85, 60)]),
        ({"polygon": "9,-180 9,180 30,180 30,-180"}, [(20, 0), (20, 170)], [(0, 0), (40, 0)]),
        ({"circle": "89,0 300"}, [(90, 0), (89, 180)], [(87, 180)]),
        ({"circle": "1,1 0"}, [], [(1, 1)]),
        ({"polygon": ["0,0 0,2 2,2 2,0", "1,1 1,3 3,3 3,1"]}, [(1.5, 1.5), (1, 1.5)], [(0.5, 2.5)]),
        (
            {"circle": "1,1 90", "geocode": {"EXCLUDE_POLYGON": "0.8,0.8 0.8,1.2 1.2,1.2 1.2,0.8"}},
            [(1.5, 1)],
            [(1, 1), (3, 1)],
        ),
    ],
    ids=[
        "bow-tie",
        "date-line",
        "north-pole",
        "south-pole",
        "belt",
        "polar-circle",
        "epicentre",
        "overlap",
        "hole",
    ],
)
def test_awkward_area_is_decided_at_once(fields, inside, outside):
    expected = ["inside"] * len(inside) + ["outside"] * len(outside)
    assert verdicts(cap_xml(**fields), *inside, *outside) == expected


def test_hole_is_cut_from_its_own_area_only():
    holed = area(polygon="0,0 0,4 4,4 4,0", geocode={"EXCLUDE_POLYGON": "1,1 1,3 3,3 3,1"})
    xml = cap_xml(info=info(area=[holed, area(polygon="0,0 0,2 4,2 4,0")]))
    assert verdicts(xml, (2, 1.5), (2, 2.5)) == ["inside", "outside"]


def test_polygon_without_width_is_not_ruled_out():
    assert verdicts(cap_xml(polygon="0,0 0,1 0,2 0,0"), (0, 1.5), (1, 1)) == ["waits", "outside"]


def test_circle_agrees_with_the_ellipsoid_beyond_its_tolerance():
    xml = cap_xml(circle="64.1,-21.9 250")
    band_m = brief_of(xml).tolerance_m + 250
    for bearing in range(0, 360, 45):
        places = [
            Geod(ellps="WGS84").fwd(-21.9, 64.1, bearing, 250_000 + beyond_m)[1::-1]
            for beyond_m in (-band_m, 0, band_m)
        ]
        assert verdicts(xml, *places) == ["inside", "waits", "outside"]


def test_circles_that_do_not_fit_are_merged_into_a_ring():
    xml = cap_xml(circle=[f"{at / 50},{math.sin(at / 9) / 3:.4f} 20" for at in range(60)])
    assert signed_packets(brief_of(xml).payload) == 1
    assert verdicts(xml, (0, 0), (0, 0.5)) == ["inside", "outside"]


def test_unreadable_shape_rules_nobody_out():
    xml = cap_xml(polygon=[COAST, "138,1 2,2 3,1 138,1"])
    assert verdicts(xml, INSIDE, OUTSIDE) == ["inside", "waits"]


def test_tangle_of_edges_leaves_only_those_near_it_waiting():
    random = Random(1)
    xml = cap_xml(polygon=polygon([(random.random(), random.random()) for _ in range(2000)]))
    assert verdicts(xml, (0.5, 0.5), OUTSIDE) == ["waits", "outside"]


def test_no_area_is_everywhere_and_words_alone_are_nowhere_certain():
    assert verdicts(cap_xml(info=info(area=None)), OUTSIDE, None) == ["inside", "inside"]
    assert verdicts(cap_xml(polygon=None), OUTSIDE) == ["waits"]


def test_receiver_beyond_the_altitude_band_waits():
    heights_m = (None, 200, 20, 900)
    found = verdicts(cap_xml(altitude=500, ceiling=1000), *((*INSIDE, h) for h in heights_m))
    assert found == ["inside", "inside", "waits", "waits"]


@pytest.mark.parametrize(
    ("ours", "expected"),
    [
        ({"same": ["006113"]}, "inside"),
        ({"SAME": ["106115"]}, "inside"),
        ({"SAME": ["006001"]}, "outside"),
        ({"UGC": ["CAZ017"]}, "waits"),
        ({}, "waits"),
    ],
    ids=["listed", "part-of-listed", "not-listed", "other-scheme", "none"],
)
def test_alert_with_only_geocodes(ours, expected):
    xml = cap_xml(geocode={"SAME": ["006113", "006115"]})
    assert verdicts(xml, INSIDE, geocodes=ours) == [expected]


def test_geocodes_that_do_not_fit_leave_their_receivers_waiting():
    xml = cap_xml(geocode={"UGC": [f"CAZ{number:03}" for number in range(60)]})
    assert signed_packets(brief_of(xml).payload) == 1
    found = [verdicts(xml, INSIDE, geocodes={"UGC": [f"CAZ{n:03}"]})[0] for n in (0, 59, 99)]
    assert found == ["inside", "waits", "waits"]


@pytest.mark.parametrize(("shapes_first", "expected"), [(False, "inside"), (True, "outside")])
def test_geocode_beside_a_shape(shapes_first, expected):
    xml = cap_xml(circle="1,1 5", geocode={"SAME": "006113"})
    config = {"geocodes": {"SAME": ["006113"]}, "decide": {"shapes_first": shapes_first}}
    assert verdicts(xml, OUTSIDE, **config) == [expected]


def test_translations_are_one_block_in_the_first_language():
    xml = cap_xml(info=[info(language=f"x-{n}", event=f"Wave {n}") for n in range(12)])
    assert [block[3] for block in blocks(xml)] == ["Wave 0"]


def test_events_in_different_places_keep_their_own_names():
    events = [
        info(event="Flood"),
        info(event="Fire", circle="1,1 5"),
        info(event="Flood", circle="2,2 5"),
    ]
    xml = cap_xml(info=events)
    assert len(blocks(xml)) == 2
    found = [read(KIND_DE, brief_of(xml).payload, udeg(at))[0] for at in (INSIDE, (1, 1), (2, 2))]
    assert [alert.blocks[0].event for alert in found] == ["Flood", "Fire", "Flood"]


@pytest.mark.parametrize(
    ("event", "shown"),
    [
        ("Boil water notice for the harbour has been lifted", "Boil water notice for the..."),
        ("大津波警報が発表されました。直ちに高台へ避難してください", "大津波警報が発表さ..."),
    ],
)
def test_event_name_that_is_cut_says_so(event, shown):
    assert blocks(cap_xml(event=event, polygon=COAST))[0][3] == shown


@pytest.mark.parametrize(("references", "packets"), [(1, 1), (20, 1), (30, 2), (90, 3)])
def test_cancel_takes_as_few_packets_as_its_references_allow(references, packets):
    named = " ".join(reference(f"alert-{number}") for number in range(references))
    brief = brief_of(cap_xml(identifier="c", msg_type="Cancel", references=named, polygon=COAST))
    assert signed_packets(brief.payload) == packets
    assert len(read(KIND_DE, brief.payload, None)[0].references) == 9 * references


@pytest.mark.parametrize(
    "xml",
    [
        cap_xml(status="Draft"),
        cap_xml(status="System"),
        cap_xml(msg_type="Ack"),
        cap_xml(info=[info(expires=SENT_S + 60 * minutes) for minutes in range(1, 10)]),
        cap_xml(references=reference("old"), info=[info(), info(response_type="AllClear")]),
        de_xml(content(data=b"sound")),
        de_xml(cap_xml(), distribution_status="System"),
        de_xml(*(cap_xml(identifier=n, msg_type="Update", references=reference()) for n in "ab")),
    ],
    ids=[
        "draft",
        "system",
        "ack",
        "nine-blocks",
        "warns-and-clears",
        "no-cap",
        "heartbeat",
        "split-update",
    ],
)
def test_document_without_a_brief_is_still_sent(xml):
    assert brief_of(xml) is None
    assert [stage.name for stage in plan(formats.loads(xml), KEY, "brief")] in (["whole"], ["lean"])


def test_envelope_keeps_its_filters_and_references_and_drops_the_rest():
    xml = de_xml(
        content(cap_xml(polygon=COAST), consumer_role={"urn:roles": "siren"}, description="Wave"),
        content(data=b"sound"),
        distribution_type="Update",
        distribution_reference=reference("envelope-0"),
        recipient_role={"urn:roles": "siren"},
        keyword={"urn:words": "tsunami"},
        explicit_address={"site": "depot"},
        target_area=target_area(country="NZ"),
    )
    whole = formats.loads(xml).envelope | {6: 600}
    brief = brief_of(cbor2.dumps(dict(sorted(whole.items()))))
    envelope = cbor2.loads(brief.payload)
    (inner,) = envelope.pop(23)
    assert envelope == {key: whole[key] for key in (*range(10), 15)}
    assert (list(inner), inner[1], len(inner[21])) == ([1, 21], whole[23][0][1], 1)
    assert brief_of(brief.payload) is None


@pytest.mark.parametrize("path", corpus_files("cap/*.xml")[::3] + corpus_files("de/de10*.xml"))
def test_corpus_brief_agrees_with_its_alert_at_the_vertices_and_near_them(path):
    whole = formats.load(path)
    brief = brief_of(whole)
    if brief is None:
        assert not whole.alerts
        return
    assert signed_packets(brief.payload) <= (2 if whole.envelope else 1)
    areas = [read_area(one) for block in whole.alerts[0]["info-list"] for one in block["area-list"]]
    spots = [spot for one in areas for ring in one.rings for spot in ring]
    spots += [circle[:2] for one in areas for circle in one.circles]
    random, reach_udeg = Random(1), 30 * brief.tolerance_m
    for spot in random.sample(spots, min(len(spots), 8)):
        place = (*(number + random.randint(-reach_udeg, reach_udeg) for number in spot), None)
        truths = {alert.key: alert for alert in read(whole.kind, whole.payload, place)}
        for alert in read(KIND_DE, brief.payload, place):
            assert alert.undecided or alert.verdict == truths[alert.key].verdict
