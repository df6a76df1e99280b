"""The cases of one destination: each failure, with each source whose path it touches."""

from typing import NamedTuple

import numpy as np

from swaplab.controller.algorithms.compiled import Floats, Ints, Kernel, Stored, helper
from swaplab.controller.algorithms.structures.heap import pop, push
from swaplab.controller.algorithms.trees.components import layout_of
from swaplab.controller.algorithms.trees.graph import Graph, Network
from swaplab.controller.algorithms.trees.preorder_layout import Layout
from swaplab.controller.algorithms.trees.shortest import shortest_path_trees


class Cases(NamedTuple):
    """Of one kind of failure. Failures and their sources both come in the tree's preorder."""

    element: Ints
    source: Ints
    shortest: Floats
    """The distance in what is left of the network; infinite for a source that is cut off."""


class Destination:
    """`up` is its routing tree."""

    def __init__(self, network: Network, node: int, up: Stored) -> None:
        self.network, self.node, self.up = network, node, up
        self.tree = tree = layout_of(network, up)
        top = tree.position[node]
        self.below = np.arange(top + 1, top + tree.size[top])
        """The positions of the nodes that can reach it."""
        self._best_up = shortest_path_trees(network, np.array([node]))[0]
        self._best = layout_of(network, self._best_up)

    def intact_stretch(self) -> Floats:
        best = self._best.position[self.tree.node[self.below]]
        return self.tree.distance[self.below] / self._best.distance[best]

    def cases(self, kind: str) -> Cases:
        steps = 10 * self.tree.size[self.below].sum()
        return _cases.sized(steps)(
            self.network.graph,
            self.up,
            self.tree,
            self.below,
            self._best_up,
            self._best,
            kind == "node",
        )


@Kernel
def _cases(
    graph: Graph, up: Stored, tree: Layout, below: Ints, best_up: Stored, best: Layout, nodes: bool
) -> Cases:
    skip = 1 if nodes else 0  # a dead node is no source
    count = tree.size[below].sum() - skip * len(below)
    cases = Cases(np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count))
    distance = best.distance[best.position]
    keys, heap = np.empty(len(graph.arcs) + len(up)), np.empty(len(graph.arcs) + len(up), np.int64)
    case = 0
    for x in below:
        node, link = tree.node[x], up[tree.node[x]] >> 1
        # Only the nodes behind the failure in the shortest-path tree get a new distance.
        start = end = 0
        for behind in (node, node if nodes else graph.ends[up[node] ^ 1]):
            if nodes or best_up[behind] >> 1 == link:
                start = best.position[behind]
                end = start + best.size[start]
        distance[best.node[start:end]] = np.inf
        _settle(graph, best, start + skip, end, -1 if nodes else link, distance, keys, heap)
        for at in range(x + skip, x + tree.size[x]):
            cases.element[case], cases.source[case] = node if nodes else link, tree.node[at]
            cases.shortest[case] = distance[tree.node[at]]
            case += 1
        for at in range(start, end):
            distance[best.node[at]] = best.distance[at]
    return cases


@helper
def _settle(
    graph: Graph,
    best: Layout,
    start: int,
    end: int,
    dead_link: int,
    distance: Floats,
    keys: Floats,
    heap: Ints,
) -> None:
    """Dijkstra's algorithm on a range of positions, given the distances of all others."""
    size = 0
    for node in best.node[start:end]:
        for arc in graph.arcs[graph.first[node] : graph.first[node + 1]]:
            if arc >> 1 != dead_link and not start <= best.position[graph.ends[arc ^ 1]] < end:
                through = distance[graph.ends[arc ^ 1]] + graph.weight[arc >> 1]
                distance[node] = min(distance[node], through)
        if distance[node] < np.inf:
            size = push(keys, heap, size, distance[node], node)
    while size:
        node, length = heap[0], keys[0]
        size = pop(keys, heap, size)
        if length > distance[node]:
            continue
        for index in range(graph.first[node], graph.first[node + 1]):
            arc = graph.arcs[index]
            other, through = graph.ends[arc ^ 1], length + graph.weight[arc >> 1]
            if through < distance[other] and start <= best.position[other] < end:
                distance[other] = through
                size = push(keys, heap, size, through, other)
