"""The head-end and the modem's firmware, with the real driver on the models of the chips."""

import random
import time
from unittest import mock

import pytest
import serial
from cryptography.hazmat.primitives import serialization

from support import alerts
from support.deployed import KEY, SIREN, board_config
from support.paths import ROOT
from support.radios import (
    SX1262,
    SX1276,
    config_toml,
    each_chip,
    heard,
    numbered_packets,
    of_kind,
    signal,
)
from tocsin_host.errors import InputError
from tocsin_host.transports import LoRa, open_sink, rnode, sink

pytestmark = pytest.mark.service

FAST = LoRa(7, 500, freq_khz=869_525)
PACKETS = numbered_packets(4)


def wait_for(condition):
    give_up_s = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < give_up_s
        time.sleep(0.02)


def send_all(modem, packets, lora=FAST):
    with open_sink(modem.dest, lora=lora, gap_ms=0) as link:
        for packet in packets:
            link.send(packet)


@pytest.fixture
def no_calculated_pace(monkeypatch):
    monkeypatch.setattr(sink.Sink, "busy_s", lambda _: 0)


@pytest.mark.parametrize("transmitter", [SX1262, SX1276], ids=lambda radio: radio["chip"])
def test_signed_alert_sounds_after_a_thousand_packets_with_a_tenth_damaged(
    boards, tocsin, tmp_path, transmitter
):
    """Each family of chip transmits to both. The alert comes last, so none may have gone deaf."""
    settings = {"bw": 500, "preamble_len": 8}
    (tmp_path / "pole.toml").write_text(config_toml(SX1262 | settings))
    pem = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    (tmp_path / "head.key").write_bytes(KEY.private_bytes(*pem, serialization.NoEncryption()))
    (tmp_path / "minor.xml").write_bytes(alerts.cap_xml(identifier="minor", severity="Minor"))
    (tmp_path / "grave.xml").write_bytes(alerts.cap_xml())
    with boards.modem(transmitter) as modem:
        send = ["send", "--to", modem.dest, "--radio", "pole.toml", "--key", "head.key"]
        while len(modem.air()) < 1000:
            done = tocsin(*send, "minor.xml", "--mtu", 64, "--gap", 0, "--repeat", 20)
            assert done.returncode == 0, done.stderr
        before = len(modem.air())
        assert tocsin(*send, "grave.xml").returncode == 0
        cues = modem.air()
    for index in random.Random(1).sample(range(len(cues)), len(cues) // 10):
        cues[index][4] = True

    for radio in (SX1262 | settings, SX1276 | settings):
        assert heard(boards.run(radio, cues)) == [cue[3] for cue in cues if not cue[4]]
        config = board_config(links=[{"lora": radio}], board={"rtc": True})
        records = boards.run(config, cues, (ROOT / "firmware/main.py").read_text())
        starts_ms = [at_ms for at_ms, *what in records if what == ["pin", SIREN, 1]]
        assert starts_ms and starts_ms[0] > cues[before][0]
        assert of_kind("down", records) == []


@each_chip
def test_chip_is_set_as_the_head_end_says_and_sends_every_byte(boards, radio, no_calculated_pace):
    lora = LoRa(12, 62.5, 8, 20, freq_khz=868_100, syncword=0x3444, power_dbm=17)
    packets = [bytes(range(255)), b"\xc0\xdb" * 127, b"\r\x03", b"\xdb\xdc\xdb\xdd\xff"]
    with boards.modem(radio) as modem:
        send_all(modem, packets, lora)
        assert modem.packets() == packets  # close has waited for the last
        assert modem.air()[0][2] == signal(
            freq_hz=pytest.approx(868_100_000, abs=61),
            bw_hz=62_500,
            sf=12,
            coding_rate=8,
            preamble_len=20,
            syncword=0x3444,
            low_data_rate=True,
            power_dbm=17,
        )
        assert of_kind("down", modem.records()) == []  # though a packet outlasts the watchdog


def test_sx127x_module_whose_aerial_is_on_rfo_transmits(boards):
    with boards.modem(SX1276 | {"pa_boost": False}) as modem:
        send_all(modem, PACKETS)
        assert modem.packets() == PACKETS and modem.air()[0][2]["power_dbm"] == 14


def test_next_packet_waits_for_the_modems_word(boards, no_calculated_pace):
    with (
        boards.modem(SX1262, {1: "time.sleep(0.5)"}) as modem,
        open_sink(modem.dest, lora=FAST) as link,
    ):
        started_s = time.monotonic()
        link.send(PACKETS[0])
        link.send(PACKETS[1])
        assert time.monotonic() - started_s >= 0.5


@pytest.mark.parametrize(
    ("mishap", "complaint"),
    [
        ("board.clock.halt('power cut')", "the modem has restarted"),
        ("board.clock.hung = True", "the modem has restarted"),  # by its watchdog
        ("board.lora.chip._flags = 0", "the modem failed to transmit: 'the packet never left'"),
    ],
)
def test_modem_that_fails_is_an_error_and_is_set_up_again(boards, mishap, complaint):
    with boards.modem(SX1262, {1: mishap}) as modem, open_sink(modem.dest, lora=FAST) as link:
        link.send(PACKETS[0])
        with pytest.raises(OSError, match=f"^{modem.dest}: {complaint}$"):
            link.send(PACKETS[1])
        link.send(PACKETS[1])
        wait_for(lambda: modem.packets() == PACKETS[:2])
        assert modem.air()[0][2] == modem.air()[1][2]


@each_chip
def test_chip_that_resets_between_packets_is_set_up_before_the_next(boards, radio):
    mishap = "board.clock.set_alarm(board.clock.now_us + 20_000, board.lora.chip.reset)"
    with boards.modem(radio, {1: mishap}) as modem:
        with open_sink(modem.dest, lora=FAST, gap_ms=300) as link:
            link.send(PACKETS[0])
            link.send(PACKETS[1])
        assert [cue[2:4] for cue in modem.air()] == [[modem.air()[0][2], p] for p in PACKETS[:2]]


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"power_dbm": 20}, "takes a power of 17, not 20"),
        ({"sf": 6}, "cannot start its radio: .*SF6 requires implicit_header"),
        ({"syncword": 0x1234}, "cannot start its radio: .*sync word is one byte"),
    ],
)
def test_settings_that_the_chip_lacks_are_refused(boards, changes, complaint):
    with boards.modem(SX1276) as modem, pytest.raises(InputError, match=complaint):
        open_sink(modem.dest, lora=FAST._replace(**changes))


