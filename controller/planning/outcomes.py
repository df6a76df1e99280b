"""The table of outcomes: what each pair gets under each failure.

A predictor fills it from the graph and the plan, and `verify` by walking the rules.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from swaplab.topologies.model import Hop, Topology

from ..algorithms.compiled import Floats, Ints
from ..algorithms.structures.rows import Rows

_HOPS_SHOWN = 40


class Outcome(IntEnum):
    """What becomes of a packet."""

    DELIVERED = 0
    DROPPED = 1
    LOOPED = 2


class Trace(NamedTuple):
    """One packet's outcome, and the hops that it takes until then."""

    outcome: Outcome
    hops: list[Hop]
    """In a loop, they end with the first hop that is repeated."""
    decrements: int = 0
    """How often the TTL falls on a predicted loop's hops."""

    @property
    def path(self) -> list[Hop] | None:
        """The hops of a packet that is delivered, and else None."""
        return self.hops if self.outcome is Outcome.DELIVERED else None

    @property
    def loops(self) -> bool:
        """Whether the packet goes in circles."""
        return self.outcome is Outcome.LOOPED

    def nodes(self, topology: Topology, source: int) -> list[str]:
        """Return the names of the nodes that the packet passes."""
        return [topology.nodes[node] for node in (source, *(hop.head for hop in self.hops))]

    def describe(self, topology: Topology, source: int) -> str:
        """Return those nodes for people to read. A long list loses its middle."""
        names = self.nodes(topology, source)
        if len(self.hops) > _HOPS_SHOWN:
            names[_HOPS_SHOWN // 2 : -_HOPS_SHOWN // 2] = ["..."]
        return " -> ".join(names)


@dataclass(frozen=True)
class Outcomes:
    """The outcomes for one destination under a batch of failures, with a row for each path.

    A pair that is delivered while nothing has failed has rows only under the failures that change
    its paths. Rows come in order of failure.
    """

    failure: Ints
    """The failure's position in its batch."""
    source: Ints
    share: Floats
    """The share of the pair's traffic that takes this path."""
    outcome: Ints
    length: Floats
    """The weight of the path, or infinity if its packets are lost."""

    @property
    def rows(self) -> Rows:
        """The failure and the source of each row."""
        return self.failure, self.source
