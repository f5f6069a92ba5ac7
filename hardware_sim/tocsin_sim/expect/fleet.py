"""Checks on a fleet. With nobody to judge by, a check fails rather than passes."""

from tocsin_sim.expectation import Finding
from tocsin_sim.fleet import FleetOutcome
from tocsin_sim.units import count_of, show_ms


def warns_at_least(fleet: FleetOutcome, percent: float) -> Finding:
    if not fleet.inside:
        return Finding(False, "no receiver of the fleet stands inside an alert's area")
    happened = f"{fleet.warned:,} of {fleet.inside:,} were warned ({fleet.warned_percent})"
    return Finding(fleet.warned * 100 >= percent * fleet.inside, happened)


def has_no_false_activations(fleet: FleetOutcome) -> Finding:
    if not fleet.outside and not fleet.false_activations:
        return Finding(False, "no receiver of the fleet stands outside the alerts' areas")
    happened = f"{count_of(fleet.false_activations, 'receiver')} started without cause"
    return Finding(not fleet.false_activations, f"{happened}; {fleet.outside:,} stand outside")


def is_quick(fleet: FleetOutcome, statistic: str, limit_ms: int) -> Finding:
    time_ms = fleet.median_ms if statistic == "median" else fleet.p99_ms
    if time_ms is None:
        return Finding(False, "too few of those inside were warned for there to be such a time")
    return Finding(time_ms < limit_ms, f"it was {show_ms(time_ms)}")
