"""From the journal's files to its records, in the order in which things happened, with times."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import Any

from tocsin.store.journal_files import RINGS, SOUNDED, VERSION, file_names, parse
from tocsin_host.errors import InputError

Json = dict[str, Any]

_HEAD = re.compile(rb"J(\d{1,4}) [0-9a-f]{8} ")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_WRONG_CLOCK_MS = 60_000


@dataclass
class Record:
    ring: str
    boot: int
    number: int
    ms: int  # since the boot
    event: Json
    boot_utc_ms: int | None
    skipped: int
    lost: int
    activations: dict[str, int]  # by output, ever, in the ring that counts them
    clock: str = "unknown"  # or "known", or "set later" in the same boot
    time: str | None = None
    corrected_time: str | None = None  # if the clock was stepped afterwards


@dataclass
class Journal:
    source: str
    records: list[Record] = field(default_factory=list)
    damaged_lines: int = 0
    later_lines: int = 0  # in a later format

    @property
    def activations(self) -> dict[str, int]:
        counts = [record.activations for record in self.records if record.ring == SOUNDED]
        return counts[-1] if counts else {}


def read_folder(folder: Path) -> Journal:
    """Takes no lock, so the receiver may be running."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such state folder")

    def content(name: str) -> bytes:
        try:
            return (folder / name).read_bytes()
        except FileNotFoundError:
            return b""

    return read(content, str(folder))


def read(content: Callable[[str], bytes], source: str) -> Journal:
    """`content` gives a file by its name, and b"" for one that is absent."""
    journal = Journal(source)
    found: dict[tuple[int, int], Record] = {}  # a write that is tried again may repeat a record
    for ring in RINGS:
        for name in file_names(ring):  # the newer first, which may become the older meanwhile
            for line in filter(None, content(name).split(b"\n")):
                head = _HEAD.match(line)
                if record := _record(ring, line):
                    found[record.boot, record.number] = record
                elif head and int(head[1]) > VERSION:
                    journal.later_lines += 1
                else:
                    journal.damaged_lines += 1
    journal.records = [found[key] for key in sorted(found)]
    for _, records in groupby(journal.records, lambda record: record.boot):
        _date(list(records))
    return journal


def _record(ring: str, line: bytes) -> Record | None:
    try:
        stored = parse(line)
        if stored is None or not isinstance(stored["what"]["event"], str):
            return None
        boot_utc_ms = stored.get("boot_utc_ms")
        return Record(
            ring=ring,
            boot=int(stored["boot"]),
            number=int(stored["number"]),
            ms=int(stored["ms"]),
            event=stored["what"],
            boot_utc_ms=None if boot_utc_ms is None else int(boot_utc_ms),
            skipped=int(stored.get("skipped", 0)),
            lost=int(stored.get("lost", 0)),
            activations=dict(stored.get("activations", {})),
        )
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
        return None


def _date(records: list[Record]) -> None:
    """Those of one boot. Going backwards, what the clock did later is known for each."""
    boot_utc_ms = None  # by the nearest record that knew the time
    steps_ms = 0  # of the clock, since. Its slow drift does not count.
    for record in reversed(records):
        if record.boot_utc_ms is not None:
            boot_utc_ms, record.clock = record.boot_utc_ms, "known"
        elif boot_utc_ms is not None:
            record.clock = "set later"
        if boot_utc_ms is not None:
            record.time = _iso(boot_utc_ms + record.ms)
            if abs(steps_ms) > _WRONG_CLOCK_MS:
                record.corrected_time = _iso(boot_utc_ms + record.ms + steps_ms)
        step_ms = record.event.get("step_ms")
        if record.event["event"] == "clock" and isinstance(step_ms, int):
            steps_ms += step_ms
            boot_utc_ms = boot_utc_ms and boot_utc_ms - step_ms


def _iso(utc_ms: int) -> str | None:
    try:
        moment = _EPOCH + timedelta(milliseconds=utc_ms)
    except OverflowError:
        return None
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
