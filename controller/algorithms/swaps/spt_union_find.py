"""This module finds the best swaps of a shortest-path tree for F_dist and F_incr.

The objectives are those of Flocchini, Pagli, Prencipe, Santoro and Widmayer (2008). When the link
above x fails and the swap is (u, v),

    F_dist = d(r, u) + w(u, v) + d(v, r) - d(x, r)

whose first three terms do not depend on x. So one order of the spare links serves every failure.
F_incr is F_dist - d(x, r), which corrects the paper's Lemma 4.
"""

import numpy as np

from swaplab.topologies.errors import require_choice

from ..compiled import Kernel, Stored, inline
from ..trees.graph import Graph, Network
from ..trees.preorder_layout import graph_arc, index_forest
from .arrays import LinkSwaps, no_swaps
from .best_first import cycle_lengths, first_cover

_ROUNDING = 1e-13


def best_swaps(network: Network, ups: Stored, objective: str) -> LinkSwaps:
    """Return the best swap and its value for each link of each tree, in O(m log n) per root."""
    require_choice("objective", objective, ("dist", "incr"))
    return _solve.sized(5 * network.size * len(ups))(network.graph, ups, objective == "incr")


@inline
def increase(new: float, old: float) -> float:
    """Return `new - old`, and exactly 0 where they differ only in the order of their additions."""
    return new - old if abs(new - old) > _ROUNDING * old else 0.0


@Kernel
def _solve(graph: Graph, ups: Stored, as_increase: bool) -> LinkSwaps:
    best = no_swaps(ups)
    for row in range(len(ups)):
        tree, spares = index_forest(graph, ups[row])
        lengths = cycle_lengths(tree, spares)
        cover = first_cover(tree, spares, np.argsort(lengths, kind="mergesort"))
        for x in range(len(cover)):
            if cover[x] >= 0:
                value = lengths[cover[x] >> 1] - tree.distance[x]
                if as_increase:
                    value = increase(value, tree.distance[x])
                best.arc[row, tree.node[x]] = graph_arc(spares, cover[x])
                best.value[row, tree.node[x]] = value
    return best
