"""Loop-free alternates (RFC 5286): a neighbour whose own route does not come back."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from swaplab.topologies.model import Hop

from ..trees.components import layout_of
from ..trees.shortest import shortest_path_trees
from .alternates import Alternates, Backup

_CLEARLY = 1 - 1e-12  # so that rounding cannot turn a tie into an inequality


class Lfa(Alternates):
    name: ClassVar = "lfa"

    def backup(self, primary: Hop, destination: int) -> Backup | None:
        """One that also avoids the next node, if nodes are protected; then the shortest."""
        distance = self._distance

        def avoids(neighbour: int, node: int) -> bool:
            by_way_of = distance[neighbour][node] + distance[node][destination]
            return distance[neighbour][destination] < by_way_of * _CLEARLY

        def rank(hop: Hop) -> tuple[bool, float]:
            guards_node = self.plan.options.protect == "all" and avoids(hop.head, primary.head)
            return not guards_node, self.topology.weight_of([hop]) + distance[hop.head][destination]

        leaving = self.topology.hops[primary.tail]
        loop_free = [hop for hop in leaving if hop != primary and avoids(hop.head, primary.tail)]
        return Backup(min(loop_free, key=rank)) if loop_free else None

    @cached_property
    def _distance(self) -> list[list[float]]:
        """Valid within a component."""
        network = self.plan.network
        trees = shortest_path_trees(network, np.arange(network.nodes))
        layouts = (layout_of(network, up) for up in trees)
        return [layout.distance[layout.position].tolist() for layout in layouts]
