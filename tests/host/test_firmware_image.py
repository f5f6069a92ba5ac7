"""`tocsin firmware` on bases made up here. tests/board/test_image.py boots real ones."""

import json
import random
import struct

import pytest
from littlefs import LittleFS, UserContext

from support.boot_rom import ABSOLUTE, RP2040, RP2350_ARM, flash_from_uf2, uf2_block, uf2_of
from tocsin_host.board import bytecode
from tocsin_host.board.files import library_digest
from tocsin_host.board.fleet import file_stems
from tocsin_host.cli import main
from tocsin_host.wire import keys

FLASH = 0x1000_0000
PICO, PICO_W, PICO_2 = (640 << 10, 2 << 20), (1200 << 10, 2 << 20), (1 << 20, 4 << 20)
TOML = """position = [1, 2, 30]
trust = [{ file = "head.pub" }]
links = [{ uart = 0, tx = 0, rx = 1 }]
outputs.siren = { driver = "relay", pin = 15 }
"""
LORA = """unsigned = true
[[links]]
[links.lora]
chip = "sx1276"
freq_khz = 869525
sck = 2
mosi = 3
miso = 4
cs = 5
"""


def base(place=PICO, family=RP2040, version="v1.25.0", frozen=True, static_kb=10, text=None):
    """A program that has MicroPython's binary info and nothing else."""
    flash = bytearray(b"\xff" * 1024)

    def put(data):
        flash.extend(data + bytes(4 - len(data) % 4))
        return FLASH + len(flash) - len(data) - (4 - len(data) % 4)

    strings = [(0x11A9BC3A, version)]
    strings += [(0x4A99D719, name) for name in ("tocsin", "tocsin_frozen") if frozen]
    entries = [put(struct.pack("<H2sII", 6, b"RP", key, put(one.encode()))) for key, one in strings]
    if place:
        start, end = place
        entries.append(put(struct.pack("<H2sIII", 7, b"MP", 0, FLASH + start, end - start)))
    table = put(struct.pack(f"<{len(entries)}I", *entries))
    copies = put(struct.pack("<3I", 0, 0x2000_0100, 0x2000_0000 + (static_kb << 10)))
    header = (0x7188EBF2, table, table + 4 * len(entries), copies, 0xE71AA390)
    struct.pack_into("<5I", flash, 0x1D4, *header)
    put((text or f"MicroPython {library_digest()}").encode())
    return uf2_of(bytes(flash.ljust(5000)), family)


@pytest.fixture
def firmware(tmp_path, monkeypatch, capsys):
    """Gives the exit status and standard error."""
    monkeypatch.chdir(tmp_path)
    keys.generate(tmp_path / "head")

    def run(uf2, *options, toml=TOML, output="out.uf2"):
        (tmp_path / "base.uf2").write_bytes(uf2)
        (tmp_path / "pole.toml").write_text(toml)
        fixed = ["firmware", "--config", "pole.toml", "--base", "base.uf2", "-o", output]
        return main([*fixed, *options]), capsys.readouterr().err

    return run


