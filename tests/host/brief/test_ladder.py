"""The finer briefs between the first one and the whole alert, and what they spend."""

from itertools import pairwise
from random import Random

import cbor2
import pytest

from support import heavy
from support.alerts import INSIDE, OUTSIDE, cap_xml, de_xml, info, resource
from support.briefs import brief_of, briefs_of, polygon, ragged, read, signed_packets, verdict
from support.stories import send_payload, udeg, wait
from support.wire import KEY
from tocsin.config import complete
from tocsin.judge.judge import Judge
from tocsin.seal.payload import KIND_DE
from tocsin_host import brief, formats
from tocsin_host.brief.areas import read_area
from tocsin_host.brief.describe import briefs_in
from tocsin_host.headend.stages import plan, prepare
from tocsin_host.wire.packets import Packetiser

CORNERS = ragged(INSIDE, 0.25, 1500)
RAGGED = cap_xml(polygon=polygon(CORNERS))
RING_BYTES = 2304  # the most that the first release reads


@pytest.fixture(scope="module")
def stages():
    return list(prepare(formats.loads(RAGGED), KEY))


@pytest.fixture(scope="module")
def ladder():
    return briefs_of(RAGGED)


def packets(stage):
    return Packetiser(stage.message).source_packets


def outlines(payload):
    return [block[5] for block in cbor2.loads(payload)[22][4]]


def test_each_brief_is_larger_and_finer_up_to_the_exact_outline(stages):
    first, *finer, whole = stages
    assert [first.name, *{one.name for one in finer}, whole.name] == ["brief", "finer", "whole"]
    for earlier, later in pairwise([first, *finer]):
        assert 2 * packets(earlier) <= packets(later) < packets(whole)
        assert earlier.tolerance_m > later.tolerance_m
    assert finer[-1].tolerance_m == 1


def test_a_tolerance_of_50_m_is_heard_in_a_quarter_of_the_airtime(stages):
    until = next(at for at, stage in enumerate(stages) if stage.tolerance_m <= 50)
    assert sum(map(packets, stages[: until + 1])) <= packets(stages[-1]) / 4


def test_plan_has_no_finer_briefs_and_stages_brief_is_one_message(stages):
    document = formats.loads(RAGGED)
    assert plan(document, KEY) == [stages[0], stages[-1]]
    assert list(prepare(document, KEY, "brief")) == stages[:1]


def test_first_brief_comes_before_any_work_on_the_finer_ones(monkeypatch):
    monkeypatch.setattr(brief, "Ladder", None)
    assert next(prepare(formats.loads(RAGGED), KEY)).name == "brief"


def test_exact_first_brief_needs_no_other():
    document = formats.loads(cap_xml(resource=resource(Random(1).randbytes(900))))
    assert [stage.name for stage in prepare(document, KEY)] == ["brief", "lean", "whole"]


def test_long_ring_travels_in_strips_whose_cuts_leave_nobody_waiting(ladder):
    exact = ladder[-1].payload
    even, odd = outlines(exact)
    assert max(map(len, even[3] + odd[3])) <= RING_BYTES < sum(map(len, even[3] + odd[3]))
    (described,) = briefs_in(exact, "exact")
    rings = [ring for block in described["blocks"] for ring in block["outline"]["rings"]]
    edges = [edge for ring in rings for edge in pairwise([*ring, ring[0]])]
    cuts = sorted(edges, key=lambda ends: -sum(abs(a - b) for a, b in zip(*ends, strict=True)))
    for start, end in cuts[:2]:
        middle = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
        assert verdict(KIND_DE, exact, udeg(middle)) == "inside"


