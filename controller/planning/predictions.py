"""A predictor's table of outcomes, which also has each path's links."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from swaplab.topologies.model import Topology

from ..algorithms.compiled import Floats, Mask
from ..algorithms.trees.steps import ARRIVES, LOOPS, Paths, RouteTree, follow
from .outcomes import Outcome, Outcomes, Trace


@dataclass(frozen=True)
class Predictions(Outcomes):
    """Outcomes with their paths, as changes to the intact `routes`."""

    topology: Topology
    routes: RouteTree
    paths: Paths

    @classmethod
    def of(cls, topology: Topology, routes: RouteTree, paths: Paths) -> Self:
        """Return the table of these paths."""
        length, end = follow(paths, topology.arc_weights)
        length[end != ARRIVES] = np.inf
        source, share = routes.source[paths.route], routes.share[paths.route]
        outcome = np.minimum(ARRIVES - end, Outcome.LOOPED.value)
        return cls(paths.failure, source, share, outcome, length, topology, routes, paths)

    def only(self, chosen: Mask) -> Self:
        """Return the table of the chosen rows."""
        arc, onward, failure, route, step = self.paths
        paths = Paths(arc, onward, failure[chosen], route[chosen], step[chosen])
        return self.of(self.topology, self.routes, paths)

    def with_all_routes(self) -> Self:
        """Return the table of a single failure, with rows for the paths that it leaves alone."""
        arc, onward, _, route, step = self.paths
        stays = self.routes.source >= 0
        stays[route] = False
        route, step = (np.append(column, np.flatnonzero(stays)) for column in (route, step))
        return self.of(self.topology, self.routes, Paths(arc, onward, 0 * route, route, step))

    def along(self, costs: Floats) -> Floats:
        """Return each row's sum of these costs, such as delays, which go by arc."""
        return follow(self.paths, costs)[0]

    def traces(self) -> Iterator[Trace]:
        """Yield each row's outcome with its hops."""
        arcs, following, hop_of = self.paths.arc, self.paths.onward, self.topology.arcs
        for outcome, step in zip(self.outcome.tolist(), self.paths.step.tolist(), strict=True):
            hops = []
            while step >= 0:
                if (arc := arcs.item(step)) >= 0:
                    hops.append(hop_of[arc])
                step = following.item(step)
            yield Trace(Outcome(outcome), hops, max(0, LOOPS - step))
