"""A head-end as a process: its clock, its signals, its service manager and its status file."""

import select
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path

from tocsin_host.errors import printable
from tocsin_host.linux.signals import Signals
from tocsin_host.linux.systemd import Notifier
from tocsin_host.phrases import first_few
from tocsin_host.serve import status_file
from tocsin_host.serve.health import Health
from tocsin_host.serve.logbook import Logbook
from tocsin_host.serve.service import HeadEnd
from tocsin_host.serve.settings import RadioSettings, Settings

_LOOK_S = 0.25

# Something that runs beside the air, such as the console. If it cannot start, that is a fault.
Companion = Callable[[HeadEnd], AbstractContextManager[object]]


def forever(
    settings: Settings,
    start_s: int | None = None,
    as_json: bool = False,
    companions: Sequence[tuple[str, Companion]] = (),
) -> None:
    """Until it is told to stop. `start_s` sets the clock."""
    notifier, utc_s = Notifier(), _clock(start_s)
    logbook = _logbook(settings, as_json, utc_s)
    with ExitStack() as stack:
        stack.callback(logbook.flush)
        signals = stack.enter_context(Signals())
        head = stack.enter_context(HeadEnd(settings, logbook, utc_s))
        sources = first_few([one.name for one in settings.sources], 5) or "the console"
        logbook.record("started", f"watching {sources}")
        stack.callback(logbook.record, "stopped", "stopped")
        head.start()
        for name, companion in companions:
            try:
                stack.enter_context(companion(head))
            except Exception as error:
                head.faults.append(f"{name}: it cannot start: {error}")
        watch = _Watch(logbook, notifier, settings.state_dir)
        if settings.state_dir:
            stack.callback(status_file.remove, settings.state_dir)
        watch.look(head.health())
        notifier.notify("READY=1")
        while not signals.stop_wanted:
            head.check()
            notifier.feed_watchdog(int(time.monotonic() * 1000))
            health = head.health()
            watch.look(health)
            if signals.status_wanted:
                signals.status_wanted = False
                text = "\n".join(map(printable, health.lines()))
                logbook.say("status", text, status=health.to_json())
            select.select([signals], [], [], _LOOK_S)
            signals.acknowledge()
        notifier.notify("STOPPING=1")


def once(settings: Settings, start_s: int | None = None, as_json: bool = False) -> list[str]:
    """What failed: a link, or every source."""
    utc_s = _clock(start_s)
    logbook = _logbook(settings, as_json, utc_s)
    try:
        with HeadEnd(settings, logbook, utc_s, is_endless=False) as head:
            failures, health = head.once(), head.health()
            for fault in health.faults:
                logbook.record("fault", fault)
    finally:
        logbook.flush(timeout_s=60)
    if health.sources and all(source.age_s is None for source in health.sources):
        failures.append("no source could be read")
    return failures


class _Watch:
    """Says when a fault begins and ends, and keeps the status where `tocsin status` finds it."""

    def __init__(self, logbook: Logbook, notifier: Notifier, state_dir: Path | None) -> None:
        self._logbook, self._notifier = logbook, notifier
        self._state_dir = state_dir
        self._faults: dict[str, str] = {}  # by what they are of
        self._written: object = None
        self._write_at_s = 0.0

    def look(self, health: Health) -> None:
        faults = {fault.partition(": ")[0]: fault for fault in health.faults}
        for part in faults.keys() - self._faults.keys():
            self._logbook.record("fault", faults[part])
        for part in self._faults.keys() - faults.keys():
            self._logbook.record("recovered", f"{part} is back")
        self._faults = faults
        gist = set(faults), health.on_air, [one.received + one.refused for one in health.sources]
        if gist != self._written or time.monotonic() >= self._write_at_s:
            self._written, self._write_at_s = gist, time.monotonic() + status_file.WRITE_EVERY_S
            self._notifier.notify(f"STATUS={health.summary()}")
            if self._state_dir:
                status_file.write(self._state_dir, health)


def _logbook(settings: Settings, as_json: bool, utc_s: Callable[[], float]) -> Logbook:
    radios = (link for link in settings.links if isinstance(link, RadioSettings))
    takes_stdout = any(link.options.takes_stdout for link in radios)
    return Logbook(sys.stderr if takes_stdout else sys.stdout, as_json, utc_s)


def _clock(start_s: int | None) -> Callable[[], float]:
    if start_s is None:
        return time.time
    offset_s = start_s - time.monotonic()
    return lambda: time.monotonic() + offset_s