def files_on(flash, place=PICO):
    context = UserContext(0)
    context.buffer = bytearray(flash[slice(*place)])
    disk = LittleFS(context, mount=False, block_size=4096, block_count=len(context.buffer) // 4096)
    disk.mount()
    paths = [f"{top.rstrip('/')}/{name}" for top, _, names in disk.walk("/") for name in names]
    return {path: disk.open(path, "rb").read() for path in paths}


def config_in(path):
    return json.loads(files_on(flash_from_uf2(path.read_bytes()))["/tocsin.json"])


@pytest.mark.parametrize(
    ("board", "family", "place"),
    [("pico", RP2040, PICO), ("pico", RP2040, PICO_W), ("pico2", RP2350_ARM, PICO_2)],
)
def test_files_go_where_the_base_says_whatever_was_there(firmware, tmp_path, board, family, place):
    e10 = uf2_block(0x10FF_FF00, b"\xef" * 256, 0, 2, ABSOLUTE) if board == "pico2" else b""
    assert firmware(e10 + base(place, family)) == (0, "")
    image = (tmp_path / "out.uf2").read_bytes()
    flash = flash_from_uf2(image, board, random.Random(1).randbytes(place[1]))
    assert image.startswith(e10)
    assert flash[:5120] == flash_from_uf2(base(place, family), board)[:5120]
    files = files_on(flash, place)
    assert files.keys() == {"/boot.py", "/main.py", "/tocsin.json", "/tocsin.tables"}
    assert json.loads(files["/tocsin.json"])["trust"][0]["key"] == keys.public_hex("head.pub")


def test_no_folder_of_a_used_board_outlives_the_image(firmware, tmp_path):
    """Each of its blocks is a well-formed folder, and newer than any of the image's."""
    context = UserContext(8 * 4096)
    old = LittleFS(context, block_size=4096, block_count=8, prog_size=256)
    for count in range(200):
        with old.open("old-state", "w") as file:
            file.write(str(count))
    (tmp_path / "lib/deep/er").mkdir(parents=True)
    (tmp_path / "lib/deep/er/one.py").write_text("")
    assert firmware(base(), "--lib", "lib")[0] == 0
    image = (tmp_path / "out.uf2").read_bytes()
    used = flash_from_uf2(image, before=bytes(context.buffer[:4096]) * 512)
    assert files_on(used) == files_on(flash_from_uf2(image))
    assert "/lib/deep/er/one.mpy" in files_on(used)


def test_each_pole_gets_its_name_and_place_and_deploy_gives_it_the_same(
    firmware, tmp_path, monkeypatch
):
    monkeypatch.setattr(bytecode, "pico_library", lambda files: b"")  # which takes seconds
    roster = 'name,latitude,longitude\nTe Aro,-41.29,174.78\n"../../up, too",-41,175.5\n'
    (tmp_path / "poles.csv").write_text(roster)
    assert firmware(base(), "--roster", "poles.csv", output="new/fleet") == (0, "")
    configs = {path.name: config_in(path) for path in (tmp_path / "new/fleet").iterdir()}
    assert {name: (one["name"], one["position"]) for name, one in configs.items()} == {
        "Te-Aro.uf2": ("Te Aro", [-41_290_000, 174_780_000, None]),
        "up-too.uf2": ("../../up, too", [-41_000_000, 175_500_000, None]),
    }

    one_pole = ("--roster", "poles.csv", "--name", "Te Aro")
    assert firmware(base(), *one_pole)[0] == 0
    assert config_in(tmp_path / "out.uf2") == configs["Te-Aro.uf2"]
    assert main(["deploy", "--config", "pole.toml", "--to-folder", "root", *one_pole]) == 0
    assert json.loads((tmp_path / "root/tocsin.json").read_text()) == configs["Te-Aro.uf2"]
    status, error = firmware(base(), "--roster", "poles.csv", "--name", "te aro")
    assert status == 1 and "did you mean Te Aro?" in error


def test_any_names_make_plain_file_names_that_differ_on_any_system():
    names = ["a b", "a/b", "A-B", "..", "-rf", "con", "LPT1", "$(x)", "é" * 300, "é" * 301, "पुणे"]
    stems = file_stems(names)
    assert len({stem.casefold() for stem in stems}) == len(names)
    assert not {"con", "lpt1", ""} & {stem.casefold() for stem in stems}
    assert all(len(stem.encode()) < 220 and not set(stem) & set("./\\$( ") for stem in stems)
    assert (stems[4], stems[-1]) == ("rf", "पुणे")


@pytest.mark.parametrize(
    ("uf2", "message"),
    [
        (lambda: b"", "not a UF2"),
        (lambda: b"\xe9" + bytes(1023), "not a UF2"),
        (lambda: base()[:-512], "cut short"),
        (lambda: base()[:-100], "cut short"),
        (lambda: base(family=0xBFDD4EEE), "not for an RP2040 or an RP2350"),
        (lambda: base() + base(family=RP2350_ARM), "several programs"),
        (lambda: uf2_block(0x2000_0000, b"", 0, 1, RP2040), "not a page of flash"),
        (lambda: base(text="CircuitPython"), "not MicroPython"),
        (lambda: uf2_of(b"MicroPython"), "no binary info"),
        (lambda: base(place=None), "does not say where its file system lies"),
        (lambda: base(place=(4096, 2 << 20)), "content where its file system goes"),
        (lambda: base(place=(1 << 20, 1 << 30)), "not in flash"),
        (lambda: base(place=(1 << 20, 1060 << 10)), "file system of 36 KB cannot hold"),
        (lambda: base(text="MicroPython Mass Storage"), "FAT"),
        (lambda: base(text="MicroPython"), "another build of Tocsin"),
        (lambda: base(version="v1.22.2"), "too old"),
        (lambda: base(version="v9.0.0"), "bytecode of MicroPython 9.0.0 is not known"),
        (lambda: base(static_kb=200), "has 54 KB of heap"),
    ],
)
def test_a_base_that_cannot_be_a_receiver_is_refused(firmware, tmp_path, uf2, message):
    status, error = firmware(uf2())
    assert status == 1 and error.startswith("error: base.uf2: ") and message in error
    assert not (tmp_path / "out.uf2").exists()


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        (TOML.replace("pin = 15", "pin = 30"), "an RP2040 has no GPIO 30"),
        (TOML.replace("pin = 15", "pin = 25"), "GPIO 25 belongs to the wireless chip"),
        (TOML.replace("rx = 1", "rx = 5"), "rx: UART 0 takes one of [1, 13, 17, 29], not 5"),
        (TOML.replace("uart = 0", "uart = 2"), "uart: expected 0 or 1"),
        (TOML + 'outputs.lamp.driver = "lamp:Lamp"', "there is no lamp.py"),
        (LORA.replace("sck = 2", "sck = 10"), "sck: SPI 0 takes one of [2, 6, 18, 22], not 10"),
        (LORA, "lora, lora-sync and lora-sx127x"),
    ],
)
def test_what_a_board_would_fail_to_open_is_refused(firmware, toml, message):
    status, error = firmware(base(text=f"MicroPython CYW43 {library_digest()}"), toml=toml)
    assert status == 1 and message in error


def test_the_packages_of_the_lora_driver_are_merged(firmware, tmp_path):
    packages = {"a": ["__init__", "modem"], "b": ["sync_modem"], "c": ["sx127x"]}
    for package, modules in packages.items():
        (tmp_path / package / "lora").mkdir(parents=True)
        for path in ["manifest.py", *(f"lora/{module}.py" for module in modules)]:
            (tmp_path / package / path).write_text("")
    assert firmware(base(), *(f"--lib={package}" for package in packages), toml=LORA)[0] == 0
    files = files_on(flash_from_uf2((tmp_path / "out.uf2").read_bytes()))
    wanted = {f"/lib/lora/{module}.mpy" for modules in packages.values() for module in modules}
    assert {path for path in files if path.startswith("/lib/")} == wanted


def test_the_base_is_never_overwritten(firmware, tmp_path):
    assert firmware(base(), output="./base.uf2")[0] == 1
    assert (tmp_path / "base.uf2").read_bytes() == base()
