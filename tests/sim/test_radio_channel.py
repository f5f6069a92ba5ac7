from itertools import groupby, pairwise
from random import Random

import pytest

from support.onair import busiest_hour_s
from support.scenarios import ALERT, CANCEL, scenario
from tocsin_host.errors import InputError
from tocsin_host.transports import LoRa
from tocsin_sim.model import Reception
from tocsin_sim.world.air import transmit
from tocsin_sim.world.channel import Path


def fates(count, outages=(), **reception):
    path = Path(Reception(**reception), outages, Random(1))
    return [path.carry(bytes(100), 10 * index, 10 * index + 10) for index in range(count)]


@pytest.mark.parametrize(("burst_packets", "mean_burst"), [(None, 1 / 0.7), (5, 5)])
def test_loss_has_the_rate_and_the_bursts_asked_for(burst_packets, mean_burst):
    lost = [f == "lost" for f, _ in fates(40_000, loss_percent=30, burst_packets=burst_packets)]
    bursts = [len(list(run)) for is_lost, run in groupby(lost) if is_lost]
    assert sum(lost) / len(lost) == pytest.approx(0.3, abs=0.015)
    assert sum(bursts) / len(bursts) == pytest.approx(mean_burst, rel=0.05)


@pytest.mark.parametrize("burst_packets", [None, 1, 3])
@pytest.mark.parametrize(("percent", "fate"), [(0, "heard"), (100, "lost")])
def test_no_loss_and_total_loss_are_exact(percent, fate, burst_packets):
    assert {f for f, _ in fates(200, loss_percent=percent, burst_packets=burst_packets)} == {fate}


def test_bits_flip_at_the_rate_asked_for():
    carried = fates(5000, bit_error_rate=0.001)
    flipped = [int.from_bytes(data).bit_count() for _, data in carried]
    assert sum(flipped) == pytest.approx(4000, rel=0.05)
    assert [fate == "damaged" for fate, _ in carried] == [count > 0 for count in flipped]


def test_an_outage_takes_every_packet_that_it_touches():
    assert [f for f, _ in fates(4, [(15, 30)])] == ["heard", "outage", "outage", "heard"]


def test_packets_take_their_airtime_and_wait_for_each_other(tmp_path):
    channel = {"bit_rate": 800, "overhead": "50 ms", "mtu": 100}
    packets = transmit(scenario(tmp_path, ALERT, CANCEL | {"at": "6 s"}, channel=channel)).packets
    assert packets[0].start_ms == 5000
    assert all(one.end_ms - one.start_ms == 50 + 10 * len(one.data) for one in packets)
    assert all(one.end_ms == following.start_ms for one, following in pairwise(packets))
    assert max(len(one.data) for one in packets) <= 100
    assert [step.at_ms for step, _ in groupby(one.step for one in packets)] == [5000, 6000]


def test_a_replay_is_the_same_packets_and_a_repeat_has_fresh_ones(tmp_path):
    steps = ALERT | {"repeat": 2, "every": "30 s"}, {"at": "20 s", "replay": "alert.xml"}
    packets = transmit(scenario(tmp_path, *steps)).packets
    first, replayed, repeat = (
        {one.data for one in packets if from_ms <= one.start_ms < to_ms}
        for from_ms, to_ms in pairwise([0, 20_000, 35_000, 60_000])
    )
    assert first == replayed != set()
    assert repeat - first


def test_a_broadcast_that_never_gets_on_air_is_warned_of(tmp_path):
    air = transmit(scenario(tmp_path, ALERT | {"repeat": 10_000}, CANCEL))
    assert len(air.warnings) == 1 and "(broadcast cancel.xml) never went on air" in air.warnings[0]


def test_the_carousel_repeats_an_alert_until_its_cancel(tmp_path):
    channel = {"bit_rate": 9600, "carousel": "10 s", "heartbeat": "20 s"}
    packets = transmit(scenario(tmp_path, ALERT, CANCEL, channel=channel)).packets
    alert_ms = [one.start_ms for one in packets if one.step and one.step.at_ms == 5000]
    assert min(alert_ms) == 5000 and 15_000 < max(alert_ms) < 30_000
    assert {one.start_ms // 20_000 for one in packets if one.stage == "heartbeat"} == {0, 1, 2}


@pytest.mark.parametrize("carousel", [{}, {"carousel": "60 s"}])
def test_lora_channel_keeps_to_its_duty_cycle(tmp_path, carousel):
    channel = {"lora": {"sf": 9}, "duty_percent": 1, "heartbeat": "60 s"} | carousel
    steps = ALERT, ALERT | {"at": "10 min", "repeat": 20}
    packets = transmit(scenario(tmp_path, *steps, channel=channel, duration="3 h")).packets
    spans = [(one.start_ms / 1000, one.end_ms / 1000) for one in packets]
    assert spans[0][1] == pytest.approx(LoRa(9).time_on_air_s(len(packets[0].data)), abs=0.001)
    assert 30 < busiest_hour_s(spans) <= 36 and spans[-1][0] > 7200


@pytest.mark.parametrize("carousel", [{}, {"carousel": "60 s"}])
def test_alert_outside_the_coverage_stays_off_the_air(tmp_path, carousel):
    (tmp_path / "far.json").write_text('{"type": "Polygon", "coordinates": [[[0,0],[1,0],[0,1]]]}')
    (tmp_path / "poles.csv").write_text("name,latitude,longitude\nquay,0.1,0.1\n")
    channel = {"coverage": "far.json", "roster": "poles.csv"} | carousel
    air = transmit(scenario(tmp_path, ALERT, channel=channel))
    assert not air.packets and "outside the coverage" in air.warnings[0]


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        ({"lora": {"sf": 9}, "bit_rate": 300}, "channel.bit_rate: lora sets the airtime"),
        ({"lora": {"sf": 12}, "duty_percent": 0.1}, "channel.duty_percent: a duty cycle of 0.1"),
        ({"roster": "none.csv"}, "channel.roster: .*none.csv"),
    ],
)
def test_mistake_in_the_channel_is_named(tmp_path, channel, cause):
    with pytest.raises(InputError, match=cause):
        scenario(tmp_path, ALERT, channel=channel)
