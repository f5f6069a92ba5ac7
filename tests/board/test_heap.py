"""What a Pico's heap holds, with a GPS, a siren and a sign. bench_pico.py prints the figures."""

import ast
from pathlib import Path

import pytest

from support import alerts
from support.board_tools import FREE_BYTES
from support.deployed import (
    GPS,
    LINK,
    board_config,
    deploy_to,
    give_fix,
    pico_with_agent,
    siren,
    status,
    stream,
)
from tocsin_board.paging import PAGED
from tocsin_host.board import deploy
from tocsin_host.board.bytecode import PICO
from tocsin_host.board.files import PACKAGE_DIRS
from tocsin_host.board.footprint import compile_to_fit, idle_heap_bytes

pytestmark = pytest.mark.board

KB = 1024
HEAP_BYTES = 240 * KB
CONFIG = board_config(
    gps={"uart": GPS, "tx": 4, "rx": 5},
    outputs={"siren": siren(), "sign": {"driver": "text", "uart": GPS}},
)


def at_rest(pico):
    pico.run_for(4000)
    return status(pico)


def hear(pico, xml):
    since = len(pico.events)
    pico.send(LINK, stream(xml))
    pico.wait_event("decision", since, stage="full")
    return since


def estimate_bytes(firmware):
    files = deploy.gather(CONFIG, Path("test.toml"))
    if firmware == "frozen":
        files = {path: files[path] for path in files if not path.startswith(PACKAGE_DIRS)}
    return idle_heap_bytes(CONFIG, files, compile_to_fit(CONFIG, files, PICO, HEAP_BYTES, "port"))


def test_the_heap_has_its_room_idle_and_with_twelve_alerts(firmware):
    with pico_with_agent(firmware=firmware) as pico:
        status(pico)
        deploy_to(pico, CONFIG)  # which fits the build to this config
        give_fix(pico)
        idle = at_rest(pico)
        assert idle["time"]
        if firmware == "frozen":
            assert idle["heap_used"] <= 60 * KB
        assert estimate_bytes(firmware) == pytest.approx(idle["heap_used"], abs=12 * KB)

        # Frozen readers stay once they are loaded, and the soak does not count them as free.
        expired = {"sent": alerts.SENT_S - 7200, "identifier": "run out"}
        hear(pico, alerts.cap_xml(resource=alerts.resource(bytes(range(256))), **expired))
        assert at_rest(pico)["heap_free"] >= FREE_BYTES[firmware]

        for number in range(12):
            hear(pico, alerts.cap_xml(identifier=f"live-{number}"))
        crowded = at_rest(pico)
        assert crowded["alerts"] == 12
        assert crowded["heap_free"] >= 50 * KB

        if firmware == "frozen":  # a stock Pico's heap has a gap for this only in most runs
            since = hear(pico, alerts.cap_xml(resource=alerts.resource(bytes(range(256)) * 20)))
            assert pico.wait_event("resource", since)["verified"] is True
        assert not pico.resets
        assert "rejected" not in [event["event"] for event in pico.events]

        if firmware == "stock":
            at_rest(pico)
            pico.type(b"\x03")
            pico.wait_event("stopped")
            loaded = ast.literal_eval(
                pico.mpremote("resume", "eval", "list(__import__('sys').modules)")
            )
            assert "tocsin.linked" in loaded
            assert not set(PAGED) & set(loaded)


def test_deploy_refuses_what_the_heap_cannot_hold_and_leaves_the_agent_running(tocsin, tmp_path):
    (tmp_path / "large.py").write_text(f"FONT = {'x' * 60_000!r}")
    (tmp_path / "board.toml").write_text(
        "unsigned = true\nlinks = [{ uart = 0, tx = 0, rx = 1 }]\n"
        'outputs.lamp = { driver = "large:Lamp" }'
    )
    with pico_with_agent() as pico:
        status(pico)
        since = len(pico.events)
        done = tocsin("deploy", "--config", "board.toml", "--port", pico.port)
        assert done.returncode == 1
        assert "KB of heap, and the agent with this config needs about" in done.stderr
        assert "make firmware" in done.stderr
        assert pico.wait_event("boot", since)["unopened"] == {}
