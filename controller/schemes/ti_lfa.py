"""Topology-independent LFA (RFC 9855): segments steer a packet along the path after convergence."""

from functools import cached_property, lru_cache
from typing import ClassVar

import numpy as np

from swaplab.topologies.model import Hop

from ..compiled import Stored
from ..failures import Failure
from ..plan import Plan
from ..routing import Routing, path_in
from ..trees.graph import whole_arcs
from ..trees.shortest import shortest_path_trees
from .alternates import Alternates, Backup, Segment

MAX_LABELS = 3  # as many as Open vSwitch pushes


class TiLfa(Alternates):
    name: ClassVar = "ti-lfa"

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._tree_without = lru_cache(2**16)(self._shortest_from)

    def backup(self, primary: Hop, destination: int) -> Backup | None:
        """Around the next node, where nodes are protected and that can be done; else the link."""
        failures = [Failure("link", primary.link)]
        if self.plan.options.protect == "all" and primary.head != destination:
            failures.insert(0, Failure("node", primary.head))
        for failure in failures:
            dead = failure.dead_links(self.topology)
            back = path_in(
                self.topology, self._tree_without(primary.tail, dead), destination, primary.tail
            )
            if back is not None:
                backup = self._encode([hop.reverse() for hop in reversed(back)], dead)
                if len(backup.segments) <= MAX_LABELS:
                    return backup
        return None

    def _encode(self, path: list[Hop], dead: frozenset[int]) -> Backup:
        """A route that avoids the failure is as short as the same stretch of `path`."""

        def safe_route(start: int, end: int) -> list[Hop] | None:
            source, target = path[start].head, path[end].head
            route = path_in(self.topology, self._intact[target], source, target)
            return route if route is not None and dead.isdisjoint(h.link for h in route) else None

        last = len(path) - 1
        # The nodes of the path from which routing by destination is safe: the RFC's Q-space.
        in_q_space = [safe_route(position, last) is not None for position in range(len(path))]
        at, segments = 0, []
        while not in_q_space[at]:
            reach = {
                end: route for end in range(at + 1, len(path)) if (route := safe_route(at, end))
            }
            if reach:
                at = next((end for end in reach if in_q_space[end]), max(reach))
                segments.append(Segment(reach[at], is_adjacency=False))
            else:
                at += 1
                segments.append(Segment([path[at]], is_adjacency=True))
        return Backup(path[0], tuple(segments))

    @cached_property
    def _intact(self) -> Routing:
        network = self.plan.network
        return shortest_path_trees(network, np.arange(network.nodes))

    def _shortest_from(self, node: int, dead: frozenset[int]) -> Stored:
        network = self.plan.network
        links = np.flatnonzero(~network.mask(list(dead)))
        left = network.subnetwork(np.arange(network.nodes), links)
        return whole_arcs(links, shortest_path_trees(left, np.array([node]))[0])
