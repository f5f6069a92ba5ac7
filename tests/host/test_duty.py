"""Time on air, and the duty cycle."""

import random
import time
from itertools import pairwise

import pytest

from support.onair import KEY, Station, alert, busiest_hour_s, cancel, crowd
from support.stories import wait
from tocsin_host.errors import InputError
from tocsin_host.headend import duty_log
from tocsin_host.headend.duty import Budget, Claim
from tocsin_host.transports import LoRa
from tocsin_host.transports.address import parse
from tocsin_host.transports.pacing import pace_for
from tocsin_host.wire.framing import frame_stream
from tocsin_host.wire.keys import public_hex


def at_sf(sf):
    return lambda packet: LoRa(sf).time_on_air_s(len(packet))


@pytest.mark.parametrize(
    ("radio", "size", "milliseconds"),
    [
        # LoRaWAN frames, whose times are widely published.
        (LoRa(7, preamble_len=8), 13, 46.3),
        (LoRa(9, preamble_len=8), 13, 164.9),
        (LoRa(11, preamble_len=8), 13, 577.5),
        (LoRa(12, preamble_len=8), 64, 2793.5),
        (LoRa(7, 250, preamble_len=8), 13, 23.2),
        (LoRa(9), 222, 1123.3),
        (LoRa(12), 222, 8167.4),
        (LoRa(9, preamble_len=8, piece_bytes=13), 39, 3 * 164.86),
    ],
)
def test_time_on_air(radio, size, milliseconds):
    assert radio.time_on_air_s(size) * 1000 == pytest.approx(milliseconds, abs=0.06)


@pytest.mark.parametrize(
    ("gap_ms", "lora", "airtime_s", "on_air_s"),
    [(None, None, 1.0, 1.0), (9000, None, 9.733, 1.0), (None, LoRa(9), 1.403, 1.123)],
)
def test_only_key_up_and_the_packet_count_as_on_air(gap_ms, lora, airtime_s, on_air_s):
    pace = pace_for(parse("/dev/ttyUSB0"), None, None if lora else 2400, gap_ms, False, lora)
    assert (pace.airtime_s(220), pace.on_air_s(220)) == pytest.approx(
        (airtime_s, on_air_s), abs=0.03
    )


@pytest.mark.parametrize("seed", range(3))
def test_budget_is_never_exceeded_whatever_asks(seed):
    dice, budget, now_s, spans = random.Random(seed), Budget(1, 2), 0, []
    while now_s < 6 * 3600:
        length_s, claim = dice.uniform(0.1, 2), dice.choice(list(Claim))
        wait_s = budget.wait_s(now_s, length_s, claim)
        if wait_s < 600:
            assert budget.allows(now_s, length_s, claim) == (wait_s == 0)
            now_s += wait_s + 0.001
            assert budget.allows(now_s, length_s, claim)
            budget.spend(now_s, length_s, claim)
            spans.append((now_s, now_s + length_s))
        now_s += length_s + dice.expovariate(0.1)
    assert 33 < busiest_hour_s(spans) <= 36


@pytest.mark.parametrize(("sf", "percent"), [(9, 1), (10, 10), (12, 1)])
def test_overloaded_link_keeps_its_duty_cycle_and_sends_a_new_warning_at_once(sf, percent):
    station = Station(at_sf(sf), duty=percent)
    station.put(**crowd(30))
    for number in range(3):
        station.run(4000)
        station.put(**{f"x{number}": alert(f"x{number}")})
        assert station.run(1) == [f"x{number} brief"]
    station.run(120)
    station.put(c=cancel("x2"))
    assert station.run(1)[0].startswith("c ")
    station.run(3600)
    spans = [(one.start_s, one.end_s) for one in station.sent]
    assert 0.5 * 36 * percent < busiest_hour_s(spans) <= 36 * percent


def test_new_warning_is_repeated_even_at_one_percent():
    station = Station(at_sf(9), duty=1)
    station.put(**crowd(30))
    station.run(7200)
    station.put(x=alert("x"))
    assert station.run(200).count("x brief") >= 4
    assert station.run(7200).count("x brief") >= 10


