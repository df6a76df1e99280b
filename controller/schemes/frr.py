"""What OSPF should do. FRRouting does it for real, in `experiments/testbed/frr_fabric.py`."""

from functools import cached_property
from typing import ClassVar

from swaplab.topologies.model import Hop

from .reactive import Reactive

_MAX_COST = 65_534  # 65,535 tells OSPF to keep traffic off the link


class Frr(Reactive):
    name: ClassVar = "frr"
    uses_routers: ClassVar = True
    only_shortest_paths: ClassVar = True

    @cached_property
    def costs(self) -> list[int]:
        """By link. Weights that OSPF cannot take as they are get scaled and rounded."""
        weights = [link.weight for link in self.topology.links]
        fit = all(weight == int(weight) <= _MAX_COST for weight in weights)
        scale = 1 if fit else _MAX_COST / max(weights)
        return [max(1, round(weight * scale)) for weight in weights]

    def allows(self, path: list[Hop], predicted: list[Hop]) -> bool:
        """OSPF breaks ties its own way."""
        cost, expected = (sum(self.costs[hop.link] for hop in way) for way in (path, predicted))
        return cost <= expected
