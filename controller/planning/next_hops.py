"""This module keeps every node's next hop to every destination in one array."""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from swaplab.topologies.model import Hop, Topology

from ..algorithms.compiled import Ints, Stored
from ..algorithms.trees.graph import Network

Routing = Stored
"""`routing[destination, node]` is an arc, as `algorithms.trees.graph` numbers them, or -1."""


def no_routing(nodes: int) -> Routing:
    """Return a routing in which no node has a next hop."""
    return np.full((nodes, nodes), -1, np.int32)


def routing_along(network: Network, up: Stored) -> Routing:
    """Return the routing in which all destinations share the forest `up`."""
    routing = no_routing(network.nodes)
    parent = np.arange(network.nodes)
    parent[up >= 0] = network.graph.ends[up[up >= 0] ^ 1]
    root = parent
    while not np.array_equal(root, higher := root[root]):
        root = higher
    np.copyto(routing, up, where=root[:, None] == root)
    np.fill_diagonal(routing, -1)
    # Only the links between a destination and its root point the other way.
    destination = node = np.flatnonzero(up >= 0)
    while len(node):
        routing[destination, parent[node]] = up[node] ^ 1
        node = parent[node]
        destination, node = destination[up[node] >= 0], node[up[node] >= 0]
    return routing


def with_fallback(topology: Topology, own: Routing, other: Routing, avoided: list[int]) -> Routing:
    """Return `own`, with the next hop of `other` where it has none and that leads all the way.

    Such a way crosses none of the nodes `avoided`.
    """
    routing = np.where(own < 0, other, own)
    routing[:, avoided] = -1
    destination, node = np.nonzero((own < 0) & (routing >= 0))
    head = topology.arrays[0][routing[destination, node] ^ 1]
    while True:
        ends = (routing[destination, head] < 0) & (head != destination)
        if not (routing[destination[ends], node[ends]] >= 0).any():
            return routing
        routing[destination[ends], node[ends]] = -1


def arc_of(topology: Topology, hop: Hop) -> int:
    """Return the number of the arc that stands for a hop."""
    return 2 * hop.link + (hop.tail != topology.links[hop.link].a)


def arcs_along(topology: Topology, hops: Iterable[Hop]) -> Ints:
    """Return the `arc_of` each hop."""
    tails, _, links = np.fromiter(chain.from_iterable(hops), np.int64).reshape(-1, 3).T
    arcs: Ints = 2 * links + (tails != topology.arrays[0][2 * links])
    return arcs


def path_in(topology: Topology, up: Stored, source: int, target: int) -> list[Hop] | None:
    """Return the path along `up`, which is the target's row of a routing, or None if it breaks."""
    path = []
    while source != target:
        if (arc := int(up[source])) < 0:
            return None
        path.append(topology.arcs[arc])
        source = path[-1].head
    return path
