"""When each packet goes, in virtual time at 1,200 bit/s."""

import json
import math
import random
import threading

import cbor2
import pytest

from support.alerts import SENT_S, reference, resource
from support.loads import FOLDER
from support.onair import Station, alert, cancel, crowd
from tocsin.link.packet import parse
from tocsin_host.headend import transmitter
from tocsin_host.headend.stages import load_coverage
from tocsin_host.headend.track import Queue
from tocsin_host.headend.workshop import Threads, Workshop

PROSE = random.Random(1).randbytes(700).hex()
AUDIO = resource(random.Random(1).randbytes(30_000))
FAR = "-38.2,174.7 -38.2,174.9 -38.4,174.9 -38.4,174.7 -38.2,174.7"


@pytest.mark.parametrize(("lesser", "grave"), [(0, 1), (150, 1), (30, 6)])
def test_grave_brief_goes_every_15_s_for_15_minutes_then_every_minute(lesser, grave):
    station = Station()
    station.put(**crowd(lesser), audio=alert("audio", "Moderate", resource=AUDIO))
    station.run(100)
    for name, xml in crowd(grave, "Severe").items():
        station.put(**{name: xml})
        assert station.run(37)[0] == f"{name} brief"
    station.run(1800)
    for name in crowd(grave, "Severe"):
        old_s = station.times_s(f"{name} brief")[0] + 900
        assert max(station.gaps_s(f"{name} brief", to_s=old_s - 15)) <= 15
        assert max(station.gaps_s(f"{name} brief")) <= 60


def test_cancel_of_a_grave_alert_keeps_the_same_times_and_its_text_goes_last():
    station = Station()
    station.put(**crowd(40), x=alert("x"))
    station.run(60)
    station.put(c=alert("c", msg_type="Cancel", references=reference("x"), description=PROSE))
    labels = station.run(1500)
    assert labels[0] == "c brief" and "c whole" not in labels
    assert max(station.gaps_s("c brief", to_s=940)) <= 15 and max(station.gaps_s("c brief")) <= 60
    for name in crowd(40):
        station.lineup.withdraw(name)
    assert "c whole" in station.run(60)


def test_copies_are_spread_out():
    station = Station()
    station.put(**crowd(10), x=alert("x"))
    station.run(600)
    assert len(station.gaps_s("x brief", to_s=30)) >= 6
    assert min(station.gaps_s("x brief")[:-1]) >= 3.5


def test_lossy_link_gets_more_copies():
    counts = []
    for loss_percent in (0, 10, 50):
        station = Station(loss_percent=loss_percent, stages="brief")
        station.put(x=alert("x", "Minor"))
        station.run(200)
        counts.append(station.run(620).count("x brief"))
    assert counts == pytest.approx([10, 20, 60], rel=0.1)


def test_burst_of_files_goes_out_gravest_first_and_drills_last():
    station = Station()
    station.put(ended=alert("ended"))
    station.run(5)
    station.put(
        drill=alert("drill", status="Exercise"),
        minor=alert("minor", "Minor"),
        moderate=alert("moderate", "Moderate"),
        unknown=cancel("unknown"),
        severe=alert("severe", "Severe"),
        extreme=alert("extreme"),
        cancel=cancel("ended"),
    )
    order = dict.fromkeys(label.split()[0] for label in station.run(300) if label != "heartbeat")
    assert " ".join(order) == "cancel extreme severe unknown moderate minor drill"


def test_too_many_grave_alerts_slow_down_alike_and_the_operator_is_told():
    station = Station()
    station.put(**crowd(15, "Severe"), **crowd(5))
    labels = station.run(900)
    for name in crowd(15, "Severe"):
        assert max(station.gaps_s(f"{name} brief")) <= 60
    assert {f"{name} brief" for name in crowd(5)} <= set(labels)
    assert max(station.gaps_s("heartbeat")) < 65
    assert len(station.warnings) == 1 and "repeated less often" in station.warnings[0]


def test_flood_of_cancels_for_unknown_alerts_does_not_hold_up_a_warning():
    station = Station()
    station.put(**{f"c{n}": cancel(f"never-seen-{n}") for n in range(60)}, x=alert("x", "Severe"))
    assert station.run(2400)[0] == "x brief"
    assert max(station.gaps_s("x brief", to_s=880)) <= 15
    assert max(station.gaps_s("x brief")) <= 60


def test_crowded_link_starves_no_alert_attachment_or_heartbeat():
    station = Station()
    station.put(**crowd(3, "Extreme"), **crowd(12), audio=alert("a", "Minor", resource=AUDIO))
    station.run(1200)
    labels = set(station.run(1200))
    assert labels == {"heartbeat", *(track.label for track in station.carousel.tracks())}


