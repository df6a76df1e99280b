"""This module finds a network's components, bridges and cut nodes."""

import itertools
from typing import NamedTuple

from .model import Topology


class Structure(NamedTuple):
    """A structure counts a network's components, and lists its single points of failure."""

    components: int
    bridges: list[int]
    """The loss of such a link splits the network. Parallel links protect each other."""
    cut_nodes: list[int]


def structure(topology: Topology) -> Structure:
    """Return the components, bridges and cut nodes, by one search with Tarjan's low points.

    NetworkX would need three searches and a copy of the graph, and is slow to import.
    """
    count = len(topology.nodes)
    found, low = [-1] * count, [0] * count
    components, bridges, pieces = 0, [], [0] * count  # the pieces that a node's loss splits off
    clock = itertools.count()
    for root in range(count):
        if found[root] >= 0:
            continue
        components += 1
        found[root] = low[root] = next(clock)
        pieces[root] = -1  # nothing lies above the root for its first subtree to be split from
        stack = [(root, -1, iter(topology.hops[root]))]
        while stack:
            node, came_by, hops = stack[-1]
            for _, other, link in hops:
                if found[other] < 0:
                    found[other] = low[other] = next(clock)
                    stack.append((other, link, iter(topology.hops[other])))
                    break
                if link != came_by:
                    low[node] = min(low[node], found[other])
            else:
                stack.pop()
                if stack:
                    parent = stack[-1][0]
                    low[parent] = min(low[parent], low[node])
                    pieces[parent] += low[node] >= found[parent]
                    if low[node] > found[parent]:
                        bridges.append(came_by)
    return Structure(components, sorted(bridges), [n for n in range(count) if pieces[n] > 0])
