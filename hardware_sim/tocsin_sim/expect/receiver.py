"""Checks on a receiver as a whole, from its events and its resets."""

from collections.abc import Iterable

from tocsin_host.events import format_event
from tocsin_sim.expectation import Finding
from tocsin_sim.model import Json
from tocsin_sim.observe import Trace
from tocsin_sim.units import show_ms


def _first(
    trace: Trace, from_ms: int, to_ms: int, kind: str, wanted: Json, otherwise: str
) -> Finding:
    """Looks for an event with the `wanted` values, and else tells of others of its kind."""
    others = []
    for time_ms, event in trace.events:
        if event["event"] == kind:
            seen = f"at {show_ms(time_ms)}, {format_event(event)}"
            matches = all(event.get(key) == value for key, value in wanted.items())
            if matches and from_ms <= time_ms <= to_ms:
                return Finding(True, seen, time_ms)
            others.append((abs(time_ms - from_ms), seen))
    return Finding(False, min(others)[1] if others else otherwise)


def decides(trace: Trace, from_ms: int, to_ms: int, area: str) -> Finding:
    return _first(trace, from_ms, to_ms, "decision", {"area": area}, "it decided nothing")


def rejects(trace: Trace, from_ms: int, to_ms: int) -> Finding:
    return _first(trace, from_ms, to_ms, "rejected", {}, "it rejected nothing")


def changes_keys(trace: Trace, from_ms: int, to_ms: int) -> Finding:
    return _first(trace, from_ms, to_ms, "keys", {}, "it took no key list")


def reports_test(trace: Trace, from_ms: int, to_ms: int, result: str) -> Finding:
    return _first(trace, from_ms, to_ms, "test", {"result": result}, "it reported no test")


def raises_fault(trace: Trace, from_ms: int, to_ms: int, fault: str) -> Finding:
    return _first(trace, from_ms, to_ms, "fault", {"fault": fault, "on": True}, "it raised none")


def clears_fault(trace: Trace, from_ms: int, to_ms: int, fault: str) -> Finding:
    return _first(trace, from_ms, to_ms, "fault", {"fault": fault, "on": False}, "it raised none")


def never_raises_a_fault(trace: Trace, from_ms: int, to_ms: int) -> Finding:
    found = _first(trace, from_ms, to_ms, "fault", {"on": True}, "")
    return found._replace(held=False) if found.held else Finding(True, "it raised none")


def _restarted(restarts: Iterable[tuple[int, str]]) -> str:
    for time_ms, cause in restarts:
        return f"it restarted at {show_ms(time_ms)} ({cause})"
    return "it did not restart"


def restarts(trace: Trace, from_ms: int, to_ms: int) -> Finding:
    inside = [restart for restart in trace.restarts if from_ms <= restart[0] <= to_ms]
    later = (restart for restart in trace.restarts if restart[0] > to_ms)
    return Finding(bool(inside), _restarted(inside or later), inside[0][0] if inside else None)


def never_restarts(trace: Trace, from_ms: int, to_ms: int) -> Finding:
    found = restarts(trace, from_ms, to_ms)
    return found._replace(held=not found.held)
