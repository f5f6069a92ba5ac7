"""Seeded properties: a brief does nothing that its complete alert would not.

TOCSIN_BRIEF_SEEDS=FIRST:LAST tries other seeds.
"""

import os
from random import Random

import cbor2
import pytest

from support.alerts import SENT_S, cap_xml, content, de_xml, info, reference, target_area
from support.briefs import (
    Ground,
    box_coverage,
    brief_of,
    briefs_of,
    place_config,
    polygon,
    scattered_poles,
    star,
    verdict,
)
from support.stories import send_payload, tell, udeg, wait
from tocsin.config import complete
from tocsin.judge.judge import Judge
from tocsin.seal.payload import KIND_DE
from tocsin_host import formats
from tocsin_host.brief import fitting, ladder
from tocsin_host.brief.effort import Effort
from tocsin_host.headend.stages import may_touch


def seeds(count):
    return range(*map(int, os.environ.get("TOCSIN_BRIEF_SEEDS", f"0:{count}").split(":")))


def random_alert(random, ground):
    areas = [ground.area() for _ in range(random.choice([1, 1, 1, 2, 3]))]
    return formats.loads(cap_xml(info=info(area=areas)))


def random_audience(random, ground):
    """A coverage, a roster, both or neither, somewhere about the edges."""
    centre = [number / 1e6 for number in ground.position()[:2]]
    size = ground.radius * random.choice([0.02, 0.1, 0.3])
    roster = scattered_poles(random, centre, size * 111_000, 12)
    return {
        "coverage": random.choice([None, box_coverage(centre, size)]),
        "roster": random.choice([(), roster]),
    }


def assert_true_verdict_or_waits(random, ground, whole, brief, receivers=4):
    for _ in range(receivers):
        judge = Judge(complete(place_config(random)))
        for position in [None] + [ground.position(brief.tolerance_m) for _ in range(30)]:
            early = verdict(KIND_DE, brief.payload, position, judge)
            if early != "waits":
                assert early == verdict(whole.kind, whole.payload, position, judge), position


@pytest.fixture
def short_rings(monkeypatch):
    """Small outlines are cut into strips, as long ones are."""
    monkeypatch.setattr(ladder, "MAX_STRING_BYTES", 150)
    monkeypatch.setattr(ladder, "_STRIP_BYTES", (100, 40))


@pytest.mark.parametrize("seed", seeds(20))
def test_brief_gives_the_true_verdict_or_waits(seed):
    random = Random(seed)
    ground = Ground(random)
    whole = random_alert(random, ground)
    brief = brief_of(whole, random.choice([222, 222, 170, 400]))
    assert_true_verdict_or_waits(random, ground, whole, brief)


@pytest.mark.parametrize("seed", seeds(8))
def test_every_finer_brief_is_true_within_and_beyond_the_coverage(seed, short_rings):
    random = Random(3000 + seed)
    ground = Ground(random)
    whole = random_alert(random, ground)
    for brief in briefs_of(whole, random.choice([222, 170]), **random_audience(random, ground)):
        assert_true_verdict_or_waits(random, ground, whole, brief, receivers=2)


@pytest.mark.parametrize("seed", seeds(8))
def test_brief_of_an_area_too_intricate_for_exact_geometry_is_true(seed, monkeypatch):
    monkeypatch.setattr(fitting, "QUICK", Effort(0))
    random = Random(4000 + seed)
    ground = Ground(random)
    whole = random_alert(random, ground)
    assert_true_verdict_or_waits(random, ground, whole, brief_of(whole), receivers=2)


@pytest.mark.parametrize("seed", seeds(20))
def test_alert_that_cannot_touch_the_coverage_leaves_all_of_it_outside(seed):
    random = Random(5000 + seed)
    ground = Ground(random)
    whole = random_alert(random, ground)
    config = place_config(random)
    judge = Judge(complete(config))
    for _ in range(15):
        position = ground.position(100)
        centre = (position[0] / 1e6, position[1] / 1e6)
        if not may_touch(whole, box_coverage(centre, 1e-4, config["geocodes"])):
            assert verdict(whole.kind, whole.payload, position, judge) == "outside", position


@pytest.mark.parametrize("seed", seeds(4))
def test_tolerance_reaches_the_furthest_vertex_and_little_further(seed):
    random = Random(seed)
    centre = (random.uniform(-60, 60), random.choice([180, 20]))
    corners = star(random, centre, 10 ** random.uniform(-1.5, 0.3), 80, 0.1)
    whole = formats.loads(cap_xml(polygon=polygon(corners)))
    honest = brief_of(whole).payload
    boastful = cbor2.loads(honest)
    outline = boastful[22][4][0][5]
    outline[1] = outline[1] * 2 // 3
    places = [udeg(corner) for corner in corners]
    assert {verdict(KIND_DE, honest, place) for place in places} == {"waits"}
    assert {verdict(KIND_DE, cbor2.dumps(boastful), place) for place in places} != {"waits"}


