"""`tocsin run` on recordings, and its flags."""

import json
import os
import random
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest

from support import alerts
from support.receivers import AT_INSIDE, CANCEL, WHEN_SENT, matching, stream_of, switches
from tocsin_host.linux.nmea import fix_sentences
from tocsin_host.wire import keys


@pytest.fixture
def replay(tmp_path, tocsin):
    """Runs a receiver on these bytes, and gives its events."""
    (tmp_path / "tmp").mkdir()

    def run(data, *flags):
        (tmp_path / "air.bin").write_bytes(data)
        env = {**os.environ, "TMPDIR": str(tmp_path / "tmp")}
        done = tocsin("run", "--from", "air.bin", "--json", *flags, env=env, timeout=120)
        assert (done.returncode, done.stderr) == (0, "")
        return [json.loads(line) for line in done.stdout.splitlines()]

    return run


def test_status_comes_last_and_shows_the_state_before_switching_off(tmp_path, replay, agent_flags):
    events = replay(stream_of(alerts.cap_xml()), "--unsigned", *AT_INSIDE, *WHEN_SENT, *agent_flags)
    assert switches(events, "siren") == switches(events, "sign") == [True, False]
    assert events[-1]["event"] == "status"
    assert events[-1]["outputs"] == {"siren": True, "sign": True}
    assert events[-1]["position"] == list(alerts.INSIDE)
    assert events[-1]["time"].startswith("2026-03-01T12:0")
    assert not os.listdir(tmp_path / "tmp")


def test_joined_recordings_play_in_order(replay, agent_flags):
    data = stream_of(alerts.cap_xml()) + stream_of(CANCEL)
    events = replay(data, "--unsigned", *AT_INSIDE, *WHEN_SENT, *agent_flags)
    assert switches(events, "siren") == [True, False]
    assert events[-1]["outputs"] == {"siren": False, "sign": False}


def test_gps_log_is_read_to_its_end_before_the_alert_is_judged(tmp_path, replay, agent_flags):
    noon = datetime.fromtimestamp(alerts.SENT_S, UTC)
    track = [alerts.INSIDE] * 50 + [alerts.OUTSIDE]
    (tmp_path / "gps.nmea").write_bytes(b"".join(fix_sentences(*at, 0, noon) for at in track))
    events = replay(stream_of(alerts.cap_xml()), "--unsigned", "--gps", "gps.nmea", *agent_flags)
    assert matching(events, "decision", area="outside")
    assert not switches(events, "siren")
    assert events[-1]["position"] == list(alerts.OUTSIDE)


def test_old_alert_has_expired_by_the_hosts_clock(replay):
    events = replay(stream_of(alerts.cap_xml()), "--unsigned", *AT_INSIDE)
    assert "expired" in matching(events, "decision")[0]["reason"]
    assert not switches(events, "siren")


def test_each_trusted_key_is_obeyed_and_no_other(tmp_path, replay):
    data = stream_of(alerts.cap_xml(identifier="unsigned"))
    for name in ("old", "new", "stranger"):
        keys.generate(tmp_path / name)
        key = keys.load_private(tmp_path / f"{name}.key")
        data += stream_of(alerts.cap_xml(identifier=name), key)
    events = replay(data, "--trust", "old.pub", "--trust", "new.pub", *AT_INSIDE, *WHEN_SENT)
    assert [event["identifier"] for event in matching(events, "decision")] == ["old", "new"]
    assert len(matching(events, "rejected")) == 2


def test_cancel_is_remembered_in_the_state_folder(replay, agent_flags):
    flags = ["--unsigned", "--state", "state/a", *AT_INSIDE, *WHEN_SENT, *agent_flags]
    replay(stream_of(CANCEL), *flags)
    events = replay(stream_of(alerts.cap_xml()), *flags)
    assert "cancel" in matching(events, "decision")[0]["reason"].lower()
    assert not switches(events, "siren")


