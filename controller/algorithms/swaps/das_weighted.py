"""This module finds the best swaps of a weighted tree spanner, in O(m² log n) time, O(m) space.

It is BestSwaps of Das, Gfeller and Widmayer (2010), section 3. Each swap f = (u, v) is scored for
all the links e_1 ... e_k of its cycle in one sweep. The cycle's nodes d_i are `cycle`, and `index`
says in which subtree T_i a node hangs. A heap holds the pairs across e_i, keyed by their stretch
under f.

The paper needs three corrections: the key is phi(f, g), divided by the weight of g; Start_i and
End_i take the pairs with an end anywhere in T_i; and e_i itself is a pair, kept out of the heap as
it changes with i.
"""

import numpy as np

from ..compiled import Ints, helper, large_kernel
from ..structures.heap import pop, push
from ..trees.graph import group_by
from ..trees.preorder_layout import Layout, Spares, distances_from, nearest_step, path_between
from .spanner_stretch import LeastCuts, no_cuts


def least_cuts(tree: Layout, spares: Spares, intact: bool) -> LeastCuts:
    """Return the swap of least cut value for each tree link, in O(m² log n) (2010, section 3)."""
    steps = 6 * len(spares.link) * (len(tree.node) + len(spares.link))
    return _solve.sized(steps)(tree, spares, intact)


@large_kernel(4)
def _solve(tree: Layout, spares: Spares, intact: bool) -> LeastCuts:
    ends, count = spares.ends, len(spares.link)
    best = no_cuts(len(tree.node))
    keys, upper_ends = np.empty(count + 1), np.empty(count + 1, np.int64)
    for f in range(count):
        u, v, weight = ends[2 * f], ends[2 * f + 1], spares.weight[f]
        from_u, from_v = distances_from(tree, u), distances_from(tree, v)
        cycle = path_between(tree, u, v)
        index = nearest_step(tree, cycle)
        first, starting = group_by(_lower_ends(spares, index, len(cycle) - 1), len(cycle))
        size = 0
        for i in range(len(cycle) - 1):
            for g in starting[first[i] : first[i + 1]]:
                a, b = ends[2 * g], ends[2 * g + 1]
                if index[a] > index[b]:
                    a, b = b, a
                stretch = (from_u[a] + weight + from_v[b]) / spares.weight[g]
                size = push(keys, upper_ends, size, -stretch, index[b])
            while upper_ends[0] <= i:  # End_i, removed only once it is on top; f itself stays
                size = pop(keys, upper_ends, size)
            x, value = max(cycle[i], cycle[i + 1]), -keys[0]
            if intact:
                around = from_u[cycle[i]] + weight + from_v[cycle[i + 1]]
                value = max(value, around / tree.weight[x])
            if value < best.value[x]:
                best.arc[x], best.value[x] = 2 * f + (x != cycle[i]), value
    return best


@helper
def _lower_ends(spares: Spares, index: Ints, never: int) -> Ints:
    """Return, per pair, the i of its Start_i, or `never` if both its ends are in one subtree."""
    lower = np.empty(len(spares.link), np.int64)
    for g in range(len(lower)):
        one, other = index[spares.ends[2 * g]], index[spares.ends[2 * g + 1]]
        lower[g] = never if one == other else min(one, other)
    return lower
