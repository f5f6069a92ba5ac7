"""Checks an outline against the true area. Nothing here trusts the way that it was simplified."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from tocsin.geo.ring import M_PER_UDEG
from tocsin_host.brief.areas import Circle
from tocsin_host.brief.paths import Geometries, Points, closed, edges_of
from tocsin_host.brief.region import (
    HALF_TURN_UDEG,
    Region,
    circle_error_m,
    east_scale,
    even_odd,
)

_PRECISION = 1.01
# A buffer is true to 1 % of its width; a board's floats and the width of an edge cost far less.
_MARGIN, _MARGIN_M = 1.012, 0.5
_MAX_M_PER_UDEG = 0.1117  # of latitude, at the poles
_ANDOYER_ERROR = 2e-5  # twice the square of the flattening, which that formula leaves out
_LEAST_WIDTH_M = 0.4
_MANY_VERTICES = 2000
_ARC_CHORDS, _ARC_LOSS = 6, 1.009  # in a quarter turn of a band's end; how far short they fall


def ring_tolerance_m(region: Region, rings_udeg: Sequence[Points], guess_m: float) -> float:
    """How far from the rings a receiver must be for them to give it the true verdict.

    That is the width of a band round the rings which covers every place where they may be wrong.
    It is infinite if no width will do. `guess_m` only steers the search.
    """
    paths = [closed(ring) * region.m_per_udeg for ring in rings_udeg]
    filled = even_odd(paths)
    missed = [
        region.possibly - filled,
        *shapely.difference(shapely.get_parts(region.edges), filled),
    ]
    wrong = shapely.get_parts([filled - region.surely, *missed])
    wrong = wrong[~shapely.is_empty(wrong)]
    edges = shapely.STRtree(np.asarray(shapely.linestrings(edges_of(paths))))
    # Further off than this, a receiver may measure to an edge the long way round the globe.
    limit_m = HALF_TURN_UDEG / 2 * region.m_per_udeg[0]

    low_m = high_m = max(_furthest_vertex_m(wrong, edges) * _ARC_LOSS, _LEAST_WIDTH_M)
    while high_m <= limit_m and not _band_covers(wrong, edges, high_m):
        low_m, high_m = high_m, guess_m if high_m < guess_m < 1.3 * high_m else high_m * 1.3
    if high_m > limit_m:
        return math.inf
    while high_m > max(low_m * _PRECISION, low_m + _LEAST_WIDTH_M):
        middle_m = (low_m + high_m) / 2
        if _band_covers(wrong, edges, middle_m):
            high_m = middle_m
        else:
            low_m = middle_m
    # The outline may reach nearer the equator than the area, where a degree east is longer.
    lats_udeg = np.vstack(rings_udeg)[:, 1]
    stretch = east_scale(lats_udeg.min(), lats_udeg.max()) * M_PER_UDEG / region.m_per_udeg[0]
    return float(high_m * max(stretch, 1) * _MARGIN + _MARGIN_M)


def likely_tolerance_m(error_m: float) -> float:
    """What `ring_tolerance_m` gives for rings that stay within `error_m` of a boundary."""
    return error_m * _ARC_LOSS * _MARGIN + _MARGIN_M + 1


def _furthest_vertex_m(wrong: Geometries, edges: shapely.STRtree) -> float:
    """No narrower band will do, and this one usually does."""
    if shapely.get_num_coordinates(wrong).sum() > _MANY_VERTICES:
        wrong = shapely.convex_hull(wrong)
    vertices = shapely.points(shapely.get_coordinates(wrong))
    _, distances_m = edges.query_nearest(vertices, return_distance=True, all_matches=False)
    return float(distances_m.max(initial=0))


def _band_covers(wrong: Geometries, edges: shapely.STRtree, width_m: float) -> bool:
    # Edge by edge: the buffer of a line that crosses or doubles back on itself is less reliable.
    near = edges.geometries[np.unique(edges.query(wrong, "dwithin", width_m)[1])]
    band = shapely.union_all(shapely.buffer(near, width_m, quad_segs=_ARC_CHORDS))
    shapely.prepare(band)
    return bool(shapely.covers(band, wrong).all())


def circle_tolerance_m(true: Circle, sent: Circle) -> float:
    radius_m = max(true[2], sent[2])
    if true[:2] == sent[:2]:  # a receiver finds the very same distance for both
        return abs(true[2] - sent[2]) + _MARGIN_M + radius_m * _ANDOYER_ERROR
    shift_m = math.hypot(true[0] - sent[0], true[1] - sent[1]) * _MAX_M_PER_UDEG
    return shift_m + abs(true[2] - sent[2]) + 2 * circle_error_m(radius_m)
