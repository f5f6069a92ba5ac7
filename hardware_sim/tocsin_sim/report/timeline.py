"""The timeline: what went on air, what each receiver heard, and what its outputs did."""

from collections.abc import Iterable, Iterator

from tocsin_sim.judging import JudgedRun
from tocsin_sim.observe import OutputTrace, Span, Trace
from tocsin_sim.report.markup import Child, Markup, tag
from tocsin_sim.units import show_ms

_UNITS = 1000  # across a lane
_LEAST_UNITS = 1.5
_GAP_UNITS = 1.2  # between packets that are wide enough to tell apart
_MAX_STEPS = 40
_TICKS_S = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 10_800, 21_600, 86_400, 604_800)
_STAGES = {
    "brief": "brief",
    "finer": "finer brief",
    "lean": "alert without attachments",
    "whole": "whole alert",
    "heartbeat": "heartbeat",
    "order": "key list or test",
    "recording": "recording",
}
_FATES = {"heard": "heard", "damaged": "damaged", "lost": "lost", "outage": "outage"}


class _Lanes:
    def __init__(self, duration_ms: int) -> None:
        self._duration_ms = duration_ms

    def left(self, time_ms: int) -> str:
        return f"left:{100 * time_ms / self._duration_ms:.2f}%"

    def marks(self, style: str, spans: Iterable[Span], words: str, apart: bool = False) -> Child:
        """One path, in which marks that would touch are merged: a day may have thousands."""
        merged: list[list[float]] = []
        for start_ms, end_ms in spans:
            left = start_ms * _UNITS / self._duration_ms
            right = _UNITS if end_ms is None else end_ms * _UNITS / self._duration_ms
            if apart and right - left > 2.5 * _GAP_UNITS:
                right -= _GAP_UNITS
            right = max(right, left + _LEAST_UNITS)
            if merged and left <= merged[-1][1]:
                merged[-1][1] = max(right, merged[-1][1])
            else:
                merged.append([left, right])
        path = "".join(f"M{left:.1f},0H{right:.1f}V1H{left:.1f}Z" for left, right in merged)
        return tag(f"path.{style}", tag("title", words), d=path) if merged else None

    def lane(self, label: str, *marks: Child, thin: bool = False) -> Markup:
        picture = tag("svg", marks, viewBox=f"0 0 {_UNITS} 1", preserveAspectRatio="none")
        return tag("div.lane" + ".thin" * thin, tag("span", label), picture)

    def flags(self, times_ms: list[int]) -> Iterator[Markup]:
        """The steps' numbers. Those that would hide each other share a flag."""
        groups: list[list[int]] = []
        for index, time_ms in enumerate(times_ms):
            if not groups or time_ms - times_ms[groups[-1][0]] > self._duration_ms / 50:
                groups.append([])
            groups[-1].append(index)
        for first, *others in groups:
            numbers = f"{first + 1}–{others[-1] + 1}" if others else str(first + 1)
            yield tag("b", numbers, style=self.left(times_ms[first]))

    def axis(self) -> Markup:
        tick_ms = next(1000 * one for one in _TICKS_S if self._duration_ms <= 6000 * one)
        ticks = range(0, self._duration_ms - tick_ms // 2, tick_ms)
        labels = (tag("b", show_ms(time_ms), style=self.left(time_ms)) for time_ms in ticks)
        return tag("div.lane.axis", tag("span"), tag("div", labels))

    def output(self, name: str, output: OutputTrace, end_ms: int) -> Markup:
        unrun = [Span(end_ms, None)] if end_ms < self._duration_ms else []
        spans = output.spans[:6]
        times = (
            f"{show_ms(start)} to {show_ms(end) if end else 'the end'}" for start, end in spans
        )
        words = f"{name} on: {', '.join(times)}"
        return self.lane(
            name,
            self.marks(f"{output.kind}.pause", output.spans, words) if output.edges else None,
            self.marks(output.kind, output.edges or output.spans, words),
            self.marks("unrun", unrun, "skipped"),
        )

    def receiver(self, name: str, trace: Trace) -> Iterator[Markup]:
        fates = [
            self.marks(fate, spans, f"{len(spans)} {words}", apart=True)
            for fate, words in _FATES.items()
            if (spans := [Span(*one[:2]) for one in trace.packets if one.fate == fate])
        ]
        yield tag("h4", name)
        yield self.lane("packets", fates, thin=True)
        if trace.down:
            yield self.lane("down", self.marks("down", trace.down, "not running"), thin=True)
        for output_name, output in trace.outputs.items():
            yield self.output(output_name, output, trace.end_ms)


def draw(result: JudgedRun, now_ms: int) -> Markup:
    scenario = result.scenario
    lanes = _Lanes(scenario.duration_ms)
    steps = scenario.steps[:_MAX_STEPS]
    stages = {
        stage: spans
        for stage in _STAGES
        if (spans := [Span(*one[:2]) for one in result.air.packets if one.stage == stage])
    }
    on_air = [
        lanes.marks(stage, spans, f"{_STAGES[stage]}: {len(spans)} packets", apart=True)
        for stage, spans in stages.items()
    ]
    fates = {packet.fate for trace in result.traces.values() for packet in trace.packets}
    keys = [(stage, _STAGES[stage]) for stage in stages]
    keys += [(fate, words) for fate, words in _FATES.items() if fate in fates]
    chart = tag(
        "div.lanes",
        lanes.axis(),
        tag(
            "div.lane.flags",
            tag("span", "steps"),
            tag("div", lanes.flags([step.at_ms for step in steps])),
        ),
        lanes.lane("on air", on_air),
        (lanes.receiver(name, trace) for name, trace in result.traces.items()),
        tag("div.sweep", tag("div.cursor", style=lanes.left(now_ms))),
    )
    listed = [
        tag("li", tag("b", str(number)), tag("time", show_ms(step.at_ms)), step.label)
        for number, step in enumerate(steps, 1)
    ]
    if len(scenario.steps) > len(steps):
        listed.append(tag("li", f"and {len(scenario.steps) - len(steps)} more"))
    legend = tag("ul.legend", (tag("li", tag(f"i.{style}"), words) for style, words in keys))
    return tag("figure.timeline", chart, tag("figcaption", legend, tag("ol.steps", listed)))
