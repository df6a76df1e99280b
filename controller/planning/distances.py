"""The one source of shortest distances, in the intact network and under failures."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ..algorithms.compiled import Floats, Ints
from ..algorithms.structures.rows import Rows, look_up
from ..algorithms.trees.components import layout_of
from ..algorithms.trees.graph import Network
from ..algorithms.trees.shortest import shortest_path_trees
from ..algorithms.trees.surviving import NewDistances, components, new_distances
from .batches import Batch


class Distances:
    """The shortest distances to one destination. They are infinite where there is no path."""

    def __init__(self, network: Network, destination: int) -> None:
        self._network, self.destination = network, destination
        self._up = shortest_path_trees(network, np.array([destination]))[0]
        self._tree = tree = layout_of(network, self._up)
        tree.distance[tree.root != tree.position[destination]] = np.inf
        self.intact: Floats = tree.distance[tree.position]
        """By node, while nothing has failed."""

    @lru_cache(1)  # noqa: B019 - one for all destinations, as those of each would fill the memory
    def changed_by(self, batch: Batch) -> NewDistances:
        """Return the distances of the nodes whose shortest path a failure breaks."""
        return new_distances(self._network, self._up, self._tree, batch.dead)

    def under(self, batch: Batch, rows: Rows) -> Floats:
        """Return the distance of each row's node under its failure."""
        failure, node, distance = self.changed_by(batch)
        return look_up(rows, (failure, node), distance, self.intact)


def distances_without(network: Network, dead: Iterable[int], destinations: Iterable[int]) -> Floats:
    """Return the distances while these links are dead, with a row for each destination."""
    left, _ = network.without(dead)
    return np.array([Distances(left, destination).intact for destination in destinations])


def components_without(network: Network, dead: Iterable[int]) -> Ints:
    """Return a number for each node, which is the same for nodes that are still connected."""
    return components(network, network.mask(list(dead)))
