"""Large alerts in little working memory. bench_heap.py does this for the whole corpus."""

import math
import random

import pytest

from support import alerts
from support.replays import record, verdicts
from support.stories import send

pytestmark = pytest.mark.board

LAT, LON = alerts.INSIDE


@pytest.fixture(params=[("micropython32", "64K"), ("micropython", "128K")], ids=lambda p: p[1])
def small_heap(request):
    interpreter, heap = request.param
    return ["--micropython", request.getfixturevalue(interpreter).executable, "--heap", heap]


def long_coast():
    angles = [math.tau * step / 40_000 for step in (*range(40_000), 0)]
    ring = " ".join(f"{LAT + math.sin(a) / 9:.5f},{LON + math.cos(a) / 9:.5f}" for a in angles)
    return alerts.cap_xml(polygon=ring)


def two_recordings():
    sounds = [alerts.resource(random.Random(seed).randbytes(200_000)) for seed in (1, 2)]
    return alerts.cap_xml(resource=sounds, description="Stay uphill. " * 300)


def feed_of_alerts():
    others = [alerts.cap_xml(identifier=f"far-{n}", circle=f"10,{n} 5") for n in range(59)]
    return alerts.de_xml(*others, alerts.cap_xml())


def assert_as_on_cpython(flags, folder, small_heap):
    expected = verdicts(flags, folder)
    assert any("full" in str(one) for one in expected)
    assert verdicts([*flags, *small_heap], folder) == expected
    return expected


@pytest.mark.parametrize("build", [long_coast, two_recordings, feed_of_alerts])
def test_large_alert_of_our_own_sounds(tmp_path, small_heap, build):
    (tmp_path / "alert.xml").write_bytes(build())
    flags = record(tmp_path / "alert.xml", tmp_path, f"{LAT},{LON}")
    assert assert_as_on_cpython(flags, tmp_path, small_heap)[-1]["outputs"]["siren"]


def test_a_warning_sounds_and_is_stored_after_other_alerts_have_filled_the_tables(
    tmp_path, small_heap
):
    others = [
        alerts.cap_xml(
            identifier=f"m{n}",
            msg_type="Update",
            references=" ".join(alerts.reference(f"old-{n}-{k}") for k in range(4)),
            severity="Minor",
            headline=f"{n} " * 100,
        )
        for n in range(40)
    ]
    streams = [bytes.fromhex(send(xml)[1]) for xml in (*others, alerts.cap_xml())]
    (tmp_path / "air.bin").write_bytes(b"".join(streams))
    (tmp_path / "quiet.bin").touch()
    flags = ["--unsigned", "--at", f"{LAT},{LON}", "--time", alerts.SENT, "--state", "state"]
    for source in ("air.bin", "quiet.bin"):
        status = verdicts([*flags, "--from", source, *small_heap], tmp_path)[-1]
        assert status["outputs"] == {"siren": True, "sign": True}


@pytest.mark.parametrize(
    "name", ["cap/capcomposer-burkina", "cap/naads-s03-multi-embedded", "de/de10-nsw-rfs-google"]
)
def test_most_demanding_corpus_alerts(tmp_path, corpus, small_heap, name):
    assert_as_on_cpython(record(corpus / f"{name}.xml", tmp_path), tmp_path, small_heap)
