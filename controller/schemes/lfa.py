"""This scheme repairs with loop-free alternates (RFC 5286)."""

from typing import ClassVar

from swaplab.topologies.model import Hop

from .alternates import Alternates, Backup


class Lfa(Alternates):
    """A switch falls back on a neighbour whose own shortest paths do not lead back through it."""

    name: ClassVar = "lfa"

    def backup(self, primary: Hop, destination: int) -> Backup | None:
        """Return the loop-free neighbour with the shortest path, or None if there is none.

        If nodes are protected, one that also avoids the next node goes first.
        """

        def avoids(neighbour: int, node: int) -> bool:
            return self._avoids(neighbour, destination, node, node)

        def rank(hop: Hop) -> tuple[bool, float]:
            guards_node = self.plan.options.protect == "all" and avoids(hop.head, primary.head)
            onward = self._distance[hop.head][destination]
            return not guards_node, self.topology.weight_of([hop]) + onward

        leaving = self.topology.hops[primary.tail]
        loop_free = [hop for hop in leaving if hop != primary and avoids(hop.head, primary.tail)]
        return Backup(min(loop_free, key=rank)) if loop_free else None
