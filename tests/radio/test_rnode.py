"""The head-end against a port that answers as the source of RNode_Firmware 1.86 does."""

import os
import select
import threading
import tty
from unittest import mock

import pytest
from click.testing import CliRunner

from support import alerts
from tocsin_host.commands.send import command as send
from tocsin_host.errors import InputError
from tocsin_host.transports import LoRa, open_sink, open_source, rnode, sink

LORA = LoRa(7, 500, freq_khz=868_256)  # in Hz, this has a byte that must be escaped
POLE = """
[[trust]]
file = "absent.pub"
[[links]]
lora = { chip = "sx1276", cs = 5, freq_khz = 869525, bw = 500, coding_rate = 6 }
"""


class RNode(threading.Thread):
    def __init__(self):
        super().__init__()
        self._console, self._port = os.openpty()
        tty.setraw(self._port)
        self.dest = f"rnode://{os.ttyname(self._port)}"
        self.received, self.sent, self.settings = b"", [], {}
        self.full_for = 0  # queries
        self.is_silent = self.is_unplugged = False

    def say(self, data):
        os.write(self._console, data)

    def run(self):
        pending = b""
        while not self.is_unplugged:
            if select.select([self._console], [], [], 0.01)[0]:
                data = os.read(self._console, 4096)
                self.received += data
                *frames, pending = (pending + data).split(b"\xc0")
                for frame in filter(None, frames):
                    answer = self._answer(frame[0], frame[1:])
                    if answer and not self.is_silent:
                        self.say(b"\xc0\x25statistics\xc0\xc0" + frame[:1] + answer + b"\xc0")
        os.close(self._console)
        os.close(self._port)

    def _answer(self, command, value):
        if command == 0 and self.settings.get(6) == b"\1":
            header = b"" if self.settings.get(0x0E) == b"\1" else b"\x70"
            packet = value.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
            self.sent.append(header + packet)
        elif command == 0x0F:
            self.full_for -= 1
            return bytes([self.full_for < 0])
        elif command in (1, 2, 3, 4, 5, 6, 0x0E):
            if value != b"\xff":
                self.settings[command] = min(value, b"\x11") if command == 3 else value
            return self.settings.get(command, b"\0")
        return b"\x46" if (command, value) == (8, b"\x73") else None


@pytest.fixture
def device(monkeypatch):
    monkeypatch.setattr(sink, "RETRY_INTERVAL_S", 0)
    monkeypatch.setattr(rnode, "_ASK_AGAIN_S", 0.02)
    device = RNode()
    device.start()
    yield device
    device.is_unplugged = True
    device.join()


def test_frames_are_those_that_reticulum_writes(device):
    from RNS.Interfaces.RNodeInterface import RNodeInterface

    packet = bytes(range(1, 256))
    with open_sink(device.dest, lora=LORA) as link:
        link.send(packet)
    theirs = RNodeInterface.__new__(RNodeInterface)
    vars(theirs).update(serial=mock.Mock(), frequency=868_256_000, bandwidth=500_000, txpower=14)
    vars(theirs).update(sf=7, cr=5, st_alock=None, lt_alock=None, use_ble=False, txb=0, online=True)
    vars(theirs).update(interface_ready=True, flow_control=False, id_callsign=None, first_tx=None)
    theirs.serial.write.side_effect = len
    theirs.initRadio()
    theirs.process_outgoing(packet)
    frames = [call.args[0] for call in theirs.serial.write.call_args_list]
    assert len(frames) == 7 and all(frame in device.received for frame in frames)
    assert b"\xdb\xdc" in frames[0] and device.sent == [packet]


@pytest.mark.parametrize(("sf", "bw_khz", "symbols"), [(9, 125, 18), (7, 125, 24), (6, 500, 47)])
def test_time_on_air_has_the_preamble_that_an_rnode_chooses(device, sf, bw_khz, symbols):
    with open_sink(device.dest, lora=LORA._replace(sf=sf, bw_khz=bw_khz)) as link:
        assert link.on_air_s(bytes(100)) == LoRa(sf, bw_khz, 5, symbols).time_on_air_s(100)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"syncword": 0x34}, "sync word is always 0x12"),
        ({"sf": 11, "bw_khz": 125}, "without low data rate"),
        ({"sf": 12, "bw_khz": 250}, "without low data rate"),
        ({"power_dbm": 22}, "takes a power of 17, not 22"),
        ({"freq_khz": None}, "needs a frequency"),
    ],
)
def test_settings_that_receivers_would_not_hear_are_refused(device, changes, complaint):
    with pytest.raises(InputError, match=f"^{device.dest}: .*{complaint}"):
        open_sink(device.dest, lora=LORA._replace(**changes))
    assert device.settings.get(6) != b"\1"


