"""This module predicts the load of each link under any scheme, from its paths and the demands."""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ..algorithms.compiled import Floats, Stored
from ..algorithms.swaps import spt_loads
from ..algorithms.swaps.arrays import Chains
from ..algorithms.trees.flows import Forests
from ..planning.answers import Arrival
from ..planning.failures import INTACT, AnyFailure, Failure, diagnose
from ..planning.loads import Carrier, Stop
from .scheme import Scheme, Way

Phase = Literal["repair", "swapped"]
_FEW = 3
_ROUNDING = 1e-12


class Loads(NamedTuple):
    """These are the Mbit/s that are offered to each arc, and those of the demands that are lost."""

    mbit_per_s: Floats
    cut_off: float
    """These have no path left, or a failed node at one end. They load no link."""
    dropped: float
    """These load the links up to where the scheme drops them."""
    looped: float
    """These count once round their loop."""


class _Flow(NamedTuple):
    """This is how all traffic goes: along the forests, and from each stop on along its way."""

    forests: Forests
    dead: frozenset[int]
    loads: Floats
    cut_off: float
    detours: list[tuple[Stop, Way]]


class LinkLoads:
    """This gives the loads of one scheme, intact and in each phase of any failure.

    All the traffic that meets a failure at one place takes one way from there. So a way is followed
    once for each destination, and not once for each pair.
    """

    def __init__(self, scheme: Scheme, failures: int = 1) -> None:
        """Prepare for about so many failures. If they are many, `swap` sums all in one go."""
        self._scheme, self._plan = scheme, scheme.plan
        self._carrier = Carrier(scheme.topology, self._plan.network, self._plan.destinations)
        self.phases: tuple[Phase, ...] = ("repair", "swapped") if scheme.uses_swaps else ("repair",)

        options = self._plan.options
        self._kinds_at_once: tuple[str, ...] = ()
        fits = scheme.uses_swaps and self._plan.per_destination and options.tolerate == 1
        if fits and failures > _FEW:
            self._kinds_at_once = ("link", "node") if options.protect == "all" else ("link",)

    def loads(self, failure: AnyFailure | None = None, phase: Phase = "repair") -> Loads:
        """Return the loads in a phase of a failure, or else those of the intact network."""
        if isinstance(failure, Failure) and failure.kind in self._kinds_at_once:
            return self._changed(failure, phase)
        flow = self._flow(failure, phase)
        ways, rates = [way.hops for _, way in flow.detours], [s.mbit_per_s for s, _ in flow.detours]
        lost = [(stop.mbit_per_s, way.loops) for stop, way in flow.detours if not way.arrives]
        return Loads(
            flow.loads + self._carrier.loads(ways, rates),
            flow.cut_off,
            sum(rate for rate, loops in lost if not loops),
            sum(rate for rate, loops in lost if loops),
        )

    def crossing(
        self, arc: int, failure: AnyFailure | None, phase: Phase
    ) -> list[tuple[int, int, float]]:
        """Return the source, the target and the Mbit/s of each demand on an arc, heaviest first."""
        (arcs, onward), dead, _, _, detours = self._flow(failure, phase)
        first, hop = self._plan.destinations.start, self._plan.topology.arcs[arc]
        stays = (arcs < 0) | np.isin(arcs >> 1, list(dead))
        times, at_stop = ((arcs == arc) & ~stays).astype(np.int64), np.zeros(arcs.shape, np.int64)
        for stop, way in detours:
            at_stop[stop.destination - first, stop.state] = way.hops.count(hop)
        # Each round doubles the number of hops that `times` covers.
        onward = np.where(stays, np.arange(arcs.shape[1]), onward)
        for _ in range(arcs.shape[1].bit_length()):
            times += np.take_along_axis(times, onward, 1)
            onward = np.take_along_axis(onward, onward, 1)
        times += np.take_along_axis(at_stop, onward, 1)
        sent = self._carrier.sent(dead)
        shares = sent * times[:, : sent.shape[1]]
        rows, sources = np.nonzero(shares)
        found = zip(
            sources.tolist(), (first + rows).tolist(), shares[rows, sources].tolist(), strict=True
        )
        return sorted(found, key=lambda demand: -demand[2])

    def _changed(self, failure: Failure, phase: Phase) -> Loads:
        intact, changes = self._changes
        row = failure.element + (self._plan.network.links if failure.kind == "node" else 0)
        loads = intact.mbit_per_s + (changes.repair if phase == "repair" else changes.swapped)[row]
        loads[loads < _ROUNDING * intact.mbit_per_s] = 0
        return Loads(loads, intact.cut_off + changes.cut_off[row], 0, 0)

    @cached_property
    def _changes(self) -> tuple[Loads, spt_loads.Changes]:
        """These are the intact loads, and what each single failure changes of them."""
        network, none = self._plan.network, np.empty(0, np.int32)
        changes = spt_loads.no_changes(network)
        for row, rates in zip(self._plan.rows, self._carrier.sent(INTACT), strict=True):
            routes = spt_loads.Protected(row.up, row.swap, row.repairs or Chains(none, none, none))
            spt_loads.add_destination(network, routes, rates, changes)
        return self.loads(), changes

    def _flow(self, failure: AnyFailure | None, phase: Phase) -> _Flow:
        scheme, plan = self._scheme, self._plan
        dead = INTACT if failure is None else failure.dead_links(plan.topology)
        forests, arrivals = self._intact
        has_new_routes = bool(dead) and (phase == "swapped" or not scheme.repairs_in_rules)
        if has_new_routes:
            routing = scheme.routing_after(diagnose(plan.topology, dead, plan.options.protect))
            forests = self._carrier.along(routing[plan.destinations])
        loads, stops, cut_off = self._carrier.carry(forests, dead)

        def way_from(stop: Stop) -> Way:
            node, came_from = arrivals[stop.state]
            if has_new_routes:
                return Way([], False)
            return scheme.way(node, stop.destination, dead, came_from)

        return _Flow(forests, dead, loads, cut_off, [(stop, way_from(stop)) for stop in stops])

    @cached_property
    def _intact(self) -> tuple[Forests, list[Arrival]]:
        """These are the intact routes, and what each of their states stands for."""
        plan, topology = self._plan, self._plan.topology
        arrivals = list(map(Arrival, range(len(topology.nodes))))
        if not self._scheme.has_own_routes:
            return self._carrier.along(plan.routing[plan.destinations]), arrivals
        # Such a route depends on where a packet came from, so each arc leads to a state of its own.
        nodes = len(arrivals)
        arrivals += (Arrival(hop.head, hop.tail) for hop in topology.arcs)
        arcs: Stored = np.full((len(plan.destinations), len(arrivals)), -1, np.int32)
        for row, destination in enumerate(plan.destinations):
            for source in np.flatnonzero(
                self._carrier.rates[row] * (plan.routing[destination] >= 0)
            ).tolist():
                if route := self._scheme.route(source, destination):
                    taken = self._carrier.arcs([route])
                    arcs[row, [source, *(nodes + taken[:-1])]] = taken
        heads, ends = plan.network.graph.ends[arcs ^ 1], np.array(plan.destinations)[:, None]
        return Forests(arcs, np.where(heads == ends, ends, nodes + arcs)), arrivals
