"""This module finds the shortest distances to one node under each of many sets of dead links."""

import numpy as np

from ..algorithms.compiled import Floats, Ints, Mask
from ..algorithms.trees.shortest import shortest_path_trees
from ..algorithms.trees.tree import rooted
from .plan import Plan


class SurvivingDistances:
    """These are the distances to one destination. Only those whose path dies are sought anew."""

    def __init__(self, plan: Plan, destination: int) -> None:
        topology, network, self._graph = plan.topology, plan.network, plan.network.graph
        (up,) = shortest_path_trees(network, np.array([destination]))
        self._intact = np.full(network.nodes, np.inf)
        self._intact[destination] = 0
        self.users: Mask = np.zeros((network.links + 1, network.nodes), np.bool_)
        """By link, these nodes have it on their shortest path. The last row is for no link."""
        for node, hop in rooted(topology, (up[up >= 0] >> 1).tolist(), destination).up.items():
            self._intact[node] = self._intact[hop.head] + topology.links[hop.link].weight
            self.users[:, node] = self.users[:, hop.head]
            self.users[hop.link, node] = True

    def without(self, dead: Mask, affected: Mask) -> Floats:
        """Return the distances by set and node, with infinity for a node that is cut off.

        `dead` is by set and link, and `affected` tells by set which nodes are `users` of its links.
        It is the method of Bellman and Ford, on all sets at once.
        """
        graph, nodes = self._graph, len(self._intact)
        distances = np.where(affected, np.inf, self._intact)
        flat, entries = distances.ravel(), np.flatnonzero(affected)
        sets, node = np.divmod(entries, nodes)
        degree = np.diff(graph.first)[node]
        starts = degree.cumsum() - degree
        arcs = graph.arcs[np.arange(degree.sum()) + (graph.first[node] - starts).repeat(degree)]
        sets = sets.repeat(degree)
        neighbours: Ints = sets * nodes + graph.ends[arcs ^ 1]
        weights = np.where(dead[sets, arcs >> 1], np.inf, graph.weight[arcs >> 1])
        while len(entries):
            best = np.minimum.reduceat(flat[neighbours] + weights, starts)
            if np.array_equal(best, flat[entries]):
                break
            flat[entries] = best
        return distances
