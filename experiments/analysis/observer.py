"""What a run expects of each pair, and which pairs a failure touches."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, product
from typing import NamedTuple

import numpy as np

from swaplab.controller.planning.batches import Batch
from swaplab.controller.planning.distances import Distances
from swaplab.controller.planning.failures import INTACT, AnyFailure, Failure, dead_links_of
from swaplab.controller.planning.predictions import Predictions
from swaplab.controller.rules.model import TTL
from swaplab.controller.schemes.predictor import Phase, Predictor

from ..spec.endpoints import pairs_between
from ..spec.timeline import Event, Pair
from .records import Expected


class TouchedPair(NamedTuple):
    """A pair whose path crosses a failure, with its paths before and in the repair.

    A pair that has no path even while nothing has failed counts as touched by every failure, so
    that its loss shows in the coverage.
    """

    intact: Expected
    repair: Expected
    in_flight_ms: float
    """The delay of the path's links into a failure, whose traffic no repair can save."""

    @property
    def hops(self) -> int:
        """The length of its two paths together, which is what a stream costs."""
        return len(self.intact.path or ()) + len(self.repair.path or ())


class Observer:
    """An observer reads a predictor's tables. A `Survey` puts what probes saw in their place."""

    def __init__(self, predictor: Predictor) -> None:
        self.predictor, self._topology, plan = predictor, predictor.topology, predictor.plan
        self._distances = {target: Distances(plan.network, target) for target in plan.destinations}
        self.intact: dict[Pair, Expected] = {}
        for target, distances in self._distances.items():
            table = predictor.under(target, INTACT)
            found = self._expected(target, table, distances.intact[table.source].tolist())
            self.intact |= {expected.pair: expected for expected in self._for_hosts(found)}

    @property
    def routed(self) -> list[Expected]:
        """The pairs whose packets arrive while nothing has failed."""
        return [expected for expected in self.intact.values() if expected.path]

    def touched(self, failure: AnyFailure) -> list[TouchedPair]:
        """Return the pairs whose path crosses the failure, but for those of a failed node."""
        return [self.touched_pair(failure, repair) for repair in self.expected(failure, "repair")]

    def expected(self, failure: AnyFailure, phase: Phase) -> list[Expected]:
        """Return the paths of those pairs in a phase, in the same order."""
        batch = Batch(self._topology, [failure])
        found: list[Expected] = []
        for target, distances in self._distances.items():
            table = self.predictor.table(target, batch, phase)
            if (is_case := self.predictor.is_case(target, batch, table)).any():
                shortest = distances.under(batch, table.rows).tolist()
                found += compress(self._expected(target, table, shortest), is_case)
        return sorted(self._for_hosts(found), key=lambda expected: expected.pair)

    def rehearse(self) -> None:
        """Call the kernels that a trial needs, so that none is loaded or compiled during one."""
        if path := next((expected.path for expected in self.routed), None):
            for phase in self.predictor.phases:
                self.expected(Failure("link", path[0].link), phase)

    def most_hops(self, pairs: Sequence[Pair], events: Sequence[Event]) -> list[int]:
        """Return the most hops that each pair's probes take in a timeline. A loop has many."""
        states = {INTACT, *(dead_links_of(self._topology, event.down) for event in events)}
        states |= {one.dead_links(self._topology) for event in events for one in event.elements}
        most: Counter[Pair] = Counter()
        for dead, target in product(states, {pair.target for pair in pairs}):
            table = self.predictor.under(target, dead)
            for source, (_, hops, decrements) in zip(table.source, table.traces(), strict=True):
                pair = Pair(source, target)
                most[pair] = max(most[pair], len(hops) * TTL // (decrements or TTL))
        return [most[Pair(*pair.nodes)] for pair in pairs]

    def _for_hosts(self, between_nodes: Iterable[Expected]) -> Iterable[Expected]:
        if not self._topology.layout:
            return between_nodes
        return (
            expected._replace(pair=pair)
            for expected in between_nodes
            for pair in pairs_between(self._topology, *expected.pair.nodes)
        )

    def _expected(
        self, target: int, table: Predictions, shortest: list[float]
    ) -> Iterator[Expected]:
        predictor, intact = self.predictor, self._distances[target].intact.tolist()
        for source, trace, distance in zip(
            table.source.tolist(), table.traces(), shortest, strict=True
        ):
            loss = trace if predictor.traces_losses and not trace.path else None
            left = distance if distance < np.inf else None
            yield Expected(
                Pair(source, target), trace.path, left, intact[source], loss, predictor.allows
            )

    def touched_pair(self, failure: AnyFailure, repair: Expected) -> TouchedPair:
        """Return a pair with its intact path, given what is expected of its repair."""
        intact, dead = self.intact[repair.pair], failure.dead_links(self._topology)
        # Frames that have left a failed node still arrive.
        cut = (hop for hop in intact.path or () if hop.link in dead and not failure.kills(hop.tail))
        return TouchedPair(intact, repair, float(self._topology.delay_of(cut)))
