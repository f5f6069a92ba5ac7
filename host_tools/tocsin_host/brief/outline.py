"""Sketches the shapes of a block at any coarseness, and verifies what it has sketched."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from shapely.errors import GEOSException

from tocsin.geo.circle import wrap_udeg
from tocsin.geo.ring import M_PER_UDEG
from tocsin_host.brief.areas import Area, Circle
from tocsin_host.brief.blocks import Drawing, Shapes
from tocsin_host.brief.effort import Effort, TooIntricateError
from tocsin_host.brief.paths import Points, points_of
from tocsin_host.brief.poles import Poles, Waiting
from tocsin_host.brief.raster import CELLS_ACROSS, rough_region
from tocsin_host.brief.region import POLE_UDEG, Region, can_flatten, circle_error_m, region_of
from tocsin_host.brief.simplify import Simplifier
from tocsin_host.brief.sketch import Sketch
from tocsin_host.brief.tolerance import circle_tolerance_m, ring_tolerance_m
from tocsin_host.brief.veil import Window

BAREST, FEW_VERTICES = 0.5, 60  # the coarsest sketch's error, as a share of the area's size
_MAX_GRID_UDEG = 10_000_000
# A coarser grid has shorter steps, but fewer places for a vertex. In shares of the error:
_FINEST_GRID, _COARSEST_GRID = 0.5, 1.1
_ONE_BYTE_STEPS = 63
_POLES_MARGIN, _LEAST_POLES_MARGIN_M = 0.03, 500  # round them; the first is a share of their girth
_EXACT_M = 1.5  # how far the corners where shapes cross may be moved onto the issuer's grid


class Ground(NamedTuple):
    """What there is to outline."""

    region: Region | None
    circles: list[Circle]  # those that travel as circles
    own_grid_udeg: int  # issuers write few decimals: on their grid, a polygon travels exactly
    least_error_m: float  # the region itself is no truer than this


def ground_of(areas: Sequence[Area], merge_circles: bool, effort: Effort) -> Ground:
    """Circles travel as circles, unless `merge_circles` or a hole in their area rules that out.

    Raises TooIntricateError.
    """
    circles: dict[Circle, None] = {}
    flat = []
    for area in areas:
        if area.circles and not area.holes:
            merged = tuple(filter(can_flatten, area.circles)) if merge_circles else ()
            circles |= dict.fromkeys(sorted(set(area.circles) - set(merged)))
            area = area._replace(circles=merged)
        if area.has_extent:
            flat.append(area)
    region, least_error_m = None, 0.0
    if flat:
        try:
            region = region_of(flat, effort)
        except (TooIntricateError, GEOSException):
            region = rough_region(flat)
            return Ground(region, list(circles), 1, _size_m(region) / CELLS_ACROSS)
        radii_m = [circle[2] for area in flat for circle in area.circles]
        least_error_m = 5 * circle_error_m(max(radii_m)) if radii_m else 0
    rings = [ring for area in flat for ring in area.rings + area.holes]
    written = points_of([*rings, tuple(circle[:2] for circle in circles)]).astype(np.int64)
    own_grid_udeg = int(np.gcd.reduce(written, axis=None, initial=1_000_000))
    return Ground(region, list(circles), own_grid_udeg, least_error_m)


class Outliner:
    """With a `veil`, or if it `is_partial`, its ground is only a part of the block's area."""

    def __init__(
        self,
        ground: Ground,
        poles_udeg: Points,
        veil: Shapes | None = None,
        is_partial: bool = False,
    ) -> None:
        self.ground = ground
        self.veil = veil
        self._is_partial = is_partial
        self._poles_udeg = poles_udeg
        self._poles = Poles(poles_udeg, ground.region, ground.circles) if len(poles_udeg) else None
        self._simplifier = Simplifier(ground.region) if ground.region else None
        diameters_m = (2 * circle[2] for circle in ground.circles)
        self.size_m = max(1.0, _size_m(ground.region), *diameters_m)

    def drawing(self, parts: list[Shapes], is_verified: bool = False) -> Drawing:
        return Drawing(parts, self.veil, self._is_partial, is_verified)

    @cached_property
    def barest(self) -> Sketch | None:
        return self.sketch(BAREST * self.size_m, FEW_VERTICES, dodge_poles=False)

    def corners(self, error_m: float) -> int:
        """About how many vertices and circles a sketch would have."""
        in_rings = self._simplifier.corners(error_m) if self._simplifier else 0
        return in_rings + len(self.ground.circles)

    def exact(self, max_vertices: float = math.inf) -> Sketch | None:
        """None if the ground has no exact outline, or that has more than `max_vertices`."""
        if self.ground.least_error_m:
            return None
        grid_udeg, simplifier = self.ground.own_grid_udeg, self._simplifier
        rings = simplifier.exact_rings(grid_udeg, _EXACT_M, max_vertices) if simplifier else []
        return None if rings is None else Sketch(grid_udeg, rings, self._circles_on(grid_udeg), 0)

    def sketch(
        self, error_m: float, max_vertices: float = math.inf, dodge_poles: bool = True
    ) -> Sketch | None:
        """None if it would have far more than `max_vertices`."""
        error_m = max(error_m, self.ground.least_error_m, 1)
        simplifier = self._simplifier
        step_m = simplifier.usual_step_m(error_m) / _ONE_BYTE_STEPS if simplifier else math.inf
        step_m = min(max(step_m, error_m * _FINEST_GRID), error_m * _COARSEST_GRID)
        grid_udeg = min(max(round(step_m / M_PER_UDEG), 1), _MAX_GRID_UDEG)
        poles = self._poles if dodge_poles else None
        rings = simplifier.rings(error_m, grid_udeg, max_vertices, poles) if simplifier else []
        if rings is None:
            return None
        return Sketch(grid_udeg, rings, self._circles_on(grid_udeg), error_m)

    def _circles_on(self, grid_udeg: int) -> list[Circle]:
        last = POLE_UDEG // grid_udeg
        return [
            (
                min(max(round(lat_udeg / grid_udeg), -last), last) * grid_udeg,
                round(wrap_udeg(lon_udeg) / grid_udeg) * grid_udeg,
                max(round(radius_m), 1),
            )
            for lat_udeg, lon_udeg, radius_m in self.ground.circles
        ]

    def verified(self, sketch: Sketch) -> Shapes | None:
        """With its tolerance measured against the true ground. None if the sketch is of no use."""
        region = self.ground.region
        tolerances_m = [
            circle_tolerance_m((true[0], wrap_udeg(true[1]), true[2]), sent)
            for true, sent in zip(self.ground.circles, sketch.circles, strict=True)
        ]
        if region and sketch.rings_udeg:
            try:
                tolerances_m.append(ring_tolerance_m(region, sketch.rings_udeg, sketch.error_m))
            except GEOSException:
                return None
        elif region and not (region.possibly.is_empty and region.edges.is_empty):
            return None
        tolerance_m = max(tolerances_m, default=0)
        return sketch.with_tolerance(tolerance_m) if math.isfinite(tolerance_m) else None

    def waiting(self, sketch: Sketch | None, tolerance_m: float) -> Waiting:
        """The poles that cannot decide from it, or from no outline at all."""
        if not self._poles:
            return Waiting()
        if not sketch:
            return Waiting(int(self._poles.are_inside.sum()), int((~self._poles.are_inside).sum()))
        rules_out = not self._is_partial
        return self._poles.waiting(sketch.rings_udeg, sketch.circles, tolerance_m, rules_out)

    def round_poles_inside(self) -> "Outliner | None":
        """One that draws only enough to hold the poles that are inside. None if there are none."""
        region, poles = self.ground.region, self._poles
        if not (region and poles and poles.are_inside.any()):
            return None
        hull = shapely.MultiPoint(poles.on_map()[poles.are_inside]).convex_hull
        margin_m = max(hull.length * _POLES_MARGIN, _LEAST_POLES_MARGIN_M)
        window = shapely.oriented_envelope(hull.buffer(margin_m, quad_segs=2))
        shown = self.ground._replace(region=region.within(window).redrawn())
        return Outliner(shown, self._poles_udeg, is_partial=True)

    def through(self, window: Window) -> "Outliner | None":
        """One that draws what `window` shows and veils the rest. None if nothing can be veiled."""
        region, circles = self.ground.region, self.ground.circles
        samples = [np.array([(lon, lat) for lat, lon, _ in circles], dtype=float).reshape(-1, 2)]
        if self._simplifier:
            samples.append(self._simplifier.samples_udeg(window.radius_m / 10))
        veil = window.veil_over(np.vstack(samples))
        if veil:
            with suppress(TooIntricateError, GEOSException):
                shown = self.ground._replace(
                    region=region and region.without(veil.circles()).redrawn(),
                    circles=[circle for circle in circles if not veil.hides(circle)],
                )
                specks = Sketch(veil.grid_udeg, [], [(*speck, 1) for speck in veil.specks], 0)
                return Outliner(shown, self._poles_udeg, specks.with_tolerance(veil.tolerance_m))
        return None

    def in_strips(self, sketch: Sketch, strips: int) -> tuple["Outliner", "Outliner"]:
        """One for the even strips and one for the odd, which share the sketch's vertices evenly.

        Strips overlap, so that a receiver in the band along a cut is well inside the next strip.
        """
        region = self.ground.region
        assert region
        vertices: Points = np.vstack(sketch.rings_udeg) * region.m_per_udeg
        axis = int(vertices.std(axis=0).argmax())
        cuts = np.quantile(vertices[:, axis], np.linspace(0, 1, strips + 1))
        cuts[[0, -1]] += [-self.size_m, self.size_m]
        overlap_m = 4 * (sketch.error_m + _EXACT_M)
        lows = np.tile(vertices.min(axis=0) - self.size_m, (strips, 1))
        highs = np.tile(vertices.max(axis=0) + self.size_m, (strips, 1))
        # Cuts lie on the issuer's grid, so that an exact outline stays exact.
        step_m = region.m_per_udeg[axis] * self.ground.own_grid_udeg
        lows[:, axis] = np.floor((cuts[:-1] - overlap_m) / step_m) * step_m
        highs[:, axis] = np.ceil((cuts[1:] + overlap_m) / step_m) * step_m
        boxes = shapely.box(*lows.T, *highs.T)
        even, odd = (region.within(shapely.union_all(boxes[first::2])) for first in (0, 1))
        return (
            Outliner(self.ground._replace(region=even), self._poles_udeg, self.veil),
            Outliner(self.ground._replace(region=odd, circles=[]), self._poles_udeg),
        )


def _size_m(region: Region | None) -> float:
    if region is None:
        return 0
    bounds = shapely.total_bounds([region.possibly, region.edges])
    return float(np.nan_to_num(math.dist(bounds[:2], bounds[2:])))
