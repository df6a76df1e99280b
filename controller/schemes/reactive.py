"""The scheme that has no local repair, and leaves every failure to the controller."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from swaplab.topologies.model import Hop

from ..algorithms.compiled import Mask
from ..algorithms.trees.graph import ranges
from ..algorithms.trees.steps import Turns, stops
from ..planning.batches import Batch
from ..planning.distances import Distances
from ..planning.failures import Failure, dead_links_of
from ..planning.next_hops import Routing
from ..planning.predictions import Predictions
from ..planning.replanning import rebuilt_routing
from .fabrics import Recovery, Switches
from .predictor import Method, Phase, Predictor

_LOST_IN_A_SUM = 1e-12


class ReactiveSwitches(Switches):
    """The controller hears of a failure, builds the trees anew, and installs their routes."""

    recovery: ClassVar = Recovery.CONTROLLER

    def routing_after(self, failures: tuple[Failure, ...]) -> Routing:
        """Return the rebuilt routes. They are never cached, as their time is being measured."""
        return rebuilt_routing(self.plan, dead_links_of(self.topology, failures))

    def rehearse(self) -> None:
        for failure in self._failures_to_rehearse():
            self.routing_after((failure,))


class ReactivePredictor(Predictor):
    """The paths of the rebuilt trees."""

    def is_case(self, destination: int, batch: Batch, table: Predictions) -> Mask:
        """Leave out the pairs that a rebuilt tree moves although the failure misses them."""
        routes = table.routes
        failure, step = stops(routes, batch.dead, self.plan.network.links)
        sizes = routes.tree.size[step]
        touched = failure.repeat(sizes), routes.source[ranges(step, sizes)]
        return super().is_case(destination, batch, table) & batch.has(table.rows, touched)

    def path_now(
        self, source: int, destination: int, avoided: tuple[Failure, ...], dead: frozenset[int]
    ) -> list[Hop] | None:
        path = self.trace(source, destination, dead_links_of(self.topology, avoided)).path
        return path if path and dead.isdisjoint(hop.link for hop in path) else None

    def routing_after(self, failures: tuple[Failure, ...]) -> Routing:
        return rebuilt_routing(self.plan, dead_links_of(self.topology, failures))

    def _method(self, kind: str, phase: Phase) -> Method:
        return self._follow_distances if self._distances_tell_trees else self._reroute

    def _follow_distances(self, destination: int, batch: Batch) -> Turns:
        """Give each node whose distance changes its first link that lies on a shortest path."""
        graph, distances = self.plan.network.graph, Distances(self.plan.network, destination)
        failure, node, distance = distances.changed_by(batch)
        degree = np.diff(graph.first)[node]
        arcs, owner = graph.arcs[ranges(graph.first[node], degree)], failure.repeat(degree)
        through = distances.under(batch, (owner, graph.ends[arcs ^ 1])) + graph.weight[arcs >> 1]
        is_best = (through == distance.repeat(degree)) & (batch.dead_bits[owner, arcs >> 1] == 0)
        candidates = np.where(is_best, arcs, len(graph.arcs))
        first = np.minimum.reduceat(candidates, degree.cumsum() - degree)
        return self._turned(destination, failure, node, np.where(distance < np.inf, first, -1))

    @cached_property
    def _distances_tell_trees(self) -> bool:
        """Among links of no weight, ties fall by the order of a search, which must be run."""
        weights = self.plan.network.graph.weight
        return self.plan.per_destination and bool((weights > _LOST_IN_A_SUM * weights.sum()).all())