CONDITIONS = {
    "severity": [["Extreme"], ["Extreme", "Severe"], ["Minor"]],
    "category": [["Geo"], ["Met", "Fire"]],
    "response_type": [["Evacuate"], ["Shelter"]],
    "event_code": [{"SAME": ["TSW"]}, {"same": ["tor", "EVI"]}],
    "parameter": [{"zone": ["red"]}],
    "sender": [["port@example"]],
    "area": [["inside", "unknown"]],
    "status": [["Actual", "Exercise"]],
    "pattern": ["steady", "iso8201"],
    "min_senders": [2],
}


def receiver_config(random):
    outputs = {"siren": {}, "sign": {}, "strobe": {"kind": "relay"}}
    rules = [
        {"output": random.choice(list(outputs))}
        | {name: random.choice(some) for name, some in CONDITIONS.items() if random.random() < 0.15}
        for _ in range(random.choice([0, 0, 1, 2, 4]))
    ]
    config = place_config(random) | {"outputs": outputs, "rules": rules}
    config["decide"] |= {"exercises": random.random() < 0.5, "restricted": random.random() < 0.5}
    config["decide"]["lifetime_s"] = random.choice([3600, 150])
    config["addresses"] = random.choice([[], ["pier 1"], ["Depot"]])
    config["roles"] = random.choice([[], ["siren"]])
    return config


def usually(random, usual, *others):
    return usual if random.random() < 0.8 else random.choice(others)


def random_infos(random, areas, sent_s, all_clear):
    infos = []
    for _ in range(random.choice([1, 1, 2, 3])):
        fields = {
            "severity": random.choice(["Extreme", "Severe", "Severe", "Minor"]),
            "urgency": usually(random, "Immediate", "Expected", "Future"),
            "category": usually(random, "Geo", "Met", ["Fire", "Geo"]),
            "response_type": "AllClear"
            if all_clear and random.random() < 0.8
            else usually(random, None, "Evacuate", "Shelter", "AllClear"),
            "effective": usually(random, None, sent_s + 100, sent_s - 100),
            "expires": usually(random, sent_s + 3600, None, sent_s + 120, sent_s, sent_s - 5),
            "area": usually(random, random.sample(areas, random.choice([1, 1, 2])), None),
        }
        for language in ("en", "mi")[: random.choice([1, 1, 2])]:
            codes = usually(random, "TSW", "TOR", [], ["EVI", "TSW", "CEM"])
            zone = usually(random, [], "red")
            more = {"event_code": {"SAME": codes}, "parameter": {"zone": zone}}
            words = dict.fromkeys(("event", "headline"), f"Wave {sent_s} {len(infos)}")
            infos.append(info(language=language, **words, **fields, **more))
    return infos


def random_chain(random, ground):
    """Documents that warn, update, cancel and clear one another, some of them in envelopes."""
    areas = [ground.area() for _ in range(3)]
    documents, earlier = [], []
    for index in range(random.randint(1, 4)):
        kind = random.choice(["Alert", "Update", "Update", "Cancel"]) if index else "Alert"
        sender, sent_s = usually(random, "harbour@example", "port@example"), SENT_S + index
        named = random.sample(earlier, random.randint(min(index, 1), index))
        alerts = [
            cap_xml(
                identifier=f"a{index}{twin}",
                sender=sender,
                sent=sent_s,
                msg_type=kind,
                references=" ".join(named) or None,
                status=usually(random, "Actual", "Actual", "Exercise", "Test", "Draft"),
                scope=usually(random, "Public", "Public", "Private", "Restricted"),
                addresses='"Pier 1" school',
                info=random_infos(random, areas, sent_s, index and random.random() < 0.3),
            )
            for twin in range(2)
        ]
        xml = alerts[0]
        if random.random() < 0.25:
            roles = [usually(random, None, {"urn:roles": "siren"}) for _ in alerts]
            xml = de_xml(
                *[content(one, consumer_role=r) for one, r in zip(alerts, roles, strict=True)][
                    : random.choice([1, 2])
                ],
                distribution_id=f"e{index}",
                date_time_sent=sent_s,
                distribution_type=usually(random, "Report", "Update", "Cancel"),
                distribution_status=usually(random, "Actual", "Exercise"),
                distribution_reference=reference(f"e{index - 1}"),
                target_area=usually(random, None, target_area(circle=ground.circle())),
                explicit_address=usually(random, {}, {"site": "depot"}),
            )
        documents.append(formats.loads(xml))
        earlier.append(reference(f"a{index}0", sender, sent_s))
    return documents


