"""The shortest distances to one node under each of many failures.

Only the nodes behind a dead link of the shortest-path tree get a new distance.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints, Kernel, Mask, Stored, helper, inline
from ..structures.heap import pop, push
from ..structures.union_find import find, unite
from .graph import DeadLinks, Graph, Network, ranges
from .preorder_layout import Layout


class NewDistances(NamedTuple):
    """A row for each failure and each node whose shortest path it breaks, in order of failure."""

    failure: Ints
    node: Ints
    distance: Floats
    """Infinite if the node is cut off."""


def components(network: Network, is_dead: Mask) -> Ints:
    """Return a number for each node, which is the same for nodes that are still connected."""
    return _components.sized(2 * network.size)(network.graph, is_dead)


def new_distances(network: Network, up: Stored, tree: Layout, dead: DeadLinks) -> NewDistances:
    """Return what these failures change in the shortest-path tree `up`, whose layout is `tree`."""
    depth = tree.size.sum() / network.nodes
    rows = depth * network.nodes * len(dead.links) / max(1, network.links)
    return _new_distances.sized(100 + rows * depth / 60)(network.graph, up, tree, dead)


@Kernel
def _components(graph: Graph, is_dead: Mask) -> Ints:
    leader = np.arange(len(graph.first) - 1)
    for link in range(len(is_dead)):
        if not is_dead[link]:
            unite(leader, graph.ends[2 * link], graph.ends[2 * link + 1])
    for node in range(len(leader)):
        leader[node] = find(leader, node)
    return leader


def _by_dijkstra(graph: Graph, up: Stored, tree: Layout, dead: DeadLinks) -> NewDistances:
    distance, weight = tree.distance[tree.position], graph.weight.copy()
    keys, heap = np.empty(len(graph.arcs) + len(up)), np.empty(len(graph.arcs) + len(up), np.int64)
    top = _tops(up, tree, len(weight))[dead.links]
    most, size = np.append(tree.size, 0)[top].sum(), 0
    found = NewDistances(np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most))
    for failure in range(len(dead.first) - 1):
        start = size
        for index in range(dead.first[failure], dead.first[failure + 1]):
            weight[dead.links[index]] = np.inf
            if top[index] < len(up) and distance[tree.node[top[index]]] < np.inf:
                for at in range(top[index], top[index] + tree.size[top[index]]):
                    if distance[tree.node[at]] < np.inf:
                        distance[tree.node[at]], found.node[size] = np.inf, tree.node[at]
                        size += 1
        _settle(graph, weight, found.node, start, size, distance, keys, heap)
        for row in range(start, size):
            node = found.node[row]
            found.failure[row], found.distance[row] = failure, distance[node]
            distance[node] = tree.distance[tree.position[node]]
        for index in range(dead.first[failure], dead.first[failure + 1]):
            weight[dead.links[index]] = graph.weight[dead.links[index]]
    return NewDistances(found.failure[:size], found.node[:size], found.distance[:size])


@helper
def _tops(up: Stored, tree: Layout, links: int) -> Ints:
    """Return the position below each link of the tree, and one past the last for any other."""
    top = np.full(links, len(up))
    top[up[up >= 0] >> 1] = tree.position[up >= 0]
    return top


@inline
def _settle(
    graph: Graph,
    weight: Floats,
    nodes: Ints,
    start: int,
    end: int,
    distance: Floats,
    keys: Floats,
    heap: Ints,
) -> None:
    """Give `nodes[start:end]`, which are in preorder, their distances from those of all others.

    Most keep their next hop, so two sweeps leave little for Dijkstra's algorithm to put right.
    """
    size = 0
    for sweep in range(3):
        for row in range(end - start):
            node = nodes[start + row if sweep == 1 else end - 1 - row]
            best = distance[node]
            for index in range(graph.first[node], graph.first[node + 1]):
                arc = graph.arcs[index]
                best = min(best, distance[graph.ends[arc ^ 1]] + weight[arc >> 1])
            if sweep == 2 and best < distance[node]:
                size = push(keys, heap, size, best, node)
            distance[node] = best
    while size:
        node, length = heap[0], keys[0]
        size = pop(keys, heap, size)
        if length > distance[node]:
            continue
        for index in range(graph.first[node], graph.first[node + 1]):
            arc = graph.arcs[index]
            other, through = graph.ends[arc ^ 1], length + weight[arc >> 1]
            if through < distance[other]:
                distance[other] = through
                size = push(keys, heap, size, through, other)


def _by_bellman_ford(graph: Graph, up: Stored, tree: Layout, dead: DeadLinks) -> NewDistances:
    """Relax all failures at once. On a small network, that takes less than loading Numba."""
    count, nodes = len(dead.first) - 1, len(up)
    owner = np.arange(count).repeat(np.diff(dead.first))
    top = _tops(up, tree, len(graph.weight))[dead.links]
    sizes = np.append(tree.size, 0)[top]
    distance = np.tile(tree.distance[tree.position], count)
    distance[owner.repeat(sizes) * nodes + tree.node[ranges(top, sizes)]] = np.inf
    entries = np.flatnonzero((distance.reshape(count, nodes) == np.inf) & (up >= 0))
    failure, node = np.divmod(entries, nodes)
    degree = np.diff(graph.first)[node]
    arcs, row = graph.arcs[ranges(graph.first[node], degree)], failure.repeat(degree)
    is_dead = np.zeros((count, len(graph.weight)), np.bool_)
    is_dead[owner, dead.links] = True
    weights = np.where(is_dead[row, arcs >> 1], np.inf, graph.weight[arcs >> 1])
    neighbours, starts = row * nodes + graph.ends[arcs ^ 1], degree.cumsum() - degree
    while len(entries):
        best = np.minimum.reduceat(distance[neighbours] + weights, starts)
        if np.array_equal(best, distance[entries]):
            break
        distance[entries] = best
    return NewDistances(failure, node, distance[entries])


_new_distances = Kernel(_by_dijkstra, 4, vectorised=_by_bellman_ford)
