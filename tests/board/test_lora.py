"""The deployed receiver and modem: the real LoRa driver, and a model of the chip in the Pico."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from support import alerts
from support.deployed import SIREN, board_config, deployed_flash, packets, status
from support.paths import ROOT
from support.pico import Pico
from support.radios import SX1262, SX1276, config_toml, driver_files
from tocsin_host.board.bytecode import PICO, compile_sources
from tocsin_host.board.connection import Connection
from tocsin_host.board.files import config_json
from tocsin_host.commands.deploy import command as deploy
from tocsin_host.transports import LoRa, open_sink, rnode

pytestmark = pytest.mark.board


def fit_radio(pico, folder, radio, air=(), config=None):
    """Copies the driver for that chip, as bytecode like mip's, and the model."""
    other = "sx127x" if radio["chip"].startswith("sx126") else "sx126x"
    sources = {f"lora/{path.name}": path for path in driver_files() if path.stem != other}
    for name in ("lora_chip", "lora_module", "sx126x", "sx127x"):
        sources[f"tocsin_sim/board/{name}.py"] = ROOT / f"hardware_sim/tocsin_sim/board/{name}.py"
    sources["machine.py"] = ROOT / "tests/support/pico_radio.py"
    files = compile_sources({f"/lib/{name}": at.read_bytes() for name, at in sources.items()}, PICO)
    files["/air.json"] = json.dumps([radio, air]).encode()
    if config:
        files["/tocsin.json"] = config_json(config)
    for name, data in files.items():
        Path(f"{folder}/files{name}").parent.mkdir(parents=True, exist_ok=True)
        Path(f"{folder}/files{name}").write_bytes(data)
    pico.wait(lambda: pico.edges[SIREN], "boot.py")
    pico.run_for(300)
    with Connection(pico.port) as connection:
        connection.stop_agent()
    pico.mpremote("cp", "-r", ".", ":", cwd=folder / "files")


def test_alert_after_a_bad_packet_sounds_the_siren(firmware, tmp_path):
    radio = SX1262 if firmware == "stock" else SX1276  # the larger driver in the smaller heap
    air = [("00" * 30, True), *((packet.hex(), False) for packet in packets(alerts.cap_xml()))]
    with Pico(deployed_flash(firmware)) as pico:
        fit_radio(pico, tmp_path, radio, air, board_config(links=[{"lora": radio}]))
        flash = pico.flash()
    with Pico(flash) as pico:
        assert pico.wait_event("boot")["unopened"] == {}
        pico.wait_edge(SIREN, 1)
        assert status(pico)["faults"] == []


def test_receiver_becomes_a_modem_that_transmits_and_is_deployed_again(
    firmware, tmp_path, monkeypatch
):
    monkeypatch.setattr(rnode, "START_TIMEOUT_S", 300)  # a busy machine emulates slowly
    monkeypatch.setattr(rnode, "ANSWER_TIMEOUT_S", 300)
    (tmp_path / "pole.toml").write_text(config_toml(SX1262))
    sent = [bytes(range(255)), b"\r\x03\x04\n"]
    with Pico(deployed_flash(firmware)) as pico:
        fit_radio(pico, tmp_path, SX1262)
        options = ["--modem", "--config", str(tmp_path / "pole.toml"), "--port", pico.port]
        done = CliRunner().invoke(deploy, options, catch_exceptions=False)
        assert f"The modem is ready: tocsin send --to rnode://{pico.port}" in done.output
        with open_sink(f"rnode://{pico.port}", lora=LoRa(7, freq_khz=869_525)) as link:
            for packet in sent:
                link.send(packet)
        pico.wait(lambda: pico.sent[1].count(b"\n") == len(sent), "the packets")
        assert pico.sent[1].decode().split() == [packet.hex() for packet in sent]
        done = CliRunner().invoke(deploy, options, catch_exceptions=False)
        assert "Files copied and verified: 0" in done.output
