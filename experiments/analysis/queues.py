"""What finite queues do to the demands, predicted by treating the traffic as a fluid.

A link that is offered more than its capacity has a full queue, and drops the same share of every
demand. The links after it are then offered less. Any other link has an empty queue.
"""

from typing import NamedTuple

import numpy as np

from swaplab.controller.algorithms.compiled import Floats
from swaplab.controller.planning.distances import components_without
from swaplab.controller.planning.loads import demands_of
from swaplab.controller.planning.next_hops import arcs_along
from swaplab.controller.planning.outcomes import Trace
from swaplab.controller.schemes.predictor import Phase, Predictor

from ..spec.settings import FRAME_BYTES
from ..spec.timeline import Pair

_ROUNDS = 500
_SETTLED = 1e-9
_FULL = 1 - 1e-4  # a link that passes less than this share has a full queue


class Queues(NamedTuple):
    """The emulated links' queues, and how far all rates are scaled down."""

    capacities: Floats
    """The Mbit/s of each arc, before the scaling."""
    packets: int
    scale: float

    def packets_per_s(self, mbit_per_s: Floats) -> Floats:
        """Return the rates at which packets stand for these Mbit/s."""
        return mbit_per_s * 1e6 / (8 * FRAME_BYTES * self.scale)

    @property
    def full_ms(self) -> Floats:
        """How long each arc's full queue holds a packet."""
        return 1000 * self.packets / self.packets_per_s(self.capacities)


class Forecast(NamedTuple):
    """A forecast is what should become of the demands that are sent in one phase."""

    dead: frozenset[int]
    traces: dict[Pair, Trace]
    mbit_per_s: Floats
    """This goes by demand, in the order of `traces`, as `delivered` and `delay_ms` do."""
    delivered: Floats
    """The share that arrives."""
    delay_ms: Floats
    offered: Floats
    """This is in Mbit/s. It goes by arc, as `passed` and `queueing_ms` do."""
    passed: Floats
    queueing_ms: Floats
    withheld: float
    """So many Mbit/s are not sent, as they have no path left or would loop."""


def forecast(predictor: Predictor, queues: Queues, dead: frozenset[int], phase: Phase) -> Forecast:
    """Return the forecast for a phase in which these links are dead."""
    plan, topology = predictor.plan, predictor.topology
    demands, parts = demands_of(topology).mbit_per_s, components_without(plan.network, dead)
    traces = {}
    for target in plan.destinations:
        table = predictor.under(target, dead, phase)
        for source, trace in sorted(zip(table.source.tolist(), table.traces(), strict=True)):
            if demands[target, source] and parts[source] == parts[target] and not trace.loops:
                traces[Pair(source, target)] = trace

    rates = [demands[pair.target, pair.source] for pair in traces]
    lengths = np.array([len(trace.hops) for trace in traces.values()], np.int64)
    arcs = arcs_along(topology, (hop for trace in traces.values() for hop in trace.hops))
    owner = np.repeat(np.arange(len(traces)), lengths)
    mbit_per_s, first = np.array(rates), (lengths.cumsum() - lengths)[owner]
    passed = np.ones(len(queues.capacities))
    for _ in range(_ROUNDS):
        lost_before = np.append(0, np.log(passed)[arcs].cumsum())
        arriving = mbit_per_s[owner] * np.exp(lost_before[:-1] - lost_before[first])
        offered = np.bincount(arcs, arriving, len(passed)).astype(np.float64)
        wanted = queues.capacities / np.maximum(offered, queues.capacities)
        if np.abs(wanted / passed - 1).max() < _SETTLED:
            break
        passed = np.sqrt(passed * wanted)  # half a step, since links can depend on each other

    def along_paths(by_arc: Floats) -> Floats:
        return np.bincount(owner, by_arc[arcs], len(traces)).astype(np.float64)

    queueing_ms = np.where(passed < _FULL, queues.full_ms, 0)
    return Forecast(
        dead,
        traces,
        mbit_per_s,
        np.exp(along_paths(np.log(passed))) * [bool(trace.path) for trace in traces.values()],
        along_paths(topology.arc_delays_ms + queueing_ms),
        offered,
        passed,
        queueing_ms,
        max(0, demands[plan.destinations].sum() - mbit_per_s.sum()),
    )
