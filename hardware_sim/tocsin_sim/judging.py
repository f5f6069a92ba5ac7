"""Holds one run of one scenario against its expectations."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from tocsin_host.errors import printable
from tocsin_sim.expect.sentences import parse
from tocsin_sim.expectation import Expectation, Finding
from tocsin_sim.fleet import FleetOutcome
from tocsin_sim.model import FLEET, Scenario, Step
from tocsin_sim.observe import Trace, describe
from tocsin_sim.units import parse_ms, show_ms
from tocsin_sim.world.air import Air

_BROKEN = ("crash", "stopped")  # events that no scenario asks for
_LOG_LAG_MS = 100  # an event is logged just after the pin that it explains


class Outcome(NamedTuple):
    sentence: str
    at_ms: int
    status: Literal["passed", "failed", "skipped"]
    happened: str  # for a skip, why
    reason: str = ""  # the receiver's, for a failure: an event a line

    @property
    def title(self) -> str:
        return printable((f"at {show_ms(self.at_ms)}: " if self.at_ms else "") + self.sentence)

    @property
    def details(self) -> list[str]:
        label = {"passed": "seen", "failed": "instead", "skipped": "skipped"}[self.status]
        reasons = [f"reason: {line}" for line in self.reason.split("\n") if line]
        return [printable(line) for line in (f"{label}: {self.happened}", *reasons)]


class Skip(NamedTuple):
    """Nothing that a receiver does from `at_ms` on is judged."""

    at_ms: int
    why: str
    step: Step | None = None


@dataclass
class JudgedRun:
    scenario: Scenario
    target: str
    air: Air
    traces: dict[str, Trace] = field(default_factory=dict)
    fleet: FleetOutcome | None = None
    skips: dict[str, list[Skip]] = field(default_factory=dict)  # by receiver, in order of time
    unseen: dict[tuple[str, str | None], str] = field(default_factory=dict)  # outputs, and why
    outcomes: list[Outcome] = field(default_factory=list)
    elapsed_s: float = 0

    def count(self, status: str) -> int:
        return sum(outcome.status == status for outcome in self.outcomes)

    @property
    def status(self) -> str:
        """`failed` if anything failed, else `skipped` if anything was, else `passed`."""
        return next((one for one in ("failed", "skipped") if self.count(one)), "passed")

    @property
    def tally(self) -> str:
        counts = [(self.count(status), status) for status in ("failed", "passed", "skipped")]
        return ", ".join(f"{n} {status}" for n, status in counts if n) or "nothing was expected"

    def check(self, sentence: str, at: str = "0 s") -> Outcome:
        """Judge one more sentence, as if a step at that time had it. Raises InputError."""
        return self._judge(parse(sentence, parse_ms(at), self.scenario))

    def events(self, receiver: str) -> list[dict[str, object]]:
        """What that receiver logged, each event with its time as `at_ms`."""
        return [event | {"at_ms": at_ms} for at_ms, event in self.traces[receiver].events]

    def _judge(self, expectation: Expectation) -> Outcome:
        sentence, at_ms, subject = expectation.sentence, expectation.at_ms, expectation.subject
        if why := self.unseen.get((subject, expectation.output)):
            return Outcome(sentence, at_ms, "skipped", why)
        for skip in self.skips.get(subject, [])[:1]:
            if skip.at_ms < expectation.to_ms and not self._broken_before(expectation, skip.at_ms):
                return Outcome(sentence, at_ms, "skipped", skip.why)
        found = self._find(expectation)
        if found.held:
            return Outcome(sentence, at_ms, "passed", found.happened)
        if subject == FLEET:
            return Outcome(sentence, at_ms, "failed", found.happened, self._fleet_reason())
        to_ms = expectation.to_ms if found.decided_ms is None else found.decided_ms + _LOG_LAG_MS
        from_ms = min(at_ms, to_ms - 2 * _LOG_LAG_MS)
        reason = self.traces[subject].reason(expectation.output, from_ms, to_ms)
        return Outcome(sentence, at_ms, "failed", found.happened, reason)

    def _find(self, expectation: Expectation) -> Finding:
        if expectation.subject == FLEET:
            return expectation.check(self.fleet, **expectation.arguments)
        trace = self.traces[expectation.subject]
        named = (expectation.output,) if expectation.output else ()
        window = (expectation.from_ms, expectation.to_ms)
        return expectation.check(trace, *named, *window, **expectation.arguments)

    def _broken_before(self, expectation: Expectation, time_ms: int) -> bool:
        """A false alarm that was seen is a failure, even if the rest of the run is skipped."""
        if expectation.from_ms >= time_ms:
            return False
        found = self._find(expectation)
        return not found.held and found.decided_ms is not None and found.decided_ms < time_ms

    def conclude(self) -> None:
        self.outcomes = [self._judge(one) for one in self.scenario.expectations]
        for name, skips in self.skips.items():
            for skip in skips:
                what = f"{name}: {skip.step.label if skip.step else 'the whole run'}"
                self.outcomes.append(Outcome(what, skip.at_ms, "skipped", skip.why))
        # A dead board never sounds, which must not pass for a board that kept silent.
        for name, trace in self.traces.items():
            if failure := breakdown(trace):
                self.outcomes.append(Outcome(f"the {name} firmware runs", 0, "failed", failure))

    def _fleet_reason(self) -> str:
        assert self.fleet
        wrong = [member for member in self.fleet.members if member.reason][:2]
        return "\n".join(
            f"{one.name} at {one.place.lat},{one.place.lon} ({one.verdict}): {line}"
            for one in wrong
            for line in one.reason.split("\n")
        )


def breakdown(trace: Trace) -> str | None:
    """What went wrong with the firmware itself, if anything did."""
    for time_ms, event in trace.events:
        if event["event"] in _BROKEN:
            return f"at {show_ms(time_ms)}, {describe(event)}"
        for part, cause in event.get("unopened", {}).items():
            return f"its {part} could not be opened: {cause}"
    if not any(event["event"] == "boot" for _, event in trace.events):
        return "it never booted"
    return None
