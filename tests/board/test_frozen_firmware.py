"""What `make firmware` builds."""

import hashlib
import struct
import subprocess
import sys

import pytest

from support.board_tools import CACHE, firmware_uf2
from support.boot_rom import flash_from_uf2
from support.deployed import board_config, deploy_to, pico_with_agent, status
from support.pico import Pico, firmware_image
from tocsin_host.board import deploy
from tocsin_host.errors import InputError

pytestmark = pytest.mark.board

FLASH_ADDRESS, FIRMWARE_BYTES = 0x1000_0000, 640 << 10
RP2040_FAMILY, HAS_FAMILY = 0xE48BFF56, 0x2000


def boot_rom_crc(data):
    """CRC-32/MPEG-2, which the RP2040's boot ROM asks of the second-stage loader."""
    crc = 0xFFFF_FFFF
    for byte in data:
        crc ^= byte << 24
        for _ in range(8):
            crc = (crc << 1 ^ (0x04C1_1DB7 if crc >> 31 else 0)) & 0xFFFF_FFFF
    return crc


def test_the_uf2_has_all_that_the_boot_rom_asks_and_leaves_the_files_alone(tmp_path):
    """The emulator has no USB drive and skips the loader, so neither shows this."""
    command = [sys.executable, "-m", "tocsin_host.board.freeze", "--cache", CACHE]
    subprocess.run([*command, "-o", tmp_path / "dist/pico.uf2"], check=True)
    uf2 = (tmp_path / "dist/pico.uf2").read_bytes()
    assert uf2 == firmware_uf2("frozen")

    blocks = list(struct.iter_unpack("<8I476xI", uf2))
    for number, block in enumerate(blocks):
        place = (FLASH_ADDRESS + 256 * number, 256, number, len(blocks))
        assert block == (0x0A324655, 0x9E5D5157, HAS_FAMILY, *place, RP2040_FAMILY, 0x0AB16F30)
    assert 256 * len(blocks) <= FIRMWARE_BYTES
    loader = flash_from_uf2(uf2)[:256]
    assert boot_rom_crc(loader[:252]) == int.from_bytes(loader[252:], "little")


def test_frozen_machine_code_gives_the_right_results():
    script = """
        from tocsin.link import erasure
        from tocsin.store import sha1_plain
        assert erasure.add_scaled is not erasure.add_scaled_plain
        assert sha1_plain.compress is not sha1_plain.compress_plain
        hasher, totals = sha1_plain.Sha1(), [bytearray(256), bytearray(256)]
        hasher.update(b"abc")
        for add_scaled, total in zip((erasure.add_scaled, erasure.add_scaled_plain), totals):
            add_scaled(total, bytes(range(256)), memoryview(erasure.EXP)[77:], erasure.LOG)
        result = [hasher.digest().hex(), totals[0] == totals[1]]
    """
    with Pico(firmware_image("frozen")) as pico:
        assert pico.run(script) == [hashlib.sha1(b"abc").hexdigest(), True]


def test_deploy_refuses_firmware_that_was_built_from_other_sources(monkeypatch):
    with pico_with_agent(firmware="frozen") as pico:
        status(pico)
        since = len(pico.events)
        monkeypatch.setattr(deploy, "library_digest", lambda: "edited since")
        with pytest.raises(InputError, match=r"another build of Tocsin .* run make firmware"):
            deploy_to(pico, board_config(name="new"))
        assert pico.wait_event("boot", since)["name"] == "tocsin"
