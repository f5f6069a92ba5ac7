"""A brief that leaves event codes out never sounds what an exclusion would silence."""

from random import Random

import cbor2
import pytest

from support.alerts import INSIDE, cap_xml, info
from support.briefs import brief_of, polygon, read, star
from support.stories import send_payload, udeg, wait
from tocsin.config import complete
from tocsin.judge.judge import Judge
from tocsin.seal.payload import KIND_DE
from tocsin_host import formats

MANY = {"local": [f"code-{number}" for number in range(60)]}  # too many for one packet
CODES = [("SAME", "TOR"), ("SAME", "RMT"), ("same", "cae"), ("profile:CAP-CP:Event:0.4", "amber")]
EVENT_CODES_ITEM = 4


def rules_met(kind, payload, judge):
    (alert,) = read(kind, payload, udeg(INSIDE), judge)
    return {rule.number for block in alert.blocks for rule in block.rules}, alert.undecided


def some_codes(random, most):
    codes = {}
    for name, value in random.sample(CODES, random.randint(0, most)):
        codes.setdefault(name, []).append(value)
    return codes


@pytest.mark.parametrize("seed", range(40))
def test_a_brief_meets_the_rules_that_its_alert_meets_or_fewer_and_waits(seed):
    random = Random(seed)
    shape = polygon(star(random, INSIDE, 0.5, 6))
    blocks = [
        info(
            language=language,
            polygon=shape,
            event_code=some_codes(random, 2) | random.choice([{}, MANY]),
            response_type=random.choice([None, None, "None", ["None", "Shelter"]]),
            parameter=random.choice([None, {"zone": "red"}]),
        )
        for language in ("en", "fr")[: random.choice([1, 1, 2])]
    ]
    whole = formats.loads(cap_xml(info=blocks))
    brief = brief_of(whole).payload
    for _ in range(20):
        exclude = {
            "event_code": some_codes(random, 2) | random.choice([{}, {}, {"local": ["code-7"]}]),
            "response_type": random.choice([None, ["None"]]),
            "parameter": random.choice([None, None, {"zone": ["red"]}]),
        }
        rule = {"output": "siren", "exclude": exclude, "event_code": some_codes(random, 1) or None}
        judge = Judge(complete({"rules": random.choice([[], [rule], [rule]])}))
        early, waits = rules_met(KIND_DE, brief, judge)
        late, _ = rules_met(whole.kind, whole.payload, judge)
        assert early <= late if waits else early == late


def test_a_default_receiver_sounds_on_a_brief_with_no_room_for_the_codes(story, released):
    brief = brief_of(cap_xml(event_code=MANY)).payload
    assert cbor2.loads(brief)[22][4][0][EVENT_CODES_ITEM] is None
    assert story(send_payload(KIND_DE, brief)).starts() == [0]
    assert released.tell(send_payload(KIND_DE, brief)).starts() == [0]


def test_a_default_receiver_shows_a_test_at_once_however_many_codes_it_has(story):
    brief = brief_of(cap_xml(event_code=MANY | {"SAME": "RMT"})).payload
    assert story(send_payload(KIND_DE, brief)).on == {"sign"}


def test_a_brief_that_hides_a_quiet_code_waits_for_the_alert(story):
    blocks = [info(event_code={"SAME": "RMT"}), info(language="fr", event_code={"SAME": "RWT"})]
    brief = brief_of(cap_xml(info=blocks)).payload
    did = story(send_payload(KIND_DE, brief), wait(100), cap_xml(info=blocks))
    assert (did.starts(), did.on) == ([], {"sign"})
