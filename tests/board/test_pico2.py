"""A Pico 2, from its boot ROM on."""

import random

import pytest

from support import alerts
from support.boot_rom import flash_from_uf2
from support.deployed import (
    LINK,
    SIREN,
    board_config,
    cancel_xml,
    deploy_to,
    image_of,
    packets,
    status,
    stream,
)
from support.pico import Pico, firmware_image
from tocsin_host.board.base import read_base
from tocsin_host.wire.framing import frame_stream

pytestmark = pytest.mark.board

BUTTON, START, BAUD = 10, 14, 57_600
TOML = f"""
links = [{{ uart = {LINK}, tx = 0, rx = 1, baud = {BAUD}, rx_buffer_bytes = 8192 }}]
outputs.siren = {{ driver = "relay", pin = {SIREN}, pattern = "steady" }}
outputs.horn = {{ kind = "siren", driver = "pulse", start_pin = {START} }}
inputs.self_test = {{ pin = {BUTTON}, active_low = false }}
"""


def test_its_image_sounds_loses_no_byte_to_flash_and_reads_a_button_twice(tmp_path):
    with Pico(flash_from_uf2(image_of(tmp_path, "stock", "pico2", TOML), "pico2")) as pico:
        started = status(pico)
        assert started["faults"] == []
        heap_bytes = started["heap_used"] + started["heap_free"]
        assert read_base(tmp_path / "base.uf2").heap_bytes == pytest.approx(heap_bytes, abs=1024)

        pico.send(LINK, stream(alerts.cap_xml(), stage="brief"), BAUD)
        pico.wait_edge(SIREN, 1)
        closed_ms = pico.wait_edge(START, 1)
        assert 1000 <= pico.wait_edge(START, 0, closed_ms) - closed_ms < 1100

        attachment = alerts.resource(random.Random(1).randbytes(5000))  # so large that it spools
        sent = packets(alerts.cap_xml(resource=attachment))
        before = pico.counters()
        pico.send(LINK, b"".join(map(frame_stream, sent)) + bytes(1000), BAUD)
        after = pico.counters()
        assert after["flash_operations"] > before["flash_operations"]
        assert after["lost_bytes"][LINK] == 0
        assert pico.wait_event("resource")["verified"] is True

        since_ms = pico.send(LINK, stream(cancel_xml()), BAUD)
        for _ in range(2):  # under erratum E9 the first press would never end
            since_ms = pico.wait_edge(SIREN, 0, since_ms)
            pico.drive(BUTTON, 1)
            since_ms = pico.wait_edge(SIREN, 1, since_ms)
            pico.drive(BUTTON, None)
        assert not pico.resets


def test_the_frozen_agent_is_deployed_to_and_sounds():
    with Pico(firmware_image("frozen", "pico2")) as pico:
        assert "RP2350, with the agent frozen in" in deploy_to(pico, board_config()).board
        pico.send(LINK, stream(alerts.cap_xml(), stage="brief"))
        pico.wait_edge(SIREN, 1)


def test_its_ordinary_driver_does_lose_bytes_to_a_flash_write():
    write = """
import machine
uart = machine.UART(0, 57600, rxbuf=4096)
machine.Pin(15, machine.Pin.OUT, value=1)
while not uart.any(): pass
open('file', 'wb').write(bytes(9000))
"""
    with Pico(firmware_image("stock", "pico2")) as pico:
        pico.mpremote("exec", "--no-follow", write)
        pico.wait_edge(15, 1)
        pico.send(0, bytes(480), 57_600)
        assert 0 < pico.counters()["lost_bytes"][0] < 480


def test_a_plain_input_latches_a_uart_takes_7e2_and_the_watchdog_bites():
    with Pico(firmware_image("frozen", "pico2")) as pico:
        pico.drive(BUTTON, 1)
        pico.mpremote("exec", f"from machine import *; pin = Pin({BUTTON}, Pin.IN, Pin.PULL_DOWN)")
        pico.drive(BUTTON, None)
        assert pico.mpremote("resume", "eval", "pin()").strip() == "1"

        settings = {"uart": 1, "tx": 4, "rx": 5, "baud": 9600, "rx_buffer_bytes": 256}
        script = """
            from tocsin_board.links import UartPort
            result = repr(UartPort(given).uart)
        """
        assert "bits=7, parity=0, stop=2" in pico.run(script, settings | {"line": "7E2"})

        start = "from machine import *; Pin(15, Pin.OUT, value=1); WDT(timeout=1000)"
        pico.mpremote("exec", "--no-follow", start)
        raised_ms = pico.wait_edge(15, 1)
        assert pico.wait_edge(15, None, raised_ms) - raised_ms == pytest.approx(1000, abs=20)