class Trial:
    """One chain, and receivers that each hear some of its stages in some order."""

    def __init__(self, seed):
        random = self.random = Random(seed)
        self.ground = Ground(random, (-41.3, 174.8), 0.1)
        self.documents = random_chain(random, self.ground)
        audience = random_audience(random, self.ground) if seed % 2 else {}
        self.briefs = [briefs_of(document, **audience) for document in self.documents]

    def new_receiver(self, brief_wait_s):
        random = self.random
        self.config = receiver_config(random)
        self.config["decide"]["brief_wait_s"] = brief_wait_s
        self.position = usually(random, self.ground.position(300), self.ground.position(), None)
        stages = [
            (index, brief) for index, briefs in enumerate(self.briefs) for brief in (*briefs, None)
        ]
        stages = [stage for stage in stages for _ in range(random.choice([0, 1, 1, 1, 1, 2]))]
        if random.random() < 0.5:
            random.shuffle(stages)
        self.heard = [(*stage, random.choice([1, 1, 5, 70, 200])) for stage in stages]

    def play(self, in_place_of_brief, interpreter=None):
        """`in_place_of_brief(index, time_s)` is "brief", "whole" or None."""
        steps, time_s = [], 0
        for index, brief, pause_s in self.heard:
            stage = in_place_of_brief(index, time_s) if brief else "whole"
            if stage == "brief":
                steps.append(send_payload(KIND_DE, brief.payload))
            elif stage == "whole":
                whole = self.documents[index]
                steps.append(send_payload(whole.kind, whole.payload))
            steps.append(wait(pause_s))
            time_s += pause_s
        did = tell(interpreter, *steps, wait(300), position=self.position, **self.config)
        assert not did.rejected
        return did


def switching(did, output):
    """What the output gave from each moment on. Only a sign shows the words that a brief lacks."""
    changes = []
    for event in did.signals(output):
        giving = (event.get("signal"), event.get("pattern"))
        if output == "siren" or not changes or changes[-1][1] != giving:
            changes.append((round(event["s"]), giving))
    return changes


def assert_acts_as_the_alert_or_not_at_all(trial, interpreter=None, twin_interpreter=None):
    trial.new_receiver(brief_wait_s=3600)
    staged = trial.play(lambda *_: "brief", interpreter)
    waited = {}
    for event in staged.of("decision"):
        waited.setdefault(event["s"], set()).add("waiting" in event["reason"])
    if {True, False} in waited.values():
        return  # an envelope of which only a part is decided has no complete twin
    twin = trial.play(
        lambda _, time_s: "whole" if waited.get(time_s) == {False} else None, twin_interpreter
    )
    for output in trial.config["outputs"]:
        assert switching(staged, output) == switching(twin, output), output


@pytest.mark.parametrize("seed", seeds(14))
def test_brief_acts_exactly_as_its_alert_or_not_at_all_in_any_order_of_arrival(seed):
    trial = Trial(seed)
    for _ in range(8):
        assert_acts_as_the_alert_or_not_at_all(trial)


@pytest.mark.parametrize("seed", seeds(2))
def test_released_agent_acts_on_finer_briefs_as_on_complete_alerts(released, seed, short_rings):
    trial = Trial(6000 + seed)
    for _ in range(2):
        assert_acts_as_the_alert_or_not_at_all(trial, released, released)


@pytest.mark.parametrize("seed", seeds(2))
def test_micropython_acts_on_briefs_as_cpython_does_on_complete_alerts(micropython, seed):
    trial = Trial(1000 + seed)
    for _ in range(3):
        assert_acts_as_the_alert_or_not_at_all(trial, micropython)


def cycles(did, signal):
    """How many the siren gave. A change of pattern keeps the end of its cycle."""
    given = [event for event in did.signals("siren") if event.get("signal") == signal]
    return len({round(event["s"] * 1000) + event["duration_ms"] for event in given})


@pytest.mark.parametrize("seed", seeds(6))
def test_brief_that_tires_of_waiting_adds_nothing_but_a_sign(seed):
    trial = Trial(2000 + seed)
    for _ in range(8):
        trial.new_receiver(brief_wait_s=60)
        staged = trial.play(lambda *_: "brief")
        # Whatever sounds must sound for some way of hearing complete alerts in place of briefs.
        masks = range(1 << len(trial.briefs))
        twins = (trial.play(lambda i, _, m=mask: "whole" if m >> i & 1 else None) for mask in masks)
        assert any(
            cycles(staged, "warning") <= cycles(twin, "warning")
            and cycles(staged, "all_clear") <= cycles(twin, "all_clear")
            and bool(staged.starts("strobe")) <= bool(twin.starts("strobe"))
            for twin in twins
        )
