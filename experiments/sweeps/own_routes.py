"""This module finds a sweep's cases for a scheme whose routes are its own, and not a tree's."""

from collections import defaultdict

import numpy as np

from swaplab.controller.algorithms.compiled import Floats
from swaplab.controller.algorithms.trees.ratios import ratio
from swaplab.controller.algorithms.trees.shortest import shortest_path_trees
from swaplab.controller.schemes.scheme import Scheme

from .path_lengths import Cases, Destination


class OwnRoutes:
    """These are a scheme's routes to one destination. They answer as a `Destination` does."""

    def __init__(self, scheme: Scheme, node: int) -> None:
        self.node, self._topology = node, scheme.topology
        network = scheme.plan.network
        self._best = best = Destination(
            network, node, shortest_path_trees(network, np.array([node]))[0]
        )
        sources, distances = best.tree.node[best.below], best.tree.distance[best.below]
        self._distance: dict[int, float] = dict(zip(sources.tolist(), distances, strict=True))
        self._routes = {source: scheme.route(source, node) for source in self._distance}

    def intact_stretch(self) -> Floats:
        """Return the stretch of each path that arrives while nothing has failed."""
        weight_of, routes = self._topology.weight_of, self._routes.items()
        return np.array([ratio(weight_of(way), self._distance[at]) for at, way in routes if way])

    def cases(self, kind: str) -> Cases:
        """Return the cases of every failure of this kind. One with no route is a case of each."""
        everything = range(len(self._topology.links if kind == "link" else self._topology.nodes))
        sources_of = defaultdict(list)
        for source, route in self._routes.items():
            crossed = {hop.link if kind == "link" else hop.head for hop in route or ()}
            for element in crossed or everything:
                if kind == "link" or element not in (source, self.node):
                    sources_of[element].append(source)
        cases = [(element, source) for element in sources_of for source in sources_of[element]]
        # A failure that misses a source's shortest path leaves its distance as it was.
        elements, sources, distances = (column.tolist() for column in self._best.cases(kind))
        longer = dict(zip(zip(elements, sources, strict=True), distances, strict=True))
        columns = np.array(cases, np.int64).reshape(-1, 2).T
        shortest = [longer.get(case, self._distance[case[1]]) for case in cases]
        return Cases(columns[0], columns[1], np.array(shortest))
