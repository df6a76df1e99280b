"""Shortest-path trees, by Dijkstra's algorithm. Ties go to the link that is listed first."""

import heapq
from collections.abc import Container, Iterable

from swaplab.topologies.model import Hop, Topology

from .tree import Tree


def shortest_path_tree(
    topology: Topology, root: int, dead_links: Container[int] = frozenset()
) -> Tree:
    offers = [
        (topology.links[hop.link].weight, hop.reverse())
        for hop in topology.hops[root]
        if hop.link not in dead_links
    ]
    others = set(range(len(topology.nodes))) - {root}
    up, _ = settle(topology, others, offers, dead_links)
    return Tree(topology, root, up)


def settle(
    topology: Topology,
    unsettled: set[int],
    offers: Iterable[tuple[float, Hop]],
    dead_links: Container[int] = frozenset(),
) -> tuple[dict[int, Hop], dict[int, float]]:
    """Find the first hop and the length of the shortest way out for each of `unsettled`.

    An offer is a hop that leaves the set, with the length of the path that it starts.
    Nodes with no way out are left out of the result, and remain in `unsettled`.
    """
    heap = [(length, hop.link, hop) for length, hop in offers]
    heapq.heapify(heap)
    first_hop, distance = {}, {}
    while heap:
        length, _, taken = heapq.heappop(heap)
        node = taken.tail
        if node not in unsettled:
            continue
        unsettled.remove(node)
        first_hop[node], distance[node] = taken, length
        for hop in topology.hops[node]:
            if hop.head in unsettled and hop.link not in dead_links:
                longer = length + topology.links[hop.link].weight
                heapq.heappush(heap, (longer, hop.link, hop.reverse()))
    return first_hop, distance
