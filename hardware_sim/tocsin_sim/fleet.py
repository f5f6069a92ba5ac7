"""Scatters a fleet, and counts who was warned against who should have been."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from random import Random
from typing import NamedTuple

from tocsin_host.options import Position
from tocsin_sim import truth
from tocsin_sim.model import Fleet, Receiver, Scenario
from tocsin_sim.observe import Trace
from tocsin_sim.tracks import WGS84, Place, Track


class Member(NamedTuple):
    name: str
    place: Place
    due_ms: int | None  # when an alert that covers it was first broadcast
    starts_ms: list[int]
    reason: str  # its last word, kept only where it went wrong

    @property
    def delay_ms(self) -> int | None:
        due_ms = self.due_ms
        if due_ms is None:
            return None
        return next((start_ms - due_ms for start_ms in self.starts_ms if start_ms >= due_ms), None)

    @property
    def verdict(self) -> str:
        if self.starts_ms and (self.due_ms is None or self.starts_ms[0] < self.due_ms):
            return "false"
        if self.due_ms is None:
            return "silent"
        return "missed" if self.delay_ms is None else "warned"


@dataclass(frozen=True)
class FleetOutcome:
    members: list[Member]

    @property
    def inside(self) -> int:
        return sum(member.due_ms is not None for member in self.members)

    @property
    def outside(self) -> int:
        return len(self.members) - self.inside

    @property
    def warned(self) -> int:
        return len(self.delays_ms)

    @property
    def warned_percent(self) -> str:
        """Rounded down, so that 100 means all."""
        return f"{self.warned * 1000 // self.inside / 10:g} %" if self.inside else "none inside"

    @property
    def false_activations(self) -> int:
        return sum(member.verdict == "false" for member in self.members)

    @property
    def delays_ms(self) -> list[int]:
        return sorted(ms for member in self.members if (ms := member.delay_ms) is not None)

    @property
    def median_ms(self) -> int | None:
        return self._percentile_ms(50)

    @property
    def p99_ms(self) -> int | None:
        return self._percentile_ms(99)

    def _percentile_ms(self, percent: int) -> int | None:
        """By nearest rank among all inside: one never warned waits for ever, and gives None."""
        rank = -(-self.inside * percent // 100)
        return self.delays_ms[rank - 1] if 0 < rank <= self.warned else None


def scatter(fleet: Fleet, seed: int) -> Iterator[Receiver]:
    """Evenly over the disc."""
    random = Random(f"{seed} fleet")
    for number in range(1, fleet.count + 1):
        bearing, metres = (
            random.uniform(0, 360),
            fleet.radius_km * 1000 * math.sqrt(random.random()),
        )
        lon, lat, _ = WGS84.fwd(fleet.centre.lon, fleet.centre.lat, bearing, metres)
        place, name = Place(round(lat, 6), round(lon, 6)), f"fleet-{number}"
        position = None if fleet.template.gps else list(Position.from_degrees(*place))
        config = fleet.template.config | {"name": name, "position": position}
        yield replace(
            fleet.template, name=name, config=config, track=Track.fixed(place), in_fleet=True
        )


class Referee:
    def __init__(self, scenario: Scenario, fleet: Fleet) -> None:
        self._output = fleet.output
        exercises = fleet.template.config["decide"]["exercises"]
        self._warnings = [
            (step.at_ms, [truth.cap_area(area) for area in info["area-list"]])
            for step, info in truth.warnings(scenario.steps, exercises)
        ]

    def judge(self, trace: Trace) -> Member:
        place = trace.receiver.track.places[0]
        times_ms = (
            at_ms
            for at_ms, areas in self._warnings
            if not areas or any(area.covers(place) for area in areas)
        )
        starts_ms = [span.start_ms for span in trace.outputs[self._output].spans]
        member = Member(trace.receiver.name, place, next(times_ms, None), starts_ms, "")
        if member.verdict in ("missed", "false"):
            return member._replace(reason=trace.reason(self._output, 0, 2**62))
        return member
