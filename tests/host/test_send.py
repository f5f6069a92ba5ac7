import io
import json
import os
import random
import select
import socket
import subprocess

import pytest

from support.alerts import SENT, cap_xml, de_xml, reference, resource
from support.links import PATIENCE_S, Process, Pty
from support.receivers import CANCEL, TOCSIN, wait_until
from tocsin.config import complete
from tocsin.link.inbox import Inbox
from tocsin.link.packet import parse
from tocsin.store.memory import MemoryStorage
from tocsin_host import formats
from tocsin_host.cli import main
from tocsin_host.headend import console, once, stages
from tocsin_host.transports import LoRa
from tocsin_host.wire import keys

NOISE = random.Random(1).randbytes(1_200_000)
WITH_AUDIO = cap_xml(resource=resource(NOISE[:5000]))


@pytest.fixture
def send(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, beside a key and a few alerts."""
    monkeypatch.chdir(tmp_path)
    keys.generate("head")
    for name, xml in {"alert": cap_xml(), "audio": WITH_AUDIO, "cancel": CANCEL}.items():
        (tmp_path / f"{name}.xml").write_bytes(xml)

    def run(line):
        status = main(["send", *line.split()])
        return subprocess.CompletedProcess(line, status, *capsys.readouterr())

    return run


def frames(path):
    return [b"\0" + frame + b"\0" for frame in path.read_bytes().split(b"\0") if frame]


def heard(stream_frames):
    """The payloads that a receiver with the key takes from them, in order."""
    storage = MemoryStorage()
    config = complete({"trust": [{"key": keys.public_hex("head.pub")}]})
    inbox = Inbox(config, storage, pytest.fail)
    payloads = []
    for frame in stream_frames:
        inbox.feed(0, frame, 0)
        while inbox.busy:
            if payload := inbox.work(0):
                payloads.append(payload.open(storage, 1 << 21).read(1 << 21))
    return payloads


def payload(xml):
    return formats.loads(xml).payload


def test_inputs_go_out_signed_in_the_order_given(send, tmp_path):
    done = send("audio.xml cancel.xml alert.xml --to air --key head.key --stages whole")
    assert (done.returncode, done.stderr) == (0, "")
    assert heard(frames(tmp_path / "air")) == list(map(payload, (WITH_AUDIO, CANCEL, cap_xml())))


def test_grave_briefs_go_before_all_else_one_copy_of_each_at_a_time(send, tmp_path):
    (tmp_path / "minor.xml").write_bytes(cap_xml(identifier="m", severity="Minor"))
    (tmp_path / "other.xml").write_bytes(cap_xml(identifier="other"))
    alone = []
    for name in ("audio", "other", "minor"):
        send(f"{name}.xml --to air --key head.key")
        alone += heard(frames(tmp_path / "air")[:1])
    send("minor.xml audio.xml other.xml --to air --key head.key")
    sent = frames(tmp_path / "air")
    assert heard(sent[:2]) == alone[:2] and heard(sent)[:3] == alone


def test_coverage_leaves_out_only_what_cannot_matter_in_it(send, tmp_path):
    ring = [[174, -42], [176, -42], [175, -41], [174, -42]]
    (tmp_path / "county").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    (tmp_path / "poles").write_text("name,latitude,longitude\nquay,-41.29,174.78\n")
    far = cap_xml(identifier="far", circle="10,10 5")
    moved = cap_xml(identifier="u", msg_type="Update", references=reference(), circle="10,10 5")
    (tmp_path / "far").write_bytes(far)
    (tmp_path / "moved").write_bytes(moved)
    done = send("far alert.xml moved --to air --key head.key --coverage county --roster poles")
    assert "far: left out" in done.stdout
    payloads = set(heard(frames(tmp_path / "air")))
    assert payload(far) not in payloads and {payload(cap_xml()), payload(moved)} <= payloads


def test_duty_cycle_holds_across_runs_and_keeps_room_for_a_grave_brief(send, tmp_path):
    """0.005 % is 180 ms an hour, and a packet takes up to 32 ms."""
    port = Pty(tmp_path / "port")
    line = "send audio.xml --to port --key head.key --sf 5 --bw 500 --duty 0.005 --duty-log log"
    counts = []
    for _ in range(2):
        with Process(*line.split(), cwd=tmp_path) as head:
            head.says("the duty cycle is used up")
        sizes = [len(frame) + 2 for frame in port.read().split(b"\0") if frame]
        counts.append(len(sizes))
    port.unplug()
    logged_s = [float(line.split()[1]) for line in (tmp_path / "log").read_text().splitlines()]
    assert counts[0] > 2 and counts[1] == 1 and len(logged_s) == sum(counts)
    assert logged_s[-1] == LoRa(5, 500).time_on_air_s(sizes[0]) and sum(logged_s) <= 0.18


def test_alert_goes_out_without_its_attachment_first(send, tmp_path):
    send("audio.xml --to air --key head.key")
    document = formats.loads(WITH_AUDIO)
    lean = document.without_attachments()
    assert heard(frames(tmp_path / "air"))[-2:] == [lean.payload, document.payload]


def test_stage_that_saves_no_packet_is_left_out():
    tiny = formats.loads(cap_xml(resource=resource(b"tiny")))
    assert [stage.name for stage in stages.plan(tiny, None, mtu=2000)] == ["whole"]
    assert [stage.name for stage in stages.plan(tiny, None, "brief", mtu=2000)] == ["whole"]


def test_stages_brief_sends_only_the_first_stage(send, tmp_path):
    send("audio.xml --to all --key head.key")
    send("audio.xml --to first --key head.key --stages brief")
    assert heard(frames(tmp_path / "first")) == heard(frames(tmp_path / "all"))[:1]


def test_report_agrees_with_what_was_sent(send, tmp_path):
    title, *rows, total = send("audio.xml --to air --key head.key").stdout.splitlines()
    planned = stages.plan(formats.loads(WITH_AUDIO), keys.load_private("head.key"))
    rows = [row.replace(",", "").split() for row in rows]
    assert title.startswith("audio.xml")
    assert [(row[0], int(row[1])) for row in rows] == [(s.name, len(s.message)) for s in planned]
    assert [row[-3:] for row in rows][-1] == ["tolerance", "0", "m"]
    count, airtime_s = len(frames(tmp_path / "air")), (tmp_path / "air").stat().st_size / 960
    assert sum(int(row[3]) + int(row[5]) for row in rows) == count
    assert sum(float(row[8]) for row in rows) == pytest.approx(airtime_s, rel=0.02)
    assert total.startswith(f"sent {count} packets to air: {console.duration(airtime_s)} of")


def test_mtu_and_loss_shape_the_packets(send, tmp_path):
    send("audio.xml --to air --key head.key --stages whole --mtu 58 --loss 40")
    sent = frames(tmp_path / "air")
    assert max(map(len, sent)) <= 58 + 3
    dice = random.Random(2)
    assert heard(frame for frame in sent if dice.random() > 0.4) == [payload(WITH_AUDIO)]


def test_repeats_add_up_to_what_no_one_pass_delivers(send, tmp_path):
    send("audio.xml --to air --key head.key --stages whole --loss 0 --repeat 3")
    sent = frames(tmp_path / "air")
    assert heard(sent[: len(sent) // 3 : 2]) == []
    assert heard(sent[::2]) == [payload(WITH_AUDIO)]


def test_binary_inputs_go_out_as_they_are(send, tmp_path):
    payloads = [payload(cap_xml()), payload(de_xml(cap_xml()))]
    for name, data in zip("ab", payloads, strict=True):
        (tmp_path / name).write_bytes(data)
    send("a b --to air --key head.key --stages whole")
    assert heard(frames(tmp_path / "air")) == payloads


def test_unsigned_send_warns(send):
    done = send("alert.xml --to air")
    assert done.returncode == 0 and done.stderr.startswith("warning: no --key")


def test_drill_and_expired_alert_are_pointed_out(send, tmp_path):
    (tmp_path / "drill").write_bytes(cap_xml(status="Exercise"))
    (tmp_path / "old").write_bytes(cap_xml(sent=1_600_000_000))
    said = send("drill old --to air").stdout
    assert "drill (status Exercise)" in said and "old (expired at 2020-09-13T13:26:40Z)" in said


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: cap_xml(resource=resource(NOISE)), "limits.message_bytes"),
        (lambda: cap_xml(description="a" * 2_200_000), "limits.inflated_bytes"),
        (lambda: cap_xml(resource=resource(bytes(1_100_000))), "attachments.quota_bytes"),
        (lambda: cap_xml(resource=resource(b"x", mime_type="video/mp4")), "attachments.mime_types"),
        (lambda: de_xml(*(cap_xml(identifier=f"a{n}") for n in range(33))), "limits.live_alerts"),
    ],
)
def test_what_default_receivers_refuse_is_sent_with_a_warning(send, tmp_path, make, limit):
    (tmp_path / "big").write_bytes(make())
    done = send("big --to air --key head.key --loss 0 --stages whole")
    assert done.returncode == 0 and limit in done.stderr and (tmp_path / "air").stat().st_size


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("alert.xml head.pub --to air", 1, "head.pub"),
        ("alert.xml missing.xml --to air", 1, "missing.xml: No such file"),
        ("alert.xml --to air --key head.pub", 1, "public key"),
        ("alert.xml --to nowhere/air", 1, "nowhere/air: No such file"),
        ("alert.xml --to /dev/ttyUBS0", 1, "/dev/ttyUBS0: No such file"),
        ("audio.xml --to kiss://./air --bare", 1, "do not fit one frame"),
        ("--watch missing --to air", 1, "missing: No such file"),
        ("--watch alert.xml --to air", 1, "Not a directory"),
        ("--to air", 2, "either files"),
        ("alert.xml --watch . --to air", 2, "either files"),
        ("alert.xml --to ./alert.xml", 2, "would overwrite alert.xml"),
        ("alert.xml --to head.key --key head.key", 2, "would overwrite head.key"),
        ("--watch . --to air", 2, "outside the watched folder"),
        ("--watch . --to - --repeat 2", 2, "--repeat"),
        ("--watch . --to /dev/null --air-rate 300 --heartbeat 5", 2, "must be at least"),
        ("alert.xml --to air --heartbeat 5", 2, "needs --watch"),
        ("alert.xml --to air --mtu 5", 2, "--mtu"),
        ("alert.xml --to air --loss 100", 2, "--loss"),
        ("alert.xml --to air --loss nan", 2, "--loss"),
        ("alert.xml --to air --duty 1", 2, "needs --sf or --air-rate"),
        ("alert.xml --to air --sf 9 --duty 0", 2, "--duty"),
        ("alert.xml --to air --sf 9 --duty nan", 2, "--duty is a number"),
        ("alert.xml --to air --bw 250", 2, "needs --sf"),
        ("alert.xml --to air --duty-log log", 2, "needs --duty"),
        ("alert.xml --to air --coverage alert.xml", 1, "not GeoJSON"),
        ("alert.xml --to air --roster missing.csv", 1, "missing.csv: No such file"),
        ("--watch . --to /dev/null --sf 12 --duty 0.1 --duty-log log", 1, "fewer than 3 packets"),
        ("alert.xml --to air --repeat 0", 2, "--repeat"),
        ("alert.xml --to air --bare", 2, "kiss:// or udp://"),
        ("alert.xml --to kiss://./air --bare --key head.key", 2, "--key"),
        ("alert.xml --to kiss://./air --callsign TOOLONGCALL", 2, "call sign"),
    ],
)
def test_mistake_is_one_line_and_changes_no_file(send, tmp_path, line, status, cause):
    (tmp_path / "air").write_bytes(b"earlier")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = send(line)
    errors = [one for one in done.stderr.splitlines() if not one.startswith("warning:")]
    assert done.returncode == status and len(errors) == 1 and cause in errors[0]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_strict_refuses_what_would_be_repaired(send, tmp_path):
    (tmp_path / "loose").write_bytes(cap_xml(certainty=None))
    done = send("loose --to air --key head.key")
    assert done.returncode == 0 and "certainty" in done.stderr
    assert send("loose --to air --strict").returncode == 1


def test_stdout_carries_the_stream_alone(send, tmp_path):
    send("alert.xml --to air --key head.key")
    done = subprocess.run(
        [*TOCSIN, "send", "alert.xml", "--to", "-", "--key", "head.key"], capture_output=True
    )
    assert done.stdout == (tmp_path / "air").read_bytes() and b"airtime" in done.stderr


def test_link_that_stays_away_is_an_error_that_says_how_far_it_got(send, tmp_path, monkeypatch):
    port = Pty(tmp_path / "port")
    monkeypatch.setattr(once, "_OUTAGE_LIMIT_S", 0)
    monkeypatch.setattr(console.Console, "progress", lambda *_: port.unplug())
    done = send("audio.xml --to port --key head.key")
    assert done.returncode == 1 and "port: No such file or directory; stopped after 1 of" in (
        done.stderr
    )


@pytest.mark.parametrize(("on_terminal", "updates"), [(False, 3), (True, 29)])
def test_progress_is_redrawn_on_a_terminal_and_sparse_in_a_log(monkeypatch, on_terminal, updates):
    errors = io.StringIO()
    errors.isatty = lambda: on_terminal
    monkeypatch.setattr("sys.stderr", errors)
    screen = console.Console(io.StringIO(), len)
    for second in range(30):
        screen.progress(second, "a\x1b[2J.xml whole", second, 100, 100 - second)
    assert errors.getvalue().count("of 100 packets") == updates
    assert "1 min 39 s of airtime left" in errors.getvalue() and "\x1b[2J" not in errors.getvalue()


def test_long_send_shows_progress_and_stops_cleanly(send, tmp_path):
    port = Pty(tmp_path / "port")
    with Process("send", "audio.xml", "--to", "port", "--air-rate", 1200, cwd=tmp_path) as head:
        head.says("of airtime left")
        assert head.stop() == 130
    port.unplug()


def test_cancel_dropped_in_the_folder_overtakes_an_attachment_within_a_packet(send, tmp_path):
    os.mkdir("live")
    (tmp_path / "live/long.xml").write_bytes(
        cap_xml(identifier="long", resource=resource(NOISE[:300_000]))
    )
    with socket.socket(type=socket.SOCK_DGRAM) as air:
        air.bind(("127.0.0.1", 0))
        air.settimeout(PATIENCE_S)
        line = (
            f"send --watch live --to udp://127.0.0.1:{air.getsockname()[1]} --key head.key "
            f"--time {SENT} --heartbeat 0 --stages whole --air-rate 20000"
        )
        with Process(*line.split(), cwd=tmp_path):
            long_key = parse(air.recv(2048))[0]
            os.rename("cancel.xml", "live/cancel.xml")
            keys_since = []
            while select.select([air], [], [], 0)[0]:  # sent before the rename, or just after
                keys_since.append(parse(air.recv(2048))[0])
            keys_since += [parse(air.recv(2048))[0] for _ in range(2)]
    assert set(keys_since) - {long_key}


def test_carousel_outlives_a_bad_file_and_an_unplugged_port(send, tmp_path):
    os.mkdir("live")
    (tmp_path / "live/bad.xml").write_bytes(cap_xml()[:300])
    port, stream = Pty(tmp_path / "port"), bytearray()

    def is_heard(xml):
        stream.extend(port.read())
        return payload(xml) in heard([bytes(stream)])

    line = f"send --watch live --to port --key head.key --time {SENT} --heartbeat 1"
    with Process(*line.split(), cwd=tmp_path) as head:
        head.says("skipped until the file changes")
        os.rename("alert.xml", "live/alert.xml")
        wait_until(lambda: is_heard(cap_xml()), head.text)
        port.unplug()
        head.says("nothing is on air until it is back")
        os.rename("cancel.xml", "live/cancel.xml")
        head.says("alert.xml: off air: cancelled by c")
        stream.clear()
        port.plug_in()
        wait_until(lambda: is_heard(CANCEL), head.text)
        assert not is_heard(cap_xml())
        assert head.stop() == 0

    os.remove("live/cancel.xml")
    with Process(*line.split(), cwd=tmp_path) as head:
        head.says("alert.xml: off air: cancelled by c")
    port.unplug()
