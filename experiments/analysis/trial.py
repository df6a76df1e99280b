"""This module turns what was observed in one trial into its entry in the result."""

from dataclasses import dataclass, field

from swaplab.controller.app.events import PortChanged, Updated
from swaplab.controller.planning.failures import Failure
from swaplab.controller.planning.plan import Plan
from swaplab.topologies.model import Topology

from .objectives import Paths, measured_values
from .outage import outage_ms, pacing_fault, stall_fault
from .phases import analyse_phase, measured_path
from .predictions import TouchedPair
from .records import Expected, ProbeRecord
from .results import (
    PairResult,
    Phase,
    Quality,
    StreamResult,
    TrialEvent,
    TrialResult,
    UpdateResult,
    to_microsecond,
)


@dataclass
class Observations:
    """Observations are the raw records of one trial. Pairs go by their position in `touched`."""

    plan: Plan
    failure: Failure
    repeat: int
    touched: list[TouchedPair]
    expected: dict[Phase, list[Expected]]
    """These are the predictions for each phase and pair. `traces` is arranged alike."""
    traces: dict[Phase, list[list[ProbeRecord]]] = field(default_factory=dict)
    streams: dict[int, dict[TrialEvent, StreamResult]] = field(default_factory=dict)
    """These are the fast streams, by pair and event."""
    updates: dict[TrialEvent, UpdateResult] = field(default_factory=dict)
    ports: list[PortChanged] = field(default_factory=list)
    failed_ns: int = 0
    announced_ns: int | None = None
    """This is when the kernel had reported the ports dead, or None if the failure is silent."""
    restored_ns: int = 0


def analyse_trial(seen: Observations, quality: Quality, fault: str | None) -> TrialResult:
    """Return a trial's entry in the result.

    With a `fault` of the measurement itself, nothing is reported as measured.
    """
    if alarms := quality["false_alarms"]:
        fault = f"BFD raised {alarms} false alarm(s)"
        quality = quality | {"fault": fault}
    for streams in seen.streams.values():
        uneven = pacing_fault(streams["failure"])
        stalled = next(filter(None, map(stall_fault, streams.values())), None)
        quality = quality | {"fault": fault or uneven or stalled or quality["fault"]}
    dead = seen.failure.dead_links(seen.plan.topology)
    heard = (
        change.time_ns for change in seen.ports if change.hop.link in dead and not change.alive
    )
    values = []
    if "swapped" in seen.traces and not fault:
        before, swapped = _paths(seen, "before"), _paths(seen, "swapped")
        values = measured_values(seen.plan, seen.failure, before, swapped)

    def since_cut(time_ns: int | None) -> float | None:
        return None if time_ns is None else to_microsecond((time_ns - seen.failed_ns) / 1e6)

    return TrialResult(
        kind=seen.failure.kind,
        element=seen.failure.name(seen.plan.topology),
        repeat=seen.repeat,
        failed_at_ns=seen.failed_ns,
        restored_at_ns=seen.restored_ns,
        carrier_ms=since_cut(seen.announced_ns),
        heard_ms=since_cut(next(heard, None)),
        updates=seen.updates,
        values=values,
        flows=[_flow(seen, position, dead, fault) for position in range(len(seen.touched))],
        quality=quality,
    )


def analyse_updates(topology: Topology, updates: list[Updated]) -> UpdateResult:
    """Return the controller's reports of route changes as one entry.

    There may be several, since a controller that acts at once hears of a node's links one by one.
    """
    started_ns = min(update.started_ns for update in updates)
    last = max(updates, key=lambda update: update.started_ns)
    return UpdateResult(
        failed=[failure.name(topology) for failure in last.failures],
        started_ns=started_ns,
        rerouted_ms=to_microsecond((max(u.rerouted_ns for u in updates) - started_ns) / 1e6),
        finished_ms=to_microsecond((max(u.finished_ns for u in updates) - started_ns) / 1e6),
        routes_changed=sum(update.routes_changed for update in updates),
        rounds=sum(update.rounds for update in updates),
        rules_changed=sum(update.rules_changed for update in updates),
    )


def _paths(seen: Observations, phase: Phase) -> Paths:
    pairs = zip(seen.expected[phase], seen.traces[phase], strict=True)
    return {expected.pair: measured_path(expected, records) for expected, records in pairs}


def _flow(seen: Observations, position: int, dead: frozenset[int], fault: str | None) -> PairResult:
    topology, flow = seen.plan.topology, seen.touched[position]
    streams = seen.streams.get(position, {})
    outage, reason = outage_ms(streams.get("failure"))
    taken = measured_path(flow.intact, seen.traces["before"][position])
    if fault:
        outage, reason, streams = None, fault, {}
    elif streams and taken and dead.isdisjoint(hop.link for hop in taken):
        outage, reason, streams = None, "its measured path did not cross the failure", {}
    source, target = (topology.nodes[node] for node in flow.intact.pair)
    return PairResult(
        source=source,
        target=target,
        cut_off=flow.repair.shortest is None,
        outage_ms=outage,
        outage_reason=reason,
        in_flight_ms=flow.in_flight_ms,
        phases={
            phase: analyse_phase(topology, seen.expected[phase][position], records[position], fault)
            for phase, records in seen.traces.items()
        },
        streams=streams,
    )
