"""This module turns the streams of a timeline into its result, and judges that."""

import itertools
from collections.abc import Iterator

from swaplab.controller.algorithms.trees.graph import Network
from swaplab.controller.app.events import Updated
from swaplab.controller.planning.distances import components_without
from swaplab.controller.planning.failures import dead_links_of
from swaplab.topologies.model import Topology

from ..spec.endpoints import names_of
from ..spec.timeline import Pair, Timeline
from .effects import AppliedEvent, effects
from .outage import STALL_MS, analyse_stream
from .phases import Path, is_fully_traced, link_names, node_names
from .quality import bfd_fault
from .records import ProbeRecord
from .results import PathChange, TimelinePair, TimelineResult, TimelineStreams, to_microsecond
from .trial import analyse_updates


def analyse_timeline(
    topology: Topology,
    timeline: Timeline,
    interval_ms: float,
    clock: tuple[int, list[int]],
    records: list[list[ProbeRecord]],
    updates: list[Updated],
    fault: str | None,
) -> TimelineStreams:
    """Return the events as they happened, the controller's updates, and each pair's stream.

    `clock` is when the timeline started, and when each event took effect. With a `fault` of the
    measurement itself, nothing is reported as measured.
    """
    start_ns, events_ns = clock

    def since_start(time_ns: int) -> float:
        return to_microsecond((time_ns - start_ns) / 1e6)

    dead = [dead_links_of(topology, event.down) for event in timeline.events]
    network = Network(len(topology.nodes), *topology.arrays)
    parts = [components_without(network, links) for links in dead]
    applied = [
        AppliedEvent(at_ns, since_start(at_ns), now - before)
        for at_ns, (before, now) in zip(
            events_ns, itertools.pairwise([frozenset[int](), *dead]), strict=True
        )
    ]
    flows: list[TimelinePair] = []
    for pair, probes in zip(timeline.pairs, records, strict=True):
        whole = None if fault else analyse_stream(probes, interval_ms, start_ns, 0)
        cut_off = [part.item(pair.source) != part.item(pair.target) for part in parts]
        paths = [
            PathChange(
                from_ms=since_start(at_ns),
                path=node_names(topology, hops),
                links=link_names(topology, hops),
            )
            for at_ns, hops in _paths(pair, probes)
        ]
        flow = TimelinePair(
            source=names_of(topology, pair)[0],
            target=names_of(topology, pair)[1],
            sent=whole["sent"] if whole else None,
            lost=whole["lost"] if whole else None,
            duplicates=whole["duplicates"] if whole else None,
            reordered=whole["reordered"] if whole else None,
            looped=whole["looped"] if whole else None,
            first_sent_ms=whole["first_sent_ms"] if whole else None,
            delays_ms=whole["delays_ms"] if whole else [],
            paths=paths if whole else [],
            held_up_ms=_held_up_ms(topology, pair, probes) if whole else None,
            events=list(effects(probes, interval_ms, applied, cut_off, fault)),
        )
        flows.append(flow)
    return {
        "duration_ms": timeline.duration_ms,
        "interval_ms": interval_ms,
        "events": [
            {
                "at_ms": since_start(at_ns),
                "action": event.action,
                "elements": [element.name(topology) for element in event.elements],
            }
            for event, at_ns in zip(timeline.events, events_ns, strict=True)
        ],
        "updates": [
            {"at_ms": since_start(update.started_ns), **analyse_updates(topology, [update])}
            for update in updates
        ],
        "flows": flows,
    }


def _paths(pair: Pair, probes: list[ProbeRecord]) -> Iterator[tuple[int, Path]]:
    """Yield the time and the new path whenever that changed. The path None is loss."""
    sent = (p for p in probes if p.sent_ns and (not p.arrivals_ns or is_fully_traced(p, pair)))
    for hops, same in itertools.groupby(sent, lambda p: p.hops if p.arrivals_ns else None):
        yield next(same).sent_ns or 0, hops


def _held_up_ms(topology: Topology, pair: Pair, probes: list[ProbeRecord]) -> float | None:
    """Return the most that a probe took beyond the delays of the links that it was seen on."""
    excess = (
        (probe.arrivals_ns[0] - probe.sent_ns) / 1e6 - topology.delay_of(probe.hops)
        for probe in probes
        if probe.arrivals_ns and probe.sent_ns and is_fully_traced(probe, pair)
    )
    return max(map(to_microsecond, excess), default=None)


def timeline_verdict(timeline: TimelineResult, may_loop: bool) -> tuple[bool, list[str]]:
    """Return whether a timeline passed, and its warnings.

    It passes if every pair was measured, and no probe looped unless the scheme allows that.
    """
    quality = timeline["quality"]
    looped = sum(flow["looped"] or 0 for flow in timeline["flows"])
    measured = all(flow["sent"] for flow in timeline["flows"])
    warnings = [f"{looped} probe(s) went round a loop"] if looped else []
    if (held_ms := max((f["held_up_ms"] or 0 for f in timeline["flows"]), default=0)) > STALL_MS:
        warnings.append(
            f"the testbed held probes up for as much as {held_ms:.0f} ms, which shows in their "
            "delays; stop other work, probe fewer pairs, or raise interval_ms"
        )
    if quality["fault"]:
        warnings.append(f"the timeline's values are doubtful or null: {quality['fault']}")
    if alarms := bfd_fault(quality):
        warnings.append(alarms)
    if not quality["controller_alive"]:
        warnings.append("the controller died during the timeline")
    warnings += [f"the controller logged {text}" for text in timeline.get("exceptions", ())]
    warnings += [f"a TCP transfer failed: {t['reason']}" for t in timeline["tcp"] if t["reason"]]
    if "crash" in timeline:
        return False, [*warnings, timeline["crash"]]
    return measured and (may_loop or not looped), warnings
