"""Checks on one output. Each looks at the time from `from_ms` to `to_ms`."""

from itertools import pairwise

from tocsin_sim.expectation import Finding
from tocsin_sim.observe import OutputTrace, Span, Trace
from tocsin_sim.units import count_of, show_ms

_HOW_OFTEN = {1: "once", 2: "twice"}
_PATTERN_TOLERANCE_MS = 120
_EVENT_LAG_MS = 1500  # between an event and the wire: a pulse may wait for the one before it


def _state(output: OutputTrace, from_ms: int) -> str:
    """What the output did from then on."""
    ahead = [span for span in output.spans if span.end_ms is None or span.end_ms > from_ms]
    if not ahead:
        ended_ms = output.spans[-1].end_ms if output.spans else None
        return "it never started" if ended_ms is None else f"it was off from {show_ms(ended_ms)} on"
    start_ms, end_ms = ahead[0]
    until = "the end" if end_ms is None else show_ms(end_ms)
    return f"it was on from {show_ms(start_ms)} to {until}"


def starts(trace: Trace, name: str, from_ms: int, to_ms: int) -> Finding:
    output = trace.outputs[name]
    for span in output.spans:
        if from_ms <= span.start_ms <= to_ms:
            return Finding(True, f"it started at {show_ms(span.start_ms)}")
    earlier = [span for span in output.spans if span.start_ms < from_ms]
    later = len(earlier) < len(output.spans)
    return Finding(
        False, _state(output, earlier[-1].start_ms if earlier and not later else from_ms)
    )


def stops(trace: Trace, name: str, from_ms: int, to_ms: int) -> Finding:
    output = trace.outputs[name]
    for span in output.spans:
        if span.end_ms is not None and from_ms <= span.end_ms <= to_ms:
            return Finding(True, f"it went off at {show_ms(span.end_ms)}")
    return Finding(False, _state(output, from_ms))


def stays_on(trace: Trace, name: str, from_ms: int, to_ms: int) -> Finding:
    output = trace.outputs[name]
    for span in output.spans:
        if span.covers(from_ms):
            return Finding(span.covers(to_ms - 1), _state(output, from_ms), span.end_ms)
    return Finding(False, _state(output, from_ms), from_ms)


def stays_off(trace: Trace, name: str, from_ms: int, to_ms: int) -> Finding:
    output = trace.outputs[name]
    for span in output.spans:
        if span.covers(from_ms) or from_ms <= span.start_ms < to_ms:
            return Finding(False, _state(output, from_ms), span.start_ms)
    return Finding(True, "it stayed off")


def starts_so_often(trace: Trace, name: str, from_ms: int, to_ms: int, count: int) -> Finding:
    times_ms = [start for start, _ in trace.outputs[name].spans if from_ms <= start <= to_ms]
    how_often = _HOW_OFTEN.get(len(times_ms), f"{len(times_ms)} times")
    return _counted(f"it started {how_often}", times_ms, count)


def gets_start_pulses(trace: Trace, name: str, from_ms: int, to_ms: int, pulses: int) -> Finding:
    times_ms = [at for at in trace.outputs[name].start_pulses_ms if from_ms <= at <= to_ms]
    return _counted(f"it got {count_of(len(times_ms), 'start pulse')}", times_ms, pulses)


def _counted(what: str, times_ms: list[int], count: int) -> Finding:
    when = f", at {', '.join(map(show_ms, times_ms[:5]))}" if times_ms else ""
    more = " and later" if len(times_ms) > 5 else ""
    return Finding(len(times_ms) == count, what + when + more, next(iter(times_ms[count:]), None))


def gives_all_clear(trace: Trace, name: str, from_ms: int, to_ms: int) -> Finding:
    """The agent must say so, and the wire must bear it out."""
    output = trace.outputs[name]
    for time_ms, event in trace.events:
        is_ours = event["event"] == "output" and event["output"] == name and event["on"]
        if is_ours and event.get("signal") == "all_clear" and from_ms <= time_ms <= to_ms:
            held = not stays_off(trace, name, time_ms + 1, time_ms + _EVENT_LAG_MS).held
            seen = "" if held else f", but nothing showed on {output.seen_on}"
            return Finding(held, f"the all-clear began at {show_ms(time_ms)}{seen}")
    return Finding(False, f"no all-clear began, and {_state(output, from_ms)}")


