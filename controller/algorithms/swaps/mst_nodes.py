"""All node replacements of a minimum spanning tree, in O(m log n).

Flocchini, Mesa Enriquez, Pagli, Prencipe and Santoro (2007): contract the pieces that a failed
node leaves, and take a minimum spanning forest of the upward and horizontal links between them.
Here the root may fail too, a link that ends at the failed node is never offered, and equal weights
are ordered by link, all of which the paper omits.
"""

import numpy as np

from ..compiled import Ints, Kernel, Stored
from ..trees.graph import Graph, Network, group_by
from ..trees.preorder_layout import find_spares, lay_out
from .arrays import NodeRepairs
from .best_first import reconnect
from .mst_union_find import tree_weights


def node_repairs(network: Network, ups: Stored, objective: str) -> NodeRepairs:
    return _solve.sized(10 * network.size)(network.graph, ups[0], network.by_weight)


@Kernel
def _solve(graph: Graph, up: Stored, by_weight: Ints) -> NodeRepairs:
    tree = lay_out(graph, up)
    spares = find_spares(graph, up, tree, by_weight)
    found = reconnect(tree, spares, np.arange(len(spares.link)))
    weights, value = tree_weights(tree), np.zeros((1, len(up)))
    for x in range(len(up)):
        value[0, tree.node[x]] += weights[tree.root[x]] - tree.weight[x]
        if tree.parent[x] >= 0:
            value[0, tree.node[tree.parent[x]]] -= tree.weight[x]
    for i in range(len(found.failed)):
        value[0, tree.node[found.failed[i]]] += spares.weight[found.chosen[i]]
    for x in range(len(up)):  # where nothing is left, rounding must not leave something
        if abs(value[0, tree.node[x]]) < 1e-14 * weights[tree.root[x]]:
            value[0, tree.node[x]] = 0.0
    first, order = group_by(tree.node[found.failed], len(up))
    arcs = 2 * spares.link[found.chosen[order]]
    return NodeRepairs(first.astype(np.int32).reshape(1, -1), arcs.astype(np.int32), value)
