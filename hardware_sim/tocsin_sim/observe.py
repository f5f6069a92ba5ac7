"""From a target's records to what each output did, judged by the wires and not by the agent."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from tocsin.outputs.patterns import BUILT_IN
from tocsin_host.events import format_event
from tocsin_sim.model import Json, Receiver
from tocsin_sim.units import count_of, show_ms
from tocsin_sim.world.channel import Heard
from tocsin_sim.world.signs import sign_for

Record = Sequence[Any]  # see board.board
Changes = list[tuple[int, bool]]

_SLACK_MS = 250  # by which a busy loop may stretch a pause
_CONTROLLER_CYCLE_S = 180
_REASON_LINES = 4


class Span(NamedTuple):
    start_ms: int
    end_ms: int | None  # None: still on when the run ended

    def covers(self, time_ms: int) -> bool:
        return self.start_ms <= time_ms and (self.end_ms is None or time_ms < self.end_ms)


@dataclass
class OutputTrace:
    kind: str
    seen_on: str  # "pin 15", "UART 1", ...
    spans: list[Span]  # a pattern's pauses do not end one
    edges: list[Span] = field(default_factory=list)  # each closure of the contact
    texts: list[tuple[int, str]] = field(default_factory=list)
    start_pulses_ms: list[int] = field(default_factory=list)  # to a controller


@dataclass
class Trace:
    """All that was seen of one receiver."""

    receiver: Receiver
    packets: list[Heard]
    events: list[tuple[int, Json]]
    outputs: dict[str, OutputTrace]
    restarts: list[tuple[int, str]]  # each boot but the first, with its cause
    down: list[Span]
    end_ms: int  # before the end of the scenario, if a step had to be skipped

    def reason(self, output: str | None, from_ms: int, to_ms: int) -> str:
        """The receiver's own account of that time, or else why it had nothing to go on."""
        events = [(time_ms, event) for time_ms, event in self.events if time_ms <= to_ms]
        faults = {event["fault"]: event for _, event in events if event["event"] == "fault"}
        told = [(time_ms, event) for time_ms, event in events if _bears_on(event, output, faults)]
        recent = [(time_ms, event) for time_ms, event in told if time_ms >= from_ms]
        decided = {one["reason"] for _, one in recent if one["event"] == "decision"}
        news = [
            one for one in recent if one[1]["event"] != "output" or one[1]["reason"] not in decided
        ]
        chosen = news[-_REASON_LINES:] or told[-1:]
        parts = [f"at {show_ms(time_ms)}, {describe(event)}" for time_ms, event in chosen]
        if not any(event["event"] in ("decision", "rejected") for _, event in recent):
            fates = [one.fate for one in self.packets if from_ms <= one.end_ms <= to_ms]
            if fates or not parts:
                parts.append(
                    f"it decided nothing in that time, in which {fates.count('heard')} "
                    f"of {count_of(len(fates), 'packet')} reached it whole"
                )
        return "\n".join(parts)


def _bears_on(event: Json, output: str | None, last_by_fault: Json) -> bool:
    if event["event"] == "output":
        return output in (None, event["output"])
    if event["event"] == "fault":
        return bool(event["on"]) and last_by_fault[event["fault"]] is event
    if event["event"] == "overrun":
        return bool(event["line"] == "link")  # a GPS repeats itself a second later
    return event["event"] not in ("boot", "status", "heartbeat")


def describe(event: Json) -> str:
    if event["event"] == "down":
        return f"the board went down: {event['reason']}"
    if event["event"] == "crash":
        return f"the firmware crashed: {event['traceback'].strip().splitlines()[-1]}"
    if event["event"] == "stopped":
        return f"the firmware stopped: {event.get('reason', 'it was interrupted')}"
    if event["event"] == "overrun":
        lost = count_of(event["bytes"], "byte")
        return f"the {event['line']} UART lost {lost} to a {event['reason']}"
    return format_event(event)


def observe(
    receiver: Receiver, packets: list[Heard], records: Sequence[Record], duration_ms: int
) -> Trace:
    link_uart = receiver.config["links"][0]["uart"]
    events = [(record[0], event) for record in records if (event := _event_of(record, link_uart))]
    outputs = {
        name: _observe_output(name, receiver.config, records, events, duration_ms)
        for name in receiver.config["outputs"]
    }
    boots = [(record[0], record[2]) for record in records if record[1] == "boot"]
    power = [
        (record[0], record[1] == "down") for record in records if record[1] in ("boot", "down")
    ]
    return Trace(receiver, packets, events, outputs, boots[1:], _spans(power), duration_ms)


def _event_of(record: Record, link_uart: int) -> Json | None:
    """The agent's events, and in the same form what the bench saw happen to the board."""
    if record[1] == "event":
        return dict(record[2])
    if record[1] == "down":
        return {"event": "down", "reason": record[2]}
    if record[1] == "lost":
        line = "link" if record[2] == link_uart else "GPS"
        return {"event": "overrun", "line": line, "bytes": record[3], "reason": record[4]}
    return None


