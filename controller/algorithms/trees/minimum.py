"""This module builds minimum spanning forests, by Kruskal's algorithm."""

import numpy as np

from ..compiled import Ints, Kernel, Mask, Stored
from ..structures.union_find import unite
from .graph import Graph, Network


def minimum_spanning_forest(network: Network) -> Stored:
    """Return a minimum spanning forest, in O(m log n). Ties go to the link that is listed first."""
    return network.forest(_kruskal.sized(2 * network.size)(network.graph, network.by_weight))


@Kernel
def _kruskal(graph: Graph, by_weight: Ints) -> Mask:
    leader = np.arange(len(graph.first) - 1)
    chosen, missing = np.zeros(len(by_weight), np.bool_), len(leader) - 1
    for link in by_weight:
        if missing and unite(leader, graph.ends[2 * link], graph.ends[2 * link + 1]):
            chosen[link] = True
            missing -= 1
    return chosen
