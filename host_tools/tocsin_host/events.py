"""A receiver's events as plain lines."""

from collections.abc import Callable
from typing import Any

from tocsin_host.errors import printable

Event = dict[str, Any]


def format_event(event: Event) -> str:
    """One line, without a timestamp, that is safe to show on a terminal."""
    try:
        line = _FORMATS[event["event"]](event)
    except (KeyError, TypeError, ValueError, AttributeError):
        # A board may run another version, whose events are still worth seeing.
        line = f"{event.get('event', 'event')}: {_pairs(event, 'event')}".removesuffix(": ")
    return printable(line)


class Narrator:
    """Follows a run of events, so that an output's line does not repeat the reason above it."""

    def __init__(self) -> None:
        self._reason = ""

    def news(self, event: Event) -> Event:
        reason, kind = str(event.get("reason")), event.get("event")
        # A decision's reason begins with that of the outputs that it starts.
        if kind == "output" and event.get("on") and self._reason.startswith(reason):
            return {**event, "reason": None}
        self._reason = reason if kind in ("decision", "output") else ""
        return event


def _pairs(values: Event, *skipped: str) -> str:
    return ", ".join(f"{key} {value}" for key, value in values.items() if key not in skipped)


def _because(event: Event) -> str:
    return f": {event['reason']}" if event.get("reason") else ""


def _output(event: Event) -> str:
    if not event["on"]:
        return f"{event['output']} off{_because(event)}"
    details = []
    if event.get("signal", "warning") != "warning":
        details.append(event["signal"].replace("_", " "))
    if event.get("pattern") not in (None, event.get("signal")):
        details.append(str(event["pattern"]))
    if event.get("duration_ms"):
        details.append(f"{event['duration_ms'] / 1000:g} s")
    if event.get("path"):
        details.append(event["path"])
    line = f"{event['output']} ON" + (f" ({', '.join(details)})" if details else "")
    if event.get("text"):
        line += f' "{event["text"]}"'
    return line + _because(event)


def _decision(event: Event) -> str:
    name = {"update": "Update", "cancel": "Cancel"}.get(event.get("type", ""), "alert")
    if event.get("stage") == "brief":
        name = (
            "brief" if name == "alert" else f"brief of {'an' if name == 'Update' else 'a'} {name}"
        )
    if event.get("identifier"):
        name += f" {event['identifier']} from {event['sender']}"
    area, reason = event.get("area"), event.get("reason") or ""
    if event.get("type") == "cancel":  # it has no area and starts nothing, which needs no saying
        return name if reason == "a Cancel starts nothing" else name + _because(event)
    # Where an all-clear is given depends on what sounded, so its decision names no outputs.
    outputs = event["outputs"] or ([] if "; all clear" in reason else ["no output"])
    verdict = ", ".join(filter(None, [area, *outputs]))
    return f"{name} ({verdict})" + _because({"reason": reason.removeprefix(f"{area}: ")})


def _resource(event: Event) -> str:
    if not event["path"]:
        return f"attachment ({event['mime_type']}) not stored{_because(event)}"
    check = {True: "verified", False: "NOT verified", None: "no digest"}[event["verified"]]
    return (
        f"attachment {event['path']} ({event['mime_type']}, {event['size']} bytes, {check})"
        + _because(event)
    )


def _fault(event: Event) -> str:
    if event["on"]:
        return f"FAULT {event['fault']}{_because(event)}"
    return f"fault cleared: {event['fault']}"


def _status(event: Event) -> str:
    position = event["position"]
    parts = [
        f"at {position[0]:.6f},{position[1]:.6f}" if position else "no position",
        f"time {event['time']}" if event["time"] else "no clock",
        ", ".join(f"{name} {'ON' if on else 'off'}" for name, on in event["outputs"].items()),
        f"live alerts {event['alerts']}" if "alerts" in event else "",
        f"FAULTS {', '.join(event['faults'])}" if event.get("faults") else "no faults",
        _pairs({key.replace("_", " "): n for key, n in event.get("counts", {}).items() if n}),
    ]
    title = "status before stopping" if event.get("final") else "status"
    return f"{title}: " + "; ".join(filter(None, parts))


def _keys(event: Event) -> str:
    parts = [f"{key} {', '.join(event[key])}" for key in ("added", "withdrawn") if event[key]]
    return f"key list {event['serial']}: " + "; ".join(parts or ["nothing changes here"])


def _test(event: Event) -> str:
    outputs = f" ({', '.join(event['outputs'])})" if event["outputs"] else ""
    return f"{event['test']} test {event['id']} {event['result']}{outputs}{_because(event)}"


_FORMATS: dict[str, Callable[[Event], str]] = {
    "output": _output,
    "decision": _decision,
    "rejected": lambda event: f"rejected: {event['reason']}",
    "resource": _resource,
    "fault": _fault,
    "status": _status,
    "keys": _keys,
    "test": _test,
    "started": lambda event: f"{event['name']} is listening on {', '.join(event['links']) or '-'}",
    "dropped": lambda event: f"{event['lines']} log lines were dropped: nothing was reading them",
}
