"""This module finds the best swaps of a tree spanner, and skips those that a bound rules out.

The algorithm is from no paper. It is exact, and takes O(m) space. A few swaps per cut need scoring
in practice, which makes the time about m times the depth of the tree. In the worst case all do, as
in the naive algorithm.
"""

import numpy as np

from ..compiled import Kernel
from ..trees.components import summed_below
from ..trees.cuts import cut_above, least_cut_value
from ..trees.graph import group_by
from ..trees.preorder_layout import Layout, Spares
from .spanner_stretch import LeastCuts, no_cuts


def least_cuts(tree: Layout, spares: Spares, intact: bool) -> LeastCuts:
    """Return the swap of least cut value for each tree link, in O(n·m²) at worst."""
    visits = summed_below(tree, np.bincount(spares.ends, minlength=len(tree.node)))
    return _solve.sized(20 * len(tree.node) + 10 * visits)(tree, spares, intact)


@Kernel
def _solve(tree: Layout, spares: Spares, intact: bool) -> LeastCuts:
    best = no_cuts(len(tree.node))
    first, arcs = group_by(spares.ends, len(tree.node))
    for x in range(1, len(tree.node)):
        cut = cut_above(tree, spares, first, arcs, x, intact)
        if len(cut.arc) > intact:
            floor = np.zeros(len(cut.arc))
            if intact:
                floor[-1] = np.inf  # the failed link is a pair, but no swap
            swap, best.value[x] = least_cut_value(tree, cut, floor, np.inf)
            best.arc[x] = cut.arc[swap]
    return best
