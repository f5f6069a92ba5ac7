"""The report's words and figures: expectations, the fleet, the signs and the decisions."""

from collections import Counter
from collections.abc import Iterator

from tocsin_sim.fleet import FleetOutcome
from tocsin_sim.judging import JudgedRun
from tocsin_sim.observe import OutputTrace, Trace, describe
from tocsin_sim.report.chart import round_step
from tocsin_sim.report.markup import Child, Markup, tag
from tocsin_sim.units import count_of, show_ms

_MAX_ROWS = 500
_MARKS = {"passed": "✓", "failed": "✕", "skipped": "–"}
_ROUTINE = ("status", "heartbeat", "boot")


def expectations(result: JudgedRun, *statuses: str) -> Markup | None:
    items = [
        tag(
            f"li.{outcome.status}",
            tag("b", _MARKS[outcome.status], role="img", aria_label=outcome.status),
            tag("div", outcome.title, (tag("small", line) for line in outcome.details)),
        )
        for outcome in result.outcomes
        if outcome.status in statuses
    ]
    return tag("ul.expectations", items) if items else None


def fleet_figures(fleet: FleetOutcome) -> Markup:
    def time_to_siren(time_ms: int | None) -> str:
        return "not reached" if time_ms is None else show_ms(time_ms)

    figures = [
        (fleet.warned_percent, f"warned ({fleet.warned:,} of {fleet.inside:,} who stand inside)"),
        (f"{fleet.false_activations:,}", f"false activations ({fleet.outside:,} stand outside)"),
        (time_to_siren(fleet.median_ms), "median time to siren"),
        (time_to_siren(fleet.p99_ms), "99th percentile"),
    ]
    tiles = (tag("div", tag("strong", figure), words) for figure, words in figures)
    return tag("div.fleet-panel", tag("div.figures", tiles), _histogram(fleet.delays_ms))


def _histogram(delays_ms: list[int]) -> Child:
    if not delays_ms:
        return None
    bin_ms = round(round_step(max(100, delays_ms[-1] / 30)))
    counts = Counter(delay_ms // bin_ms for delay_ms in delays_ms)
    bars = [
        tag(
            "i.some" if counts[index] else "i",
            style=f"height:{100 * counts[index] / max(counts.values()):.1f}%",
            title=f"{show_ms(index * bin_ms)} to {show_ms((index + 1) * bin_ms)}: {counts[index]}",
        )
        for index in range(max(counts) + 1)
    ]
    labels = ("0 s", "receivers by time to siren", show_ms(len(bars) * bin_ms))
    caption = tag("figcaption", (tag("span", label) for label in labels))
    return tag("figure.histogram", tag("div", bars), caption)


def _rows(rows: list[tuple[int, str, Child]]) -> Markup:
    items = [
        tag(f"li.{style}", tag("time", show_ms(time_ms)), tag("div", content))
        for time_ms, style, content in rows[:_MAX_ROWS]
    ]
    if len(rows) > _MAX_ROWS:
        items.append(tag("li", tag("time"), f"and {len(rows) - _MAX_ROWS:,} more"))
    return tag("ol.log", items)


def _pages(output: OutputTrace) -> Iterator[tuple[int, str, Child]]:
    """A sign turns its pages over and over; a page is listed again only after a change."""
    shown: set[str] = set()
    turning = False
    for time_ms, text in output.texts:
        if not text:
            shown.clear()
            yield time_ms, "quiet", "cleared"
        elif text not in shown:
            if turning:
                shown.clear()
            yield time_ms, "", tag("samp.sign", text)
        elif not turning:
            yield time_ms, "quiet", ["back to ", tag("q", " ".join(text.split()))]
        turning = text in shown
        shown.add(text)


def signs(result: JudgedRun) -> Iterator[Markup]:
    for name, trace in result.traces.items():
        for sign_name, output in trace.outputs.items():
            if output.kind == "sign":
                pages = list(_pages(output))
                story = _rows(pages) if pages else tag("p.quiet", "It stayed blank.")
                yield tag("div.card", tag("h4", f"{name} {sign_name}"), story)


def decisions(name: str, trace: Trace) -> Markup:
    rows: list[tuple[int, str, Child]] = []
    for time_ms, event in trace.events:
        if event["event"] not in _ROUTINE:
            kind = event["event"]
            style = {"decision": "", "output": "output", "overrun": "quiet"}.get(kind, "notice")
            rows.append((time_ms, style, describe(event)))
    rows += [(time_ms, "notice", "the board started again") for time_ms, _ in trace.restarts]
    rows.sort(key=lambda row: row[0])
    heard = sum(packet.fate == "heard" for packet in trace.packets)
    seen_on = "; ".join(f"{key} by {one.seen_on}" for key, one in trace.outputs.items())
    note = f"Heard {heard:,} of {count_of(len(trace.packets), 'packet')}. Judged: {seen_on}."
    return tag("div.card", tag("h4", name), tag("p.quiet", note), _rows(rows))
