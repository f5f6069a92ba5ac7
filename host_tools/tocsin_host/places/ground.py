"""Ground as shapely holds it: longitude and latitude in degrees."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

M_PER_DEG = 111_195


def widened(ground: "BaseGeometry", margin_deg: float, give_deg: float = 0) -> "BaseGeometry":
    """By `margin_deg` of latitude all round, and then simplified by up to `give_deg`."""
    import shapely.affinity  # slow to import

    _, south, _, north = ground.bounds
    shrink = max(math.cos(math.radians(max(-south, north))), 0.01)
    true_to_scale = shapely.affinity.scale(ground, shrink, 1, origin=(0, 0))
    wide = true_to_scale.simplify(margin_deg / 10).buffer(margin_deg, quad_segs=4)
    return shapely.affinity.scale(wide.simplify(give_deg), 1 / shrink, 1, origin=(0, 0))
