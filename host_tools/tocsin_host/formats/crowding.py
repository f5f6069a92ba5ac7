"""How crowded edges are. Exact geometry takes time for every two whose boxes meet."""

from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

STRETCH_EDGES = 16
_BATCH = 128


def near_stretches(edges: NDArray[np.float64]) -> Iterator[int]:
    """The pairs of stretches whose boxes meet, counted in batches so that a caller can give up.

    `edges` holds the two ends of each, in order along their lines.
    """
    firsts = np.arange(0, len(edges), STRETCH_EDGES)
    lows = np.minimum.reduceat(edges.min(axis=1), firsts)
    highs = np.maximum.reduceat(edges.max(axis=1), firsts)
    tree = shapely.STRtree(np.asarray(shapely.linestrings(np.stack([lows, highs], axis=1))))
    for first in range(0, len(firsts), _BATCH):
        yield tree.query(tree.geometries[first : first + _BATCH]).shape[1]
