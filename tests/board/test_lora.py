"""The deployed receiver and modem: the real LoRa driver, and a model of the chip in the Pico."""

from pathlib import Path

import pytest
from click.testing import CliRunner

from support import alerts
from support.boot_rom import flash_from_uf2
from support.deployed import SIREN, deployed_flash, image_of, packets, status
from support.paths import ROOT
from support.pico import Pico
from support.radios import SX1262, SX1276, config_toml, driver_files
from tocsin_host.board.bytecode import PICO, compile_sources
from tocsin_host.board.connection import Connection
from tocsin_host.board.footprint import LORA_DRIVER_BYTES
from tocsin_host.commands.deploy import command as deploy
from tocsin_host.transports import LoRa, open_sink, rnode

pytestmark = pytest.mark.board


def chip_model(radio, air=()):
    """The modules that put a chip, which hears `air`, inside the Pico."""
    models = [
        f"tocsin_sim/board/{name}.py" for name in ["lora_chip", "lora_module", "sx126x", "sx127x"]
    ]
    return {name: (ROOT / "hardware_sim" / name).read_bytes() for name in models} | {
        "machine.py": (ROOT / "tests/support/pico_radio.py").read_bytes(),
        "air.py": f"wiring, air = {radio!r}, {list(air)!r}".encode(),
    }


def driver(radio):
    other = "sx127x" if radio["chip"].startswith("sx126") else "sx126x"
    return {f"lora/{path.name}": path.read_bytes() for path in driver_files() if path.stem != other}


def write_files(folder, files):
    for name, data in files.items():
        Path(f"{folder}/{name}").parent.mkdir(parents=True, exist_ok=True)
        Path(f"{folder}/{name}").write_bytes(data)
    return folder


def copy_modules(pico, folder, modules):
    """As bytecode, like mip's."""
    files = compile_sources({f"/lib/{name}": data for name, data in modules.items()}, PICO)
    pico.mpremote("cp", "-r", ".", ":", cwd=write_files(folder / "files", files))


def test_an_image_with_the_driver_sounds_for_an_alert_after_a_bad_packet(firmware, tmp_path):
    radio = SX1262 if firmware == "stock" else SX1276  # the larger driver in the smaller heap
    air = [("00" * 30, True), *((packet.hex(), False) for packet in packets(alerts.cap_xml()))]
    library = write_files(tmp_path / "lib", driver(radio) | chip_model(radio, air))
    toml = f'outputs.siren = {{ driver = "relay", pin = {SIREN} }}\n{config_toml(radio)}'
    with Pico(flash_from_uf2(image_of(tmp_path, firmware, "pico", toml, [library]))) as pico:
        assert pico.wait_event("boot")["unopened"] == {}
        pico.wait_edge(SIREN, 1)
        assert status(pico)["faults"] == []


def test_the_driver_takes_the_heap_that_deploy_allows_for(tmp_path):
    weigh = """
        import gc
        gc.collect()
        before = gc.mem_alloc()
        import lora
        gc.collect()
        result = gc.mem_alloc() - before
    """
    modules = driver(SX1262)
    with Pico() as pico:
        copy_modules(pico, tmp_path, modules)
        assert pico.run(weigh) == pytest.approx(LORA_DRIVER_BYTES, abs=1024)


def test_receiver_becomes_a_modem_that_transmits_and_is_deployed_again(
    firmware, tmp_path, monkeypatch
):
    monkeypatch.setattr(rnode, "START_TIMEOUT_S", 300)  # a busy machine emulates slowly
    monkeypatch.setattr(rnode, "ANSWER_TIMEOUT_S", 300)
    (tmp_path / "pole.toml").write_text(config_toml(SX1262))
    sent = [bytes(range(255)), b"\r\x03\x04\n"]
    modules = driver(SX1262) | chip_model(SX1262)
    with Pico(deployed_flash(firmware)) as pico:
        pico.wait(lambda: pico.edges[SIREN], "boot.py")
        pico.run_for(300)
        with Connection(pico.port) as connection:
            connection.stop_agent()
        copy_modules(pico, tmp_path, modules)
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
