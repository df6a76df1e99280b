"""The one place that says what a pair gets under a failure: from the plan, never from the rules."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import chain, groupby
from typing import ClassVar, Literal

import numpy as np

from swaplab.topologies.model import Hop

from ..algorithms.compiled import Ints, Mask, Stored
from ..algorithms.trees.components import layout_of
from ..algorithms.trees.steps import ARRIVES, IS_DROPPED, RouteTree, Turns, diverted, stops
from ..planning.batches import Batch, batches
from ..planning.failures import AnyFailure, Failure, FailureSet, diagnose
from ..planning.next_hops import Routing, arcs_along
from ..planning.outcomes import Trace
from ..planning.plan import Plan
from ..planning.predictions import Predictions

Phase = Literal["repair", "swapped"]
Method = Callable[[int, Batch], Turns]
"""A way to find where a batch of failures turns the packets to a destination."""
Repair = Callable[[int, frozenset[int], list[int]], tuple[list[Hop], int]]
"""Takes a stop, the dead links and all their stops. Returns hops, and the step that follows."""

_CACHED_STEPS = 2**20
_CACHED_ROWS = 2**15  # more would fall out of the processor's cache
_CACHED_NEXT_HOPS = 2**25


class Predictor:
    """A predictor fills tables of outcomes. This one routes along the plan's trees, and no more.

    A subclass says what the PLR does in `_repair`, or gives new routes in `routing_after`.
    """

    phases: ClassVar[tuple[Phase, ...]] = ("repair",)
    traces_losses: ClassVar = False
    """Whether a run holds lost packets to their predicted hops too."""
    caveat: ClassVar[str | None] = None
    """What a reader of the predicted loads has to know."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.topology = plan, plan.topology
        self.routes = lru_cache(1 + _CACHED_STEPS // plan.network.nodes)(self._routes)
        self._routings, self._batch_of = lru_cache(1)(self._routings_of), lru_cache(2)(self._alone)

    def batches(self, failures: Sequence[AnyFailure]) -> Iterator[Batch]:
        """Yield these failures, in order, in batches for `table`."""
        plan, start = self.plan, 0
        # A failure changes about as many paths as a path has hops.
        depth = layout_of(plan.network, plan.rows[0].up).size.mean()
        methods_for = cache(lambda kind: [self._method(kind, phase) for phase in self.phases])
        for methods, alike in groupby(failures, lambda failure: methods_for(_kind_of(failure))):
            own, most = list(alike), int(_CACHED_ROWS / depth)
            if self._reroute in methods:
                most = min(most, _CACHED_NEXT_HOPS // len(plan.destinations) // plan.network.nodes)
            yield from batches(self.topology, own, most, start)
            start += len(own)

    def table(self, destination: int, batch: Batch, phase: Phase = "repair") -> Predictions:
        """Return the paths that each failure changes, and those that never arrive."""
        return self._table(destination, self._turns(destination, batch, phase))

    def is_case(self, destination: int, batch: Batch, table: Predictions) -> Mask:
        """Return, by row, whether the failure touches the pair and spares both its ends."""
        lost, is_case = np.flatnonzero(table.outcome > 0), np.ones(len(table.source), np.bool_)
        failure, source = table.failure[lost], table.source[lost]
        sends = ~batch.has((failure, source), batch.dead_nodes)
        is_case[lost] = sends & ~batch.kills(destination)[failure]
        return is_case

    def under(self, destination: int, dead: frozenset[int], phase: Phase = "repair") -> Predictions:
        """Return the paths of all sources while these links are dead."""
        failure, step, first, arcs, onward = self._turns(destination, self._batch_of(dead), phase)
        # A turn at the destination changes no path, and gives each a row.
        end = self.routes(destination).tree.position[destination]
        step, first = np.append(step, end), np.append(first, len(arcs))
        turns = Turns(np.append(failure, 0), step, first, arcs, np.append(onward, ARRIVES))
        return self._table(destination, turns)

    def trace(self, source: int, destination: int, dead: frozenset[int]) -> Trace:
        """Return the outcome in the repair of a pair that has a path in the intact network."""
        table = self.under(destination, dead)
        return next(table.traces(table.source == source))

    def path_now(
        self, source: int, destination: int, avoided: tuple[Failure, ...], dead: frozenset[int]
    ) -> list[Hop] | None:
        """Return a pair's path under dead links, once the routes do without `avoided`."""
        return self.trace(source, destination, dead).path

    def allows(self, path: list[Hop], predicted: list[Hop]) -> bool:
        """Return whether a measured path agrees with the prediction."""
        return path == predicted

    def routing_after(self, failures: tuple[Failure, ...]) -> Routing:
        """Return the routes after these failures, in this order."""
        return self.plan.routing

    def _routes(self, destination: int) -> RouteTree:
        up = self.plan.up_to(destination)
        tree = layout_of(self.plan.network, up)
        arc = up[tree.node].astype(np.int64)
        return RouteTree(tree, arc, np.where(arc < 0, -1, tree.node), np.ones(len(arc)))

    def _method(self, kind: str, phase: Phase) -> Method:
        """Return the method for failures of a kind: `link`, `node` or `set`."""
        return self._repair_each

    def _repair(self, destination: int) -> Repair:
        return lambda *_: ([], IS_DROPPED)

    def _turns(self, destination: int, batch: Batch, phase: Phase) -> Turns:
        return self._method(_kind_of(batch.failures[0]), phase)(destination, batch)

    def _table(self, destination: int, turns: Turns) -> Predictions:
        routes = self.routes(destination)
        paths, failure, source, share, outcome, length = diverted(
            routes, turns, self.topology.arc_weights
        )
        return Predictions(failure, source, share, outcome, length, self.topology, routes, paths)

    def _repair_each(self, destination: int, batch: Batch) -> Turns:
        """Follow one packet from each stop, since all that meet a failure there go on alike."""
        failure, step = stops(self.routes(destination), batch.dead, self.plan.network.links)
        if not len(step):
            return Turns(failure, step, np.zeros(1, np.int64), step, step)
        repair, steps = self._repair(destination), step.tolist()
        failures, starts = np.unique(failure, return_index=True)
        groups = (steps[a:b] for a, b in zip(starts, [*starts[1:], None], strict=False))
        repairs = [
            repair(stop, dead, own)
            for dead, own in zip(map(batch.dead_links.__getitem__, failures), groups, strict=True)
            for stop in own
        ]
        first = np.cumsum([0, *(len(hops) for hops, _ in repairs)])
        arcs = arcs_along(self.topology, chain.from_iterable(hops for hops, _ in repairs))
        return Turns(failure, step, first, arcs, np.array([end for _, end in repairs], np.int64))

    def _reroute(self, destination: int, batch: Batch) -> Turns:
        """Turn each node whose next hop is another one in `routing_after`."""
        routings = self._routings(batch)[destination - self.plan.destinations.start]
        failure, node = np.nonzero(routings != self.plan.up_to(destination))
        return self._turned(destination, failure.copy(), node, routings[failure, node])

    def _turned(self, destination: int, failure: Ints, node: Ints, arc: Ints | Stored) -> Turns:
        position, heads = self.routes(destination).tree.position, self.plan.network.graph.ends
        onward = np.where(arc < 0, IS_DROPPED, position[heads[arc ^ 1]])
        return Turns(failure, position[node], np.arange(len(arc) + 1), arc.astype(np.int64), onward)

    def _routings_of(self, batch: Batch) -> Stored:
        seen_as = (diagnose(self.topology, d, self.plan.options.protect) for d in batch.dead_links)
        return np.stack([self.routing_after(own)[self.plan.destinations] for own in seen_as], 1)

    def _alone(self, dead: frozenset[int]) -> Batch:
        failures = diagnose(self.topology, dead, self.plan.options.protect)
        return Batch(self.topology, [FailureSet(failures)])


def _kind_of(failure: AnyFailure) -> str:
    return failure.members[0].kind if len(failure.members) == 1 else failure.kind
