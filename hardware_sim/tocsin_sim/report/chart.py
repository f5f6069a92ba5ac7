"""The map: alert areas, receivers, their tracks and the fleet, on a plain grid."""

import json
import math
from collections.abc import Iterator, Sequence

import shapely

from tocsin_sim import truth
from tocsin_sim.judging import JudgedRun
from tocsin_sim.model import Broadcast, Receiver
from tocsin_sim.observe import Span, Trace
from tocsin_sim.report.markup import Markup, lit, tag
from tocsin_sim.tracks import Place, wrap_degrees
from tocsin_sim.units import show_ms

_WIDTH, _HEIGHT, _MARGIN = 640, 440, 44
_METRES_PER_DEGREE = 111_195
_LEAST_SPAN_M = 600
_COLOURS = 5
_MAX_TRACK_POINTS = 500
_LABEL_HEIGHT, _LETTER_WIDTH = 22, 10  # at the size that labels have on a phone
_VERDICTS = {
    "silent": "outside, silent",
    "warned": "inside, warned",
    "missed": "inside, missed",
    "false": "false activation",
}

Point = tuple[float, float]


def round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20... that is no less than `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


class _Projection:
    """Equirectangular, as the agent takes a polygon's edges, and true to scale at its centre."""

    def __init__(self, points: Sequence[Point]) -> None:
        lons = [points[0][0] + wrap_degrees(lon - points[0][0]) for lon, _ in points]
        lats = [lat for _, lat in points]
        self.lon, self.lat = (min(lons) + max(lons)) / 2, (min(lats) + max(lats)) / 2
        self._squeeze = max(0.05, math.cos(math.radians(self.lat)))
        least = _LEAST_SPAN_M / _METRES_PER_DEGREE
        self.scale = min(
            (_WIDTH - 2 * _MARGIN) / max(least, (max(lons) - min(lons)) * self._squeeze),
            (_HEIGHT - 2 * _MARGIN) / max(least, max(lats) - min(lats)),
        )

    def point(self, lon: float, lat: float) -> Point:
        x = _WIDTH / 2 + wrap_degrees(lon - self.lon) * self._squeeze * self.scale
        return round(x, 1), round(_HEIGHT / 2 - (lat - self.lat) * self.scale, 1)

    def place(self, place: Place) -> Point:
        return self.point(place.lon, place.lat)

    def path(self, points: Sequence[Point]) -> str:
        line = shapely.LineString([self.point(*point) for point in points]).simplify(0.3)
        return "M" + " ".join(f"{x:g},{y:g}" for x, y in line.coords)

    def grid(self) -> Iterator[Markup]:
        step = round_step(_HEIGHT / self.scale / 5)
        for index in range(-6, 7):
            lat = (round(self.lat / step) + index) * step
            y = self.point(self.lon, lat)[1]
            if 24 < y < _HEIGHT - 44 and abs(lat) <= 90:
                yield tag("path.grid", d=f"M0,{y}H{_WIDTH}")
                yield tag("text.degrees", f"{round(lat, 6):.9g}°", x=6, y=y - 4)
        step = round_step(_WIDTH / self.scale / self._squeeze / 5)
        for index in range(-6, 7):
            lon = (round(self.lon / step) + index) * step
            x = self.point(lon, self.lat)[0]
            if 0 < x < _WIDTH - 70:
                yield tag("path.grid", d=f"M{x},0V{_HEIGHT}")
                yield tag("text.degrees", f"{round(wrap_degrees(lon), 6):.9g}°", x=x + 4, y=16)

    def scale_bar(self) -> list[Markup]:
        metres = round_step(60 / self.scale * _METRES_PER_DEGREE)
        length = metres / _METRES_PER_DEGREE * self.scale
        words = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
        return [
            tag("path.bar", d=f"M14,{_HEIGHT - 20}v6h{length:.1f}v-6"),
            tag("text.name", words, x=22 + length, y=_HEIGHT - 12),
        ]


def draw(result: JudgedRun, now_ms: int) -> Markup:
    scenario = result.scenario
    areas = _areas(result)
    members = result.fleet.members if result.fleet else []
    tracks = {name: _route(one, scenario.duration_ms) for name, one in scenario.receivers.items()}
    places = [place for route in tracks.values() for _, place in route]
    places += [member.place for member in members]
    places += [scenario.fleet.centre] if scenario.fleet else []
    points = [(place.lon, place.lat) for place in places]
    view = _Projection(points + [at for area in areas for line in area.outlines() for at in line])

    shapes = [_area(area, index, view) for index, area in enumerate(areas)][::-1]
    dots = [
        tag(f"path.fleet.{verdict}", d="".join(f"M{x},{y}h0" for x, y in spots))
        for verdict in _VERDICTS
        if (spots := [view.place(one.place) for one in members if one.verdict == verdict])
    ]
    taken = [_box(*view.place(one.track.at(now_ms)), -8, 16) for one in scenario.receivers.values()]
    markers = [
        _marker(receiver, result.traces.get(name), tracks[name], view, now_ms, taken)
        for name, receiver in scenario.receivers.items()
    ]
    picture = tag(
        "svg",
        view.grid(),
        shapes,
        dots,
        markers,
        view.scale_bar(),
        viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
        role="img",
        aria_label="Map of the alert areas and the receivers",
    )
    keys = [(f"area.c{index % _COLOURS}", area.description) for index, area in enumerate(areas)]
    keys = keys[:12] + [(f"dot.{one}", words) for one, words in _VERDICTS.items() if members]
    legend = tag("ul.legend", (tag("li", tag(f"i.{style}"), words) for style, words in keys))
    return tag("figure.map", picture, tag("figcaption", legend))


def _areas(result: JudgedRun) -> list[truth.Area]:
    areas: list[truth.Area] = []
    for step in result.scenario.steps:
        if isinstance(step.action, Broadcast):
            document = step.action.document
            infos = [info for alert in document.alerts for info in alert["info-list"]]
            found = [truth.cap_area(area) for info in infos for area in info["area-list"]]
            for area in [*found, *truth.envelope_areas(document)]:
                if area.outlines() and not any(area[1:] == known[1:] for known in areas):
                    areas.append(area)
    return areas


def _area(area: truth.Area, index: int, view: _Projection) -> list[Markup]:
    title = tag("title", area.description)
    return [
        tag(f"path.{style}.c{index % _COLOURS}", title, d=view.path([*line, line[0]]) + "Z")
        for style, lines in (("area", area.outlines()), ("hole", area.holes))
        for line in lines
    ]


def _route(receiver: Receiver, duration_ms: int) -> list[tuple[int, Place]]:
    times_ms = [time_ms for time_ms in receiver.track.times_ms if 0 < time_ms < duration_ms]
    times_ms = [0, *times_ms[:: len(times_ms) // _MAX_TRACK_POINTS + 1], duration_ms]
    return [(time_ms, receiver.track.at(time_ms)) for time_ms in times_ms]


def _box(x: float, y: float, left: float, width: float) -> shapely.Polygon:
    return shapely.box(x + left, y - _LABEL_HEIGHT / 2, x + left + width, y + _LABEL_HEIGHT / 2)


def _label(name: str, x: float, y: float, taken: list[shapely.Polygon]) -> Markup:
    """On whichever side of its marker it covers the least."""
    width, frame = len(name) * _LETTER_WIDTH, shapely.box(0, 0, _WIDTH, _HEIGHT)

    def cost(side: tuple[int, int]) -> float:
        box = _box(x, y + side[1], 13 if side[0] > 0 else -13 - width, width)
        covered = sum(box.intersection(other).area for other in taken)
        return round(covered + 9 * box.difference(frame).area)

    rises = (0, -_LABEL_HEIGHT, _LABEL_HEIGHT)
    side, rise = min(((side, rise) for rise in rises for side in (1, -1)), key=cost)
    taken.append(_box(x, y + rise, 13 if side > 0 else -13 - width, width))
    anchor = "start" if side > 0 else "end"
    return tag("text.name", name, x=13 * side, y=rise + 5, text_anchor=anchor)


def _marker(
    receiver: Receiver,
    trace: Trace | None,
    route: list[tuple[int, Place]],
    view: _Projection,
    now_ms: int,
    taken: list[shapely.Polygon],
) -> list[Markup]:
    outputs = trace.outputs.values() if trace else ()
    loud = [span for one in outputs if one.kind in ("siren", "audio") for span in one.spans]
    quiet = [span for one in outputs if one.kind in ("sign", "relay") for span in one.spans]
    x, y = view.place(receiver.track.at(now_ms))
    moves = receiver.track.moves
    marker = tag(
        "g",
        lit("circle.halo", loud, now_ms, r=17),
        lit("circle.site", quiet, now_ms, r=7),
        lit("circle.loud", loud, now_ms, r=7),
        _label(receiver.name, x, y, taken),
        transform=f"translate({x} {y})",
        data_route=json.dumps([(ms, *view.place(at)) for ms, at in route]) if moves else None,
    )
    if not moves:
        return [marker]
    lines = [tag("path.track", d=view.path([(place.lon, place.lat) for _, place in route]))]
    lines += [
        _stretch("siren" if loud else "sign", receiver, route, span, view) for span in loud or quiet
    ]
    return [*lines, marker]


def _stretch(
    style: str, receiver: Receiver, route: list[tuple[int, Place]], span: Span, view: _Projection
) -> Markup:
    """The part of a track along which an output was on."""
    end_ms = route[-1][0] if span.end_ms is None else span.end_ms
    times_ms = [span.start_ms, *(time_ms for time_ms, _ in route if span.covers(time_ms)), end_ms]
    places = map(receiver.track.at, times_ms)
    title = tag("title", f"on from {show_ms(span.start_ms)} to {show_ms(end_ms)}")
    return tag(
        f"path.stretch.{style}", title, d=view.path([(place.lon, place.lat) for place in places])
    )
