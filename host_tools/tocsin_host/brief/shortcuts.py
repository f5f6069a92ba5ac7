"""The ring on a grid that takes the fewest bytes and passes close to every point of a path.

After Imai and Iri: a shortest path through all the short cuts that are close enough. A short cut
joins two *nodes*, which are some of the path's points. Its ends are *spots*: points of the grid all
round each node, so that an edge can straddle a bend. Points on the map are complex numbers here.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tocsin_host.brief.paths import Indexes, Points

# What each edge costs besides its bytes, given its two ends in steps of the grid.
Toll = Callable[[Points, Points], NDArray[np.float64]]

_MAX_LEGS = 10  # that one short cut replaces; a leg runs from one node to the next
_SPOTS = 8
_TURN = np.float32(2 * np.pi)


class _Wedges(NamedTuple):
    """For each node and spot, the bearings in which an edge may leave it, in radians."""

    middle: NDArray[np.float32]
    half_width: NDArray[np.float32]  # negative if there are none

    def hold(self, bearings: NDArray[np.float32]) -> NDArray[np.bool_]:
        """The axes of `bearings` are the node, its spot and the spot at the edge's other end."""
        return np.abs(_wrapped(bearings - self.middle[..., None])) <= self.half_width[..., None]


def cheapest_ring(
    path: Points,
    nodes: Indexes,
    error_m: float,
    step_m: Points,
    ground_side: int,
    toll: Toll | None,
) -> Points | None:
    """An open ring in steps of the grid, or None. `path` is closed; its ends are nodes.

    `ground_side` is 1 if the area lies to the left of the path, and -1 if to the right.
    """
    on_grid = _spots(path[nodes], error_m, step_m)
    spots = (on_grid * step_m - path[0]) @ [1, 1j]
    points = (path - path[0]) @ [1, 1j]
    last = len(nodes) - 1

    # Of two rings that take the same bytes, that which holds more ground lets more sirens
    # decide. All the ground that there is to gain is worth less than a byte.
    bytes_per_m2 = 0.4 * ground_side / (error_m * np.abs(np.diff(points)).sum())

    # An edge passes close to a point if the rays from both its ends do (Chan and Chin).
    onward = _wedges(points, nodes, spots, error_m)
    backward = _wedges(points[::-1], nodes[-1] - nodes[::-1], spots[::-1], error_m)
    # Axes: the node where an edge ends, its legs less one, the spots at its start and at its end.
    prices = np.full((last + 1, _MAX_LEGS, _SPOTS, _SPOTS), np.inf, dtype=np.float32)
    for legs, (out, back) in enumerate(zip(onward, backward, strict=False), start=1):
        bearings = np.angle((spots[legs:, None, :] - spots[:-legs, :, None]).astype(np.complex64))
        returns = (bearings + _TURN / 2)[::-1].swapaxes(1, 2)
        node, start, end = np.nonzero(out.hold(bearings) & back.hold(returns)[::-1].swapaxes(1, 2))
        starts, ends = on_grid[node, start], on_grid[node + legs, end]
        price = _varint_bytes(ends - starts) * (node + legs < last)  # the last edge is not written
        swept_m2 = (spots[node, start].conj() * spots[node + legs, end]).imag / 2
        price -= swept_m2 * bytes_per_m2
        prices[node + legs, legs - 1, start, end] = price + (toll(starts, ends) if toll else 0)
    chosen = _shortest_path(prices)
    return None if chosen is None else np.asarray(on_grid.reshape(-1, 2)[chosen])


def _spots(nodes: Points, error_m: float, step_m: Points) -> Points:
    """In steps of the grid. The first node, where the ring closes, has the same spot many times."""
    reach_m = max(error_m - 0.4 * float(step_m.max()), 0)  # most stay in reach once rounded
    # Each node's spots are turned a little from the last's, so that edges come at every offset.
    angles = (np.arange(_SPOTS) + 0.382 * np.arange(len(nodes))[:, None]) * (2 * np.pi / _SPOTS)
    offsets = reach_m * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    offsets[[0, -1]] = 0
    return np.asarray(np.round((nodes[:, None] + offsets) / step_m))


def _wedges(
    points: NDArray[np.complex128], nodes: Indexes, spots: NDArray[np.complex128], error_m: float
) -> Iterator[_Wedges]:
    """The rays that pass close to every point of the next leg; then of the next two, and so on."""
    leg_of = np.repeat(np.arange(len(nodes) - 1), np.diff(nodes))  # for each point but the first
    is_close = np.abs(spots - points[nodes, None]) <= error_m
    low = np.where(is_close, -np.inf, np.inf).astype(np.float32)
    high = -low
    heading = np.zeros(spots.shape, dtype=np.float32)  # `low` and `high` are measured from it
    for skipped in range(min(_MAX_LEGS, len(nodes) - 1)):
        first = nodes[skipped]
        offsets = (points[first + 1 :, None] - spots[leg_of[first:] - skipped]).astype(np.complex64)
        bearings, distances_m = np.angle(offsets), np.abs(offsets)
        sines = np.float32(error_m) / np.maximum(distances_m, np.float32(error_m))
        slack = np.where(sines < 1, np.arcsin(sines), np.float32(np.inf))

        starts, ends = nodes[skipped:-1] - first, nodes[skipped + 1 :] - first - 1
        turn = _wrapped(bearings[ends] - heading[:-1])
        heading = bearings[ends]
        bearings = _wrapped(bearings - heading[leg_of[first:] - skipped])
        low = np.maximum(low[:-1] - turn, np.maximum.reduceat(bearings - slack, starts))
        high = np.minimum(high[:-1] - turn, np.minimum.reduceat(bearings + slack, starts))
        if not (low <= high).any():
            return
        bounded_low, bounded_high = np.clip(low, -_TURN, _TURN), np.clip(high, -_TURN, _TURN)
        yield _Wedges(heading + (bounded_low + bounded_high) / 2, (bounded_high - bounded_low) / 2)


def _wrapped(angles: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.asarray(angles - np.round(angles / _TURN) * _TURN)


def _varint_bytes(steps: Points) -> NDArray[np.float64]:
    sizes = np.abs(steps)
    extra = (sizes > 63) * 1.0 + (sizes > 8191)
    return np.asarray(2 + extra[:, 0] + extra[:, 1])


def _shortest_path(prices: NDArray[np.float32]) -> list[int] | None:
    """The spots at which its edges start, numbered through all the nodes."""
    count = len(prices)
    prices = prices[:, ::-1].reshape(count, _MAX_LEGS * _SPOTS, _SPOTS)  # earliest start first
    before_first = _MAX_LEGS * _SPOTS
    cost = np.full(before_first + count * _SPOTS, np.inf, dtype=np.float32)
    cost[before_first] = 0
    for node in range(1, count):
        at = before_first + node * _SPOTS
        cost[at : at + _SPOTS] = (cost[at - before_first : at, None] + prices[node]).min(axis=0)
    spot = (count - 1) * _SPOTS
    if np.isinf(cost[before_first + spot]):
        return None
    chosen = []
    while spot:
        node, end = divmod(spot, _SPOTS)
        earliest = node * _SPOTS
        totals = cost[earliest : earliest + before_first] + prices[node, :, end]
        spot = earliest + int(totals.argmin()) - before_first
        chosen.append(spot)
    return chosen[::-1]
