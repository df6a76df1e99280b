"""This module finds the best swaps of a tree spanner by brute force, in O(n·m²).

It tries every failed link e, swap f and pair g, as in Das, Gfeller and Widmayer (2010), section
2.2. Against the intact graph, e is itself a pair, which the paper leaves out.
"""

from ..compiled import Kernel
from ..trees.preorder_layout import Layout, Spares, distances_from, is_ancestor
from .spanner_stretch import LeastCuts, no_cuts


def least_cuts(tree: Layout, spares: Spares, intact: bool) -> LeastCuts:
    """Return the swap of least cut value for each tree link, in O(n·m²) (2010, section 2.2)."""
    steps = 10 * len(spares.link) * (len(tree.node) + len(spares.link))
    return _solve.sized(steps)(tree, spares, intact)


@Kernel
def _solve(tree: Layout, spares: Spares, intact: bool) -> LeastCuts:
    ends, best = spares.ends, no_cuts(len(tree.node))
    for x in range(1, len(tree.node)):
        for f in range(len(ends)):
            if not is_ancestor(tree, x, ends[f]) or is_ancestor(tree, x, ends[f ^ 1]):
                continue
            from_u, from_v = distances_from(tree, ends[f]), distances_from(tree, ends[f ^ 1])
            weight, value = spares.weight[f >> 1], 0.0
            if intact:
                value = (from_u[x] + weight + from_v[tree.parent[x]]) / tree.weight[x]
            for g in range(len(spares.link)):
                a, b = ends[2 * g], ends[2 * g + 1]
                if is_ancestor(tree, x, a) != is_ancestor(tree, x, b):
                    if is_ancestor(tree, x, b):
                        a, b = b, a
                    value = max(value, (from_u[a] + weight + from_v[b]) / spares.weight[g])
            if value < best.value[x]:
                best.arc[x], best.value[x] = f, value
    return best
