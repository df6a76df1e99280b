"""This module finds the best swaps of a shortest-path tree for F_dist and F_incr.

The objectives are those of Flocchini, Pagli, Prencipe, Santoro and Widmayer (2008). When the link
above x fails and the swap is (u, v),

    F_dist = d(r, u) + w(u, v) + d(v, r) - d(x, r)

whose first three terms do not depend on x. So one order of the spare links serves every failure.
F_incr is F_dist - d(x, r), which corrects the paper's Lemma 4.
"""

from swaplab.topologies.errors import require_choice

from ..compiled import Stored, large_kernel
from ..trees.graph import Graph, Network
from ..trees.preorder_layout import depths_of, graph_arc, index_forest
from .arrays import LinkSwaps, no_swaps
from .best_first import cycle_lengths, first_cover
from .spt_increase import finer_order, increase_at, settled


def best_swaps(network: Network, ups: Stored, objective: str) -> LinkSwaps:
    """Return the best swap and its value for each link of each tree, in O(m log n) per root."""
    require_choice("objective", objective, ("dist", "incr"))
    return _solve.sized(5 * network.size * len(ups))(network.graph, ups, objective == "incr")


@large_kernel(6)
def _solve(graph: Graph, ups: Stored, as_increase: bool) -> LinkSwaps:
    best = no_swaps(ups)
    for row in range(len(ups)):
        tree, spares = index_forest(graph, ups[row])
        lengths = cycle_lengths(tree, spares)
        cover = first_cover(tree, spares, finer_order(tree, spares, lengths))
        depth = depths_of(tree) if as_increase else cover
        for x in range(len(cover)):
            if cover[x] >= 0:
                value = lengths[cover[x] >> 1] - tree.distance[x]
                if as_increase:
                    added, rounding = increase_at(tree, spares, depth, x, cover[x])
                    value = settled(added, rounding)
                best.arc[row, tree.node[x]] = graph_arc(spares, cover[x])
                best.value[row, tree.node[x]] = value
    return best
