import os
import select
import termios

import pytest
import serial

from support.receivers import wait_until
from tocsin.outputs.build import build_outputs
from tocsin_host.config import from_mapping
from tocsin_host.errors import InputError
from tocsin_host.linux.hardware import LinuxHardware
from tocsin_host.linux.ports import OutputPort


@pytest.fixture
def modem_lines(monkeypatch):
    """A pty has no DTR or RTS, so this records what pyserial would set them to."""
    changes = []
    monkeypatch.setattr(
        serial.Serial, "_update_dtr_state", lambda port: changes.append(("dtr", port.dtr))
    )
    monkeypatch.setattr(
        serial.Serial, "_update_rts_state", lambda port: changes.append(("rts", port.rts))
    )
    return changes


def build(cleanup, **outputs):
    config = from_mapping({"outputs": outputs})
    hardware = LinuxHardware(config)
    cleanup.callback(hardware.close)
    return build_outputs(config, hardware, lambda *error: pytest.fail(str(error))), hardware


def relay(pin, **keys):
    return {"driver": "relay", "pin": pin, **keys}


def test_two_relays_and_two_buttons_share_a_port(cleanup):
    outputs, hardware = build(cleanup, siren=relay("loop://:dtr"), lamp=relay("loop://:rts"))
    # pyserial's loop:// wires DTR to DSR and RTS to CTS.
    dsr, cts = hardware.input("loop://:dsr", True), hardware.input("loop://:cts", True)
    assert (dsr(), cts()) == (0, 0)
    outputs["siren"].start({}, 0)
    assert (dsr(), cts()) == (1, 0)
    outputs["lamp"].start({}, 0)
    outputs["siren"].stop(0)
    assert (dsr(), cts()) == (0, 1)


def test_a_signs_port_takes_its_bits_and_parity(cleanup):
    sign = {"driver": "alpha", "port": "loop://", "line": "7E2"}
    _, hardware = build(cleanup, sign=sign)
    port = hardware.serial(sign)._port  # a pseudo-terminal ignores these
    assert (port.baudrate, port.bytesize, port.parity, port.stopbits) == (9600, 7, "E", 2)


def test_opening_a_port_for_its_sign_never_raises_its_relay(cleanup, new_pty, modem_lines):
    path = new_pty().path
    build(cleanup, sign={"driver": "text", "port": path}, siren=relay(f"{path}:rts"))
    assert ("rts", False) in modem_lines
    assert ("rts", True) not in modem_lines


@pytest.mark.parametrize("active_low", [False, True])
def test_closing_the_port_leaves_the_relay_off(cleanup, new_pty, modem_lines, active_low):
    pty = new_pty()
    build(cleanup, siren=relay(f"{pty.path}:dtr", active_low=active_low))
    drops_on_close = bool(termios.tcgetattr(pty.descriptor)[2] & termios.HUPCL)
    assert drops_on_close != active_low


def test_port_with_no_modem_lines_is_a_fault(cleanup, new_pty):
    pty = new_pty()
    outputs, hardware = build(cleanup, siren=relay(f"{pty.path}:dtr"))
    hardware.check_ports()
    assert pty.path in hardware.faults[f"port-{pty.path}"]
    with pytest.raises(OSError, match=pty.path):
        outputs["siren"].start({}, 0)


def test_relay_on_the_port_of_a_link_is_refused(tmp_path, new_pty):
    pty = new_pty()
    (tmp_path / "radio").symlink_to(pty.path)
    given = {"links": [{"source": "radio"}], "outputs": {"siren": relay(f"{pty.path}:dtr")}}
    with pytest.raises(InputError, match=r"outputs.siren.pin: .* raises DTR"):
        LinuxHardware(from_mapping(given, tmp_path))


def test_sign_that_takes_nothing_never_blocks_a_write(cleanup, new_pty):
    port = OutputPort(new_pty().path, 9600, {})
    cleanup.callback(port.close)
    counts = [port.write(bytes(4096)) for _ in range(200)]
    assert counts[0] > 0
    assert 0 in counts


def test_unplugged_port_is_noticed_while_idle_and_comes_back_as_it_was(
    tmp_path, cleanup, new_pty, modem_lines
):
    name, first = tmp_path / "adapter", new_pty()
    name.symlink_to(first.path)
    port = OutputPort(str(name), 9600, {"dtr": 0})
    cleanup.callback(port.close)
    port.set_line("dtr", 1)
    second = new_pty()
    first.close()
    name.unlink()
    wait_until(lambda: port.check() or port.failure)
    with pytest.raises(OSError, match="adapter"):
        port.write(b"lost")

    modem_lines.clear()
    name.symlink_to(second.path)
    wait_until(lambda: port.check() or not port.failure)
    assert [level for line, level in modem_lines if line == "dtr"] == [False, True]
    assert port.write(b"back") == 4
    assert select.select([second.descriptor], [], [], 60)[0]
    assert os.read(second.descriptor, 99) == b"back"
