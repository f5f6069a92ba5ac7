"""Rings on a grid that stay close to the boundary of a region and take few bytes."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from tocsin_host.brief.paths import (
    Geometries,
    Indexes,
    Points,
    closed,
    distances_along,
    points_along,
    ranges,
)
from tocsin_host.brief.poles import Poles
from tocsin_host.brief.region import POLE_UDEG, TURN_UDEG, Region
from tocsin_host.brief.shortcuts import Toll, cheapest_ring
from tocsin_host.brief.tolerance import likely_tolerance_m

_MAX_RUN_UDEG = 80_000_000  # receivers take each edge the short way round
_THINNING = 0.04  # the greatest share of the error that is spent on thinning a ring first
# In errors: a bend that is this deep may get a vertex, and one this deep will need one.
_SHALLOW, _CORNER = 0.3, 2
_NODES_PER_CORNER, _SPARE_NODES = 6, 24
_STRETCH_POINTS = 512  # thinning takes the square of this at worst
_LONG_RING_POINTS = 300
_BYTES_FOR_A_POLE, _BYTES_FOR_A_POLE_INSIDE = 12.0, 48.0  # what it is worth to let one decide
_STOPS = (-3, -1.5, -0.7, 0, 0.7, 1.5, 3)  # along the boundary from a pole, in errors
_STRAIGHT_M = 0.15  # less of a bend than this is rounding, or the closing of slivers
_MAX_SAMPLES = 10_000
_USUAL_STEPS = 0.97  # the share of steps that should take one byte


class _Boundary:
    """One closed line, from a corner that any outline needs."""

    def __init__(self, line: BaseGeometry, ground_side: int) -> None:
        """The ground is on its left (1), on its right (-1) or on neither side (0)."""
        self._ground_side = ground_side
        points = shapely.get_coordinates(line)
        start = np.argmax(np.hypot(*(points[:-1] - points.mean(axis=0)).T))
        self.line = line
        self.points: Points = np.vstack([points[start:-1], points[: start + 1]])
        self._thinned: dict[float, Points] = {}

    def thinned(self, error_m: float) -> tuple[Points, float]:
        """Fewer points, and how much of the error that leaves."""
        if len(self.points) < _LONG_RING_POINTS:
            return self.points, error_m
        by_m = 2 ** math.floor(math.log2(error_m * _THINNING))
        if by_m not in self._thinned:
            self._thinned[by_m] = self.points[_bends(self.points, by_m)]
        return self._thinned[by_m], error_m - by_m

    def corners(self, error_m: float) -> int:
        """About how many vertices it takes."""
        return len(_bends(self.thinned(error_m)[0], _CORNER * error_m))

    def simplified(self, error_m: float, step_m: Points, dodge: "_Dodge | None") -> Points:
        points, error_m = self.thinned(error_m)
        beside_poles = np.zeros(0, dtype=np.int64)
        if dodge:
            points, beside_poles = _with_stops(points, dodge.places_m, error_m)
        for bends in _node_choices(points, error_m):
            nodes = np.union1d(bends, beside_poles)
            kept = _hulls(points, nodes)
            path, toll = points[kept], dodge.toll if dodge else None
            nodes = np.searchsorted(kept, nodes)
            ring = cheapest_ring(path, nodes, error_m, step_m, self._ground_side, toll)
            if ring is not None:
                return ring
        # Douglas-Peucker takes about twice as many vertices.
        return np.round(points[_bends(points, max(error_m - step_m[1] / 2, 0))[:-1]] / step_m)


class _Dodge(NamedTuple):
    """The poles that a boundary passes close to."""

    places_m: Points
    toll: Toll


def _dodge(poles: Poles, boundary: _Boundary, error_m: float, grid_udeg: int) -> _Dodge | None:
    tolerance_m = likely_tolerance_m(error_m)
    near = poles.near(boundary.thinned(error_m)[0], error_m + tolerance_m)
    if not len(near):
        return None
    prices = np.where(poles.are_inside[near], _BYTES_FOR_A_POLE_INSIDE, _BYTES_FOR_A_POLE)

    def toll(starts: Points, ends: Points) -> Points:
        edges_udeg = np.stack([starts, ends], axis=1) * grid_udeg
        pole, edge = poles.in_bands(near, edges_udeg, tolerance_m)
        return np.asarray(np.bincount(edge, prices[pole], len(starts)), dtype=float)

    return _Dodge(poles.on_map()[near], toll)


def _with_stops(path: Points, places: Points, error_m: float) -> tuple[Points, Indexes]:
    """The same path with more points, at which it can swerve round these places; and which."""
    line, spots = shapely.LineString(path), np.asarray(shapely.points(places))
    feet_m = shapely.line_locate_point(line, spots[shapely.distance(line, spots) < error_m])
    stops_m = (feet_m[:, None] + error_m * np.array(_STOPS)).ravel()
    stops_m = stops_m[(stops_m > 0) & (stops_m < line.length - error_m / 100)]
    order = np.argsort(np.append(distances_along(path), stops_m), kind="stable")
    return np.vstack([path, points_along(path, stops_m)])[order], np.flatnonzero(order >= len(path))


def _node_choices(points: Points, error_m: float) -> Iterator[Indexes]:
    """Where a ring may have vertices: a few places for each that it will need. Best first."""
    nodes = _bends(points, _SHALLOW * error_m)
    if len(nodes) > _SPARE_NODES:
        corners = _bends(points, _CORNER * error_m)
        most = _NODES_PER_CORNER * len(corners) + _SPARE_NODES
        if len(nodes) > most:
            nodes = _bends(points, 2 * _SHALLOW * error_m)
        if len(nodes) > most:  # teeth that may be too small to need vertices of their own
            yield np.union1d(nodes[:: math.ceil(len(nodes) / most)], corners)
            if len(nodes) > 4 * most:
                return
    if len(nodes) > 3:
        yield nodes


class Simplifier:
    def __init__(self, region: Region) -> None:
        self._region = region
        polygons = shapely.get_parts(region.possibly)
        rings, owners = shapely.get_rings(polygons[~shapely.is_empty(polygons)], return_index=True)
        are_shells = np.diff(owners, prepend=-1) > 0
        sides = np.where(shapely.is_ccw(rings) == are_shells, 1, -1).tolist()
        boundaries = [
            *map(_Boundary, rings, sides),
            *(_Boundary(one, 0) for one in _strays(region)),
        ]
        self._boundaries = sorted(boundaries, key=lambda boundary: -boundary.line.length)
        self._tree = shapely.STRtree([boundary.line for boundary in self._boundaries])

    def corners(self, error_m: float) -> int:
        """About how many vertices an outline takes."""
        return sum(boundary.corners(error_m) for boundary in self._boundaries)

    def usual_step_m(self, error_m: float) -> float:
        """How far north or east all but the longest edges of an outline go."""
        if not self._boundaries:
            return 0
        points = self._boundaries[0].thinned(error_m)[0]
        steps_m = np.abs(np.diff(points[_bends(points, _CORNER * error_m)], axis=0))
        widened = steps_m * self._region.m_per_udeg[1] / self._region.m_per_udeg
        return float(np.sort(widened, axis=None)[int(_USUAL_STEPS * widened.size)])

    def samples_udeg(self, spacing_m: float) -> Points:
        """Points along the boundary, about so far apart, or more if there would be very many."""
        length_m = sum(boundary.line.length for boundary in self._boundaries)
        spacing_m = max(spacing_m, length_m / _MAX_SAMPLES)
        samples = [np.zeros((0, 2))]
        for boundary in self._boundaries:
            bends = boundary.points[_bends(boundary.points, spacing_m / 8)]
            stops_m = np.arange(0, boundary.line.length, spacing_m)
            samples += [bends, points_along(boundary.points, stops_m)]
        return np.asarray(np.vstack(samples) / self._region.m_per_udeg)

    def exact_rings(
        self, grid_udeg: int, error_m: float, max_vertices: float
    ) -> list[Points] | None:
        """Every vertex. None if one is over `error_m` from the grid, or there are far too many."""
        if sum(len(boundary.points) for boundary in self._boundaries) > 20 * max_vertices:
            return None
        step_m = self._region.m_per_udeg * grid_udeg
        rings = []
        for boundary in self._boundaries:
            points = boundary.points[_bends(boundary.points, _STRAIGHT_M)[:-1]]
            ring = np.round(points / step_m)
            if np.hypot(*(ring * step_m - points).T).max() > error_m:
                return None
            rings.append(self._on_map(ring, grid_udeg))
        return rings

    def rings(
        self, error_m: float, grid_udeg: int, max_vertices: float, poles: Poles | None
    ) -> list[Points] | None:
        """Open rings in steps of the grid, or None if they take far more than `max_vertices`."""
        rings: list[Points] = []
        step_m = self._region.m_per_udeg * grid_udeg
        is_due = np.ones(len(self._boundaries), dtype=bool)
        for index, boundary in enumerate(self._boundaries):
            if not is_due[index]:
                continue
            if math.isfinite(max_vertices) and boundary.corners(error_m) > 2 * max_vertices + 4:
                return None
            is_due[index] = False
            dodge = _dodge(poles, boundary, error_m, grid_udeg) if poles else None
            ring = self._on_map(boundary.simplified(error_m, step_m, dodge), grid_udeg)
            rings.append(ring)
            max_vertices -= len(ring)
            if is_due.any():  # an island or a lake that lies along what is drawn needs no ring
                is_due[self._along(ring * step_m, error_m, is_due)] = False
        return rings

    def _along(self, ring: Points, error_m: float, is_due: NDArray[np.bool_]) -> Indexes:
        drawn = shapely.LineString(closed(ring))
        near = self._tree.query(drawn, "dwithin", error_m)
        near = near[is_due[near]]
        if len(near):
            band = drawn.buffer(error_m, quad_segs=4)
            shapely.prepare(band)
            near = near[shapely.contains_properly(band, self._tree.geometries[near])]
        return near

    def _on_map(self, points: Points, grid_udeg: int) -> Points:
        """A ring that receivers can read: on the map, with short edges and three vertices."""
        west_udeg = self._region.west_udeg
        low = np.ceil(np.array([west_udeg, -POLE_UDEG]) / grid_udeg)
        high = np.floor(np.array([west_udeg + TURN_UDEG, POLE_UDEG]) / grid_udeg)
        points = np.clip(points, low, high)
        if np.ptp(points[:, 0]) * grid_udeg > _MAX_RUN_UDEG:
            line = shapely.LineString([*points, points[0]]).segmentize(_MAX_RUN_UDEG / grid_udeg)
            points = np.round(shapely.get_coordinates(line))[:-1]
        moves = (points != np.roll(points, 1, axis=0)).any(axis=1)
        if not moves.any():
            speck: Points = points[0] + [(0, 0), (0, 0), (0, -1 if points[0, 1] > 0 else 1)]
            return speck
        points = points[moves]
        return points if len(points) > 2 else np.take(points, [0, 0, 1], axis=0)


def _strays(region: Region) -> list[BaseGeometry]:
    """An edge that encloses nothing is inside too. It becomes a ring that goes there and back."""
    if region.edges.is_empty:
        return []
    near = region.possibly.buffer(0.3, quad_segs=1)
    edges = shapely.get_parts(region.edges)
    parts = shapely.get_parts([edge - near if edge.length else edge for edge in edges])
    runs = map(shapely.get_coordinates, parts)
    return [shapely.LineString([*run, *run[::-1]]) for run in runs if len(run)]


def _numbered(points: Points, starts: Indexes) -> Geometries:
    """Lines from each of `starts` to the next, whose z is the index of each point."""
    line_of, indexes = ranges(starts[:-1], np.diff(starts) + 1)
    return np.asarray(
        shapely.linestrings(np.column_stack([points[indexes], indexes]), indices=line_of)
    )


def _indexes(geometries: Geometries) -> Indexes:
    return np.unique(shapely.get_coordinates(geometries, include_z=True)[:, 2].astype(np.int64))


def _bends(points: Points, depth_m: float) -> Indexes:
    """The points that Douglas-Peucker keeps, stretch by stretch, so that its time is linear."""
    last = len(points) - 1
    # GEOS would move the start of a closed line, so there are always two stretches.
    stretches = max(math.ceil(last / _STRETCH_POINTS), min(last, 2))
    lines = _numbered(points, np.arange(stretches + 1) * last // stretches)
    return _indexes(shapely.simplify(lines, depth_m, preserve_topology=False))


def _hulls(points: Points, nodes: Indexes) -> Indexes:
    """The points that matter: an edge that is close to a leg's hull is close to all of it."""
    if len(points) < 5 * len(nodes):
        return np.arange(len(points))
    return np.union1d(nodes, _indexes(shapely.convex_hull(_numbered(points, nodes))))
