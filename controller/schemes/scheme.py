"""This module defines what every scheme offers."""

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
    """A scheme is a way to reroute: it gives the switches' rules, and predicts their paths.

    This base class is the scheme `none`, which routes along the plan's trees and repairs nothing.
    """

    name: ClassVar = "none"
    only_shortest_paths: ClassVar = False
    """This holds if the scheme needs shortest-path trees, and takes no tree file."""
    repairs_in_rules: ClassVar = True
    """This holds if `repair_path` is what the `rules` do by themselves."""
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
        """These are the paths of the plan, by destination."""
        return all_routes(self.plan)

    def rules(self, progress: Progress = no_progress) -> Rules:
        """Return the rules of all switches for the intact network."""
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
        """Return a pair's path in the phase `repair`, or None if its packets do not arrive.

        It is predicted from the graph and the plan, and never from the rules.
        """
        path = self.routes[destination].primary(source)
        return path if dead.isdisjoint(hop.link for hop in path) else None

    def loops(self, source: int, destination: int, dead: frozenset[int]) -> bool:
        """Return whether packets with no path go in circles until their TTL ends."""
        return False

    def allows(self, path: list[Hop], predicted: list[Hop]) -> bool:
        """Return whether a measured path agrees with the prediction."""
        return path == predicted


class Controlled(Scheme, ABC):
    """In such a scheme, the controller changes the routes after a failure."""

    @abstractmethod
    def routing_after(self, failures: tuple[Failure, ...]) -> Routing:
        """Return the routes that the controller installs after these failures, in this order."""

    def configuration(
        self, failures: tuple[Failure, ...], progress: Progress = no_progress
    ) -> Configuration:
        routing = self.routing_after(failures)
        rules = plain_rules(self.topology, routing, self.plan.destinations)
        return Configuration(rules, routing, {})
