"""What `tocsin deploy` and `tocsin monitor` say before, or without, a board."""

import json
import os
import shutil
import socket
from types import SimpleNamespace

import pytest

from support.paths import ROOT
from tocsin_host.board import connection, monitor
from tocsin_host.board.bytecode import Target, check_target, compile_library
from tocsin_host.board.checks import check_for_board, check_for_platform
from tocsin_host.board.describe import describe
from tocsin_host.board.files import board_files, library_sources
from tocsin_host.board.footprint import compile_to_fit
from tocsin_host.config import from_mapping, load
from tocsin_host.errors import InputError
from tocsin_host.wire import keys

LINK = {"uart": 0, "tx": 0, "rx": 1}
TOML = "unsigned = true\nlinks = [{ uart = 0, tx = 0, rx = 1 }]\n"
PICO = Target("1.25.0", 6 | 3 << 8 | 4 << 10)
VIPER = b"import micropython\n@micropython.viper\ndef double(n: int) -> int:\n    return 2 * n\n"


def config(**changes):
    return from_mapping({"unsigned": True, "links": [LINK]} | changes)


@pytest.fixture
def silent_port():
    controller, device = os.openpty()
    yield os.ttyname(device)
    os.close(controller)
    os.close(device)


@pytest.mark.parametrize(("name", "platform"), [("pico", "rp2"), ("esp32", "esp32")])
def test_shipped_config_suits_its_board(name, platform, tmp_path):
    keys.generate(tmp_path / "headend")
    shipped = load(shutil.copy(ROOT / f"firmware/configs/{name}.toml", tmp_path))
    assert check_for_board(shipped, name) == []
    assert check_for_platform(shipped, platform, name, "with SPIRAM with ESP32") == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"unsigned": False}, "no key is trusted"),
        ({"links": [{}]}, r"links\[0\]: the board would hear nothing"),
        ({"links": [{"source": "/dev/ttyUSB0"}]}, r"links\[0\].source: this is for Linux"),
        ({"gps": {"uart": 1, "rx": 5}}, "gps.tx: missing; the board would take a default pin"),
        ({"links": [{"lora": {"chip": "sx1276", "cs": 5, "freq_khz": 433_500}}]}, "sck: missing"),
        ({"outputs": {"siren": {"driver": "relay", "pin": "gpiochip0:4"}}}, "give a GPIO number"),
        ({"outputs": {"hook": {"driver": "command", "command": ["true"]}}}, "needs Linux"),
        ({"outputs": {"sign": {"driver": "text", "uart": 0, "tx": 12}}}, "given two pins"),
    ],
)
def test_config_that_cannot_work_on_a_board_is_refused(changes, message):
    with pytest.raises(InputError, match=f"^board.toml: .*{message}"):
        check_for_board(config(**changes), "board.toml")


def test_risky_settings_get_a_warning_each():
    warnings = check_for_board(config(board={"rig": True, "watchdog_ms": 0}), "board.toml")
    topics = ["unsigned", "board.rig", "board.watchdog_ms", "position", "driver"]
    assert all(topic in warning for topic, warning in zip(topics, warnings, strict=True))


def test_mistakes_that_depend_on_the_chip_are_refused():
    with pytest.raises(InputError, match="UART 0 is an ESP32's console"):
        check_for_platform(config(), "esp32", "board.toml")
    tones = {"siren": {"driver": "tone", "pin": 2}, "fault": {"driver": "tone", "pin": 19}}
    with pytest.raises(InputError, match="shares a PWM slice"):
        check_for_platform(config(outputs=tones), "rp2", "board.toml")


ESP32, ESP32_S3 = "Generic ESP32 module with ESP32", "Generic ESP32S3 module with ESP32S3"


def on_esp32(machine, **changes):
    links = [{"uart": 1, "tx": 2, "rx": 18}]
    return check_for_platform(config(**{"links": links} | changes), "esp32", "a.toml", machine)


def relay_on(pin):
    return {"outputs": {"siren": {"driver": "relay", "pin": pin}}}


