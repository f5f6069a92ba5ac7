import json
import os
import shutil
import socket
import subprocess
from contextlib import closing, suppress
from datetime import UTC, datetime

import pynmea2
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from support import alerts
from support.receivers import WHEN_SENT, stream_of, wait_until
from tocsin.gps.nmea import NmeaReader
from tocsin_host.errors import InputError
from tocsin_host.linux.gpsd import GpsdSource
from tocsin_host.linux.nmea import fix_sentences

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


@given(st.floats(-90, 90), st.floats(-180, 180))
@example(0.0, 0.0)
@example(-41.99999999999, 179.99999999999)
def test_written_fix_reads_back_in_pynmea2_and_in_the_agent(lat, lon):
    data = fix_sentences(lat, lon, -12.0, NOON)
    gga, rmc = (pynmea2.parse(line, check=True) for line in data.decode().splitlines())
    assert (gga.latitude, rmc.longitude) == pytest.approx((lat, lon), abs=1e-7)
    assert (gga.altitude, rmc.datetime) == (-12.0, NOON)
    reader = NmeaReader()
    if not reader.feed(data):  # gpsd passes on a fix at 0,0, which is none
        assert (lat, lon) == pytest.approx((0, 0), abs=1e-6)
        return
    assert (lat, lon) != (0, 0)
    assert (reader.lat_udeg, reader.lon_udeg) == pytest.approx((lat * 1e6, lon * 1e6), abs=1)


@pytest.mark.parametrize("url", ["gpsd://localhost:port", "gpsd://localhost/dev/ttyS0"])
def test_malformed_address_shows_the_form(url):
    with pytest.raises(InputError, match=r"gpsd://HOST\[:PORT\]"):
        GpsdSource(url)


def test_only_reports_with_a_fix_give_a_position(cleanup):
    server = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    source = cleanup.enter_context(
        closing(GpsdSource(f"gpsd://127.0.0.1:{server.getsockname()[1]}"))
    )
    reports = [
        {"class": "TPV", "mode": 1, "lat": 1.0, "lon": 2.0},
        {"class": "TPV", "mode": 3},
        {"class": "TPV", "mode": 3, "lat": 91.0, "lon": 2.0},
        {"class": "TPV", "mode": 3, "lat": "north", "lon": 2.0},
        {"class": "TPV", "mode": 3, "status": 5, "lat": 1.0, "lon": 2.0},
        {"class": "TPV", "mode": 3, "status": 8, "lat": 1.0, "lon": 2.0},
        {"class": "SKY"},
        [],
        {"class": "TPV", "mode": 2, "lat": -41.29, "lon": 174.78, "alt": 99.0},
    ]
    with server.accept()[0] as connection:
        connection.sendall(b"\xff{\n" + "".join(f"{json.dumps(r)}\r\n" for r in reports).encode())
        data = wait_until(source.read)
    assert data == fix_sentences(-41.29, 174.78, None, None)
    reader = NmeaReader()
    assert reader.feed(data)
    assert (reader.lat_udeg, reader.height_m, reader.utc_s) == (-41_290_000, None, None)


@pytest.fixture
def gpsd(cleanup):
    """Starts the real daemon on a loopback port, reading a pty."""
    program = shutil.which("gpsd") or shutil.which("gpsd", path="/usr/sbin")
    if program is None:
        pytest.skip("gpsd is not installed (apt-get install gpsd)")
    # Where it can, keep gpsd's shared memory apart from that of the machine's own gpsd and NTP.
    apart = ["unshare", "--ipc"]
    if not shutil.which("unshare") or subprocess.call([*apart, "true"], stderr=subprocess.DEVNULL):
        apart = []

    def run(port, pty):
        daemon = subprocess.Popen(
            [*apart, program, "--foreground", "--nowait", "--readonly", "-S", str(port), pty.path],
            env={**os.environ, "GPSD_SHM_KEY": f"0x5443{port:04X}"},
            stderr=subprocess.DEVNULL,
        )
        cleanup.callback(daemon.wait)
        cleanup.callback(daemon.kill)
        return daemon

    return run


def test_real_gpsd_moves_the_receiver_into_an_alert_across_a_restart(gpsd, new_pty, start):
    with socket.create_server(("127.0.0.1", 0)) as vacant:
        port = vacant.getsockname()[1]
    radio, gps = new_pty(), new_pty()
    seconds = iter(range(int(datetime.now(UTC).timestamp()), 2**32))

    def stands_at(place):
        gps.write(fix_sentences(*place, 12.0, datetime.fromtimestamp(next(seconds), UTC)))
        with suppress(BlockingIOError):
            os.read(gps.descriptor, 4096)
        return receiver.status()["position"] == pytest.approx(place, abs=2e-6)

    daemon = gpsd(port, gps)
    receiver = start(
        "--from", radio.path, "--gps", f"gpsd://127.0.0.1:{port}", "--unsigned", *WHEN_SENT
    )
    wait_until(lambda: stands_at(alerts.OUTSIDE))
    radio.write(stream_of(alerts.cap_xml()))
    receiver.wait_for("decision", area="outside")

    daemon.terminate()
    daemon.wait()
    gpsd(port, gps)
    wait_until(lambda: stands_at(alerts.INSIDE))
    wait_until(lambda: stands_at(alerts.INSIDE) and receiver.status()["outputs"]["siren"])
