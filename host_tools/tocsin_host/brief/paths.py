"""Lines as arrays."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from tocsin_host.brief.areas import Ring

Points = NDArray[np.float64]  # a row of x and y for each
Indexes = NDArray[np.int64]
Geometries = NDArray[np.object_]


def points_of(rings: Sequence[Ring]) -> Points:
    """A row of latitude and longitude for every vertex, one ring after another."""
    numbers = chain.from_iterable(chain.from_iterable(rings))
    return np.fromiter(numbers, dtype=float).reshape(-1, 2)


def closed(ring: Points) -> Points:
    return np.vstack([ring, ring[:1]])


def edges_of(paths: Sequence[Points]) -> Points:
    """The two ends of each edge."""
    return np.vstack([np.stack([path[:-1], path[1:]], axis=1) for path in paths])


def distances_along(path: Points) -> Points:
    return np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T)))


def points_along(path: Points, distances: Points) -> Points:
    return np.column_stack([np.interp(distances, distances_along(path), axis) for axis in path.T])


def ranges(firsts: Indexes, counts: Indexes) -> tuple[Indexes, Indexes]:
    """Which range each number belongs to, and the numbers, for ranges laid end to end."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (firsts - np.cumsum(counts) + counts)[owners]
