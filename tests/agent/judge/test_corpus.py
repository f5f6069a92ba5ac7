import csv
from collections import defaultdict

import pytest

from support.asn1 import cap_module
from support.stories import LOOK, send_payload, wait
from tocsin.codec.cap import instant_s
from tocsin.seal.payload import KIND_CAP

JUDGE = """
    from tocsin.config import complete
    from tocsin.records.verdict import VERDICT_NAMES
    from tocsin.judge import readers
    from tocsin.judge.judge import Judge
    from tocsin.judge.reading import Reading
    from tocsin.jobs import finish
    judge = Judge(complete({}))
    result = []
    for path, positions in given:
        for position in positions:
            reading = Reading(judge, position)
            with open(path, "rb") as file:
                finish(readers.read(reading, 0, file))
            result.append(VERDICT_NAMES[reading.alerts[0].verdict])
"""


def test_every_probe_gets_its_verdict(interpreter, corpus):
    positions, verdicts = defaultdict(list), defaultdict(list)
    with open(corpus / "probes.tsv") as table:
        for name, lat, lon, verdict in list(csv.reader(table, delimiter="\t"))[1:]:
            positions[name].append([round(float(lat) * 1e6), round(float(lon) * 1e6), None])
            verdicts[name].append(verdict)
    given = [[str(corpus / "uper" / f"{name}.uper"), positions[name]] for name in positions]
    expected = [(name, verdict) for name in verdicts for verdict in verdicts[name]]
    found = interpreter.run(JUDGE, given)
    assert len(expected) > 1000
    assert [(name, one) for (name, _), one in zip(expected, found, strict=True)] == expected


def tsunami_chain(corpus):
    for path in sorted(corpus.glob("uper/ntwc-chain*")):
        payload = path.read_bytes()
        yield send_payload(KIND_CAP, payload), cap_module().decode("Alert", payload)


def gravest_block(alert, zone):
    covering = [
        block
        for block in alert["info-list"]
        if any(
            code["value"] == zone for area in block["area-list"] for code in area["geocode-list"]
        )
    ]
    order = ["unknown", "minor", "moderate", "severe", "extreme"]
    return max(covering, key=lambda block: order.index(block["severity"]), default=None)


def test_the_tsunami_chain_replays_correctly_in_each_kind_of_zone(story, corpus):
    chain = list(tsunami_chain(corpus))
    times_s = [instant_s(alert["sent"]) for _, alert in chain]
    codes = {
        (code["valueName"], code["value"])
        for _, alert in chain
        for block in alert["info-list"]
        for area in block["area-list"]
        for code in area["geocode-list"]
    }
    histories = {}  # one zone for each distinct history
    for scheme, zone in sorted(codes):
        blocks = [gravest_block(alert, zone) for _, alert in chain]
        histories[tuple(block and block["severity"] for block in blocks)] = scheme, zone, blocks
    assert len(chain) == 13 and len(histories) > 2
    steps = []
    for (step, _), sent_s, before_s in zip(chain, times_s, times_s[:1] + times_s, strict=False):
        steps += [wait(sent_s - before_s), step, LOOK]
    for history, (scheme, zone, blocks) in histories.items():
        did = story(*steps, at=(0, 0), time_s=times_s[0], geocodes={scheme: [zone]})
        warned = [severity == "extreme" for severity in history]
        begins = [n for n in range(13) if warned[n] and not (n and warned[n - 1])]
        assert did.starts() == [times_s[n] - times_s[0] for n in begins]
        looks = did.of("status")[:13]
        assert [look["outputs"]["sign"] for look in looks] == [bool(block) for block in blocks]
        assert {look["alerts"] for look in looks} == {1}


@pytest.mark.parametrize(
    "order", [range(12, -1, -1), [3, 12, 0, 7, 0, 1, 11]], ids=["back", "mixed"]
)
def test_the_tsunami_chain_out_of_order_leaves_only_its_last_message(story, corpus, order):
    chain = list(tsunami_chain(corpus))
    did = story(*(chain[n][0] for n in order), time_s=instant_s(chain[12][1]["sent"]))
    assert did.status["alerts"] == 1
    assert did.decision["reason"] == "it has been cancelled or superseded, or has run out"
