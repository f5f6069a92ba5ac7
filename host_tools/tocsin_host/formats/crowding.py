"""How crowded edges are. Exact geometry takes time for every two whose boxes meet."""

from collections.abc import Iterator
from itertools import accumulate

import numpy as np
import shapely
from numpy.typing import NDArray

STRETCH_EDGES = 16
_BATCH = 32


def near_stretches(edges: NDArray[np.float64]) -> Iterator[int]:
    """The pairs of stretches whose boxes meet, counted in batches so that a caller can give up.

    `edges` holds the two ends of each, in order along their lines.
    """
    firsts = np.arange(0, len(edges), STRETCH_EDGES)
    lows = np.minimum.reduceat(np.minimum(edges[:, 0], edges[:, 1]), firsts)
    highs = np.maximum.reduceat(np.maximum(edges[:, 0], edges[:, 1]), firsts)
    tree = shapely.STRtree(np.asarray(shapely.linestrings(np.stack([lows, highs], axis=1))))
    for first in range(0, len(firsts), _BATCH):
        yield tree.query(tree.geometries[first : first + _BATCH]).shape[1]


def is_crowded(path: NDArray[np.float64]) -> bool:
    """Whether it has more such pairs than points."""
    pairs = accumulate(near_stretches(np.stack([path[:-1], path[1:]], axis=1)))
    return any(count > len(path) for count in pairs)
