"""A short soak, and proof that its oracle notices what it is there to notice."""

import pytest

from soak import report
from soak.oracle import CYCLE_S
from soak.report import Day, Soak
from soak.run import Machine
from support.board_tools import FREE_BYTES
from tocsin_host.board.footprint import SERVICE_FREE_BYTES


def found(soak, seen):
    return {name: failures for name, failures in soak.failures(seen).items() if failures}


@pytest.fixture(scope="module")
def day(micropython):
    soak = Soak(days=1, count=160, power_cuts=4, seed=1)
    return soak, soak.run(Machine(micropython.executable, "frozen", 2 * FREE_BYTES["frozen"]))


def test_a_day_of_noise_and_power_cuts_across_the_tick_wrap_misses_nothing(day):
    soak, seen = day
    assert not found(soak, seen)
    assert len(soak.oracle.warnings) >= 5
    assert seen.counts["boot"] == 5
    assert seen.days[0].journal_bytes and seen.days[0].erases
    assert all(seen.counts[name] for name in ("brief", "full", "heartbeat", "resource", "rejected"))

    # The same run, spoilt in one way at a time.
    oracle, (first, *rest) = soak.oracle, seen.soundings
    assert list(oracle.missed(rest))
    assert list(oracle.missed([(first[0] + 30, first[1]), *rest]))
    assert list(oracle.false_alarms([(first[0], first[1] + CYCLE_S), *rest], []))
    assert list(oracle.false_alarms([(100, 101), first, *rest], []))
    never_cleared = [showing for showing in seen.showings if showing[1] is not None]
    assert list(oracle.wrong_signs(never_cleared, soak.end_s))
    assert list(oracle.wrong_signs([], soak.end_s))


@pytest.mark.parametrize(
    "leaky",
    [
        lambda n: Day(9000 + 300 * n, 1, 50),
        lambda n: Day(9000, 1, 50 + 22 * n),
        lambda n: Day(9000, 1, 50 + 600 * (n == 12)),
        lambda n: Day(9000, 1, 50, journal_bytes=22_000 * n),
        lambda n: Day(9000, 1, 50, erases=300 * n),
    ],
)
def test_slow_growth_of_heap_or_storage_is_reported(leaky):
    assert not list(report.growth([leaky(0)] * 13))
    assert list(report.growth([leaky(number) for number in range(13)]))


@pytest.mark.board
def test_a_busy_day_does_not_fragment_a_heap_that_is_fit_for_service(micropython32, firmware):
    # A stock Pico has less, and fails this: see docs/benchmarks.md.
    free_bytes = {"frozen": FREE_BYTES["frozen"], "stock": SERVICE_FREE_BYTES}[firmware]
    soak = Soak(days=1, count=333, power_cuts=0, seed=1)
    machine = Machine(micropython32.executable, firmware, free_bytes)
    assert not found(soak, soak.run(machine))
