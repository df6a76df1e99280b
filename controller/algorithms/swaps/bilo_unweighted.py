"""This module finds the best swaps of an unweighted tree spanner, in O(n²) time and space.

The source is Bilò and Papadopoulos (2018), section 3. The link above v fails, and x is a node below
v. Give each far end y of a link (x', y) across the cut the cost c_x(y) = d(x', x). The cut value of
a swap (x, y) is then 1 plus the eccentricity of y, so the best swap at x ends nearest to the centre
of a diametral path.

The length of such a path counts the costs at both ends, which may be the same node. Whichever node
is farthest from some place, cost included, one of the two ends is as far.

`_diameters` finds those paths for every x and v (Lemmas 4 to 8), and `_offer_swaps` the nearest
ends (section 3.2). The paper's λ is `label`, and its R and R' are `deeper` and `higher`.

The paper needs one correction: a path of odd length has two centres, and both must be tried.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import Ints, helper, inline, large_kernel
from ..structures.range_minimum import least_in, range_table
from ..trees.graph import group_by
from ..trees.preorder_layout import Layout, Spares, depths_of, is_ancestor
from .spanner_stretch import LeastCuts, no_cuts

Table = NDArray[np.int16]
Diameter = tuple[int, int, int, int]
"""A diametral path is its ends a and b, each followed by its cost."""
_EMPTY = (-1, 0, -1, 0)
_FAR = 1 << 30


class _HopMetric(NamedTuple):
    """These tables give depths, distances and ancestors in constant time."""

    depth: Ints
    distance: Table
    ancestor: Table
    """`ancestor[x, i]` is the ancestor of x at depth i."""


def least_cuts(tree: Layout, spares: Spares, intact: bool) -> LeastCuts:
    """Return the swap of least cut value for each tree link, in O(n²) (2018, section 3)."""
    return _solve.sized(20 * len(tree.node) ** 2)(tree, spares, intact)


@large_kernel(6)
def _solve(tree: Layout, spares: Spares, intact: bool) -> LeastCuts:
    count, metric = len(tree.node), _hop_metric(tree)
    first, arcs = group_by(spares.ends, count)
    # The entry of x for the failure above its ancestor at depth i + 1 is row start[x] + i.
    start = np.cumsum(metric.depth) - metric.depth
    paths = np.empty((metric.depth.sum(), 4), np.int16)
    for x in range(1, count):
        _own_diameters(metric, x, spares.ends[arcs[first[x] : first[x + 1]] ^ 1], paths[start[x] :])
    for v in range(1, count):
        _diameters(tree, metric, v, intact, start, paths)
    best = no_cuts(count)
    for x in range(1, count):
        if first[x] < first[x + 1]:
            _offer_swaps(
                tree, spares, metric, x, arcs[first[x] : first[x + 1]], paths[start[x] :], best
            )
    return best


@helper
def _own_diameters(metric: _HopMetric, x: int, far_ends: Ints, paths: Table) -> None:
    """Store, per ancestor, the diametral path of the links at x alone (Lemmas 5 and 6)."""
    for i in range(metric.depth[x]):
        _store(paths, i, _EMPTY)
    for y in far_ends:
        i = _nca_depth(metric, x, y)
        if i < metric.depth[x]:
            _store(paths, i, _merge(metric, _load(paths, i), (y, 0, y, 0), 0))
    for i in range(1, metric.depth[x]):
        _store(paths, i, _merge(metric, _load(paths, i), _load(paths, i - 1), 0))


@helper
def _diameters(
    tree: Layout, metric: _HopMetric, v: int, intact: bool, start: Ints, paths: Table
) -> None:
    """Widen each entry from the links at x to all links across the cut (Lemmas 7 and 8)."""
    size, i = tree.size[v], metric.depth[v] - 1
    below, later = np.empty((size, 4), np.int16), np.empty((size, 4), np.int16)
    above = np.empty((size, 4), np.int16)
    for at in range(size):
        path = _load(paths, start[v + at] + i)
        if intact and at == 0:
            path = _merge(metric, path, (tree.parent[v], 0, tree.parent[v], 0), 0)
        _store(below, at, path)
        _store(above, at, _EMPTY)
    # Going backwards, a parent holds itself and the later siblings when a child's turn comes.
    for at in range(size - 1, 0, -1):
        parent = tree.parent[v + at] - v
        _store(later, at, _load(below, parent))
        _store(below, parent, _merge(metric, _load(below, parent), _load(below, at), 1))
    # Going forwards, it hands down what is above it and the earlier siblings.
    _store(paths, start[v] + i, _load(below, 0))
    for at in range(1, size):
        parent = tree.parent[v + at] - v
        around = _merge(metric, _load(above, parent), _load(later, at), 0)
        _store(above, at, _merge(metric, _EMPTY, around, 1))
        _store(above, parent, _merge(metric, _load(above, parent), _load(below, at), 1))
        _store(paths, start[v + at] + i, _merge(metric, _load(below, at), around, 1))


@helper
def _offer_swaps(
    tree: Layout,
    spares: Spares,
    metric: _HopMetric,
    x: int,
    arcs: Ints,
    paths: Table,
    best: LeastCuts,
) -> None:
    depth = metric.depth[x]
    label, away = _labels(tree, spares, x, arcs)
    deeper, higher = np.empty(depth, np.int64), np.empty(depth, np.int64)
    for i in range(depth):
        deeper[i], higher[i] = away[metric.ancestor[x, i]] + i, away[metric.ancestor[x, i]] - i
    deeper_table, higher_table = range_table(deeper), range_table(higher)
    for i in range(depth):
        v, (a, cost_a, b, cost_b) = metric.ancestor[x, i + 1], _load(paths, i)
        if a < 0:
            continue
        length = cost_a + metric.distance[a, b] + cost_b
        for half in range(length // 2, (length + 1) // 2 + 1):
            centre = _along(metric, a, b, half - cost_a)
            j = _nca_depth(metric, x, centre)
            upper = lower = centre
            if j > 0:
                upper = metric.ancestor[x, least_in(higher, higher_table, 0, j)]
            if j < i:
                lower = metric.ancestor[x, least_in(deeper, deeper_table, j + 1, i + 1)]
            for arc in (label[centre], label[upper], label[lower]):
                if arc >= 0:
                    y = spares.ends[arc ^ 1]
                    value = 1 + max(metric.distance[y, a] + cost_a, metric.distance[y, b] + cost_b)
                    if value < best.value[v]:
                        best.arc[v], best.value[v] = arc, value


@helper
def _labels(tree: Layout, spares: Spares, x: int, arcs: Ints) -> tuple[Ints, Ints]:
    """Return, per node, the arc from x whose far end is nearest, and how far away that end is.

    The way there may use no link of the path from x to the root.
    """
    count = len(tree.node)
    label, away = np.full(count, -1, np.int64), np.full(count, _FAR, np.int64)
    for arc in arcs[::-1]:
        label[spares.ends[arc ^ 1]], away[spares.ends[arc ^ 1]] = arc, 0
    for y in range(count - 1, 0, -1):
        if away[y] + 1 < away[tree.parent[y]] and not is_ancestor(tree, y, x):
            label[tree.parent[y]], away[tree.parent[y]] = label[y], away[y] + 1
    for y in range(1, count):
        if away[tree.parent[y]] + 1 < away[y] and not is_ancestor(tree, y, x):
            label[y], away[y] = label[tree.parent[y]], away[tree.parent[y]] + 1
    return label, away


@inline
def _merge(metric: _HopMetric, one: Diameter, other: Diameter, extra: int) -> Diameter:
    """Return the diametral path of two sets, with `extra` added to the second's costs (Lemma 4)."""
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
def _length(metric: _HopMetric, path: Diameter) -> int:
    return int(path[1] + metric.distance[path[0], path[2]] + path[3])


