"""A rough region for any number of shapes, however tangled, in time that is linear in their size.

The map is cut into rows. In each row a shape surely holds some spans, and possibly holds some wider
ones. Spans are rounded to square cells: inwards if they are sure, and outwards if they are not.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from tocsin.geo.ring import M_PER_UDEG
from tocsin_host.brief.areas import Area, Circle, Ring
from tocsin_host.brief.effort import TooIntricateError
from tocsin_host.brief.paths import Indexes, Points, points_of, ranges
from tocsin_host.brief.region import (
    HALF_TURN_UDEG,
    TURN_UDEG,
    Region,
    can_flatten,
    east_scale,
    map_scale,
    scaled,
)

Cells = NDArray[np.bool_]  # rows from south to north, columns from west to east

CELLS_ACROSS = 256
_MAX_ROWS_MET = 300_000  # by all the edges and circles together
_MAX_RUNS = 1200  # of cells, that are joined into polygons
_MAX_AREAS_WITH_HOLES = 40
_EDGE_UDEG = 3  # receivers count 0.2 m either side of an edge as inside
# The flat map is within 0.7 % of the ellipsoid, and a receiver within 0.1 % or 5 m of that.
_RADIUS_SLACK, _RADIUS_SLACK_M = 0.01, 6


class _Spans(NamedTuple):
    rows: Indexes
    wests: Points
    easts: Points


class _Sheet:
    """Cells over the whole area, which must span less than half the longitudes."""

    def __init__(self, areas: Sequence[Area]) -> None:
        circles = [circle for area in areas for circle in area.circles]
        if not all(map(can_flatten, circles)):
            raise TooIntricateError
        rings = [ring for area in areas for ring in area.rings + area.holes]
        self._meridian_udeg = (rings[0][0] if rings else circles[0])[1]
        vertices = self._placed(points_of(rings))
        discs = np.array(circles, dtype=float).reshape(-1, 3)
        centres, (_, reaches) = self._placed(discs[:, :2]), _ellipses(discs)
        extremes = np.vstack([vertices, centres - reaches, centres + reaches])
        low, high = extremes.min(axis=0), extremes.max(axis=0)
        if high[0] - low[0] >= HALF_TURN_UDEG:
            raise TooIntricateError

        shape = np.array([1 / max(east_scale(low[1], high[1]), 0.01), 1])
        climb_udeg = np.abs(np.diff(vertices[:, 1])).sum() + 2 * reaches[:, 1].sum()
        rows_met = max(_MAX_ROWS_MET - len(vertices), _MAX_ROWS_MET // 6)  # each edge meets one
        side_udeg = max(((high - low) / shape).max() / CELLS_ACROSS, climb_udeg / rows_met)
        self.cell_udeg = shape * max(side_udeg, 4 * _EDGE_UDEG)
        self.corner_udeg = low - self.cell_udeg
        self.columns, self.rows = ((high - low) / self.cell_udeg).astype(int) + 3
        self.west_udeg = round((low[0] + high[0]) / 2) - HALF_TURN_UDEG

    def _placed(self, lats_lons: Points) -> Points:
        offsets = (lats_lons[:, 1] - self._meridian_udeg + HALF_TURN_UDEG) % TURN_UDEG
        meridian_udeg = (self._meridian_udeg + HALF_TURN_UDEG) % TURN_UDEG - HALF_TURN_UDEG
        return np.column_stack([offsets - HALF_TURN_UDEG + meridian_udeg, lats_lons[:, 0]])

    def _in_cells(self, lats_lons: Points) -> Points:
        return np.asarray((self._placed(lats_lons) - self.corner_udeg) / self.cell_udeg)

    def cover(self, rings: Sequence[Ring], circles: Sequence[Circle]) -> tuple[Cells, Cells]:
        """The cells that are wholly in one of the shapes, and those that any of them may reach."""
        surely, possibly = np.zeros((2, self.rows, self.columns), dtype=bool)
        found = list(self._spans_of_rings(list(dict.fromkeys(rings)))) if rings else []
        found += [self._circle_spans(circles)] if circles else []
        for sure, doubtful in found:
            surely |= self._paint(sure.rows, np.ceil(sure.wests), np.floor(sure.easts))
            for rows, wests, easts in (sure, doubtful):
                possibly |= self._paint(rows, np.floor(wests), np.ceil(easts))
        return surely, possibly

    def _paint(self, rows: Indexes, firsts: Points, beyonds: Points) -> Cells:
        def tally(columns: Points) -> Indexes:
            places = (rows * self.columns + columns.astype(np.int64))[firsts < beyonds]
            return np.bincount(places, minlength=self.rows * self.columns + 1)[:-1]

        return np.cumsum(tally(firsts) - tally(beyonds)).reshape(self.rows, self.columns) > 0

    def _spans_of_rings(self, rings: Sequence[Ring]) -> Iterator[tuple[_Spans, _Spans]]:
        if any(abs(ring[0][1]) == HALF_TURN_UDEG and _goes_round(ring) for ring in rings):
            raise TooIntricateError
        vertices = self._in_cells(points_of(rings))
        ring_of = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
        firsts = np.flatnonzero(ring_of[:-1] == ring_of[1:])
        edges = np.stack([vertices[firsts], vertices[firsts + 1]], axis=1)
        yield self._edge_spans(edges, ring_of[firsts])
        # Whatever is in an odd number of rings is in one of them. Counted so, a border that two
        # neighbours share is no edge at all.
        if len(rings) > 1 and len(edges) > len(unshared := _unshared(edges)) > 0:
            yield self._edge_spans(unshared, np.zeros(len(unshared), dtype=np.int64))

    def _edge_spans(self, edges: Points, ring_of: Indexes) -> tuple[_Spans, _Spans]:
        """A ring's edges are in doubt. A gap between them is all inside or all outside."""
        pad = _EDGE_UDEG / self.cell_udeg[1]
        heights = np.sort(edges[:, :, 1]).T
        lowest, highest = (heights[0] - pad).astype(int), (heights[1] + pad).astype(int)
        which, rows = ranges(lowest, highest - lowest + 1)
        (x1, y1), (x2, y2) = edges[which, 0].T, edges[which, 1].T

        rise = np.where(y1 == y2, 1e-12, y2 - y1)
        at_south, at_north = (
            x1 + np.clip((y - y1) / rise, 0, 1) * (x2 - x1)
            for y in (rows - 2 * pad, rows + 1 + 2 * pad)
        )
        wests, easts = np.minimum(at_south, at_north) - pad, np.maximum(at_south, at_north) + pad
        crosses_middle = (y1 < rows + 0.5) != (y2 < rows + 0.5)

        # Lay every row of every ring end to end. Each has an even number of crossings.
        start = (ring_of[which] * self.rows + rows) * self.columns
        order = np.argsort(start + wests)
        reached = np.maximum.accumulate((start + easts)[order]) - start[order]
        inside = np.flatnonzero(np.cumsum(crosses_middle[order]) % 2)
        gaps = _Spans(rows[order[inside]], reached[inside], wests[order[inside + 1]])
        return gaps, _Spans(rows, wests, easts)

    def _circle_spans(self, circles: Sequence[Circle]) -> tuple[_Spans, _Spans]:
        discs = np.array(circles, dtype=float)
        centres = self._in_cells(discs[:, :2])
        inner, outer = (axes / self.cell_udeg for axes in _ellipses(discs))
        lowest, highest = ((centres[:, 1] + way * outer[:, 1]).astype(int) for way in (-1, 1))
        which, rows = ranges(lowest, highest - lowest + 1)
        x, y = centres[which].T
        away = np.abs(rows + 0.5 - y)

        def spans(axes: Points, north: Points) -> _Spans:
            half = axes[:, 0] * np.sqrt(np.maximum(1 - (north / axes[:, 1]) ** 2, 0))
            return _Spans(rows, x - half, x + half)

        return spans(inner[which], away + 0.5), spans(outer[which], np.maximum(away - 0.5, 0))


