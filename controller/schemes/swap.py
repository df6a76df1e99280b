"""Best swap edges: the switches repair alone, and the controller then activates the swap trees."""

from functools import cached_property, lru_cache
from typing import ClassVar

from swaplab.topologies.model import Hop

from ..failures import Failure
from ..plan import Plan
from ..progress import Progress, no_progress
from ..routing import Routing
from ..rules.builder import Numbering
from ..rules.compiler import compile_rules
from ..rules.model import Rules
from ..rules.wiring import ports
from ..swapped import Standing
from .scheme import Controlled

_REMEMBERED = 8


class Swap(Controlled):
    name: ClassVar = "swap"

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._numbering = Numbering()
        self._standing = lru_cache(_REMEMBERED)(self._plan_after)
        self._intact_rules: Rules | None = None

    def rules(self, progress: Progress = no_progress) -> Rules:
        if self._intact_rules is None:
            self._intact_rules = compile_rules(self.plan, progress, numbering=self._numbering)
        return self._intact_rules

    def during(self, source: int, destination: int, dead: frozenset[int]) -> list[Hop] | None:
        return self.routes[destination].during(source, dead)

    def routing_after(self, failures: tuple[Failure, ...]) -> Routing:
        if not failures:
            return self.plan.routing
        return self._standing(failures[:-1]).routing_after(failures[-1])

    def rules_after(self, failures: tuple[Failure, ...]) -> Rules:
        if not failures:
            return self.rules()
        standing, port = self._standing(failures), ports(self.topology)
        whole = standing.links.tolist()
        left = (hop for hops in standing.plan.topology.hops for hop in hops)
        wiring = {hop: port[hop._replace(link=whole[hop.link])] for hop in left}
        return compile_rules(standing.plan, port=wiring, numbering=self._numbering)

    @cached_property
    def _intact(self) -> Standing:
        return Standing.intact(self.plan)

    def _plan_after(self, failures: tuple[Failure, ...]) -> Standing:
        return self._standing(failures[:-1]).after(failures[-1]) if failures else self._intact
