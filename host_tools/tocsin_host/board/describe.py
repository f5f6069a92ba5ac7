"""A board's events as plain lines: the agent's own, and those that only the firmware has."""

from typing import Any

from tocsin_host.errors import printable
from tocsin_host.events import format_event


def describe(event: dict[str, Any]) -> str:
    shown = {key: value for key, value in event.items() if key != "ms"}
    try:
        return printable(_describe(shown))
    except (KeyError, TypeError, AttributeError, IndexError):
        return format_event(shown)  # the board may run another version


def _describe(event: dict[str, Any]) -> str:
    match event["event"]:
        case "boot":
            notes = [f"{event['name']} started: Tocsin {event['version']}, build {event['build']}"]
            if event["by_watchdog"]:
                notes.append("the last reset was not a power cut")
            if event["last_crash"]:
                notes.append(f"last crash: {crash_cause(event['last_crash'])}")
            notes += [f"CANNOT OPEN {part}: {why}" for part, why in event["unopened"].items()]
            return "; ".join(notes)
        case "crash":
            return f"CRASH: {crash_cause(event)}; restarting in {event['restart_in_s']} s"
        case "stopped":
            return "the agent has stopped for maintenance, and hears nothing"
        case "restarting":
            return "the board is restarting, to close up the gaps in its heap"
        case "console":
            return f"console: {event['text']}"
        case "status":
            return f"{format_event(event)}; {event['heap_free'] // 1024} KB of heap free"
    return format_event(event)


def crash_cause(crash: dict[str, Any]) -> str:
    return ": ".join(line.strip() for line in crash["traceback"].strip().splitlines()[-2:])
