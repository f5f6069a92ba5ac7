"""Runs a soak, and holds what the receiver did against the oracle."""

import re
import tempfile
from collections import Counter
from typing import NamedTuple

from soak import air, oracle, run, traffic
from soak.traffic import DAY_S
from tocsin.store.journal_book import DEFAULT_BYTES as JOURNAL_BYTES
from tocsin.store.journal_files import RINGS, file_names

# A leak of one heap block in every 50 messages passes this within the first boot.
_HEAP_SLACK_BYTES = 2048
# The state's records are bounded in number but differ in length, so its size wanders from day to
# day. A leak keeps it up.
_STORAGE_SWING_BYTES = 512
_STORAGE_SLACK_BYTES, _LASTING_DAYS = 64, 7
_SETTLING_DAYS = 3  # for the bounded memories, of messages heard and ended, to fill
_UNBROKEN_SHARE = 0.45  # 13.5 days of 30 have no power cut: ticks wrap after 12.4
_JOURNAL_FILES = {name for ring in RINGS for name in file_names(ring)}
# Spread over the 256 blocks, each good for 100,000 erases, this lasts for 20 years.
_MOST_ERASES_A_DAY = 3500
_EXPECTED_REFUSALS = "not trusted|not signed"
_EXPECTED_FAULTS = ("position", "link")  # before the first fix; when heartbeats fade


class Day(NamedTuple):
    heap_bytes: int
    files: int
    storage_bytes: int
    free_bytes: int = 0
    journal_bytes: int = 0  # which `files` and `storage_bytes` leave out
    erases: int = 0  # of blocks, that day, for whatever file
    written_bytes: int = 0


class Observations:
    def __init__(self):
        self.soundings, self.starts, self.showings, self.days, self.troubles = [], [], [], [], []
        self.counts = Counter()
        self._on_s = None
        self._sizes, self._journal_bytes, self._wear = [], 0, Counter()

    def add(self, time_s, event):
        kind = event["event"]
        self.counts[event["stage"] if kind == "decision" else kind] += 1
        if kind == "pin":
            self._siren(time_s, event["level"])
        elif kind == "power cut":
            self._siren(time_s, 0)
            self.showings.append((time_s, None))
        elif kind == "output":
            number = int(event["alert"]["event"].split()[1]) if event["on"] else None
            if event["output"] == "sign":
                self.showings.append((time_s, number))
            elif event["on"]:
                self.starts.append((time_s, number))
        elif kind == "file" and event["name"] in _JOURNAL_FILES:
            self._journal_bytes += event["size"]
        elif kind == "file":
            self._sizes.append(event["size"])
        elif kind == "wear":
            self._wear.update(erases=event["erases"], written_bytes=event["bytes"])
        elif kind == "status":
            day = Day(event["heap_used"], len(self._sizes), sum(self._sizes), event["heap_free"])
            self.days.append(day._replace(journal_bytes=self._journal_bytes, **self._wear))
            self._sizes, self._journal_bytes, self._wear = [], 0, Counter()
        elif not _is_routine(event):
            self.troubles.append(f"at {time_s}: {event}")

    def _siren(self, time_s, level):
        if level and self._on_s is None:
            self._on_s = time_s
        elif not level and self._on_s is not None:
            self.soundings.append((self._on_s, time_s))
            self._on_s = None


def _is_routine(event):
    match event["event"]:
        case "rejected":
            return re.search(_EXPECTED_REFUSALS, event["reason"])
        case "fault":
            return event["fault"] in _EXPECTED_FAULTS
        case "resource":
            return event["verified"]
    return event["event"] in ("boot", "decision", "heartbeat")


def growth(days):
    heap_bytes, _, storage_bytes, *_ = map(
        max, zip(Day(0, 0, 0), *days[:_SETTLING_DAYS], strict=True)
    )
    days_up = 0
    for number, day in enumerate(days, 1):
        if day.heap_bytes > heap_bytes + _HEAP_SLACK_BYTES:
            yield f"the heap has grown by {day.heap_bytes - heap_bytes} bytes on day {number}"
        extra_bytes = day.storage_bytes - storage_bytes
        days_up = days_up + 1 if extra_bytes > _STORAGE_SLACK_BYTES else 0
        if day.files > 1 or extra_bytes > _STORAGE_SWING_BYTES or days_up >= _LASTING_DAYS:
            yield f"storage holds {day.storage_bytes} bytes in {day.files} files on day {number}"
        if day.journal_bytes > JOURNAL_BYTES:
            yield f"the journal holds {day.journal_bytes} bytes on day {number}"
        if day.erases > _MOST_ERASES_A_DAY:
            yield f"{day.erases} blocks were erased on day {number}"


class Soak:
    """`map_in_order` may spread the head-end's work over processes."""

    def __init__(self, days, count, power_cuts, seed, map_in_order=map):
        self.days, self.end_s = days, days * DAY_S
        self.messages = traffic.compose(days, count, seed)
        self.outages = air.outages(
            oracle.warnings(self.messages),
            self.end_s * _UNBROKEN_SHARE,
            self.end_s,
            power_cuts,
            seed,
        )
        stages = map_in_order(traffic.stages, self.messages)
        self.air = air.Air(self.messages, stages, self.outages, days, seed)
        self.oracle = oracle.Oracle(self.messages, self.air.receptions, self.outages)

    def run(self, machine, on_day=lambda number, day: None):
        seen = Observations()
        with tempfile.TemporaryDirectory(prefix="tocsin-soak-") as folder:
            cues = self.air.cues
            for time_s, event in run.events(machine, folder, cues, self.outages, self.end_s):
                seen.add(time_s, event)
                if event["event"] == "status":
                    on_day(len(seen.days), seen.days[-1])
        return seen

    def failures(self, seen):
        silent_days = [f"{len(seen.days)} days of {self.days} were reported"]
        return {
            "missed warnings": list(self.oracle.missed(seen.soundings)),
            "false alarms": list(self.oracle.false_alarms(seen.soundings, seen.starts)),
            "wrong signs": list(self.oracle.wrong_signs(seen.showings, self.end_s)),
            "days of growth": list(growth(seen.days)),
            "other troubles": seen.troubles + (silent_days if len(seen.days) != self.days else []),
        }
