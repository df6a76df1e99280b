"""This module finds the best swaps of an unweighted tree spanner, in O(n³) time, O(n²) space.

The source is Das, Gfeller and Widmayer (2010), section 4. Per failed link, a dynamic programme
finds for all nodes a on the left and b on the right the longest *stretch path*: along the tree from
a, over one link across the cut, and along the tree to b. On each side it stays at its end, or
starts down or up from there, which makes nine tables. The cut value of a swap (a, b) is their
maximum.

The paper's recurrences have the same form on both sides, so `_down_and_up` serves for all. The
right side keeps the tree's own root, as the choice of a root changes no path.
"""

import numpy as np
from numpy.typing import NDArray

from ..compiled import Ints, helper, large_kernel
from ..trees.cuts import TREE_LINK, cut_above
from ..trees.graph import group_by
from ..trees.preorder_layout import Layout, Spares
from .spanner_stretch import LeastCuts, no_cuts

_NO_PATH = -30_000  # stays negative, and within 16 bits, whatever path is added to it

Table = NDArray[np.int16]


def least_cuts(tree: Layout, spares: Spares, intact: bool) -> LeastCuts:
    """Return the swap of least cut value for each tree link, in O(n³) (2010, section 4)."""
    return _solve.sized(2 * len(tree.node) ** 3)(tree, spares, intact)


@large_kernel(4)
def _solve(tree: Layout, spares: Spares, intact: bool) -> LeastCuts:
    count = len(tree.node)
    best = no_cuts(count)
    first, arcs = group_by(spares.ends, count)
    for x in range(1, count):
        cut, size = cut_above(tree, spares, first, arcs, x, intact), tree.size[x]
        if len(cut.arc) == intact:
            continue
        # Number each side from 0, still in preorder.
        left_parent = tree.parent[x : x + size] - x
        right_parent = _skip(np.concatenate((tree.parent[:x], tree.parent[x + size :])), x, size)
        left, right = cut.inside - x, _skip(cut.outside, x, size)

        stay_stay = np.full((count - size, size), _NO_PATH, np.int16)
        for g in range(len(left)):
            stay_stay[right[g], left[g]] = 1
        stay_down, stay_up = _down_and_up(stay_stay, right_parent)
        longest = np.zeros(len(left), np.int64)
        for table in (stay_stay, stay_down, stay_up):
            stay = np.ascontiguousarray(table.T)
            down, up = _down_and_up(stay, left_parent)
            for f in range(len(left)):
                a, b = left[f], right[f]
                longest[f] = max(longest[f], stay[a, b], down[a, b], up[a, b])
        for f in range(len(left)):
            if cut.arc[f] != TREE_LINK and longest[f] < best.value[x]:
                best.arc[x], best.value[x] = cut.arc[f], longest[f]
    return best


@helper
def _skip(positions: Ints, x: int, size: int) -> Ints:
    return np.where(positions < x, positions, positions - size)


@helper
def _down_and_up(stay: Table, parent: Ints) -> tuple[Table, Table]:
    """Return the paths that start down and up from each row's node, given those that stay there."""
    rows, columns = stay.shape
    down, up = np.full(stay.shape, _NO_PATH, np.int16), np.full(stay.shape, _NO_PATH, np.int16)
    runner_up = np.full(stay.shape, _NO_PATH, np.int16)  # by the second best child
    for q in range(rows - 1, 0, -1):
        best, second = down[parent[q]], runner_up[parent[q]]
        for b in range(columns):
            by_q = 1 + max(stay[q, b], down[q, b])
            second[b] = max(second[b], min(by_q, best[b]))
            best[b] = max(best[b], by_q)
    for q in range(1, rows):
        p = parent[q]
        for b in range(columns):
            is_best = 1 + max(stay[q, b], down[q, b]) == down[p, b]
            by_sibling = runner_up[p, b] if is_best else down[p, b]
            up[q, b] = 1 + max(stay[p, b], up[p, b], by_sibling)
    return down, up