def test_heartbeat_is_dated_as_it_goes_however_busy_the_link():
    station = Station()
    station.put(**crowd(60, "Severe"))
    station.run(900)
    beats = [one for one in station.sent if one.label == "heartbeat"]
    assert len(beats) >= 15 and beats[0].start_s < 60
    for beat in beats:
        sealed = cbor2.loads(parse(beat.packet)[3][1:])
        content = getattr(sealed, "value", sealed)[2]
        assert 0 <= SENT_S + beat.start_s - cbor2.loads(content[1:])[3] <= 11


@pytest.mark.parametrize("severity", ["Extreme", "Minor"])
def test_item_waits_for_those_that_it_comes_after_and_hurries_them(severity):
    station = Station(heartbeat_s=0)
    station.put(**crowd(5, "Moderate"), second=alert("second"), first=alert("first", severity))
    *others, second, first = station.lineup.review(SENT_S)
    items = (*others, second._replace(after=(first.document.payload, b"not on air")), first)
    station.review = lambda _utc_s: items
    assert station.run(60)[:2] == ["first brief", "second brief"]
    station.carousel.start_again()
    assert station.run(60)[:2] == ["first brief", "second brief"]


def test_slow_preparation_holds_up_neither_the_link_nor_a_new_warning(monkeypatch):
    stuck, release, done = threading.Event(), threading.Event(), threading.Semaphore(0)
    prepare = transmitter.prepare

    def slowly(document, *settings):
        if document.name == "slow":
            stuck.set()
            release.wait(60)
        return prepare(document, *settings)

    monkeypatch.setattr(transmitter, "prepare", slowly)
    station = Station(workshop=Threads(done.release))
    station.put(slow=alert("slow", "Minor"))
    assert station.run(1) == ["heartbeat"] and stuck.wait(60)
    station.put(x=alert("x"))
    station.carousel.prepare(station.now_s, SENT_S)
    assert done.acquire(timeout=60) and station.run(1) == ["x brief"]
    release.set()


def test_lesser_packet_waits_a_moment_for_a_warning_that_is_being_prepared():
    class Stalled(Workshop):
        def submit(self, task, order, is_urgent):
            if not is_urgent:
                task()

    station = Station(workshop=Stalled(), heartbeat_s=0)
    station.put(x=alert("x"), minor=alert("minor", "Minor"))
    assert station.carousel.next_packet(0, SENT_S) is None
    assert station.carousel.next_packet(0.25, SENT_S)


def test_choosing_a_packet_does_not_look_at_every_alert(monkeypatch):
    station = Station(lambda _packet: 0.01, stages="whole")
    station.put(**crowd(300))
    station.run(8)
    put, calls = Queue.put, []
    monkeypatch.setattr(Queue, "put", lambda *arguments: calls.append(put(*arguments)))
    packets = len(station.run(10))
    assert packets >= 300 and len(calls) <= 4 * packets


@pytest.fixture
def covering(tmp_path):
    ring = [[174.5 + math.cos(n), -41.3 + math.sin(n)] for n in (0, 2, 4, 0)]
    (tmp_path / "c.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    return Station(coverage=load_coverage(tmp_path / "c.json"), heartbeat_s=0)


def update(name, of, **fields):
    return alert(name, msg_type="Update", references=reference(of), **fields)


def on_air(station, **files):
    station.put(**files)
    return {label.split()[0] for label in station.run(70)}


def test_warning_beyond_the_coverage_is_left_out_from_first_to_last(covering):
    assert on_air(covering, a=alert("a", polygon=FAR)) == set()
    assert "a: left out: it cannot touch the coverage" in covering.notes
    assert on_air(covering, u=update("u", "a", polygon=FAR)) == set()
    assert on_air(covering, c=cancel("u")) == set()


def test_warning_that_leaves_the_coverage_is_followed_to_its_end(covering):
    assert on_air(covering, a=alert("a")) == {"a"}
    assert "u" in on_air(covering, u=update("u", "a", polygon=FAR))
    assert "v" in on_air(covering, v=update("v", "u", polygon=FAR))
    assert "c" in on_air(covering, c=cancel("v"))


def test_warning_that_enters_the_coverage_goes_on_air(covering):
    on_air(covering, a=alert("a", polygon=FAR))
    assert on_air(covering, u=update("u", "a")) == {"u"}


def test_what_may_end_an_alert_sent_before_a_restart_is_not_left_out(covering):
    assert on_air(covering, u=update("u", "old", polygon=FAR), c=cancel("older")) == {"u", "c"}


def test_every_finer_brief_of_a_ragged_outline_goes_before_large_ones_are_repeated():
    station = Station()
    station.put(**crowd(30), x=(FOLDER / "ragged-outline" / "x.xml").read_bytes())
    station.run(400)
    finer = [track for track in station.carousel.tracks() if track.label == "x finer"]
    assert len(finer) >= 3 and all(track.turns_done for track in finer)
