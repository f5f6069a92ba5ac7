"""The deployed agent, on a Pico's own pins."""

import base64
import io
import random
import shutil
import wave

import pytest

from support import alerts
from support.deployed import (
    GPS,
    LINK,
    SIREN,
    board_config,
    cancel_xml,
    give_fix,
    packets,
    pico_with_agent,
    siren,
    status,
    stream,
)
from support.paths import ROOT
from support.pico import Pico, firmware_image
from tocsin_host.board.connection import Connection
from tocsin_host.board.rig import start_rig, stop_rig
from tocsin_host.wire.framing import frame_stream

pytestmark = pytest.mark.board

FAULT_LAMP, SILENCE_BUTTON = 25, 16  # in firmware/configs/pico.toml


def highs(pico, pin, after_ms=0):
    return [ms for ms, level in pico.edges[pin] if level == 1 and ms >= after_ms]


@pytest.fixture
def pico(firmware):
    with Pico(firmware_image(firmware)) as board:
        yield board


def test_a_new_pico_is_deployed_warns_cancels_and_remembers(pico, firmware, tocsin, tmp_path):
    def deploy():
        since = len(pico.events)
        done = tocsin("deploy", "--config", "pico.toml", "--port", pico.port)
        assert (done.returncode, done.stderr) == (0, "")
        assert "harbour is running" in done.stdout
        assert ("with the agent frozen in" in done.stdout) == (firmware == "frozen")
        assert ("will do for the bench" in done.stdout) == (firmware == "stock")
        return done.stdout, since

    def broadcast(xml, key="headend.key"):
        (tmp_path / "alert.xml").write_bytes(xml)
        (tmp_path / "air").unlink(missing_ok=True)
        assert tocsin("send", "alert.xml", "--key", key, "--to", "air").returncode == 0
        since = len(pico.events)
        pico.send(LINK, (tmp_path / "air").read_bytes())
        return since

    tocsin("keygen", "headend")
    tocsin("keygen", "stranger")
    config = tmp_path / "pico.toml"
    shutil.copy(ROOT / "firmware/configs/pico.toml", config)
    config.write_text(config.read_text().replace('pattern = "wail"', 'pattern = "steady"'))
    deploy()
    assert (pico.level(SIREN), pico.level(FAULT_LAMP)) == (0, 1)
    private_key = (tmp_path / "headend.key").read_bytes().splitlines()[1]
    assert private_key not in pico.flash()

    give_fix(pico)
    pico.wait(lambda: pico.level(FAULT_LAMP) == 0, "the position fault to clear")
    elsewhere = alerts.cap_xml(identifier="elsewhere", circle="-41.0,175.5 10")
    assert pico.wait_event("decision", broadcast(elsewhere), stage="full")["area"] == "outside"
    pico.wait_event("rejected", broadcast(alerts.cap_xml(), "stranger.key"))
    assert not highs(pico, SIREN)

    broadcast(alerts.cap_xml())
    pico.wait_edge(SIREN, 1)
    pico.wait(lambda: b"Tsunami warning" in pico.sent[GPS], "the headline on the sign")
    pico.run_for(4000)

    pico.sent[GPS].clear()
    since, reset_ms = len(pico.events), pico.reset()
    pico.wait(lambda: b"Tsunami warning" in pico.sent[GPS], "the sign to come back")
    give_fix(pico, after_s=90)
    resumed_ms = pico.wait_edge(SIREN, 1, reset_ms)

    broadcast(cancel_xml())
    cancelled_ms = pico.wait_edge(SIREN, 0, resumed_ms)
    assert pico.wait_event("output", since, output="siren", on=False)["reason"]

    config.write_text(config.read_text().replace("cycle_s = 180", "cycle_s = 120"))
    output, since = deploy()
    assert "Files copied and verified: 1\n" in output
    give_fix(pico, after_s=120)
    replayed = pico.wait_event("decision", broadcast(alerts.cap_xml()))
    pico.run_for(3000)
    assert replayed["outputs"] == []
    assert not highs(pico, SIREN, cancelled_ms)
    assert [cause for _, cause in pico.resets] == ["power"]


def test_cycle_keeps_its_length_across_the_wrap_of_the_ticks(firmware):
    wrap_in_ms = 20_000
    config = board_config(outputs={"siren": siren(cycle_s=20)})
    with pico_with_agent(config, uptime_ms=2**30 - wrap_in_ms, firmware=firmware) as pico:
        status(pico)
        pico.send(LINK, stream(alerts.cap_xml()))
        started_ms = pico.wait_edge(SIREN, 1)
        pico.run_for(21_000)
        assert started_ms < wrap_in_ms
        assert pico.wait_edge(SIREN, 0, started_ms) - started_ms == pytest.approx(20_000, abs=200)
        assert status(pico)["ms"] > 20_000
        assert not pico.resets


def test_host_that_holds_the_console_and_reads_nothing_delays_no_siren(firmware):
    with pico_with_agent(firmware=firmware) as pico:
        status(pico)
        pico.run_for(3000)
        pico.stall_console(True)
        pico.clear_stalls()
        pico.type(b"status\n" * 20)
        pico.run_for(2000)  # answers that came after the siren would push its event out
        pico.send(LINK, stream(alerts.cap_xml()))
        pico.wait_edge(SIREN, 1)
        assert pico.counters()["stalls"]["plain_ms"] < 400  # one blocked write takes 500
        pico.stall_console(False)
        assert pico.wait_event("dropped")["lines"] > 0
        pico.wait_event("output", output="siren", on=True)


