"""Best swaps of an unweighted tree spanner, in O(n²) time and space.

Bilò and Papadopoulos (2018). The link above v fails, and x is a node below v. Give each far end y
of a link (x', y) across the cut the cost c_x(y) = d(x', x). The cut value of a swap (x, y) is then
1 plus the eccentricity of y, so the best swap at x ends nearest to the centre of a diametral path.

`_diameters` finds those paths for every x and v (Lemmas 4 to 8), and `_offer_swaps` the nearest
ends (section 3.2). The paper's λ is `label`, and its R and R' are `deeper` and `higher`.

Correction: a path of odd length has two centres, and both must be tried.
"""

import numpy as np

from ..compiled import Ints, Kernel, helper
from ..structures.range_minimum import least_in, range_table
from ..trees.diameters import (
    EMPTY,
    HopMetric,
    Table,
    along,
    load,
    measure,
    meeting_depth,
    merge,
    store,
)
from ..trees.graph import group_by
from ..trees.preorder_layout import Layout, Spares, holds
from .spanner_stretch import LeastCuts, no_cuts

_FAR = 1 << 30


def least_cuts(tree: Layout, spares: Spares, intact: bool) -> LeastCuts:
    return _solve.sized(20 * len(tree.node) ** 2)(tree, spares, intact)


@Kernel
def _solve(tree: Layout, spares: Spares, intact: bool) -> LeastCuts:
    count, metric = len(tree.node), measure(tree)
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
def _own_diameters(metric: HopMetric, x: int, far_ends: Ints, paths: Table) -> None:
    """Lemmas 5 and 6: of the far ends of the links at x alone."""
    for i in range(metric.depth[x]):
        store(paths, i, EMPTY)
    for y in far_ends:
        i = meeting_depth(metric, x, y)
        if i < metric.depth[x]:
            store(paths, i, merge(metric, load(paths, i), (y, 0, y, 0), 0))
    for i in range(1, metric.depth[x]):
        store(paths, i, merge(metric, load(paths, i), load(paths, i - 1), 0))


@helper
def _diameters(
    tree: Layout, metric: HopMetric, v: int, intact: bool, start: Ints, paths: Table
) -> None:
    """Lemmas 7 and 8: widen each entry from the links at x to all links across the cut."""
    size, i = tree.size[v], metric.depth[v] - 1
    below, later = np.empty((size, 4), np.int16), np.empty((size, 4), np.int16)
    above = np.empty((size, 4), np.int16)
    for at in range(size):
        path = load(paths, start[v + at] + i)
        if intact and at == 0:
            path = merge(metric, path, (tree.parent[v], 0, tree.parent[v], 0), 0)
        store(below, at, path)
        store(above, at, EMPTY)
    # Going backwards, a parent holds itself and the later siblings when a child's turn comes.
    for at in range(size - 1, 0, -1):
        parent = tree.parent[v + at] - v
        store(later, at, load(below, parent))
        store(below, parent, merge(metric, load(below, parent), load(below, at), 1))
    # Going forwards, it hands down what is above it and the earlier siblings.
    store(paths, start[v] + i, load(below, 0))
    for at in range(1, size):
        parent = tree.parent[v + at] - v
        around = merge(metric, load(above, parent), load(later, at), 0)
        store(above, at, merge(metric, EMPTY, around, 1))
        store(above, parent, merge(metric, load(above, parent), load(below, at), 1))
        store(paths, start[v + at] + i, merge(metric, load(below, at), around, 1))


@helper
def _offer_swaps(
    tree: Layout,
    spares: Spares,
    metric: HopMetric,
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
        v, (a, cost_a, b, cost_b) = metric.ancestor[x, i + 1], load(paths, i)
        if a < 0:
            continue
        length = cost_a + metric.distance[a, b] + cost_b
        for half in range(length // 2, (length + 1) // 2 + 1):
            centre = along(metric, a, b, half - cost_a)
            j = meeting_depth(metric, x, centre)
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
    """Per node, the nearest far end of a link at x, by no link of the path from x to the root."""
    count = len(tree.node)
    label, away = np.full(count, -1, np.int64), np.full(count, _FAR, np.int64)
    for arc in arcs[::-1]:
        label[spares.ends[arc ^ 1]], away[spares.ends[arc ^ 1]] = arc, 0
    for y in range(count - 1, 0, -1):
        if away[y] + 1 < away[tree.parent[y]] and not holds(tree, y, x):
            label[tree.parent[y]], away[tree.parent[y]] = label[y], away[y] + 1
    for y in range(1, count):
        if away[tree.parent[y]] + 1 < away[y] and not holds(tree, y, x):
            label[y], away[y] = label[tree.parent[y]], away[tree.parent[y]] + 1
    return label, away