def test_attachment_larger_than_the_heap_can_be_opened_after_the_run(replay, agent_flags):
    sound = random.Random(1).randbytes(280_000)
    data = stream_of(alerts.cap_xml(resource=alerts.resource(sound)))
    events = replay(data, "--unsigned", *AT_INSIDE, *WHEN_SENT, *agent_flags)
    (resource,) = matching(events, "resource", verified=True)
    path = Path(resource["path"])
    assert path.read_bytes() == sound
    assert os.listdir(path.parent) == [path.name]


def test_hook_finishes_before_the_receiver_exits_and_stays_out_of_the_log(tmp_path, tocsin):
    (tmp_path / "air.bin").write_bytes(stream_of(alerts.cap_xml()))
    (tmp_path / "receiver.toml").write_text(
        """[outputs.hook]
        kind = "relay"
        driver = "command"
        command = ["sh", "-c", "sleep 0.2; echo $TOCSIN_SEVERITY $TOCSIN_EVENT"]"""
    )
    flags = ["--config", "receiver.toml", "--from", "air.bin", "--unsigned"]
    done = tocsin("run", *flags, *AT_INSIDE, *WHEN_SENT)
    assert done.stderr == "Extreme Tsunami\n"
    lines = [line.split(" ", 1)[1] for line in done.stdout.splitlines()]
    assert lines[0] == "tocsin is listening on air.bin"
    assert lines[-1].startswith("status before stopping: at -41.290000,174.780000; time 2026-03-01")
    assert "Extreme Tsunami" not in lines


def test_recording_on_standard_input(tmp_path, tocsin, agent_flags):
    reading, writing = os.pipe()
    os.write(writing, stream_of(alerts.cap_xml()))
    os.close(writing)
    with open(reading) as pipe:
        flags = ["--from", "-", "--unsigned", *AT_INSIDE, *WHEN_SENT, *agent_flags]
        assert "siren ON (wail, 180 s)" in tocsin("run", *flags, stdin=pipe, timeout=120).stdout


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--from air.bin", 2, "give --trust FILE.pub, or --unsigned"),
        ("--unsigned", 2, "no link to listen on"),
        ("--unsigned --trust a.pub", 2, "--trust or --unsigned, not both"),
        ("--unsigned --at 1,2 --gps air.bin", 2, "--gps or --at, not both"),
        ("--unsigned --heap 1M", 2, "--heap needs --micropython"),
        ("--unsigned --micropython x --heap lots", 2, "'lots' is not a size"),
        ("--all-off", 2, "--all-off needs --config"),
        ("--unsigned --from gone.bin", 1, "gone.bin: No such file"),
        ("--from air.bin --trust gone.pub", 1, "gone.pub: No such file"),
        ("--from air.bin --trust air.bin", 1, "air.bin: "),
        ("--unsigned --from air.bin --state air.bin", 1, "air.bin: cannot keep state here"),
        ("--unsigned --from air.bin --micropython gone", 1, "gone: no such program"),
        ("--unsigned --from air.bin --micropython true", 1, "not a MicroPython interpreter"),
        ("--unsigned --config board.toml", 1, "board.toml: links[0] is for a board"),
    ],
)
def test_mistake_gets_one_line(tmp_path, monkeypatch, capfd, flags, status, message):
    from tocsin_host.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [*sys.path])
    Path("air.bin").touch()
    Path("board.toml").write_text("[[links]]\nuart = 0\nrx = 1")
    assert main(["run", *flags.split()]) == status
    (line,) = capfd.readouterr().err.splitlines()
    assert message in line


def test_heap_too_small_says_so(tmp_path, tocsin, micropython):
    (tmp_path / "air.bin").touch()
    flags = ["--micropython", micropython.executable, "--heap", "4k"]
    done = tocsin("run", "--from", "air.bin", "--unsigned", *flags)
    assert done.returncode == 1
    assert done.stderr.endswith("(is --heap 4K too small?)\n")
