"""This module turns what was observed in one trial into its entry in the result."""

import statistics
from dataclasses import dataclass, field
from typing import NamedTuple

from swaplab.controller.app.events import PortChanged, Updated
from swaplab.controller.planning.failures import AnyFailure, Failure
from swaplab.controller.planning.plan import Plan
from swaplab.topologies.model import Topology

from ..spec.endpoints import names_of
from .control import Messages, analyse_control, delay_into_cut_ms, split_outage
from .objectives import Paths, measured_values
from .observer import TouchedPair
from .outage import outage_error_ms, outage_ms
from .phases import Path, analyse_phase, measured_path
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
    failure: AnyFailure
    touched: list[TouchedPair]
    expected: dict[Phase, list[Expected]]
    """These are the predictions for each phase and pair. `traces` is arranged alike."""
    control_delay_ms: float = 0
    traces: dict[Phase, list[list[ProbeRecord]]] = field(default_factory=dict)
    reused: set[int] = field(default_factory=set)
    """These pairs have the traces of an earlier trial's `restored` for their `before`."""
    glances: dict[int, list[ProbeRecord]] = field(default_factory=dict)
    """These are the traces of the pairs that have a stream, from just before it."""
    streams: dict[int, dict[TrialEvent, StreamResult]] = field(default_factory=dict)
    """These are the fast streams, by pair and event."""
    updates: dict[TrialEvent, UpdateResult] = field(default_factory=dict)
    ports: list[PortChanged] = field(default_factory=list)
    failed_ns: int = 0
    announced_ns: int | None = None
    """This is when the kernel had reported the ports dead, or None if the failure is silent."""
    restored_ns: int = 0
    messages: list[Messages] | None = None
    """These crossed the control channel during the failure's streams, if there is a channel."""
    detours: dict[int, Path] = field(default_factory=dict)
    """These are the paths on which streams came back, where none is predicted."""
    untimed: str | None = None
    """This says why the streams, though sound, give no outage."""


class Outage(NamedTuple):
    """This is one pair's outage, or the reason why it has none, with the streams behind it."""

    ms: float | None
    reason: str | None
    streams: dict[TrialEvent, StreamResult]

    @property
    def error_ms(self) -> float | None:
        """By how much the outage may be off."""
        return None if self.ms is None else outage_error_ms(self.streams["failure"], True)


class Round(NamedTuple):
    """A round is a further failure of a trial's element, in which only outages are timed."""

    outages: dict[int, Outage]
    quality: Quality


def analyse_trial(
    seen: Observations, repeat: int, quality: Quality, fault: str | None
) -> TrialResult:
    """Return a trial's entry in the result.

    With a `fault` of the measurement itself, nothing is reported as measured.
    """
    dead = seen.failure.dead_links(seen.plan.topology)
    heard = (
        change.time_ns for change in seen.ports if change.hop.link in dead and not change.alive
    )
    values = []
    # An objective is over the paths of all nodes, and a script's hosts are only on some.
    has_values = "swapped" in seen.traces and not (fault or seen.plan.topology.layout)
    if has_values and isinstance(seen.failure, Failure):
        before, swapped = _paths(seen, "before"), _paths(seen, "swapped")
        values = measured_values(seen.plan, seen.failure, before, swapped)

    def since_cut(time_ns: int | None) -> float | None:
        return None if time_ns is None else to_microsecond((time_ns - seen.failed_ns) / 1e6)

    result = TrialResult(
        kind=seen.failure.kind,
        element=seen.failure.name(seen.plan.topology),
        repeat=repeat,
        failed_at_ns=seen.failed_ns,
        restored_at_ns=seen.restored_ns,
        carrier_ms=since_cut(seen.announced_ns),
        heard_ms=since_cut(next(heard, None)),
        updates=seen.updates,
        values=values,
        flows=[_flow(seen, position, fault) for position in range(len(seen.touched))],
        quality=quality,
    )
    if not isinstance(seen.failure, Failure):
        result["members"] = seen.failure.member_names(seen.plan.topology)
    if seen.messages is not None:
        result["control"] = control = analyse_control(seen.messages, seen.failed_ns)
        result["heard_ms"] = result["heard_ms"] or control["port_status_ms"]
    return result


def analyse_round(seen: Observations, quality: Quality, fault: str | None) -> Round:
    """Return the outages of a round. With a `fault` of the measurement itself, they are null."""
    return Round({position: _outage(seen, position, fault) for position in seen.streams}, quality)


