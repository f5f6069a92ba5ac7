import os
import shutil
import socket
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest

from support.receivers import AT_INSIDE
from tocsin_host.linux.systemd import Notifier


@pytest.fixture(params=["path", "abstract"])
def manager(request, tmp_path_factory, cleanup):
    """The service manager's socket, and the value of NOTIFY_SOCKET that names it."""
    name = f"{tmp_path_factory.mktemp('n')}/s"
    if request.param == "abstract":
        name = f"@{name}"
    channel = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    channel.bind(name.replace("@", "\0"))
    channel.settimeout(60)
    return channel, name


def test_idle_receiver_says_ready_feeds_the_watchdog_and_says_stopping(manager, new_pty, start):
    channel, name = manager
    env = {"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "200000"}
    receiver = start("--from", new_pty().path, "--unsigned", *AT_INSIDE, env=env)
    assert [channel.recv(99) for _ in range(4)] == [b"READY=1", *[b"WATCHDOG=1"] * 3]
    receiver.process.terminate()
    assert set(iter(lambda: channel.recv(99), b"STOPPING=1")) <= {b"WATCHDOG=1"}
    assert receiver.finish(None) == (0, "")


def test_watchdog_of_another_process_is_left_alone_and_hooks_inherit_nothing(monkeypatch, tmp_path):
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "socket"))
    monkeypatch.setenv("WATCHDOG_USEC", "1000000")
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid() + 1))
    assert Notifier().feed_watchdog(0) is None
    assert not {"NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID"} & os.environ.keys()


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
@pytest.mark.parametrize("name", ["linux/tocsin.service", "serve/tocsin-serve.service"])
def test_systemd_accepts_the_unit(tmp_path, name):
    unit = files("tocsin_host").joinpath(name).read_text()
    path = tmp_path / "tocsin.service"
    path.write_text(unit.replace("/opt/tocsin/bin", str(Path(sys.executable).parent)))
    done = subprocess.run(["systemd-analyze", "verify", path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "tocsin.service" not in done.stderr
