"""Diametral paths in an unweighted tree, between nodes that carry costs. All in constant time.

The path's length counts the costs at both ends, which may be the same node. Whichever node is
farthest from some place, cost included, one of the two ends is as far.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import Ints, helper, inline
from .preorder_layout import Layout, holds

Table = NDArray[np.int16]
Diameter = tuple[int, int, int, int]
"""The ends a and b of a diametral path, each followed by its cost."""
EMPTY = (-1, 0, -1, 0)


class HopMetric(NamedTuple):
    depth: Ints
    distance: Table
    ancestor: Table
    """`ancestor[x, i]` is the ancestor of x at depth i."""


@inline
def merge(metric: HopMetric, one: Diameter, other: Diameter, extra: int) -> Diameter:
    """The diametral path of two sets, with `extra` added to the costs of the second."""
    if other[0] < 0:
        return one
    other = other[0], other[1] + extra, other[2], other[3] + extra
    if one[0] < 0:
        return other
    best = one if _length(metric, one) >= _length(metric, other) else other
    for i in (0, 2):
        for j in (0, 2):
            mixed = one[i], one[i + 1], other[j], other[j + 1]
            if _length(metric, mixed) > _length(metric, best):
                best = mixed
    return best


@inline
def _length(metric: HopMetric, path: Diameter) -> int:
    return int(path[1] + metric.distance[path[0], path[2]] + path[3])


@inline
def load(paths: Table, row: int) -> Diameter:
    return _int(paths[row, 0]), _int(paths[row, 1]), _int(paths[row, 2]), _int(paths[row, 3])


@inline
def _int(value: np.int16) -> int:
    return np.int64(value)  # type: ignore[return-value]


@inline
def store(paths: Table, row: int, path: Diameter) -> None:
    paths[row, 0], paths[row, 1], paths[row, 2], paths[row, 3] = path


@inline
def meeting_depth(metric: HopMetric, a: int, b: int) -> int:
    return int(metric.depth[a] + metric.depth[b] - metric.distance[a, b]) // 2


@inline
def along(metric: HopMetric, a: int, b: int, steps: int) -> int:
    """The node so many steps from `a` towards `b`, or the nearer end if that is off the path."""
    steps = min(max(steps, 0), _int(metric.distance[a, b]))
    if metric.depth[a] - steps >= meeting_depth(metric, a, b):
        return _int(metric.ancestor[a, metric.depth[a] - steps])
    return _int(metric.ancestor[b, metric.depth[b] - (metric.distance[a, b] - steps)])


@helper
def measure(tree: Layout) -> HopMetric:
    count = len(tree.node)
    depth = np.zeros(count, np.int64)
    for x in range(1, count):
        depth[x] = depth[tree.parent[x]] + 1
    distance = np.empty((count, count), np.int16)
    ancestor = np.zeros((count, depth.max() + 1), np.int16)
    for y in range(count):
        distance[0, y] = depth[y]
    for x in range(1, count):
        parent = tree.parent[x]
        for y in range(count):
            distance[x, y] = distance[parent, y] + (-1 if holds(tree, x, y) else 1)
        for i in range(depth[x]):
            ancestor[x, i] = ancestor[parent, i]
        ancestor[x, depth[x]] = x
    return HopMetric(depth, distance, ancestor)