@pytest.mark.parametrize(("inwards", "starts"), [(0.0001, 1), (-0.0001, 0)], ids=["in", "out"])
def test_receiver_at_the_edge_decides_from_a_finer_brief(story, released, ladder, inwards, starts):
    lat, lon = max(CORNERS)
    steps = [step for one in ladder for step in (send_payload(KIND_DE, one.payload), wait(5))]
    for tell in (story, released.tell):
        did = tell(*steps, at=(lat - inwards, lon))
        assert (did.decision["stage"], did.rejected) == ("brief", [])
        assert did.decision["area"] == ("inside" if starts else "outside")
        assert len(did.starts()) == starts
        assert 0 not in did.starts()


def test_finer_briefs_and_the_whole_alert_sound_once(story, released, ladder):
    steps = [step for one in ladder for step in (send_payload(KIND_DE, one.payload), wait(400))]
    for tell in (story, released.tell):
        assert tell(*steps, RAGGED, wait(400)).starts() == [0]


@pytest.mark.parametrize("complete_packets", [2, 3, 5, 8])
def test_ladder_stops_below_the_complete_message(complete_packets):
    xml = cap_xml(polygon=polygon(CORNERS[::6]), geocode={"zone": list(map(str, range(30)))})
    sizes = [
        signed_packets(one.payload) for one in briefs_of(xml, complete_packets=complete_packets)
    ]
    assert sizes[0] == 1
    assert max(sizes) < complete_packets


def test_finer_brief_lists_the_geocodes_that_the_first_left_out(released):
    xml = cap_xml(geocode={"UGC": [f"CAZ{number:03}" for number in range(200)]})
    first, finer = (send_payload(KIND_DE, one.payload) for one in briefs_of(xml))
    assert released.tell(first, wait(9), finer, geocodes={"UGC": ["CAZ199"]}).starts() == [9]
    assert released.tell(first, finer, geocodes={"UGC": ["CAZ200"]}).decision["area"] == "outside"


def test_finer_brief_lists_the_event_codes_that_the_first_left_out(released):
    xml = cap_xml(event_code={"local": [f"code-{number}" for number in range(60)]})
    first, finer = (send_payload(KIND_DE, one.payload) for one in briefs_of(xml))
    rules = [{"output": "siren", "event_code": {"local": ["code-59"]}}]
    assert released.tell(first, wait(9), finer, rules=rules).starts() == [9]


def test_first_brief_of_a_large_envelope_has_its_gravest_alerts_and_the_next_has_all():
    alerts = [
        cap_xml(identifier=f"a{at}", severity="Extreme" if at == 19 else "Minor", circle="1,1 5")
        for at in range(20)
    ]
    judge = Judge(complete({"limits": {"live_alerts": 20}}))
    first, finer = (
        read(KIND_DE, one.payload, udeg((1, 1)), judge) for one in briefs_of(de_xml(*alerts))
    )
    assert (len(first), len(finer)) == (12, 20)
    assert max(alert.gravity for alert in first) == max(alert.gravity for alert in finer)


@pytest.mark.parametrize(
    "xml",
    [
        pytest.param(heavy.noisy_ring(9000), id="spikes"),
        pytest.param(heavy.circles(200), id="circles"),
        pytest.param(heavy.districts(225), id="districts"),
    ],
)
def test_intricate_area_is_decided_in_its_middle_and_far_off_from_one_packet(xml):
    payload = brief_of(xml).payload
    assert signed_packets(payload) == 1
    assert [verdict(KIND_DE, payload, udeg(at)) for at in (INSIDE, OUTSIDE)] == [
        "inside",
        "outside",
    ]


@pytest.mark.parametrize(
    "number", ["174.1234567891", "-0.0000019", "+7.", "360", "360.000001", "1e1"]
)
def test_long_polygon_is_read_as_the_agent_reads_a_short_one(number):
    def rings(text):
        (block,) = formats.loads(cap_xml(info=info())).alerts[0]["info-list"]
        return read_area(block["area-list"][0] | {"polygon-list": [text]}).rings

    text = f"-1.9999999,{number} 2,2 3,1"
    assert rings(text + " " * 500) == rings(text)