def test_heartbeats_slow_down_to_fit_and_never_outlive_what_they_state(released):
    station = Station(at_sf(9), duty=1)
    assert "heartbeats go every" in station.notes[0]
    station.put(**crowd(30), **crowd(4, "Severe"))
    station.run(4 * 3600)
    assert 600 < max(station.gaps_s("heartbeat")) < 1500

    beat = next(one.packet for one in station.sent if one.label == "heartbeat")
    for seconds, faults in ((1500, []), (3600, ["link"])):
        steps = ["send", frame_stream(beat).hex()], wait(seconds)
        events = released.tell(*steps, trust=[{"key": public_hex(KEY)}]).events
        assert [one["fault"] for one in events if one["event"] == "fault"] == faults


def test_overload_sheds_the_least_grave_and_says_so():
    station = Station(at_sf(9), duty=1)
    station.put(**crowd(3, "Moderate"), **crowd(8))
    station.run(3 * 3600)
    assert "sheds the least grave, 6 alerts" in station.warnings[0]
    assert {len(station.times_s(f"Minor{n} brief")) for n in range(2, 8)} == {1}
    assert min(len(station.times_s(f"Moderate{n} brief")) for n in range(3)) > 2
    for name in [*crowd(3, "Moderate"), *crowd(7)]:
        station.lineup.withdraw(name)
    assert "Minor7 brief" in station.run(1800) and "the link has room again" in station.notes


def test_repeats_that_slow_down_to_fit_a_duty_cycle_are_no_overload():
    station = Station(duty=10)
    station.put(a=alert("a"))
    station.run(600)
    gaps_s = [b - a for a, b in pairwise(station.times_s("a brief"))]
    assert 15 < max(gaps_s) < 60
    assert not station.warnings and not station.carousel.is_overloaded
    assert sum("grave alerts are repeated less often" in one for one in station.notes) == 1


def test_duty_cycle_with_no_room_is_refused():
    with pytest.raises(InputError, match="fewer than 3 packets"):
        Budget(0.1, at_sf(12)(bytes(222)))


def room_s(budget, claim=Claim.NEW_WARNING):
    return max(s for s in range(37) if not s or budget.allows(time.monotonic(), s - 0.01, claim))


@pytest.mark.parametrize(("later_s", "left_s"), [(0, 6), (3500, 6), (3700, 36), (-86_400, 6)])
def test_restart_remembers_the_last_hour(tmp_path, monkeypatch, later_s, left_s):
    path, utc_s = tmp_path / "state" / "log", time.time()
    budget = duty_log.open_budget(path, 1, 1, pytest.fail)
    for _ in range(30):
        budget.spend(time.monotonic(), 1, Claim.NEW_WARNING)
    with path.open("a") as file:
        file.write("17723")  # the power went
    monkeypatch.setattr(time, "time", lambda: utc_s + later_s)
    budget = duty_log.open_budget(path, 1, 1, pytest.fail)
    assert room_s(budget) == left_s
    budget.spend(time.monotonic(), 1, Claim.NEW_WARNING)
    assert room_s(duty_log.open_budget(path, 1, 1, pytest.fail)) == left_s - 1


@pytest.mark.parametrize("damage", [b"\xff\n", b"1 nan\n", b"1 2 3\n"])
def test_damaged_log_leaves_room_only_for_grave_alerts(tmp_path, damage):
    warnings = []
    (tmp_path / "log").write_bytes(damage)
    budget = duty_log.open_budget(tmp_path / "log", 1, 1, warnings.append)
    assert (room_s(budget), room_s(budget, Claim.ROUTINE), len(warnings)) == (14, 0, 1)


def test_log_that_cannot_be_written_is_reported_once_and_the_limit_still_holds(tmp_path):
    warnings = []
    (tmp_path / "file").touch()
    budget = duty_log.open_budget(tmp_path / "file" / "log", 1, 1, warnings.append)
    for _ in range(2):
        budget.spend(time.monotonic(), 10, Claim.NEW_WARNING)
    assert room_s(budget) == 16 and len(warnings) == 1 and "a restart" in warnings[0]
