"""This scheme predicts what OSPF does. FRRouting runs it for real, in `experiments.testbed`."""

from functools import cached_property
from typing import ClassVar

from swaplab.topologies.model import Hop

from .reactive import Reactive

_MAX_COST = 65_534  # 65,535 tells OSPF to keep traffic off the link


class Frr(Reactive):
    """Routers converge by OSPF on the shortest paths of the network that is left."""

    name = "frr"
    uses_routers: ClassVar = True
    only_shortest_paths: ClassVar = True

    @cached_property
    def costs(self) -> list[int]:
        """These are the links' OSPF costs. Weights that OSPF cannot take are scaled and rounded."""
        weights = [link.weight for link in self.topology.links]
        fit = all(1 <= weight == int(weight) <= _MAX_COST for weight in weights)
        scale = 1 if fit else _MAX_COST / (max(weights) or 1)
        return [max(1, round(weight * scale)) for weight in weights]

    def allows(self, path: list[Hop], predicted: list[Hop]) -> bool:
        """Return whether a path costs no more than predicted. OSPF breaks ties its own way."""
        cost, expected = (sum(self.costs[hop.link] for hop in way) for way in (path, predicted))
        return cost <= expected
