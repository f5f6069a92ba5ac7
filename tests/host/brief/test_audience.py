"""What a head-end makes of knowing its coverage, or the roster of its poles."""

from random import Random

import pytest

from support.alerts import INSIDE, SQUARE, area, cap_xml, content, de_xml, info, reference
from support.briefs import (
    box_coverage,
    briefs_of,
    polygon,
    ragged,
    scattered_poles,
    signed_packets,
    star,
    verdict,
)
from support.stories import send_payload, udeg, wait
from tocsin.seal.payload import KIND_DE
from tocsin_host import brief, formats
from tocsin_host.headend.stages import Pole, may_touch

CORNERS = ragged(INSIDE, 1.5, 1200)
PROVINCE = formats.loads(cap_xml(polygon=polygon(CORNERS)))
TOWN = CORNERS[0]  # on its eastern edge
FAR = "10,10 10,11 11,11 10,10"
OURS = {"SAME": ["106113"]}


@pytest.mark.parametrize(
    ("fields", "touches"),
    [
        ({"polygon": SQUARE}, True),
        ({"polygon": "-50,160 -50,-170 -30,-170 -30,160 -50,160"}, True),
        ({"polygon": "-41.29,174.78 -41.29,174.781 -41.291,174.78"}, True),
        ({"polygon": "-42,174.78 -40,174.78 -42,174.78 -40,174.78"}, True),
        ({"polygon": "-30,0 -30,120 -30,-120"}, True),
        ({"polygon": "-40,174 -42,174 -42,176 -41.9,174.1 -40,174"}, False),
        ({"polygon": FAR}, False),
        ({"polygon": [FAR, "138,1 2,2 3,1 138,1"]}, True),
        ({"circle": "-41,174.78 32"}, True),
        ({"circle": "-41,174.78 30"}, False),
        ({"circle": "-89,0 6000"}, True),
        ({"polygon": None}, True),
        ({"info": info(area=None)}, True),
        ({"info": info(area=[area(polygon=FAR), area()])}, True),
        ({"geocode": {"SAME": "048001"}}, True),
        ({"polygon": FAR, "geocode": {"SAME": "048001"}}, True),
        ({"info": None, "msg_type": "Cancel", "references": reference()}, True),
    ],
    ids=str,
)
def test_alert_is_left_out_only_if_it_cannot_touch_the_coverage(fields, touches):
    assert may_touch(formats.loads(cap_xml(**fields)), box_coverage(INSIDE, 0.01)) == touches


@pytest.mark.parametrize(
    ("fields", "touches"),
    [
        ({"geocode": {"SAME": "048001"}}, False),
        ({"geocode": {"SAME": "006000"}}, True),
        ({"geocode": {"UGC": "TXZ001"}}, True),
        ({"polygon": FAR, "geocode": {"SAME": "048001", "UGC": "TXZ001"}}, False),
        ({"polygon": FAR, "geocode": {"SAME": "006113"}}, True),
    ],
    ids=str,
)
def test_coverage_that_lists_its_geocodes_rules_others_out(fields, touches):
    assert may_touch(formats.loads(cap_xml(**fields)), box_coverage(INSIDE, 0.01, OURS)) == touches


def test_envelope_touches_if_any_alert_does_or_it_has_none():
    far, coverage = cap_xml(identifier="far", polygon=FAR), box_coverage(INSIDE, 0.01)
    envelopes = de_xml(far), de_xml(far, cap_xml()), de_xml(content(data=b"sound"))
    assert [may_touch(formats.loads(xml), coverage) for xml in envelopes] == [False, True, True]


@pytest.fixture(scope="module")
def covered():
    return briefs_of(PROVINCE, coverage=box_coverage(TOWN, 0.1))


def test_no_vertices_are_spent_beyond_the_coverage(covered):
    assert covered[-1].tolerance_m <= 3
    assert sum(signed_packets(one.payload) for one in covered) <= 5
    assert covered[0].tolerance_m * 3 < brief.build(PROVINCE, signed_packets).tolerance_m


def test_receiver_beyond_the_coverage_waits_for_the_whole_alert(story, released, covered):
    steps = [send_payload(KIND_DE, one.payload) for one in covered]
    whole = send_payload(PROVINCE.kind, PROVINCE.payload)
    for tell in (story, released.tell):
        assert tell(*steps, wait(100), whole, at=INSIDE).starts() == [100]
        assert tell(*steps, wait(100), whole, at=(INSIDE[0], 170)).starts() == []
        assert tell(*steps, at=(TOWN[0], TOWN[1] - 0.09)).starts() == [0]


def verdicts(kind, payload, roster):
    return [verdict(kind, payload, udeg((pole.latitude, pole.longitude))) for pole in roster]


@pytest.mark.parametrize(
    "corners", [star(Random(1), INSIDE, 0.1, 120, 0.08), CORNERS], ids=["town", "province"]
)
def test_every_pole_astride_the_edge_decides_from_one_packet(corners):
    whole = formats.loads(cap_xml(polygon=polygon(corners)))
    roster = scattered_poles(Random(2), corners[0], 6000, 25)
    assert "waits" in verdicts(KIND_DE, brief.build(whole, signed_packets).payload, roster)
    payload = brief.build(whole, signed_packets, roster=roster).payload
    truth = verdicts(whole.kind, whole.payload, roster)
    assert set(truth) == {"inside", "outside"}
    assert (signed_packets(payload), verdicts(KIND_DE, payload, roster)) == (1, truth)


def test_poles_inside_come_first_when_there_is_no_room_for_a_veil():
    named = " ".join(reference(f"alert-{number}") for number in range(9))
    whole = formats.loads(cap_xml(msg_type="Update", references=named, polygon=polygon(CORNERS)))
    roster = scattered_poles(Random(2), TOWN, 6000, 25)
    payload = brief.build(whole, signed_packets, roster=roster).payload
    truth = verdicts(whole.kind, whole.payload, roster)
    assert signed_packets(payload) == 1
    assert verdicts(KIND_DE, payload, roster) == [one.replace("outside", "waits") for one in truth]


def test_roster_far_from_the_edge_changes_nothing():
    roster = [Pole("middle", *INSIDE), Pole("abroad", 10, 10)]
    plain = brief.build(PROVINCE, signed_packets)
    assert brief.build(PROVINCE, signed_packets, roster=roster) == plain
