"""The scheme in which FRRouting's routers converge by OSPF."""

from functools import cached_property
from typing import ClassVar

from swaplab.topologies.model import Hop, Topology

from ..planning.failures import Failure
from .fabrics import Fabric
from .reactive import ReactivePredictor

_MAX_COST = 65_534  # 65,535 tells OSPF to keep traffic off the link


class Routers(Fabric):
    """A Linux router with FRRouting's daemons at each node."""

    needs: ClassVar[tuple[str, ...]] = ("FRRouting",)
    bfd_interval_ms: ClassVar[tuple[int, int] | None] = 10, 1_000


class OspfPredictor(ReactivePredictor):
    """The shortest paths of the network that is left."""

    caveat: ClassVar[str | None] = "among paths of equal cost, OSPF may take others than these"

    def path_now(
        self, source: int, destination: int, avoided: tuple[Failure, ...], dead: frozenset[int]
    ) -> list[Hop] | None:
        return self.trace(source, destination, dead).path

    def allows(self, path: list[Hop], predicted: list[Hop]) -> bool:
        """Return whether a path costs no more than predicted. OSPF breaks ties its own way."""
        cost, expected = (sum(self._costs[hop.link] for hop in own) for own in (path, predicted))
        return cost <= expected

    @cached_property
    def _costs(self) -> list[int]:
        return ospf_costs(self.topology)


def ospf_costs(topology: Topology) -> list[int]:
    """Return the links' costs. Weights that OSPF cannot take are scaled and rounded."""
    weights = [link.weight for link in topology.links]
    fit = all(1 <= weight == int(weight) <= _MAX_COST for weight in weights)
    scale = 1 if fit else _MAX_COST / (max(weights) or 1)
    return [max(1, round(weight * scale)) for weight in weights]
