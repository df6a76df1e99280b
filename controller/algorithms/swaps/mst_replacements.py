"""This module finds the replacements for every link and node of a minimum spanning tree.

The problems are those of Flocchini, Mesa Enriquez, Pagli, Prencipe and Santoro (2007). Their
distributed algorithms are in `protocols/`; these are central ones with the same answers.
"""

import numpy as np

from swaplab.topologies.errors import require_choice

from ..compiled import Floats, Ints, Kernel, Stored, helper, large_kernel
from ..trees.graph import Graph, Network
from ..trees.preorder_layout import Layout, find_spares, graph_arc, lay_out
from .arrays import LinkSwaps, NodeRepairs, chains_by_node, no_swaps
from .best_first import first_cover, reconnect


def best_swaps(network: Network, ups: Stored, objective: str) -> LinkSwaps:
    """Return each tree link's replacement, and the weight of the tree that results.

    It takes O(m log n). The replacement is the lightest spare link across the cut (2007, section
    2.2). So the spare links, lightest first, each take the links of their cycle that no earlier one
    took.
    """
    require_choice("objective", objective, ("weight",))
    return _replace_links.sized(5 * network.size)(network.graph, ups, network.by_weight)


@helper
def _tree_weights(tree: Layout) -> Floats:
    """Return the weight of each tree, at the position of its root."""
    weights = np.zeros(len(tree.node))
    for x in range(len(weights)):
        weights[tree.root[x]] += tree.weight[x]
    return weights


@large_kernel(3)
def _replace_links(graph: Graph, ups: Stored, by_weight: Ints) -> LinkSwaps:
    tree = lay_out(graph, ups[0])
    spares = find_spares(graph, ups[0], tree, by_weight)
    cover = first_cover(tree, spares, np.arange(len(spares.link)))
    best, weights = no_swaps(ups), _tree_weights(tree)
    for x in range(len(cover)):
        if cover[x] >= 0:
            added = spares.weight[cover[x] >> 1] - tree.weight[x]
            best.arc[0, tree.node[x]] = graph_arc(spares, cover[x])
            best.value[0, tree.node[x]] = weights[tree.root[x]] + added
    return best


def node_repairs(network: Network, ups: Stored, objective: str) -> NodeRepairs:
    """Return each node's replacement set, and the weight of the forest that results.

    It takes O(m log n). Contract the pieces that the failed node leaves, and take a minimum
    spanning forest of the upward and horizontal links between them (2007, section 3). Here the root
    may fail too, a link that ends at the failed node is never offered, and equal weights are
    ordered by link, all of which the paper omits.
    """
    require_choice("objective", objective, ("weight",))
    replace = _replace_nodes.sized(10 * network.size)
    failed, links, value = replace(network.graph, ups[0], network.by_weight)
    return NodeRepairs(chains_by_node(network.nodes, failed, 2 * links), value)


@Kernel
def _replace_nodes(graph: Graph, up: Stored, by_weight: Ints) -> tuple[Ints, Ints, Floats]:
    """Return pairs of a failed node and a link of its repair, and then the weight by node."""
    tree = lay_out(graph, up)
    spares = find_spares(graph, up, tree, by_weight)
    found = reconnect(tree, spares, np.arange(len(spares.link)))
    weights, value = _tree_weights(tree), np.zeros((1, len(up)))
    for x in range(len(up)):
        value[0, tree.node[x]] += weights[tree.root[x]] - tree.weight[x]
        if tree.parent[x] >= 0:
            value[0, tree.node[tree.parent[x]]] -= tree.weight[x]
    for i in range(len(found.failed)):
        value[0, tree.node[found.failed[i]]] += spares.weight[found.chosen[i]]
    for x in range(len(up)):  # where nothing is left, rounding must not leave something
        if abs(value[0, tree.node[x]]) < 1e-14 * weights[tree.root[x]]:
            value[0, tree.node[x]] = 0.0
    return tree.node[found.failed], spares.link[found.chosen], value
