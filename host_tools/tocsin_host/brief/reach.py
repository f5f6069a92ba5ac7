"""Whether an alert's area can hold a receiver that is within a head-end's coverage."""

import numpy as np
import shapely

from tocsin.config import complete
from tocsin.judge.judge import Judge
from tocsin_host.brief.areas import Area, read_area
from tocsin_host.brief.effort import TooIntricateError
from tocsin_host.brief.paths import Points
from tocsin_host.brief.region import bounding_paths, unwrap
from tocsin_host.formats import Document
from tocsin_host.places.coverage import Coverage

_POLAR_DEG = 89
_MAX_SHAPES = 1000  # with more, it is quicker to send the alert than to look


def may_touch(document: Document, coverage: Coverage) -> bool:
    """False only if every receiver in the coverage is certainly outside every area."""
    infos = [info for alert in document.alerts for info in alert["info-list"] or [None]]
    if not infos or not all(info and info["area-list"] for info in infos):
        return True
    areas = {read_area(area) for info in infos for area in info["area-list"]}
    rings = {ring for area in areas for ring in area.rings}
    circles = {circle for area in areas for circle in area.circles}
    if len(rings) + len(circles) > _MAX_SHAPES or _more_than_shapes(areas, coverage):
        return True
    try:
        paths = [*map(unwrap, rings), *(bounding_paths(circle)[1] for circle in circles)]
    except TooIntricateError:
        return True
    # With no edge on it, each part of the coverage is wholly inside a ring or wholly outside.
    spots = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(coverage.ground)))
    return any(_path_may_touch(path / 1e6, coverage, spots) for path in paths)


def _more_than_shapes(areas: set[Area], coverage: Coverage) -> bool:
    """Whether geocodes, words or an unreadable shape may put a receiver in one of the areas."""
    if coverage.geocodes is None:
        return any(area.geocodes or area.has_bad_shape or not area.has_shape for area in areas)
    ours = Judge(complete({"geocodes": coverage.geocodes})).geocodes
    return any(
        area.has_bad_shape
        or any(value in ours.get(scheme, ()) for scheme, value in area.geocodes)
        or not (area.has_shape or any(scheme in ours for scheme, _ in area.geocodes))
        for area in areas
    )


def _path_may_touch(path_deg: Points, coverage: Coverage, spots: Points) -> bool:
    west, south, east, north = coverage.ground.bounds
    if path_deg[0, 0] != path_deg[-1, 0] or max(-south, north) > _POLAR_DEG:  # round or at a pole
        return True
    first = int(np.ceil((west - path_deg[:, 0].max()) / 360))
    last = int(np.floor((east - path_deg[:, 0].min()) / 360))
    for turn in range(first, last + 1):
        ring = shapely.Polygon(path_deg + np.array([360 * turn, 0]))
        line = ring.exterior
        shapely.prepare([ring, line])  # which also spares GEOS from noding a tangle
        if shapely.contains_xy(ring, spots).any() or line.intersects(coverage.ground):
            return True
    return False
