from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.hardware import BENCH, play, run_on_bench

RELAY = {"driver": "relay", "pin": 5}
TONE = {"driver": "tone", "pin": 5}
PULSE = {"kind": "siren", "driver": "pulse", "start_pin": "start", "stop_pin": "stop"}
WARNING, ALL_CLEAR = {"signal": "warning"}, {"signal": "all_clear", "pattern": "all_clear"}


def values(seen):
    return [(ms, value) for ms, _, value in seen]


def closures(seen):
    """Each pin that went high, from when and until when."""
    return [
        (pin, ms, next(end for end, other, _ in seen[index + 1 :] if other == pin))
        for index, (ms, pin, level) in enumerate(seen)
        if level
    ]


@pytest.mark.parametrize("active_low", [False, True])
def test_a_relay_opens_off_and_is_held_until_the_stop(interpreter, active_low):
    output, off = {**RELAY, "active_low": active_low}, int(active_low)
    seen = play(interpreter, output, [[10, WARNING], [90_000, None]], 200_000)
    assert values(seen) == [(0, off), (10, 1 - off), (90_000, off)]


def test_iso_8201_is_three_half_second_pulses_and_a_pause(interpreter):
    seen = play(interpreter, RELAY, [[0, {"pattern": "iso8201"}]], 4600)
    assert closures(seen) == [(5, 0, 500), (5, 1000, 1500), (5, 2000, 2500), (5, 4000, 4500)]


def test_late_ticks_do_not_add_up(interpreter):
    start_ms = 2**40  # far beyond a small int, as after years of running
    steps = [[start_ms, {"pattern": "mine"}]]
    seen = play(
        interpreter, RELAY, steps, start_ms + 180_000, late_ms=70, patterns={"mine": [700, 300]}
    )
    assert [ms - start_ms for ms, level in values(seen) if level] == [
        0,
        *range(1070, 180_000, 1000),
    ]


def test_news_of_the_alert_keeps_the_beat_and_the_all_clear_changes_it(interpreter):
    wail = {"pattern": "wail"}
    seen = play(
        interpreter, RELAY, [[0, wail], [3000, wail], [5000, ALL_CLEAR], [65_000, None]], 99_000
    )
    assert closures(seen) == [(5, 0, 4000), (5, 5000, 65_000)]


def test_a_config_can_redefine_a_pattern_and_make_a_lamp_blink(interpreter):
    lamp = {**RELAY, "kind": "fault", "pattern": "wail"}
    seen = play(interpreter, lamp, [[0, {}]], 950, patterns={"wail": [100, 0, 200, 300]})
    assert closures(seen) == [(5, 0, 300), (5, 600, 900)]


def test_a_wail_glides_between_its_notes_and_ends_in_silence(interpreter):
    output = {**TONE, "low_hz": 300, "high_hz": 700}
    notes = values(play(interpreter, output, [[0, {"pattern": "wail"}], [8010, None]], 20_000))
    assert [dict(notes)[ms] for ms in range(0, 8001, 2000)] == [300, 500, 700, 500, 300]
    assert max(abs(a - b) for (_, a), (_, b) in pairwise(notes[:-1])) == 2
    assert notes[-1] == (8010, 0)


def test_other_patterns_switch_one_note(interpreter):
    seen = play(interpreter, TONE, [[0, {"pattern": "iso8201"}], [1200, ALL_CLEAR]], 9000)
    assert values(seen) == [(0, 800), (500, 0), (1000, 800)]


def test_a_controller_is_stopped_at_boot_then_started_and_stopped_once(interpreter):
    steps = [[0, None], [5000, WARNING], [7000, WARNING], [9000, None], [12_000, None]]
    assert closures(play(interpreter, PULSE, steps, 20_000)) == [
        ("stop", 0, 1000),
        ("start", 5000, 6000),
        ("stop", 9000, 10_000),
    ]


def test_a_second_alert_starts_the_controller_again_but_more_of_the_first_does_not(interpreter):
    steps = [[at * 5000, {"alert": {"identifier": name}}] for at, name in enumerate([None, *"aab"])]
    seen = play(interpreter, PULSE, steps, 20_000)
    assert closures(seen) == [("start", 0, 1000), ("start", 15_000, 16_000)]


