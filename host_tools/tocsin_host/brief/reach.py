"""Whether an alert's area can hold a receiver that is within a head-end's coverage."""

import numpy as np
import shapely

from tocsin_host.brief.areas import Area, read_area
from tocsin_host.brief.region import Points, TooIntricateError, bounding_paths, unwrap
from tocsin_host.formats import Document
from tocsin_host.places.coverage import Coverage


def may_touch(document: Document, coverage: Coverage) -> bool:
    """False only if every receiver in the coverage is certainly outside every area."""
    if not document.alerts:
        return True
    for alert in document.alerts:
        infos = alert["info-list"]
        if not infos or not all(info["area-list"] for info in infos):
            return True
        areas = {read_area(area) for info in infos for area in info["area-list"]}
        if any(_area_may_touch(area, coverage) for area in areas):
            return True
    return False


def _area_may_touch(area: Area, coverage: Coverage) -> bool:
    if area.geocodes or area.has_bad_shape or not area.has_shape:
        return True
    try:
        paths = [*map(unwrap, area.rings), *(bounding_paths(one)[1] for one in area.circles)]
    except TooIntricateError:
        return True
    return any(_path_may_touch(path / 1e6, coverage) for path in paths)


def _path_may_touch(path_deg: Points, coverage: Coverage) -> bool:
    if path_deg[0, 0] != path_deg[-1, 0]:  # round a pole
        return True
    ground = coverage.ground
    west, _, east, _ = ground.bounds
    first = int(np.ceil((west - path_deg[:, 0].max()) / 360))
    last = int(np.floor((east - path_deg[:, 0].min()) / 360))
    for turn in range(first, last + 1):
        ring = shapely.Polygon(path_deg + np.array([360 * turn, 0]))
        # With no edge on it, each part of the coverage is wholly inside or wholly outside.
        spots = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(ground)))
        if ground.intersects(ring.exterior) or shapely.contains_xy(ring, spots).any():
            return True
    return False