def add_rounds(trial: TrialResult, rounds: list[Round]) -> None:
    """Enter the outages of these rounds into their trial, and the worst of their quality."""
    quality = trial["quality"]
    for position in {position for outages, _ in rounds for position in outages}:
        timings = [outages[position] for outages, _ in rounds if position in outages]
        _add_timings(trial["flows"][position], timings)
    for _, more in rounds:
        for count in ("capture_drops", "late_probes", "relay_drops"):
            quality[count] += more[count]
        for share in ("cpu_busy", "cpu_stolen"):
            known = (value for value in (quality[share], more[share]) if value is not None)
            quality[share] = max(known, default=None)
        if quality["false_alarms"] is not None:
            quality["false_alarms"] += more["false_alarms"] or 0
        quality["clock_step_ms"] = max(quality["clock_step_ms"], more["clock_step_ms"])
        quality["fault"] = quality["fault"] or more["fault"]
        quality["discarded_attempts"] += more["discarded_attempts"]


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
        turning_rules=sum(update.turning_rules for update in updates),
        protection_rules=sum(update.protection_rules for update in updates),
        protected_ms=last.protected_ns and to_microsecond((last.protected_ns - started_ns) / 1e6),
    )


def _add_timings(flow: PairResult, timings: list[Outage]) -> None:
    """Give a pair the mean of its outages, or none if one of them could not be told."""
    if flow["streams"]:
        timings = [Outage(flow["outage_ms"], flow["outage_reason"], flow["streams"]), *timings]
    flow["streams"] = timings[0].streams
    if further := [timing.streams["failure"] for timing in timings[1:] if timing.streams]:
        flow["further_streams"] = further
    flow["outage_reason"] = next((timing.reason for timing in timings if timing.reason), None)
    flow["outage_ms"] = _mean_ms([timing.ms for timing in timings])
    flow["outage_error_ms"] = _mean_ms([timing.error_ms for timing in timings])


def _mean_ms(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return to_microsecond(statistics.fmean(known)) if len(known) == len(values) else None


def _paths(seen: Observations, phase: Phase) -> Paths:
    pairs = zip(seen.expected[phase], seen.traces[phase], strict=True)
    return {expected.pair: measured_path(expected, records) for expected, records in pairs}


def _outage(seen: Observations, position: int, fault: str | None) -> Outage:
    flow, streams = seen.touched[position], seen.streams.get(position, {})
    if fault:
        return Outage(None, fault, {})
    if not flow.intact.path:
        return Outage(None, "the pair had no path before the failure", {})
    if flow.repair.loops:
        return Outage(None, "no fast stream is sent into a loop", {})
    taken = measured_path(flow.intact, seen.glances[position]) if streams else None
    topology = seen.plan.topology
    dead = seen.failure.dead_links(topology)
    if taken and dead.isdisjoint(hop.link for hop in taken):
        return Outage(None, "its measured path did not cross the failure", {})
    if streams and seen.untimed:
        return Outage(None, seen.untimed, streams)
    ms, reason = outage_ms(streams.get("failure"), met_failure=True)
    if ms is not None and seen.messages is not None:
        old, new = taken or flow.intact.path, seen.detours.get(position) or flow.repair.path or ()
        under_way_ms = delay_into_cut_ms(topology, old, new, dead)
        streams["failure"]["parts"] = split_outage(
            ms,
            outage_error_ms(streams["failure"], True),
            under_way_ms,
            seen.messages,
            seen.failed_ns,
            seen.control_delay_ms,
        )
    return Outage(ms, reason, streams)


def _flow(seen: Observations, position: int, fault: str | None) -> PairResult:
    topology, flow = seen.plan.topology, seen.touched[position]
    outage = _outage(seen, position, fault)
    phases = {
        phase: analyse_phase(topology, seen.expected[phase][position], records[position], fault)
        for phase, records in seen.traces.items()
    }
    if position in seen.reused:
        phases["before"]["reused"] = True
    source, target = names_of(topology, flow.intact.pair)
    return PairResult(
        source=source,
        target=target,
        cut_off=flow.repair.shortest is None,
        outage_ms=outage.ms,
        outage_reason=outage.reason,
        outage_error_ms=outage.error_ms,
        in_flight_ms=flow.in_flight_ms,
        phases=phases,
        streams=outage.streams,
    )