def test_packet_waits_while_the_queue_is_full_but_not_for_ever(device, monkeypatch):
    with open_sink(device.dest, lora=LORA) as link:
        device.full_for = 3
        link.send(b"one")
        assert device.full_for == -1
        monkeypatch.setattr(rnode, "STALL_TIMEOUT_S", 0.05)
        device.full_for = 1000
        with pytest.raises(TimeoutError, match="has not been ready"):
            link.send(b"two")
    assert device.sent == [b"one"]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (b"", "has restarted, or switched its radio off"),
        (b"ets Jul 29 2019\r\n\xc0\x55\xf8\xc0", "has restarted"),
        (b"\xc0\x90\x02\xc0", "failed to transmit"),
        (b"\xc0\x90\x77\xc0", "reports error 77"),
    ],
)
def test_rnode_that_restarts_is_an_error_and_is_set_up_again(device, words, complaint):
    with open_sink(device.dest, lora=LORA) as link:
        before, device.settings = device.settings, {}
        device.say(words)
        with pytest.raises(OSError, match=f"^{device.dest}: the modem {complaint}$"):
            link.send(b"one")
        link.send(b"one")
    assert device.sent == [b"one"] and device.settings == before


def test_port_that_does_not_answer_is_an_error(device, monkeypatch):
    link = open_sink(device.dest, lora=LORA)
    monkeypatch.setattr(rnode, "START_TIMEOUT_S", 0.1)
    monkeypatch.setattr(rnode, "ANSWER_TIMEOUT_S", 0)
    device.is_silent = True
    with pytest.raises(OSError, match="has not answered"):
        link.send(b"one")
    with pytest.raises(InputError, match="no RNode or Tocsin modem has answered"):
        open_sink(device.dest, lora=LORA)


def test_port_that_only_echoes_is_no_modem(monkeypatch):
    monkeypatch.setattr(rnode, "START_TIMEOUT_S", 0.1)
    with pytest.raises(InputError, match="no RNode or Tocsin modem has answered"):
        open_sink("rnode://loop://", lora=LORA)


def test_receiver_cannot_listen_on_a_modem(device):
    with pytest.raises(InputError, match="only transmits"):
        open_source(device.dest)


@pytest.fixture
def run_send(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pole.toml").write_text(POLE)
    (tmp_path / "plain.toml").write_text("")
    (tmp_path / "alert.xml").write_bytes(alerts.cap_xml())
    return lambda options: CliRunner().invoke(send, ["alert.xml", *options.split()])


@pytest.mark.parametrize(
    "settings", ["--radio pole.toml --to air.bin", "--freq 869525 --sf 7 --bw 500 --coding-rate 6"]
)
def test_send_sets_the_radio_and_advises_on_the_band(device, run_send, settings):
    done = run_send(f"--to {device.dest} {settings} --power 10 --stages whole --loss 0")
    assert done.exit_code == 0, done.output
    assert "869.525 MHz usually allows 10 %" in done.stderr
    numbers = [int.from_bytes(device.settings[command]) for command in range(1, 6)]
    assert numbers == [869_525_000, 500_000, 10, 7, 6] and device.sent


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--to MODEM", "--radio is needed"),
        ("--to MODEM --sf 9", "--radio is needed"),
        ("--to MODEM --radio pole.toml --sf 9", "--sf does not go with --radio"),
        ("--to MODEM --radio pole.toml --mtu 256", "--mtu is at most 255"),
        ("--to MODEM --radio plain.toml", "expected one [links.lora] table"),
        ("--to rnode://./absent --radio pole.toml", "No such file"),
        ("--to rnode:absent --radio pole.toml", "begins with rnode://"),
        ("--to rnode://absent --radio pole.toml", "write rnode:///dev/DEVICE"),
        ("--to air.bin --radio pole.toml", "Ebyte"),
        ("--to air.bin --sf 9 --power 5", "--power needs an rnode://"),
    ],
)
def test_options_that_cannot_work_are_refused(device, run_send, options, complaint):
    done = run_send(options.replace("MODEM", device.dest))
    assert done.exit_code and complaint in done.output + str(done.exception)


@pytest.mark.parametrize(
    ("freq_khz", "bw_khz", "duty_percent", "advice"),
    [
        (868_100, 125, None, "allows 1 %"),
        (868_100, 125, 1, None),
        (869_525, 125, 10, None),
        (869_000, 125, 1, "allows 0.1 %"),
        (915_000, 125, 1, "500 kHz"),
        (915_000, 500, None, None),
        (None, 125, None, None),
    ],
)
def test_advice_follows_the_band(freq_khz, bw_khz, duty_percent, advice):
    given = LoRa(9, bw_khz, freq_khz=freq_khz).band_advice(duty_percent)
    assert given is None if advice is None else advice in given
