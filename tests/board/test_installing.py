"""`tocsin deploy` when things go wrong, `tocsin monitor`, and `mpremote mip install`."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support import alerts
from support.deployed import (
    KEY,
    LINK,
    SIREN,
    board_config,
    deploy_to,
    pico_with_agent,
    status,
    stream,
)
from support.paths import ROOT
from support.pico import Pico
from tocsin_host.board import bytecode, install
from tocsin_host.board.connection import BoardLost, Connection
from tocsin_host.errors import InputError
from tocsin_host.wire.keys import public_hex

pytestmark = pytest.mark.board

CONFIG = f"""
position = {list(alerts.INSIDE)}
trust = [{{ key = "{public_hex(KEY)}" }}]
links = [{{ uart = 0, tx = 0, rx = 1 }}]
outputs.siren = {{ driver = "relay", pin = {SIREN} }}
"""


def test_power_cut_at_any_flash_operation_of_an_update_leaves_one_whole_version():
    def version(number):
        # The real boot.py, which finishes updates, with stand-ins for all that it would start.
        return {
            "/boot.py": (ROOT / "firmware/boot.py").read_bytes() + b"# %d" % number,
            "/lib/tocsin_board/safety.py": b"secure = begin_maintenance = lambda: None",
            "/lib/tocsin/first.py": b"NUMBER = %d" % number,
            f"/lib/tocsin/only_{number}.py": b"",
            "/main.py": b'"""Tocsin"""\nimport json, os\nfrom tocsin.first import NUMBER\n'
            b"names = sorted(n for n in os.listdir('/lib/tocsin') if n.endswith('.py'))\n"
            b"seen = [%d, NUMBER, names, open('/state/alerts').read()]\n"
            b"print(json.dumps({'event': 'ran', 'seen': seen}))" % number,
        }

    def update(pico, number):
        with Connection(pico.port) as connection:
            connection.stop_agent()
            install.install(connection, version(number))

    with Pico() as pico:
        pico.mpremote("mkdir", "state")
        pico.run("with open('/state/alerts', 'w') as file: result = file.write('kept')")
        update(pico, 1)
        before = pico.flash()
    outcomes = []
    for operation in range(1, 200):
        with Pico(before) as pico:
            pico.wait_event("ran")
            pico.cut_power_at_flash_operation(operation)
            try:
                update(pico, 2)
                break
            except BoardLost:
                outcomes.append(pico.wait_event("ran", since=1)["seen"])
    old, new = ([n, n, ["first.py", f"only_{n}.py"], "kept"] for n in (1, 2))
    assert outcomes == [old] * outcomes.count(old) + [new] * outcomes.count(new)
    assert outcomes.count(old) > 3
    assert outcomes.count(new) > 3


def test_deploy_that_is_refused_or_cut_off_leaves_the_old_agent_and_its_alert(
    firmware, monkeypatch
):
    def interrupted(connection, path, data):
        assert pico.level(SIREN) == 0
        connection.run(f"file = open({path!r}, 'wb')\nfile.write(b'half')")
        raise KeyboardInterrupt

    def corrupted(connection, path, data):
        write(connection, path, data[:-1] + b"?")

    def fails(error, message, module, name, stand_in):
        with monkeypatch.context() as patch, pytest.raises(error, match=message):
            patch.setattr(module, name, stand_in)
            deploy_to(pico, board_config(name="new"))
        stopped = max(n for n, event in enumerate(pico.events) if event["event"] == "stopped")
        assert pico.wait_event("boot", stopped)["name"] == "tocsin"
        assert status(pico)["alerts"] == 1

    write = install._write
    with pico_with_agent(firmware=firmware) as pico:
        status(pico)
        pico.send(LINK, stream(alerts.cap_xml()))
        pico.wait_edge(SIREN, 1)
        fails(KeyboardInterrupt, None, install, "_write", interrupted)
        fails(InputError, "reads back wrong; nothing was replaced", install, "_write", corrupted)
        newer = "MicroPython 1.25.0 loads bytecode 6.3, but mpy-cross makes 7.0: install a newer"
        fails(InputError, newer, bytecode, "_mpy_cross", lambda *_: (0, "emitting mpy v7.0"))
        assert not pico.resets


def test_deploy_keeps_a_foreign_main_brings_a_driver_and_names_what_does_not_open(
    firmware, tocsin, tmp_path
):
    (tmp_path / "lamp.py").write_text(
        "class Lamp:\n def __init__(self, watts): print('lamp of', watts)\n"
        " def stop(self, now_ms): pass\n def tick(self, now_ms): pass\n"
    )
    (tmp_path / "board.toml").write_text(
        CONFIG.replace("rx = 1", "rx = 2")
        + 'outputs.lamp = { driver = "lamp:Lamp", options = { watts = 40 } }\nboard.rtc = true'
    )
    with pico_with_agent(files={"main.py": "print('blinky')"}, firmware=firmware) as pico:
        done = tocsin("deploy", "--config", "board.toml", "--port", pico.port)
        assert done.returncode == 1
        assert "the agent runs, but without link-1: bad RX pin" in done.stderr
        assert b"lamp of 40" in pico.console
        assert status(pico)["time"][:7] == time.strftime("%Y-%m", time.gmtime())
        assert pico.mpremote("cat", "main.py.old") == "print('blinky')"


def test_deploy_names_the_lora_packages_that_the_board_lacks():
    radio = {"chip": "sx1276", "sck": 2, "mosi": 3, "miso": 4, "cs": 5, "freq_khz": 433_500}
    with pico_with_agent() as pico, pytest.raises(InputError, match="lora-sync lora-sx127x"):
        deploy_to(pico, board_config(links=[{"lora": radio}]))


def test_monitor_follows_a_board_through_an_alert_and_a_reset_without_stopping_it(tocsin):
    def expect(text):
        assert any(text in line for line in monitor.stdout)

    with pico_with_agent() as pico:
        status(pico)
        once = json.loads(tocsin("monitor", "--once", "--json", "--port", pico.port).stdout)
        assert (once["event"], once["outputs"]) == ("status", {"siren": False})

        command = [sys.executable, "-m", "tocsin_host", "monitor", "--port", pico.port]
        with subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            text=True,
            # A suite started in the background ignores SIGINT, and its children would too.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as monitor:
            try:
                expect("status: at -41.29")
                pico.send(LINK, stream(alerts.cap_xml()))
                expect("siren ON")
                pico.reset()
                expect("tocsin started")
            finally:
                monitor.send_signal(signal.SIGINT)
                monitor.communicate(timeout=60)  # closing its output first would break its pipe
        assert monitor.returncode == 130
        assert "stopped" not in [event["event"] for event in pico.events]


def test_agent_installed_with_mip_sounds_the_siren(pico, tocsin, tmp_path):
    (tmp_path / "board.toml").write_text(CONFIG)
    pico.mpremote("mip", "install", "package.json", cwd=ROOT)
    written = tocsin("deploy", "--config", "board.toml", "--to-folder", "root").stdout.split()
    assert sorted(Path(path).name for path in written) == [
        "boot.py",
        "main.py",
        "tocsin.json",
        "tocsin.pico",
        "tocsin.tables",
    ]
    pico.mpremote("cp", *written, ":", cwd=tmp_path)
    pico.reset()
    status(pico)
    pico.send(LINK, stream(alerts.cap_xml()))
    pico.wait_edge(SIREN, 1)
