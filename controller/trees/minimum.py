"""Minimum spanning trees, by Kruskal's algorithm. Ties go to the link that is listed first."""

from collections.abc import Iterable

from networkx.utils import UnionFind

from swaplab.topologies.model import Topology


def by_weight(topology: Topology, links: Iterable[int]) -> list[int]:
    return sorted(links, key=lambda link: (topology.links[link].weight, link))


def acyclic_subset(topology: Topology, links: Iterable[int]) -> list[int]:
    """Keep each link, in the order given, unless it closes a cycle."""
    pieces: UnionFind[int] = UnionFind()
    kept = []
    for index in links:
        link = topology.links[index]
        if pieces[link.a] != pieces[link.b]:
            pieces.union(link.a, link.b)
            kept.append(index)
    return kept


def minimum_spanning_links(topology: Topology) -> list[int]:
    return acyclic_subset(topology, by_weight(topology, range(len(topology.links))))