@inline
def _load(paths: Table, row: int) -> Diameter:
    return _int(paths[row, 0]), _int(paths[row, 1]), _int(paths[row, 2]), _int(paths[row, 3])


@inline
def _int(value: np.int16) -> int:
    return np.int64(value)  # type: ignore[return-value]


@inline
def _store(paths: Table, row: int, path: Diameter) -> None:
    paths[row, 0], paths[row, 1], paths[row, 2], paths[row, 3] = path


@inline
def _nca_depth(metric: _HopMetric, a: int, b: int) -> int:
    return int(metric.depth[a] + metric.depth[b] - metric.distance[a, b]) // 2


@inline
def _along(metric: _HopMetric, a: int, b: int, steps: int) -> int:
    """Return the node so many steps from `a` towards `b`, or the nearer end if that is too far."""
    steps = min(max(steps, 0), _int(metric.distance[a, b]))
    if metric.depth[a] - steps >= _nca_depth(metric, a, b):
        return _int(metric.ancestor[a, metric.depth[a] - steps])
    return _int(metric.ancestor[b, metric.depth[b] - (metric.distance[a, b] - steps)])


@helper
def _hop_metric(tree: Layout) -> _HopMetric:
    count, depth = len(tree.node), depths_of(tree)
    distance = np.empty((count, count), np.int16)
    ancestor = np.zeros((count, depth.max() + 1), np.int16)
    for y in range(count):
        distance[0, y] = depth[y]
    for x in range(1, count):
        parent = tree.parent[x]
        for y in range(count):
            distance[x, y] = distance[parent, y] + (-1 if is_ancestor(tree, x, y) else 1)
        for i in range(depth[x]):
            ancestor[x, i] = ancestor[parent, i]
        ancestor[x, depth[x]] = x
    return _HopMetric(depth, distance, ancestor)
