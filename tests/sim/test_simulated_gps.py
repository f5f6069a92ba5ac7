"""The sentences are read back with pynmea2, which shares no code with us."""

import statistics
from datetime import UTC, datetime, timedelta
from random import Random

import pynmea2
import pytest

from tocsin_host.errors import InputError
from tocsin_host.linux.nmea import fix_sentences
from tocsin_sim.model import Gps
from tocsin_sim.tracks import WGS84, Place, Track, read_track
from tocsin_sim.world.gps import reports

START = datetime(2026, 3, 1, 23, 59, 58, tzinfo=UTC)
HERE = Place(-41.29, 174.78, 12)


def listen(seconds, outages=(), power_cuts=(), **gps):
    """Each second's GGA and RMC."""
    start_s, track = int(START.timestamp()), Track.fixed(HERE)
    sent = reports(Gps(**gps), track, start_s, seconds * 1000, outages, power_cuts, Random(1))
    return {
        at_ms // 1000: [pynmea2.parse(line, check=True) for line in data.decode().split()]
        for at_ms, data in sent
    }


def test_a_fixed_place_is_reported_with_the_running_time():
    gga, rmc = listen(5)[4]
    assert (rmc.latitude, rmc.longitude, gga.altitude) == pytest.approx(HERE)
    assert rmc.datetime == START + timedelta(seconds=4)


def test_a_cold_start_is_void_and_dated_1980_and_follows_each_power_cut():
    heard = listen(12, power_cuts=[(5000, 8000)], cold_start_ms=2000)
    statuses = "".join(heard[second][1].status if second in heard else "-" for second in range(12))
    assert statuses == "VVAAA---VVAA"
    assert heard[9][1].datetime.year == 1980 and not heard[9][0].is_valid


def test_outages_and_drop_outs_lose_the_fix():
    assert [rmc.status for _, rmc in listen(4, [(1000, 3000)]).values()] == list("AVVA")
    void = [rmc.status == "V" for _, rmc in listen(1000, dropout_percent=20).values()]
    assert sum(void) == pytest.approx(200, abs=40)


def test_jitter_has_the_spread_asked_for():
    fixes = [rmc for _, rmc in listen(1000, jitter_m=10).values()]
    metres = [WGS84.inv(HERE.lon, HERE.lat, one.longitude, one.latitude)[2] for one in fixes]
    assert statistics.mean(m * m for m in metres) == pytest.approx(2 * 10**2, rel=0.1)


def test_a_track_crosses_180_degrees_the_short_way_and_waits_at_its_ends():
    track = Track([1000, 5000], [Place(-16, 179, 0), Place(-18, -179, 100)])
    assert [track.at(ms) for ms in (0, 2000, 4000, 9000)] == [
        (-16, 179, 0),
        (-16.5, 179.5, 25),
        (-17.5, -179.5, 75),
        (-18, -179, 100),
    ]


def gpx(*points):
    body = "".join(f'\n<trkpt lat="{lat}" lon="0">{more}</trkpt>' for lat, more in points)
    return (
        f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{body}</trkseg></trk></gpx>'
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_gpx_is_followed_by_its_own_times_or_at_a_given_speed(tmp_path, encoding):
    path = tmp_path / "route.gpx"
    times = "<time>2020-01-01T10:00:00Z</time>", "<time>2020-01-01T12:01:40+02:00</time>"
    path.write_text(gpx((0, "<ele>7</ele>" + times[0]), (0.01, times[1])), encoding)
    assert read_track(path, None).at(50_000) == (0.005, 0, 7)
    assert read_track(path, 36).times_ms == [0, pytest.approx(110_574, abs=1)]


def test_a_recorded_log_is_followed_past_its_junk(tmp_path):
    path = tmp_path / "drive.nmea"
    fixes = [fix_sentences(n, 5, 30, START + timedelta(seconds=10 * n)) for n in range(3)]
    path.write_bytes(b"\xb5b\x01junk\r\n".join(fixes))
    assert read_track(path, None).at(15_000) == (1.5, 5, 30)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no GPX track point and no valid NMEA fix"),
        ("<gpx><trk>", "line 1"),
        (gpx((0, ""), (138, "")), "line 3: latitude 138 is out of range"),
        (gpx((0, ""), (1, "")), "give the receiver a speed_kmh"),
        (gpx((0, "<time>2020-01-02</time>"), (1, "<time>2020-01-01</time>")), "point 2 is dated"),
    ],
)
def test_a_bad_track_is_refused_with_its_cause(tmp_path, content, cause):
    (tmp_path / "bad.gpx").write_text(content)
    with pytest.raises(InputError, match=f"bad.gpx: .*{cause}"):
        read_track(tmp_path / "bad.gpx", None)