@pytest.mark.parametrize(
    ("machine", "changes", "message"),
    [
        (ESP32, relay_on(6), "outputs.siren.pin: GPIO 6 belongs to this ESP32's flash"),
        (ESP32, {"gps": {"uart": 2, "tx": 4, "rx": 9}}, "gps.rx: GPIO 9 belongs .* flash"),
        (ESP32, {"board": {"safe_low": [11]}}, "board.safe_low: GPIO 11 belongs .* flash"),
        (ESP32, relay_on(34), "GPIO 34 of this ESP32 can only be an input"),
        (ESP32, relay_on(24), "has no GPIO 24"),
        (ESP32, relay_on(1), "console"),
        ("Generic ESP32 module with SPIRAM with ESP32", relay_on(16), "PSRAM"),
        (ESP32_S3, relay_on(27), "flash"),
        ("LOLIN_S2_MINI with ESP32-S2FN4R2", relay_on(19), "USB console"),
    ],
)
def test_a_pin_that_an_esp32_cannot_spare_is_refused(machine, changes, message):
    with pytest.raises(InputError, match=message):
        on_esp32(machine, **changes)


def test_an_esp32s_doubtful_pins_get_a_warning_and_its_kin_have_other_pins():
    assert "no pull resistor" in on_esp32(ESP32, inputs={"silence": {"pin": 35}})[0]
    assert "moves as this ESP32 boots" in on_esp32(ESP32, **relay_on(14))[0]
    assert on_esp32(ESP32, **relay_on(16)) == on_esp32(ESP32_S3, **relay_on(6)) == []


@pytest.mark.parametrize(
    ("sign", "message"),
    [
        ({"uart": 0}, "line: its uart is shared, and runs at 8N1"),
        ({"uart": 1, "charset": "extended"}, "charset: seven bits cannot carry it"),
    ],
)
def test_a_seven_bit_sign_needs_its_own_uart_and_ascii(sign, message):
    with pytest.raises(InputError, match=message):
        config(outputs={"sign": {"driver": "alpha", "line": "7E2"} | sign})


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (Target("1.18.0", 5), "1.18.0 loads bytecode 5.0, .* install a newer MicroPython"),
        (Target("1.22.2", 6 | 2 << 8), "1.22.2 loads bytecode 6.2, .* install a newer MicroPython"),
        (Target("9.0.0", 99), "loads bytecode 99.0, .* pip install 'mpy-cross>=9.0.0'"),
    ],
)
def test_another_bytecode_version_is_named_with_its_remedy(target, message):
    with pytest.raises(InputError, match=message):
        check_target(target, "port")


def test_viper_is_compiled_for_the_boards_processor_or_left_out():
    files = {"/lib/fast_viper.py": VIPER, "/main.py": b"pass"}
    assert compile_library(files, PICO)["/lib/fast_viper.mpy"][2] >> 2 == 4
    xtensa = Target("1.25.0", 6 | 3 << 8 | 10 << 10)
    assert compile_library(files, xtensa)["/lib/fast_viper.mpy"][2] >> 2 == 10
    assert compile_library(files, Target("1.25.0", 6 | 3 << 8)) == {"/main.py": b"pass"}


@pytest.mark.parametrize("processor", [0, 2, 4, 5, 7, 10, 11])
def test_thumb_assembly_goes_only_to_arm_boards(processor):
    files = {f"/lib/{name}": path.read_bytes() for name, path in library_sources().items()}
    files = {path: source for path, source in files.items() if "/seal/" in path}
    compiled = compile_library(files, Target("1.25.0", 6 | 3 << 8 | processor << 10))
    assert "/lib/tocsin/seal/points.mpy" in compiled
    assert ("/lib/tocsin/seal/field_thumb.mpy" in compiled) == (processor in (4, 5, 7))


