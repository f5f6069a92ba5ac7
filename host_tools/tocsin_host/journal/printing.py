"""A journal as text, JSON lines or CSV. Its words came off the air, and stay words in each."""

import csv
import json
import sys
from collections.abc import Iterator
from typing import Any

from tocsin_host.errors import printable, warn
from tocsin_host.events import format_event
from tocsin_host.journal.reading import Journal, Json, Record

_COLUMNS = (
    "time clock corrected_time boot uptime_s event output on signal activation sender identifier "
    "text reason skipped lost summary"
)
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def show(journal: Journal, form: str) -> None:
    if form == "csv":
        # Without the mark, Excel takes UTF-8 for the local code page.
        sys.stdout.flush()
        with open(sys.stdout.fileno(), "w", encoding="utf-8-sig", newline="", closefd=False) as out:
            writer = csv.writer(out, quoting=csv.QUOTE_ALL)
            writer.writerow(_COLUMNS.split())
            writer.writerows(map(_row, journal.records))
    else:
        for line in _json_lines(journal) if form == "json" else _text_lines(journal):
            print(line)
    if not journal.records:
        warn(f"{journal.source}: the journal is empty")
    if journal.damaged_lines:
        warn(f"{journal.source}: torn or damaged records left out: {journal.damaged_lines}")
    if journal.later_lines:
        warn(f"{journal.source}: records of a later release left out: {journal.later_lines}")


def _activation(record: Record) -> int | None:
    """Which of its output's activations the record belongs to."""
    return record.activations.get(str(record.event.get("output")))


def _facts(record: Record) -> Json:
    return {
        "time": record.time,
        "clock": record.clock,
        "corrected_time": record.corrected_time,
        "boot": record.boot,
        "uptime_s": record.ms / 1000,
        "activation": _activation(record),
        "skipped": record.skipped,
        "lost": record.lost,
    }


def _json_lines(journal: Journal) -> Iterator[str]:
    for record in journal.records:
        # Apart from the event's own keys, which a later kind of event may choose freely.
        yield json.dumps({**record.event, "journal": _facts(record)})
    yield json.dumps({"event": "totals", "activations": journal.activations})


def _text_lines(journal: Journal) -> Iterator[str]:
    for record in journal.records:
        when = record.time or f"boot {record.boot} + {record.ms / 1000:.3f} s"
        notes = [
            _activation(record) and f"activation {_activation(record)}",
            record.clock == "set later" and "the clock was set later",
            record.corrected_time and f"{record.corrected_time} by the corrected clock",
            record.skipped and f"after {record.skipped} more like it",
            record.lost and f"{record.lost} events could not be recorded",
        ]
        yield printable(f"{when:24} {_summary(record)}" + "".join(f" [{n}]" for n in notes if n))
    counts = ", ".join(f"{name} {count}" for name, count in sorted(journal.activations.items()))
    yield printable(f"activations in all: {counts or 'none'}")


def _summary(record: Record) -> str:
    match record.event:
        case {"event": "boot", "name": name, "version": version, **rest}:
            details = "".join(f"; {key} {value}" for key, value in sorted(rest.items()) if value)
            return f"boot {record.boot}: {name}, Tocsin {version}{details}"
        case {"event": "stop"}:
            return "stopped in good order"
        case {"event": "clock", "step_ms": int(step_ms)}:
            return f"clock stepped by {step_ms // 1000:+} s"
        case {"event": "clock"}:
            return "clock set"
        case {"event": "output", "alert": {"identifier": str(identifier), "sender": sender}}:
            return f"{format_event(record.event)} (alert {identifier} from {sender})"
    return format_event(record.event)


def _row(record: Record) -> list[str]:
    alert = record.event.get("alert")
    values = {**(alert if isinstance(alert, dict) else {}), **record.event, **_facts(record)}
    values["summary"] = _summary(record)
    return [_cell(values.get(column)) for column in _COLUMNS.split()]


def _cell(value: Any) -> str:
    if value is None:
        return ""
    text = printable(str(value).lower() if isinstance(value, bool) else str(value))
    # A spreadsheet that splits at semicolons starts a cell after each, quoted or not.
    return ";".join(
        "'" + part if part.lstrip(' "').startswith(_FORMULA_STARTS) else part
        for part in text.split(";")
    )
