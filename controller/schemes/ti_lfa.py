"""This scheme repairs with topology-independent loop-free alternates (RFC 9855)."""

from functools import lru_cache
from typing import ClassVar

import numpy as np

from swaplab.topologies.model import Hop

from ..algorithms.compiled import Stored
from ..algorithms.trees.graph import original_arcs
from ..algorithms.trees.shortest import shortest_path_trees
from ..planning.failures import Failure
from ..planning.next_hops import path_in
from ..planning.plan import Plan
from .alternates import Alternates, Backup, Segment

MAX_LABELS = 3  # as many as Open vSwitch pushes


class TiLfa(Alternates):
    """A switch pushes segment labels that steer a packet along the path after convergence."""

    name: ClassVar = "ti-lfa"

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._tree_without = lru_cache(2**16)(self._shortest_from)

    def backup(self, primary: Hop, destination: int) -> Backup | None:
        """Return the backup around the next node or else the link, or None if there is none.

        The node is avoided where nodes are protected and that can be done. A backup may push at
        most `MAX_LABELS` labels.
        """
        failures = [Failure("link", primary.link)]
        if self.plan.options.protect == "all" and primary.head != destination:
            failures.insert(0, Failure("node", primary.head))
        for failure in failures:
            dead = failure.dead_links(self.topology)
            back = path_in(
                self.topology, self._tree_without(primary.tail, dead), destination, primary.tail
            )
            if back is not None:
                backup = self._segment_list([hop.reverse() for hop in reversed(back)], failure)
                if len(backup.segments) <= MAX_LABELS:
                    return backup
        return None

    def _segment_list(self, path: list[Hop], failure: Failure) -> Backup:
        """Return the backup that follows `path` with the fewest labels.

        A label may take any safe route, since that is as short as its part of `path`.
        """
        nodes = [hop.head for hop in path]
        q_space = next(i for i, node in enumerate(nodes) if self._is_safe(node, nodes[-1], failure))
        at, segments = 0, []
        while at < q_space:
            # Every part of a safe stretch is safe, so the P-space has no gaps along the path.
            end = at
            while end < q_space and self._is_safe(nodes[at], nodes[end + 1], failure):
                end += 1
            route = path_in(self.topology, self._intact[nodes[end]], nodes[at], nodes[end])
            segments.append(Segment(route or [path[at + 1]], is_adjacency=not route))
            at = max(end, at + 1)
        return Backup(path[0], tuple(segments))

    def _is_safe(self, source: int, target: int, failure: Failure) -> bool:
        """Return whether every equal-cost path avoids the failure, as in P-space and Q-space."""
        if source == target:
            return True
        if failure.kind == "node":
            return self._avoids(source, target, failure.element, failure.element)
        a, b, weight = self.topology.links[failure.element][:3]
        return all(self._avoids(source, target, *ends, weight) for ends in ((a, b), (b, a)))

    def _shortest_from(self, node: int, dead: frozenset[int]) -> Stored:
        left, links = self.plan.network.without(dead)
        return original_arcs(links, shortest_path_trees(left, np.array([node]))[0])