def test_tone_has_its_pitch_and_the_button_silences_it(firmware):
    config = board_config(
        outputs={"siren": siren(driver="tone", high_hz=500)},
        inputs={"silence": {"pin": SILENCE_BUTTON}},
    )
    with pico_with_agent(config, firmware=firmware) as pico:
        status(pico)
        pico.send(LINK, stream(alerts.cap_xml()))
        pico.wait(lambda: len(highs(pico, SIREN)) > 120, "a tone")
        rises_ms = highs(pico, SIREN)
        assert (rises_ms[110] - rises_ms[10]) / 100 == pytest.approx(2, rel=0.01)

        pico.drive(SILENCE_BUTTON, 0)
        pico.wait_event("output", output="siren", on=False)
        silent_ms = pico.run_for(50)
        pico.run_for(500)
        assert not highs(pico, SIREN, silent_ms)
        assert pico.level(SIREN) == 0


def test_wav_attachment_is_stored_and_clocked_out_on_i2s(firmware):
    clock_pin, data_pin = 18, 20
    sound = io.BytesIO()
    with wave.open(sound, "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(b"\x55\x55" * 4000)
    audio = {"driver": "i2s", "sck": clock_pin, "ws": 19, "sd": data_pin, "cycle_s": 1}
    with pico_with_agent(board_config(outputs={"audio": audio}), firmware=firmware) as pico:
        status(pico)
        pico.send(LINK, stream(alerts.cap_xml(resource=alerts.resource(sound.getvalue()))))
        assert pico.wait_event("resource")["verified"] is True
        pico.wait_event("output", output="audio", on=True)
        pico.wait(lambda: len(highs(pico, data_pin)) > 100, "samples")
        pico.wait_event("output", output="audio", on=False)
        assert status(pico)["faults"] == []


def test_rig_plays_an_alert_through_the_console_and_leaves_nothing_behind(firmware):
    air = stream(alerts.cap_xml())
    pieces = [air[start : start + 200] for start in range(0, len(air), 200)]
    lines = [f"link 0 {base64.b64encode(piece).decode()}" for piece in pieces]
    with pico_with_agent(firmware=firmware) as pico, Connection(pico.port) as connection:
        status(pico)
        for line in lines:
            connection.send_line(line)
        assert status(pico)["counts"]["packets"] == 0  # the deployed config has no rig

        start_rig(connection, board_config(links=[{}], outputs={"siren": siren(pin=14)}))
        for line in lines:
            since = len(pico.events)
            connection.send_line(line)
            pico.wait_event("ack", since)
        pico.wait_event("pin", pin=14, level=1)
        assert pico.level(14) == 1
        connection.send_line("link 7 AAAA")
        pico.wait_event("refused")

        stop_rig(connection)
        assert pico.level(14) == 0
        assert status(pico)["alerts"] == 0
        assert "rig-state" not in pico.mpremote("ls")


@pytest.mark.parametrize("dma", [True, False])
def test_bytes_that_arrive_while_flash_is_written_are_kept_by_dma_alone(firmware, dma):
    attachment = alerts.resource(random.Random(1).randbytes(6000))  # so large that it spools
    sent = packets(alerts.cap_xml(resource=attachment))
    with pico_with_agent(
        None if dma else board_config(board={"dma": False}), firmware=firmware
    ) as pico:
        status(pico)
        before = pico.counters()
        pico.send(LINK, b"".join(map(frame_stream, sent)) + bytes(1000))
        after = pico.counters()
        assert after["flash_operations"] > before["flash_operations"]
        assert (after["lost_bytes"][LINK] == 0) == dma
        if dma:
            assert status(pico)["counts"]["packets"] == len(sent)
            assert pico.wait_event("resource")["verified"] is True


def test_dma_reader_goes_on_after_a_lap_an_overrun_and_a_stuck_channel(firmware):
    def relay(data):
        pico.send(LINK, data)
        return connection.evaluate("b''.join([reader.read() or b'' for _ in range(9)])")

    data = random.Random(2).randbytes(1000)
    with pico_with_agent(firmware=firmware) as pico, Connection(pico.port) as connection:
        pico.wait_event("boot")
        connection.stop_agent()
        connection.run(
            "import machine\nfrom tocsin_board.rp2_dma import DmaReader\n"
            "port = machine.UART(0, 9600, rxbuf=512)\nreader = DmaReader(port, 0, 256, 1024)"
        )
        for start in range(0, 1000, 200):
            assert relay(data[start : start + 200]) == data[start : start + 200]
        assert relay(data[:50]) == data[:50]  # across the end of the lap
        assert relay(data[:600]) == data[472:600]

        # With its requests switched off the channel starves, and the FIFO fills.
        connection.run("machine.mem32[0x40034048] = 0")
        relay(data[:40])
        assert relay(data[:300]).endswith(data[:300])


def test_dma_reader_keeps_a_few_bytes_until_they_can_end_a_frame(firmware):
    def relay(data):
        pico.send(LINK, data)
        return connection.evaluate("b''.join([reader.read() or b'' for _ in range(9)])")

    with pico_with_agent(firmware=firmware) as pico, Connection(pico.port) as connection:
        pico.wait_event("boot")
        connection.stop_agent()
        connection.run(
            "import machine\nfrom tocsin_board.rp2_dma import DmaReader\n"
            "reader = DmaReader(machine.UART(0, 9600), 0, 256, 256, delimiter=b';')"
        )
        assert relay(b"few") == b""
        assert relay(b"; next") == b"few; next"
        assert relay(b"x" * 240) == b"x" * 240
        assert relay(b"round the ring;") == b"round the ring;"  # and across the end of the lap
