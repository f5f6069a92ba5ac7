"""Runs a scenario: the head-end once, then each receiver in turn on the target."""

import time
from collections.abc import Callable, Collection
from dataclasses import replace
from os import PathLike

from tocsin_host.config.values import either
from tocsin_host.errors import InputError
from tocsin_sim.fleet import FleetOutcome, Referee, scatter
from tocsin_sim.judging import Skip, breakdown
from tocsin_sim.model import FLEET, Fleet, Receiver, Scenario
from tocsin_sim.observe import Trace, observe
from tocsin_sim.reader.scenario import load
from tocsin_sim.results import Result
from tocsin_sim.targets import open_target
from tocsin_sim.targets.target import Target
from tocsin_sim.world.air import transmit
from tocsin_sim.world.site import Site

__all__ = ["run"]

Progress = Callable[[str], object]


def run(
    scenario: str | PathLike[str] | Scenario, target: str = "sim", seed: int | None = None
) -> Result:
    """Run a scenario file, or a bundled scenario by its name. Raises InputError."""
    if not isinstance(scenario, Scenario):
        scenario = load(scenario)
    with open_target(target) as opened:
        return run_on(opened, scenario, seed)


def run_on(
    target: Target,
    scenario: Scenario,
    seed: int | None = None,
    only: Collection[str] = (),
    progress: Progress = lambda _name: None,
) -> Result:
    started_s = time.monotonic()
    if seed is not None:
        scenario = replace(scenario, seed=seed)
    result = Result(scenario, target.name, transmit(scenario))
    for name, receiver in scenario.receivers.items():
        if only and name not in only:
            result.skips[name] = [Skip(0, f"only {either(only)} was asked for")]
        elif why := target.cannot_run(receiver):
            result.skips[name] = [Skip(0, why)]
        else:
            progress(name)
            result.traces[name] = _run_receiver(target, receiver, result)
    if scenario.fleet and only and FLEET not in only:
        result.skips[FLEET] = [Skip(0, f"only {either(only)} was asked for")]
    elif scenario.fleet and not target.runs_fleets:
        result.skips[FLEET] = [Skip(0, "a fleet runs only on the target sim")]
    elif scenario.fleet:
        result.fleet = _run_fleet(target, scenario.fleet, result, progress)
    result.conclude()
    result.elapsed_s = time.monotonic() - started_s
    return result


def check_names(names: Collection[str], scenarios: Collection[Scenario]) -> None:
    known = sorted({name for one in scenarios for name in one.receivers})
    known += [FLEET] if any(one.fleet for one in scenarios) else []
    for name in names:
        if name not in known:
            raise InputError(f"no receiver is named {name}; expected {either(known)}")


def _run_receiver(target: Target, receiver: Receiver, result: Result) -> Trace:
    site = Site(result.scenario, receiver, result.air)
    skips = [Skip(step.at_ms, why, step) for step in site.steps if (why := target.cannot_do(step))]
    if skips:
        result.skips[receiver.name] = skips
    for name, output in receiver.config["outputs"].items():
        if why := target.cannot_see(output):
            result.unseen[receiver.name, name] = why
    # What would follow a step that is left out proves nothing, so the run ends there.
    end_ms = skips[0].at_ms if skips else result.scenario.duration_ms
    packets = [packet for packet in site.packets if packet.end_ms <= end_ms]
    return observe(receiver, packets, target.run(site, end_ms), end_ms)


def _run_fleet(target: Target, fleet: Fleet, result: Result, progress: Progress) -> FleetOutcome:
    referee = Referee(result.scenario, fleet)
    members = []
    for receiver in scatter(fleet, result.scenario.seed):
        progress(receiver.name)
        trace = _run_receiver(target, receiver, result)
        members.append(referee.judge(trace))
        if breakdown(trace) and len(result.traces) <= len(result.scenario.receivers):
            result.traces[receiver.name] = trace  # one is enough to fail the run and to show why
    return FleetOutcome(members)