def _observe_output(
    name: str,
    config: Json,
    records: Sequence[Record],
    events: list[tuple[int, Json]],
    duration_ms: int,
) -> OutputTrace:
    output = config["outputs"][name]
    kind, driver = output["kind"], output["driver"]
    if driver in ("alpha", "text"):
        texts = _texts(output, records)
        spans = _spans((time_ms, bool(text.strip())) for time_ms, text in texts)
        return OutputTrace(kind, f"the bytes on UART {output['uart']}", spans, texts=texts)
    if driver == "pulse":
        spans = _controller(output, records, duration_ms)
        pulses_ms = [pulse.start_ms for pulse in _spans(_closures(output, "start_pin", records))]
        seen_on = f"a controller started by pin {output['start_pin']}"
        return OutputTrace(kind, seen_on, spans, start_pulses_ms=pulses_ms)
    if driver == "i2s":
        bus = output.get("i2s", 0)
        seen_on, edges = f"I2S bus {bus}", _spans(_changes(records, "audio", bus))
    elif driver == "tone":
        seen_on = f"the tone on pin {output['pin']}"
        edges = _spans(_changes(records, "pwm", output["pin"]))
    else:
        seen_on, edges = f"pin {output['pin']}", _spans(_closures(output, "pin", records))
    spans = _bridge_pauses(edges, _pauses(name, config, events), duration_ms)
    return OutputTrace(kind, seen_on, spans, edges)


def _changes(records: Sequence[Record], kind: str, number: int) -> Changes:
    return [(one[0], bool(one[3])) for one in records if one[1] == kind and one[2] == number]


def _closures(output: Json, key: str, records: Sequence[Record]) -> Changes:
    """A pin that floats closes nothing, whichever the polarity."""
    active = 0 if output.get("active_low") else 1
    pin = output.get(key)
    return [(one[0], one[3] == active) for one in records if one[1] == "pin" and one[2] == pin]


def _spans(changes: Iterable[tuple[int, bool]]) -> list[Span]:
    spans: list[Span] = []
    for time_ms, on in changes:
        was_on = bool(spans) and spans[-1].end_ms is None
        if on and not was_on:
            spans.append(Span(time_ms, None))
        elif was_on and not on:
            spans[-1] = Span(spans[-1].start_ms, time_ms)
    return spans


def _texts(output: Json, records: Sequence[Record]) -> list[tuple[int, str]]:
    sign = sign_for(output)
    texts = [(0, "")]
    for record in records:
        if record[1] == "serial" and record[2] == output["uart"]:
            sign.feed(bytes.fromhex(record[3]))
            if sign.text != texts[-1][1]:
                texts.append((record[0], sign.text))
    return texts[1:]


def _controller(output: Json, records: Sequence[Record], duration_ms: int) -> list[Span]:
    """It runs from a closure of a start contact to one of stop; without stop, for one cycle."""
    commands = sorted(
        (time_ms, key != "stop_pin")
        for key in ("start_pin", "all_clear_pin", "stop_pin")
        for time_ms, closed in _closures(output, key, records)
        if closed
    )
    if "stop_pin" not in output:
        cycle_ms = output.get("cycle_s", _CONTROLLER_CYCLE_S) * 1000
        starts_ms = [at_ms for at_ms, _ in commands]
        ends = [
            (at_ms + cycle_ms, False)
            for at_ms, next_ms in pairwise([*starts_ms, duration_ms])
            if at_ms + cycle_ms < next_ms  # a pulse starts its timer afresh
        ]
        commands = sorted(commands + ends)
    return _spans(commands)


def _pauses(name: str, config: Json, events: list[tuple[int, Json]]) -> list[tuple[Span, int]]:
    """When the agent says that the output is on, and the longest pause of its pattern then."""
    patterns = BUILT_IN | config["patterns"]
    claims: list[tuple[Span, int]] = []
    for time_ms, event in events:
        is_ours = event["event"] == "output" and event["output"] == name
        if claims and claims[-1][0].end_ms is None and (is_ours or event["event"] == "down"):
            # An output is switched a moment before or after its event is written.
            end_ms = time_ms + (_SLACK_MS if is_ours and event["on"] else 0)
            claims[-1] = (Span(claims[-1][0].start_ms, end_ms), claims[-1][1])
        if is_ours and event["on"]:
            pattern = event.get("pattern") or config["outputs"][name].get("pattern", "steady")
            claims.append((Span(time_ms, None), max(patterns.get(pattern, (0, 0))[1::2])))
    return claims


def _bridge_pauses(
    edges: list[Span], pauses: list[tuple[Span, int]], duration_ms: int
) -> list[Span]:
    """An open contact counts as on only for one of its pattern's pauses, while the signal lasts."""
    spans: list[Span] = []
    for start_ms, opened_ms in edges:
        end_ms = opened_ms
        for claim, pause_ms in pauses:
            if opened_ms is not None and end_ms is not None and claim.covers(opened_ms):
                until_ms = min(opened_ms + pause_ms + _SLACK_MS, claim.end_ms or duration_ms)
                end_ms = max(end_ms, until_ms) if until_ms < duration_ms else None
        if spans and (spans[-1].end_ms is None or start_ms <= spans[-1].end_ms):
            start_ms = spans.pop().start_ms
        spans.append(Span(start_ms, end_ms))
    return spans
