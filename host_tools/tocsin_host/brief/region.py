"""The ground that a block's shapes cover, as receivers define it, laid out on a flat map.

Until a `Region` is made, x is longitude and y is latitude, both in microdegrees.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cache, reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely
import shapely.affinity
from shapely import Geometry
from shapely.geometry.base import BaseGeometry

from tocsin.geo.ring import M_PER_UDEG
from tocsin_host.brief.areas import Area, Circle, Ring
from tocsin_host.brief.effort import THOROUGH, Effort, TooIntricateError
from tocsin_host.brief.paths import Points, points_of

if TYPE_CHECKING:
    from pyproj import Geod

POLE_UDEG, HALF_TURN_UDEG, TURN_UDEG = 90_000_000, 180_000_000, 360_000_000
_CIRCLE_VERTICES = 128
_SLIVER_M = 0.1  # receivers count 0.2 m either side of an edge as inside


class Region(NamedTuple):
    """In metres. Its east-west scale is that of its widest parallel, so no gap is understated."""

    surely: BaseGeometry  # every receiver here is inside
    possibly: BaseGeometry  # every receiver elsewhere is outside, unless it is on one of the edges
    edges: BaseGeometry
    m_per_udeg: Points  # east and north
    west_udeg: int  # where the map is cut; it runs one whole turn east from there

    def within(self, window: BaseGeometry) -> "Region":
        """The part in `window`, which is on the same map."""
        return self._replace(
            surely=_polygonal(self.surely & window),
            possibly=_polygonal(self.possibly & window),
            edges=shapely.MultiLineString(_runs([self.edges & window])),
        )

    def without(self, circles: Sequence[Circle]) -> "Region":
        """The part that receivers may find to be beyond all `circles`."""
        inner = [_fill(bounding_paths(circle)[0], self.west_udeg) for circle in circles]
        sheet = shapely.box(self.west_udeg, -TURN_UDEG, self.west_udeg + TURN_UDEG, TURN_UDEG)
        window = sheet.buffer(TURN_UDEG) - shapely.union_all(inner)
        return self.within(scaled(window, self.m_per_udeg))

    def redrawn(self) -> "Region":
        """On a map of its own, whose scale is truer if it is a small part of a large region."""
        on_globe = [scaled(one, 1 / self.m_per_udeg) for one in (self.possibly, self.edges)]
        m_per_udeg = map_scale(on_globe)
        surely, possibly, edges = (
            scaled(one, m_per_udeg / self.m_per_udeg)
            for one in (self.surely, self.possibly, self.edges)
        )
        return Region(surely, possibly, edges, m_per_udeg, self.west_udeg)


def circle_error_m(radius_m: float) -> float:
    """How far off a receiver may be about the edge of a circle."""
    return max(5, radius_m / 1000)


def can_flatten(circle: Circle) -> bool:
    """Near a pole, edges that are straight on the map no longer follow a circle."""
    return abs(circle[0]) + 2 * circle[2] / M_PER_UDEG < 85_000_000


def east_scale(south_udeg: float, north_udeg: float) -> float:
    nearest_equator_udeg = max(south_udeg, -north_udeg, 0)
    return max(math.cos(math.radians(nearest_equator_udeg / 1e6)), 1e-6)


def map_scale(geometries_udeg: Sequence[BaseGeometry]) -> Points:
    """The metres in a microdegree east and north, on a map that holds these."""
    _, south_udeg, _, north_udeg = shapely.total_bounds([shapely.Point(), *geometries_udeg])
    scale = 1 if math.isnan(south_udeg) else east_scale(south_udeg, north_udeg)
    return np.array([scale * M_PER_UDEG, M_PER_UDEG])


def scaled(geometry: BaseGeometry, factors: Points) -> BaseGeometry:
    return shapely.transform(geometry, lambda points: points * factors)


def region_of(areas: Sequence[Area], effort: Effort = THOROUGH) -> Region:
    """The union of the areas' shapes, each less its own area's holes. Raises TooIntricateError."""
    rings = [ring for area in areas for ring in area.rings + area.holes]
    effort = effort.after_shapes(rings, sum(len(area.circles) for area in areas))
    paths = {ring: unwrap(ring) for ring in rings}
    effort.refuse_tangle(list(paths.values()))
    bounds = {circle: bounding_paths(circle) for area in areas for circle in area.circles}
    reaches = [*paths.values(), *(outer for _, outer in bounds.values())]
    west_udeg = map_cut([(path[:, 0].min(), path[:, 0].max()) for path in reaches])
    filled = {ring: _fill(path, west_udeg) for ring, path in paths.items()}

    def lines(rings: Iterable[Ring]) -> list[BaseGeometry]:
        return [part for ring in rings for part in _on_map(_line(paths[ring]), west_udeg)]

    def may_stray(ring: Ring) -> bool:
        """Whether it may have an edge that bounds none of its ground."""
        return not (
            filled[ring].area
            and np.ptp(paths[ring][:, 0]) < TURN_UDEG
            and _line(paths[ring]).is_simple
        )

    surely, possibly, edges = [], [], []
    for area in areas:
        inner = [filled[ring] for ring in area.rings]
        outer = inner + [_fill(bounds[circle][1], west_udeg) for circle in area.circles]
        inner = inner + [_fill(bounds[circle][0], west_udeg) for circle in area.circles]
        own_edges = lines(ring for ring in area.rings if area.holes or may_stray(ring))
        if area.holes:
            # The edge of a hole is not in the hole, and rounding must not lose it.
            cut_out = shapely.union_all([filled[ring] for ring in area.holes])
            whole = shapely.union_all(outer)
            own_edges += [line.intersection(whole) for line in lines(area.holes)]
            cores = shapely.buffer([filled[ring] for ring in area.holes], -0.25, quad_segs=1)
            core = shapely.union_all(cores)
            shapely.prepare(core)
            own_edges = [line - core if core.intersects(line) else line for line in own_edges]
            inner, outer = [shapely.union_all(inner) - cut_out], [whole - cut_out]
        surely += inner
        possibly += outer
        edges += own_edges

    m_per_udeg = map_scale([*possibly, *edges])
    inside = scaled(shapely.union_all(surely), m_per_udeg)
    if len(paths) > 1:  # neighbours leave slivers between them that only rounding has made
        inside = inside.buffer(_SLIVER_M, quad_segs=1, join_style="bevel")
    reach = scaled(shapely.union_all(possibly), m_per_udeg) if bounds else inside
    shapely.prepare(reach)
    runs = shapely.get_parts(scaled(shapely.MultiLineString(_runs(edges)), m_per_udeg))
    strays = shapely.MultiLineString(list(runs[~shapely.covers(reach, runs)]))
    return Region(inside, reach, strays, m_per_udeg, west_udeg)


def even_odd(rings: Sequence[Points]) -> BaseGeometry:
    """The points that an odd number of edges lie north of. Each ring is closed."""
    polygons = [shapely.Polygon(ring) for ring in rings if len(ring) > 3]
    if len(polygons) == 1 and polygons[0].is_valid:
        return polygons[0]
    noded = shapely.union_all([polygon.exterior for polygon in polygons])
    faces = shapely.get_parts(shapely.polygonize([noded]))
    x, y = shapely.get_coordinates(shapely.point_on_surface(faces)).T
    odd = np.zeros(len(faces), dtype=bool)
    for polygon in polygons:
        shapely.prepare(polygon)
        odd ^= shapely.contains_xy(polygon, x, y)  # counts crossings, so any ring will do
    return shapely.union_all([shapely.Polygon(), *faces[odd]]) if odd.any() else shapely.Polygon()


def _line(points: Points) -> BaseGeometry:
    return shapely.LineString(points)


def _runs(geometries: Sequence[Geometry]) -> list[Points]:
    """The vertices of each line in `geometries`. A point becomes a line of no length."""
    runs = map(shapely.get_coordinates, shapely.get_parts([shapely.Point(), *geometries]))
    return [run if len(run) > 1 else run.repeat(2, axis=0) for run in runs if len(run)]


def unwrap(ring: Ring | Points) -> Points:
    """The path that takes each edge the short way. Round a pole it ends a turn from its start."""
    lats, lons = (points_of([ring]) if isinstance(ring, tuple) else ring).T
    if (np.abs(lons) == HALF_TURN_UDEG).all() and np.ptp(lons):  # a box the whole way round
        box = shapely.box(-HALF_TURN_UDEG, lats.min(), HALF_TURN_UDEG, lats.max())
        return shapely.get_coordinates(box)
    runs = np.diff(lons)
    long_way = np.abs(runs) > HALF_TURN_UDEG
    runs[long_way] = (runs[long_way] + HALF_TURN_UDEG) % TURN_UDEG - HALF_TURN_UDEG
    path = np.column_stack([np.cumsum(np.append(lons[0], runs)), lats])
    if np.ptp(path[:, 0]) > 8 * TURN_UDEG:
        raise TooIntricateError
    return path


@cache
def ellipsoid() -> "Geod":
    from pyproj import Geod  # slow to import

    return Geod(ellps="WGS84")


def bounding_paths(circle: Circle) -> tuple[Points, Points]:
    """A ring that receivers find to be within the circle, and one that is beyond it."""
    if not can_flatten(circle):
        raise TooIntricateError
    lat_udeg, lon_udeg, radius_m = circle
    bearings = np.linspace(0, 360, _CIRCLE_VERTICES + 1) % 360
    ones = np.ones_like(bearings)
    slack_m = 2.5 * circle_error_m(radius_m)  # the receiver's error, and chords in place of arcs

    def path(distance_m: float) -> Points:
        lons, lats, _ = ellipsoid().fwd(
            ones * lon_udeg / 1e6, ones * lat_udeg / 1e6, bearings, ones * distance_m
        )
        return unwrap(np.round(np.column_stack([lats, lons]) * 1e6))

    return path(max(radius_m - slack_m, 0)), path(radius_m + slack_m)


def map_cut(extents: Iterable[tuple[float, float]]) -> int:
    """The meridian in the middle of the widest gap between these wests and easts, or else 180."""
    spans = sorted((west % TURN_UDEG, east - west) for west, east in extents)
    reached = max(west + width for west, width in spans) - TURN_UDEG
    widest, middle = 0.0, float(HALF_TURN_UDEG)
    for west, width in spans:
        if west - reached > widest:
            widest, middle = west - reached, (west + reached) // 2
        reached = max(reached, west + width)
    return int(middle) % TURN_UDEG - TURN_UDEG


def _on_map(geometry: BaseGeometry, west_udeg: int) -> list[BaseGeometry]:
    """`geometry`, moved by whole turns onto the map, in pieces if it lies across the cut."""
    if geometry.is_empty:
        return []
    left, _, right, _ = geometry.bounds
    turns = range(int((left - west_udeg) // TURN_UDEG), int((right - west_udeg) // TURN_UDEG) + 1)
    moved = [shapely.affinity.translate(geometry, -turn * TURN_UDEG) for turn in turns]
    if len(moved) == 1:
        return moved
    sheet = shapely.box(west_udeg, -TURN_UDEG, west_udeg + TURN_UDEG, TURN_UDEG)
    return [one.intersection(sheet) for one in moved]


def _fill(path: Points, west_udeg: int) -> BaseGeometry:
    if path[0, 0] != path[-1, 0]:  # round a pole: the nearer one is inside
        south, north = path[:, 1].min(), path[:, 1].max()
        if south <= 0 <= north:  # which is the nearer is too close a call to sound a siren on
            raise TooIntricateError
        pole = POLE_UDEG if south > 0 else -POLE_UDEG
        path = np.vstack([path, [(path[-1, 0], pole), (path[0, 0], pole), path[0]]])
    pieces = [_polygonal(piece) for piece in _on_map(even_odd([path]), west_udeg)]
    return reduce(lambda one, other: one ^ other, pieces) if pieces else shapely.Polygon()


def _polygonal(geometry: BaseGeometry) -> BaseGeometry:
    parts = [part for part in shapely.get_parts(geometry) if isinstance(part, shapely.Polygon)]
    return shapely.MultiPolygon(parts)