def rough_region(areas: Sequence[Area]) -> Region:
    """As `region_of`, but in doubt for a cell or two round every edge. Raises TooIntricateError."""
    holed = [area for area in areas if area.holes]
    if len(holed) > _MAX_AREAS_WITH_HOLES:
        raise TooIntricateError
    sheet = _Sheet(areas)
    plain = [area for area in areas if not area.holes]
    surely, possibly = sheet.cover(
        [ring for area in plain for ring in area.rings],
        [circle for area in plain for circle in area.circles],
    )
    for area in holed:
        sure, possible = sheet.cover(area.rings, area.circles)
        surely_cut, possibly_cut = sheet.cover(area.holes, ())
        surely |= sure & ~possibly_cut
        possibly |= possible & ~surely_cut

    cell_udeg = sheet.cell_udeg
    while len(_runs(surely)) + len(_runs(possibly)) > _MAX_RUNS:
        surely, possibly = _fours(surely).min(axis=(1, 3)), _fours(possibly).max(axis=(1, 3))
        cell_udeg = cell_udeg * 2
    inner, outer = (
        shapely.transform(_polygons(cells), lambda points: points * cell_udeg + sheet.corner_udeg)
        for cells in (surely, possibly)
    )
    m_per_udeg = map_scale([outer])
    inner, outer = scaled(inner, m_per_udeg), scaled(outer, m_per_udeg)
    return Region(inner, outer, shapely.MultiLineString(), m_per_udeg, sheet.west_udeg)


def _unshared(edges: Points) -> Points:
    """Those that occur an odd number of times, in either direction."""
    _, vertex_numbers = np.unique(edges @ [1, 1j], return_inverse=True)
    keys = np.sort(vertex_numbers.reshape(-1, 2)) @ [2 * len(edges), 1]
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    return np.asarray(edges[firsts[counts % 2 == 1]])


def _goes_round(ring: Ring) -> bool:
    return {lon_udeg for _, lon_udeg in ring} == {-HALF_TURN_UDEG, HALF_TURN_UDEG}


def _ellipses(discs: Points) -> tuple[Points, Points]:
    """The half-axes, east and north, of an ellipse within each circle and of one round it."""
    lats_udeg, radii_m = np.abs(discs[:, 0]), discs[:, 2]
    slack_m = radii_m * _RADIUS_SLACK + _RADIUS_SLACK_M
    inner, outer = (
        np.maximum(radii_m - slack_m, 1e-3) / M_PER_UDEG,
        (radii_m + slack_m) / M_PER_UDEG,
    )
    widest, narrowest = np.cos(
        np.radians([np.maximum(lats_udeg - outer, 0), lats_udeg + outer]) / 1e6
    )
    return np.column_stack([inner / widest, inner]), np.column_stack([outer / narrowest, outer])


def _fours(cells: Cells) -> Cells:
    even = np.pad(cells, [(0, size % 2) for size in cells.shape])
    return even.reshape(len(even) // 2, 2, -1, 2)


def _runs(cells: Cells) -> Indexes:
    """The row, first column and end of each run of cells."""
    rows, columns = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    return np.column_stack([rows[::2], columns[::2], columns[1::2]])


def _polygons(cells: Cells) -> BaseGeometry:
    rows, wests, easts = _runs(cells).T
    boxes = shapely.box(wests, rows, easts, rows + 1)
    return shapely.union_all(boxes) if len(rows) else shapely.Polygon()
