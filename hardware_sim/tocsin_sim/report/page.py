"""Puts the page together."""

import base64
import hashlib
import json
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from importlib.resources import files
from os import PathLike
from pathlib import Path

from tocsin_host.formats.files import write_atomically
from tocsin_sim.judging import JudgedRun
from tocsin_sim.observe import Trace
from tocsin_sim.report import chart, tables, timeline
from tocsin_sim.report.markup import Child, Markup, lit, tag
from tocsin_sim.units import show_ms

_SETTLE_MS = 8000  # by then the whole alert has usually followed its brief
_MAX_MOMENTS = 200
_MAX_TEXTS = 5000


def write(results: Sequence[JudgedRun], path: str | PathLike[str]) -> None:
    write_atomically(Path(path), render(results).encode())


def render(results: Sequence[JudgedRun]) -> str:
    style, script = (
        Markup(files(__package__).joinpath(name).read_text("utf-8"))
        for name in ("page.css", "page.js")
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    title = results[0].scenario.title if len(results) == 1 else f"{len(results)} scenarios"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("title", f"{title} · Tocsin simulation"),
        tag("style", style),
    )
    main = tag(
        "main",
        tag("p.brand", "Tocsin simulation"),
        _contents(results) if len(results) > 1 else None,
        (_section(result, f"s{number}") for number, result in enumerate(results, 1)),
    )
    return "<!doctype html>\n" + tag(
        "html", head, tag("body", main, tag("script", script)), lang="en"
    )


def _badge(result: JudgedRun) -> Markup:
    return tag(f"span.badge.{result.status if result.outcomes else 'skipped'}", result.tally)


def _contents(results: Sequence[JudgedRun]) -> Markup:
    return tag(
        "nav.card",
        (
            tag("a", tag("span", result.scenario.title), _badge(result), href=f"#s{number}")
            for number, result in enumerate(results, 1)
        ),
    )


def _section(result: JudgedRun, anchor: str) -> Markup:
    scenario, now_ms = result.scenario, _busiest_ms(result)
    start = datetime.fromtimestamp(scenario.start_s, UTC)
    facts = (
        f"{show_ms(scenario.duration_ms)} from {start:%Y-%m-%d %H:%M:%S} UTC",
        str(scenario.channel.lora or f"{scenario.channel.bit_rate:,} bit/s"),
        f"target {result.target}",
        f"seed {scenario.seed}",
    )
    fleet = tables.fleet_figures(result.fleet) if result.fleet else None
    return tag(
        "section",
        tag("header", tag("h2", scenario.title), _badge(result)),
        tag("p.story", scenario.description) if scenario.description else None,
        tag("p.quiet", " · ".join(facts)),
        (tag("p.warning", f"Warning: {line}") for line in dict.fromkeys(result.air.warnings)),
        tables.expectations(result, "failed"),
        tag(
            "div.card.stage",
            tag(
                "div.scene", chart.draw(result, now_ms), tag("div.now", fleet, _now(result, now_ms))
            ),
            _slider(scenario.duration_ms, now_ms) if result.traces else None,
            timeline.draw(result, now_ms),
        ),
        _part("Expectations", tables.expectations(result, "passed", "failed", "skipped")),
        _part("What each sign read", _cards(list(tables.signs(result)))),
        _part("Decisions", _cards([tables.decisions(*item) for item in result.traces.items()])),
        id=anchor,
    )


def _part(heading: str, content: Markup | None) -> Child:
    return [tag("h3", heading), content] if content else None


def _cards(cards: list[Markup]) -> Markup | None:
    return tag("div.cards", cards) if cards else None


def _busiest_ms(result: JudgedRun) -> int:
    """The page opens at the moment when the most is happening."""
    spans = [
        span
        for trace in result.traces.values()
        for one in trace.outputs.values()
        for span in one.spans
    ]
    last_ms = result.scenario.duration_ms - 1
    moments = sorted(min(span.start_ms + _SETTLE_MS, last_ms) for span in spans)[:_MAX_MOMENTS]
    return max(moments, key=lambda at_ms: sum(span.covers(at_ms) for span in spans), default=0)


def _slider(duration_ms: int, now_ms: int) -> Markup:
    return tag(
        "div.slider",
        tag("button", "Play", type="button"),
        tag("output", show_ms(now_ms)),
        tag("input", type="range", min=0, max=duration_ms, value=now_ms, aria_label="Time"),
    )


def _now(result: JudgedRun, now_ms: int) -> Iterator[Markup]:
    for name in result.scenario.receivers:
        trace = result.traces.get(name)
        if trace:
            yield _receiver_now(name, trace, now_ms)
        else:
            yield tag("div.receiver", tag("h4", name), tag("span.quiet", "not run"))


def _receiver_now(name: str, trace: Trace, now_ms: int) -> Markup:
    lamps = [
        lit(f"span.lamp.{output.kind}", output.spans, now_ms, key)
        for key, output in trace.outputs.items()
        if output.kind != "sign"
    ]
    down = lit("span.lamp.down", trace.down, now_ms, "down") if trace.down else None
    faces = [
        _changing("samp.sign", output.texts, now_ms)
        for output in trace.outputs.values()
        if output.kind == "sign"
    ]
    reasons = [(at, one["reason"]) for at, one in trace.events if one["event"] == "decision"]
    return tag(
        "div.receiver", tag("h4", name), down, lamps, faces, _changing("small", reasons, now_ms)
    )


def _changing(name: str, texts: list[tuple[int, str]], now_ms: int) -> Markup:
    """An element whose text follows the slider."""
    text = next((text for time_ms, text in reversed(texts) if time_ms <= now_ms), "")
    return tag(name, text, data_pages=json.dumps(texts[:_MAX_TEXTS]))