def test_an_esp32_without_psram_is_refused_unless_the_agent_is_frozen_in():
    heap_bytes = 167 << 10
    with pytest.raises(InputError, match=r"has 167 KB of heap, .* frozen in, .*make firmware"):
        compile_to_fit(config(), board_files(config()), PICO, heap_bytes, "port")
    assert compile_to_fit(config(), {"/main.py": b""}, PICO, heap_bytes, "port")
    with pytest.raises(InputError, match="a board with more RAM"):
        compile_to_fit(config(), {"/main.py": b""}, PICO, heap_bytes // 2, "port")


def test_a_lora_link_needs_room_for_its_driver():
    radio = {"chip": "sx1276", "sck": 2, "mosi": 3, "miso": 4, "cs": 5, "freq_khz": 433_500}
    files, heap_bytes = {"/main.py": b""}, 110 << 10
    assert compile_to_fit(config(), files, PICO, heap_bytes, "port")
    with pytest.raises(InputError, match="needs about 118 KB"):
        compile_to_fit(config(links=[{"lora": radio}]), files, PICO, heap_bytes, "port")


def test_line_numbers_are_given_up_only_where_the_heap_is_tight():
    files = {"/lib/tocsin_board/loop.py": b"x = 1\n" * 100}
    roomy, tight = (compile_to_fit(config(), files, PICO, kb << 10, "port") for kb in (200, 90))
    assert roomy == compile_library(files, PICO)
    assert len(tight["/lib/tocsin_board/loop.mpy"]) < len(roomy["/lib/tocsin_board/loop.mpy"]) - 90


def test_driver_that_does_not_compile_is_named_with_its_line():
    with pytest.raises(InputError, match=r"^lamp.py, line 2: SyntaxError"):
        compile_library({"/lib/lamp.py": b"pass\ndef (:"}, PICO)


@pytest.mark.parametrize("command", [("deploy", "--config", "board.toml"), ("monitor",)])
def test_missing_board_is_one_line(command, tocsin, tmp_path):
    (tmp_path / "board.toml").write_text(TOML)
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        url = f"socket://127.0.0.1:{unlistening.getsockname()[1]}"
        for port, cause in (
            ("ttyNone", "no board: there is no such port"),
            (url, "no board: nothing accepts a connection there"),
            ("nonsense://board", "invalid URL"),
        ):
            done = tocsin(*command, "--port", port)
            assert done.returncode == 1
            assert done.stderr.splitlines()[-1].startswith(f"error: {port}: {cause}")


def test_port_is_never_guessed_among_several(monkeypatch):
    def plugged_in(*vendors):
        ports = [SimpleNamespace(device=f"tty{n}", vid=vid) for n, vid in enumerate(vendors)]
        monkeypatch.setattr(connection, "comports", lambda: ports)

    plugged_in(None)
    with pytest.raises(InputError, match="no board is plugged in"):
        connection.Connection()
    plugged_in(0x2E8A, None, 0x10C4)
    with pytest.raises(InputError, match=r"several USB ports \(tty0, tty2\)"):
        connection.Connection()


def test_port_with_no_micropython_behind_it_is_reported(silent_port, monkeypatch):
    monkeypatch.setattr(connection, "ANSWER_S", 0.1)
    monkeypatch.setattr(monitor, "ANSWER_S", 0.1)
    with connection.Connection(silent_port) as board:
        with pytest.raises(InputError, match="no MicroPython prompt answers"):
            board.stop_agent()
        with pytest.raises(InputError, match="no agent answers"):
            monitor.show_status(board, as_json=False)
        with pytest.raises(InputError, match="another program has it open"):
            connection.Connection(silent_port)


def test_private_key_in_a_drivers_options_goes_nowhere(tocsin, tmp_path):
    key_path, _ = keys.generate(tmp_path / "headend")
    options = f"options = {{ key = {json.dumps(key_path.read_text())} }}"
    (tmp_path / "board.toml").write_text(f'{TOML}[outputs.lamp]\ndriver = "a:B"\n{options}')
    done = tocsin("deploy", "--config", "board.toml", "--to-folder", "root")
    assert done.returncode == 1
    assert "board.toml: it holds a private key" in done.stderr
    assert not (tmp_path / "root").exists()


def test_board_events_are_shown_as_one_harmless_line():
    crash = {"traceback": 'Traceback:\n  File "a.py", line 3\nValueError: \x1b[2J', "in_a_row": 1}
    shown = describe({"event": "crash", "restart_in_s": 1, "ms": 5} | crash)
    assert shown == 'CRASH: File "a.py", line 3: ValueError: \\x1b[2J; restarting in 1 s'
    assert describe({"event": "boot", "from_another_version": 1}) == "boot: from_another_version 1"