def test_broken_frames_are_not_transmitted_and_mpremote_can_interrupt(boards):
    with boards.modem(SX1262) as modem:
        send_all(modem, PACKETS[:1])
        with serial.Serial(modem.port, rnode.RNODE_BAUD) as port:
            port.write(b"\xc0\x00" + bytes(600) + b"\xc0\x00left unfinished")
            time.sleep(1.5)
            send_all(modem, PACKETS[1:2])
            assert modem.packets() == PACKETS[:2]
            port.write(b"\r\x03")
            stopped = {"event": "stopped", "reason": "main.py returned"}
            wait_for(lambda: stopped in of_kind("event", modem.records()))


def test_reticulum_takes_the_modem_for_an_rnode(boards, monkeypatch):
    from RNS import Reticulum
    from RNS.Interfaces.RNodeInterface import RNodeInterface

    monkeypatch.setattr(Reticulum, "get_instance", mock.Mock())  # a real one opens sockets
    monkeypatch.setattr(RNodeInterface, "reconnect_port", lambda _: None)
    with boards.modem(SX1276) as modem:
        wait_for(modem.records)
        settings = {"name": "modem", "port": modem.port, "flow_control": "yes", "txpower": 10}
        settings |= {"frequency": 867_200_000, "bandwidth": 41_700}
        interface = RNodeInterface(None, settings | {"spreadingfactor": 8, "codingrate": 6})
        assert interface.online
        packets = [b"\xc0\xdb" + packet for packet in PACKETS]
        for packet in packets:
            interface.process_outgoing(packet)  # all but the first wait for the modem's word
        wait_for(lambda: modem.packets() == packets)
        interface.detach()
    assert modem.air()[0][2] == signal(
        freq_hz=pytest.approx(867_200_000, abs=61),
        bw_hz=41_700,
        sf=8,
        coding_rate=6,
        preamble_len=18,
        power_dbm=10,
    )
