"""What every scheme offers. As it stands, it is the scheme `none`."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

from swaplab.topologies.errors import InputError, option
from swaplab.topologies.model import Hop

from ..planning.failures import Failure
from ..planning.next_hops import Routing
from ..planning.plan import Plan
from ..planning.progress import Progress, no_progress
from ..planning.routes import Routes, all_routes
from ..rules.builder import plain_rules
from ..rules.configuration import Configuration
from ..rules.model import Rules


class Scheme:
    """Routes along the plan's trees, and repairs nothing."""

    name: ClassVar = "none"
    only_shortest_paths: ClassVar = False
    repairs_in_rules: ClassVar = True
    """Whether `repair_path` is what `rules` do by themselves."""
    uses_swaps: ClassVar = False
    """This holds if the scheme repairs with the plan's swaps, so that the objective matters."""
    never_loops: ClassVar = False
    """This holds if the scheme promises that no packet loops, whatever fails."""
    uses_routers: ClassVar = False
    """This holds if FRRouting routers take the place of the switches and their controller."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.topology = plan, plan.topology
        if self.only_shortest_paths and (not plan.per_destination or plan.options.tree_links):
            raise InputError(
                f"the scheme {self.name} routes on shortest paths; "
                f"use {option('tree', 'spt')} and no tree file"
            )

    @cached_property
    def routes(self) -> dict[int, Routes]:
        return all_routes(self.plan)

    def rules(self, progress: Progress = no_progress) -> Rules:
        """For the intact network."""
        return plain_rules(self.topology, self.plan.routing, self.plan.destinations)

    def routing_after(self, failures: tuple[Failure, ...]) -> Routing:
        """Return the routes after these failures, in this order."""
        return self.plan.routing

    def configuration(
        self, failures: tuple[Failure, ...], progress: Progress = no_progress
    ) -> Configuration:
        """Return what the switches should hold after these failures, in this order."""
        return Configuration(self.rules(progress), self.plan.routing, {})

    def repair_path(self, source: int, destination: int, dead: frozenset[int]) -> list[Hop] | None:
        """The path in the phase `repair`, from the graph and the plan. None if there is none."""
        path = self.routes[destination].primary(source)
        return path if dead.isdisjoint(hop.link for hop in path) else None

    def loops(self, source: int, destination: int, dead: frozenset[int]) -> bool:
        """Whether packets with no path go in circles until their TTL ends."""
        return False

    def allows(self, path: list[Hop], predicted: list[Hop]) -> bool:
        """Whether a measured path agrees with the prediction."""
        return path == predicted


class Controlled(Scheme, ABC):
    """A scheme whose controller changes the routes after a failure."""

    @abstractmethod
    def routing_after(self, failures: tuple[Failure, ...]) -> Routing:
        """After these failures, in this order."""

    def configuration(
        self, failures: tuple[Failure, ...], progress: Progress = no_progress
    ) -> Configuration:
        routing = self.routing_after(failures)
        rules = plain_rules(self.topology, routing, self.plan.destinations)
        return Configuration(rules, routing, {})