def follows_pattern(
    trace: Trace, name: str, from_ms: int, to_ms: int, pattern: str, times_ms: tuple[int, ...]
) -> Finding:
    output = trace.outputs[name]
    if not (sounding := stays_on(trace, name, from_ms, to_ms)).held:
        return sounding
    changes_ms = [at for edge in output.edges for at in edge if at and from_ms < at < to_ms]
    steps_ms = [after - before for before, after in pairwise([from_ms, *changes_ms, to_ms])]
    closed = any(edge.covers(from_ms) for edge in output.edges)
    seen = ", ".join(
        f"{'on' if closed != bool(index % 2) else 'off'} {show_ms(step_ms)}"
        for index, step_ms in enumerate(steps_ms[:8])
    )
    is_tone = trace.receiver.config["outputs"][name]["driver"] == "tone"
    if not any(times_ms[1::2]) or (is_tone and pattern == "wail"):  # a tone wails by its pitch
        return Finding(closed and not changes_ms, f"it was {seen}")
    cycle = _without_empty_pauses(times_ms)
    phases = range(0 if closed else 1, len(cycle), 2)
    return Finding(any(_fits(steps_ms, cycle, phase) for phase in phases), f"it was {seen}")


def _without_empty_pauses(times_ms: tuple[int, ...]) -> list[int]:
    cycle: list[int] = []
    carried_ms = 0
    for on_ms, off_ms in zip(times_ms[::2], times_ms[1::2], strict=True):
        carried_ms += on_ms
        if off_ms:
            cycle += [carried_ms, off_ms]
            carried_ms = 0
    cycle[0] += carried_ms
    return cycle


def _fits(steps_ms: list[int], cycle: list[int], phase: int) -> bool:
    for index, step_ms in enumerate(steps_ms):
        excess_ms = step_ms - cycle[(phase + index) % len(cycle)]
        is_cut = index in (0, len(steps_ms) - 1)  # by the edges of the window
        if (excess_ms if is_cut else abs(excess_ms)) > _PATTERN_TOLERANCE_MS:
            return False
    return True


def _pages(output: OutputTrace, from_ms: int, to_ms: int) -> list[tuple[int, str]]:
    ends_ms = [time_ms for time_ms, _ in output.texts[1:]] + [None]
    return [
        (start_ms, " ".join(text.split()))
        for (start_ms, text), end_ms in zip(output.texts, ends_ms, strict=False)
        if Span(start_ms, end_ms).covers(from_ms) or from_ms <= start_ms <= to_ms
    ]


def _find(output: OutputTrace, from_ms: int, to_ms: int, text: str) -> tuple[int, str] | None:
    """The page on which the words end. They may run across rows and pages, in either case."""
    wanted, read = " ".join(text.casefold().split()), ""
    for time_ms, page in _pages(output, from_ms, to_ms):
        read = f"{read[-len(wanted) :]} {page.casefold()}" if page else ""
        if wanted in read:
            return time_ms, page
    return None


def reads(trace: Trace, name: str, from_ms: int, to_ms: int, text: str) -> Finding:
    output = trace.outputs[name]
    if found := _find(output, from_ms, to_ms, text):
        return Finding(True, f'it read "{found[1]}" at {show_ms(found[0])}', found[0])
    pages = dict.fromkeys(page for _, page in _pages(output, from_ms, to_ms) if page)
    if not pages:
        return Finding(False, f"it was blank; {_state(output, from_ms)}")
    return Finding(False, "it read " + ", then ".join(f'"{page}"' for page in list(pages)[:4]))


def never_reads(trace: Trace, name: str, from_ms: int, to_ms: int, text: str) -> Finding:
    found = reads(trace, name, from_ms, to_ms, text)
    return found._replace(held=not found.held)