def test_a_pulse_is_counted_from_when_the_pin_moved_not_from_when_the_step_began(interpreter):
    script = """
        bench = Bench()
        driver = build(given, bench)
        bench.now_ms = 90  # reading the brief has taken this long
        driver.start({}, 0)
        wait_ms = driver.tick(0)
        while wait_ms is not None:
            bench.now_ms += wait_ms
            wait_ms = driver.tick(bench.now_ms)
        result = bench.seen
    """
    assert closures(run_on_bench(interpreter, script, PULSE)) == [("start", 90, 1090)]


def test_a_cancel_cuts_the_start_pulse_short(interpreter):
    seen = play(interpreter, {**PULSE, "pulse_ms": 2000}, [[0, WARNING], [300, None]], 9000)
    assert closures(seen) == [("start", 0, 300), ("stop", 400, 2400)]


@pytest.mark.parametrize(("pins", "closed"), [({}, "stop"), ({"all_clear_pin": "clear"}, "clear")])
def test_the_all_clear_never_closes_the_start_contact(interpreter, pins, closed):
    seen = play(interpreter, {**PULSE, **pins}, [[0, WARNING], [5000, ALL_CLEAR]], 9000)
    assert closures(seen) == [("start", 0, 1000), (closed, 5000, 6000)]


def test_a_controller_with_its_own_timer_needs_no_stop_contact(interpreter):
    output = {"driver": "pulse", "start_pin": 3, "active_low": True}
    seen = play(
        interpreter, output, [[0, None], [10, WARNING], [5000, None], [6000, WARNING]], 9000
    )
    assert values(seen) == [(0, 1), (10, 0), (1010, 1), (6000, 0), (7000, 1)]


@given(st.lists(st.tuples(st.integers(0, 1500), st.sampled_from([None, WARNING])), min_size=1))
def test_contacts_never_overlap_and_the_last_command_gets_a_whole_pulse(commands):
    bench, steps, now_ms = {}, [], 0
    exec(BENCH, bench)
    for wait_ms, signal in commands:
        now_ms += wait_ms
        steps.append([now_ms, signal])
    closed = closures(bench["play"](PULSE, steps, now_ms + 5000))
    assert all(later[1] - earlier[2] >= 100 for earlier, later in pairwise(closed))
    pin, from_ms, until_ms = closed[-1]
    assert (pin, until_ms - from_ms) == ("start" if commands[-1][1] else "stop", 1000)


@pytest.mark.parametrize(
    ("active_low", "readings", "presses"),
    [
        (True, "1111" + "0101" + "0" * 30 + "1010" + "1" * 9 + "0" * 9, [130, 560]),
        (True, "11" + "0000" + "1" * 9 + "0" + "1" * 9, []),
        (True, "0" * 30 + "1" * 9 + "0" * 9, [440]),
        (False, "00" + "1" * 9, [70]),
    ],
    ids=["bounces", "spikes", "stuck at boot", "active high"],
)
def test_a_button_counts_each_real_press_once(interpreter, active_low, readings, presses):
    script = """
        active_low, readings = given
        bench, result = Bench(), []
        bench.level = int(readings[0])
        config = {"inputs": {"silence": {"pin": 2, "active_low": active_low}}}
        button = build_inputs(config, bench, fail)["silence"]
        assert bench.pull_up == active_low
        for index, level in enumerate(readings):
            bench.level = int(level)
            if button.pressed(index * 10):
                result.append(index * 10)
    """
    assert run_on_bench(interpreter, script, [active_low, readings]) == presses


def test_only_configured_drivers_load_and_a_broken_one_leaves_the_rest(interpreter):
    script = """
        import sys
        class Partial(Bench):
            def pwm(self, spec):
                if spec == 9:
                    raise ValueError("no such pin")
                return lambda level: None
            def driver(self, name, config):
                return name
        errors = []
        config = complete({"outputs": given})
        built = build_outputs(config, Partial(), lambda *why: errors.append(why))
        loaded = [name[15:] for name in sys.modules if name.startswith("tocsin.outputs.")]
        result = [sorted(built), built["hook"], errors, sorted(loaded)]
    """
    outputs = {"bad": {**RELAY, "pin": 9}, "siren": RELAY, "sign": {}, "hook": {"driver": "a:B"}}
    assert run_on_bench(interpreter, script, outputs) == [
        ["hook", "siren"],
        "a:B",
        [["bad", "no such pin"]],
        ["build", "patterns", "relay"],
    ]
