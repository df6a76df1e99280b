"""The load of each link under any scheme, from the predicted paths and the demands."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..algorithms.compiled import Floats, alike
from ..planning.distances import components_without
from ..planning.failures import INTACT, AnyFailure, FailureSet
from ..planning.loads import demands_of
from ..planning.outcomes import Outcome
from ..planning.progress import Progress, no_progress
from .predictor import Phase, Predictor

_ROUNDING = 1e-12


class Loads(NamedTuple):
    """The Mbit/s that are offered to each arc, and those of the demands that are lost."""

    mbit_per_s: Floats
    cut_off: float
    """These have no path left, or a failed node at one end. They load no link."""
    dropped: float
    """These load the links up to where the scheme drops them."""
    looped: float
    """These count once round their loop."""


class LinkLoads:
    """The loads of one scheme. A failure costs only as much time as it changes paths."""

    def __init__(self, predictor: Predictor) -> None:
        self._predictor, self._plan = predictor, predictor.plan
        self._rates = demands_of(predictor.topology).mbit_per_s

    @cached_property
    def intact(self) -> Loads:
        """The loads while nothing has failed."""
        return next(self.under([FailureSet(())], ["repair"]))["repair"]

    def under(
        self,
        failures: Sequence[AnyFailure],
        phases: Sequence[Phase] = (),
        progress: Progress = no_progress,
    ) -> Iterator[dict[Phase, Loads]]:
        """Yield the loads under each failure, in these phases or else in all of the scheme's."""
        done, destinations = 0, self._plan.destinations
        for batch in self._predictor.batches(failures):
            parts = np.array([components_without(self._plan.network, d) for d in batch.dead_links])
            changes = {
                phase: (np.zeros((batch.size, len(self._of_routes[0]))), np.zeros((batch.size, 3)))
                for phase in phases or self._predictor.phases
            }
            for destination in alike(destinations):
                share = (destination - destinations.start) / len(destinations)
                progress("Summing loads", done + int(share * batch.size), len(failures))
                for phase, (loads, lost) in changes.items():
                    table = self._predictor.table(destination, batch, phase)
                    rates = self._rates[destination].take(table.source) * table.share
                    sent = table.outcome == Outcome.DELIVERED
                    rows = np.flatnonzero(~sent)
                    failure = table.failure[rows]
                    sent[rows] = parts[failure, table.source[rows]] == parts[failure, destination]
                    # What is cut off is counted in the place of what is delivered.
                    np.add.at(lost, (failure, table.outcome[rows] * sent[rows]), rates[rows])
                    table.move_loads(rates, sent, loads)
            done += batch.size
            for row in range(batch.size):
                yield {p: self._after(own[row], *lost[row]) for p, (own, lost) in changes.items()}

    def crossing(
        self, arc: int, dead: frozenset[int], phase: Phase
    ) -> list[tuple[int, int, float]]:
        """Return the source, the target and the Mbit/s of each demand on an arc, heaviest first."""
        parts, found = components_without(self._plan.network, dead), []
        is_the_arc = np.eye(1, len(self._of_routes[0]), arc)[0]
        for destination in self._plan.destinations:
            table = self._predictor.under(destination, dead, phase)
            times = np.bincount(table.source, table.along(is_the_arc) * table.share, len(parts))
            rates = self._rates[destination] * times * (parts == parts[destination])
            found += [(s, destination, rates.item(s)) for s in np.flatnonzero(rates).tolist()]
        return sorted(found, key=lambda demand: -demand[2])

    def _after(self, change: Floats, cut_off: float, dropped: float, looped: float) -> Loads:
        of_routes, never_connected = self._of_routes
        loads = of_routes + change
        loads[loads < _ROUNDING * of_routes] = 0
        return Loads(loads, never_connected + cut_off, dropped, looped)

    @cached_property
    def _of_routes(self) -> tuple[Floats, float]:
        """The loads of the intact routes, and the demands that never have a path."""
        plan, parts = self._plan, components_without(self._plan.network, INTACT)
        removed = np.zeros((1, len(plan.topology.arcs)))
        for destination in plan.destinations:
            table = self._predictor.under(destination, INTACT)
            rates = self._rates[destination][table.source] * table.share
            table.move_loads(rates, np.zeros(len(rates), np.bool_), removed)
        is_apart = parts[plan.destinations, None] != parts
        return 0 - removed[0], float(self._rates[plan.destinations][is_apart].sum())
