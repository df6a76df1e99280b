"""This module builds shortest-path trees, by Dijkstra's algorithm."""

import numpy as np

from ..compiled import Ints, Kernel, Stored, helper
from ..structures.heap import pop, push
from .graph import Graph, Network


def shortest_path_trees(network: Network, roots: Ints) -> Stored:
    """Return a row `up` for each root, in O(m log n) each. Nodes that cannot reach it have -1.

    Ties go to the link that is listed first.
    """
    return _trees.sized(5 * network.size * len(roots))(network.graph, roots)


@Kernel
def _trees(graph: Graph, roots: Ints) -> Stored:
    ups = np.empty((len(roots), len(graph.first) - 1), np.int32)
    for row in range(len(roots)):
        grow_shortest(graph, roots[row], ups[row])
    return ups


@helper
def grow_shortest(graph: Graph, root: int, up: Stored) -> None:
    """Fill `up` with the shortest-path tree towards `root`."""
    up[:] = -1
    distance, settled = np.full(len(up), np.inf), np.zeros(len(up), np.bool_)
    keys, nodes = np.empty(len(graph.arcs) + 1), np.empty(len(graph.arcs) + 1, np.int64)
    distance[root] = 0.0
    size = push(keys, nodes, 0, 0.0, root)
    while size:
        node = nodes[0]
        size = pop(keys, nodes, size)
        if settled[node]:
            continue
        settled[node] = True
        for at in range(graph.first[node], graph.first[node + 1]):
            back = graph.arcs[at] ^ 1
            other, length = graph.ends[back], distance[node] + graph.weight[back >> 1]
            if length < distance[other]:
                distance[other], up[other] = length, back
                size = push(keys, nodes, size, length, other)
            elif length == distance[other] and back < up[other] and not settled[other]:
                up[other] = back
