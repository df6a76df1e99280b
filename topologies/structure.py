"""How well a network hangs together."""

from typing import NamedTuple

import networkx as nx

from .model import Topology


class Structure(NamedTuple):
    components: list[list[int]]
    bridges: list[int]
    """Links whose loss splits the network. Parallel links protect each other."""
    cut_nodes: list[int]


def structure(topology: Topology) -> Structure:
    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from(range(len(topology.nodes)))
    graph.add_edges_from((link.a, link.b) for link in topology.links)
    # The stubs take each bridge for a node; it is a pair of nodes.
    lone_pairs = {frozenset(pair) for pair in nx.bridges(graph)}  # type: ignore[call-overload]
    bridges = [
        index
        for index, link in enumerate(topology.links)
        if link.key is None and frozenset((link.a, link.b)) in lone_pairs
    ]
    components = sorted(sorted(nodes) for nodes in nx.connected_components(graph))
    return Structure(components, bridges, sorted(nx.articulation_points(graph)))
