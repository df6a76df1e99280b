"""All edge replacements of a minimum spanning tree, in O(m log n).

The replacement of a link is the lightest spare across its cut (Flocchini, Mesa Enriquez, Pagli,
Prencipe and Santoro 2007). So the spares, lightest first, each take the links of their cycle that
no earlier one took.
"""

import numpy as np

from ..compiled import Floats, Ints, Kernel, Stored, helper
from ..trees.graph import Graph, Network
from ..trees.preorder_layout import Layout, find_spares, graph_arc, lay_out
from .arrays import LinkSwaps, no_swaps
from .best_first import first_cover


def best_swaps(network: Network, ups: Stored, objective: str) -> LinkSwaps:
    return _solve.sized(5 * network.size)(network.graph, ups, network.by_weight)


@helper
def tree_weights(tree: Layout) -> Floats:
    """The weight of each tree, at the position of its root."""
    weights = np.zeros(len(tree.node))
    for x in range(len(weights)):
        weights[tree.root[x]] += tree.weight[x]
    return weights


@Kernel
def _solve(graph: Graph, ups: Stored, by_weight: Ints) -> LinkSwaps:
    tree = lay_out(graph, ups[0])
    spares = find_spares(graph, ups[0], tree, by_weight)
    cover = first_cover(tree, spares, np.arange(len(spares.link)))
    best, weights = no_swaps(ups), tree_weights(tree)
    for x in range(len(cover)):
        if cover[x] >= 0:
            added = spares.weight[cover[x] >> 1] - tree.weight[x]
            best.arc[0, tree.node[x]] = graph_arc(spares, cover[x])
            best.value[0, tree.node[x]] = weights[tree.root[x]] + added
    return best
