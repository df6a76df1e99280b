"""From the streams of a timeline to what each event did to them."""

import bisect
import itertools
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import networkx as nx

from swaplab.controller.app.events import Updated
from swaplab.controller.failures import dead_links_of
from swaplab.topologies.model import Topology

from ..scenarios.timeline import Timeline
from .outage import STALL_MS, analyse_stream, outage_ms
from .phases import Path, is_whole, link_names, node_names
from .predictions import surviving
from .records import Pair, ProbeRecord
from .results import to_microsecond
from .updates import analyse_updates

Json = dict[str, Any]
_OF_THE_STREAM = ("sent", "lost", "duplicates", "reordered", "looped", "first_sent_ms", "delays_ms")


def analyse_timeline(
    topology: Topology,
    timeline: Timeline,
    interval_ms: float,
    clock: tuple[int, list[int]],
    records: list[list[ProbeRecord]],
    updates: list[Updated],
    fault: str | None,
) -> Json:
    """`clock` is when the timeline started, and when each event took effect."""
    start_ns, events_ns = clock

    def since_start(time_ns: int) -> float:
        return to_microsecond((time_ns - start_ns) / 1e6)

    graphs = [surviving(topology, dead_links_of(topology, e.down)) for e in timeline.events]
    flows = []
    for pair, probes in zip(timeline.pairs, records, strict=True):
        whole = asdict(analyse_stream(probes, interval_ms, start_ns, 0))
        effects = []
        for graph, at_ns, (window, flight_ms) in zip(
            graphs, events_ns, _windows(probes, events_ns), strict=True
        ):
            effect = _effect(window, interval_ms, at_ns, flight_ms, not nx.has_path(graph, *pair))
            if fault:
                effect |= {"lost": None, "outage_ms": None, "outage_reason": fault}
            effects.append(effect)
        paths = [
            {
                "from_ms": since_start(at_ns),
                "path": node_names(topology, hops),
                "links": link_names(topology, hops),
            }
            for at_ns, hops in _paths(pair, probes)
        ]
        measured = {name: whole[name] for name in _OF_THE_STREAM} | {"paths": paths}
        measured["held_up_ms"] = _held_up_ms(topology, pair, probes)
        if fault:
            measured = dict.fromkeys(measured) | {"paths": [], "delays_ms": []}
        source, target = (topology.nodes[node] for node in pair)
        flows.append({"source": source, "target": target, **measured, "events": effects})
    return {
        "duration_ms": timeline.duration_ms,
        "events": [
            {
                "at_ms": since_start(at_ns),
                "action": event.action,
                "elements": [element.name(topology) for element in event.elements],
            }
            for event, at_ns in zip(timeline.events, events_ns, strict=True)
        ],
        "updates": [
            {"at_ms": since_start(update.started_ns), **asdict(analyse_updates(topology, [update]))}
            for update in updates
        ],
        "flows": flows,
    }


def _windows(
    probes: list[ProbeRecord], events_ns: list[int]
) -> Iterator[tuple[list[ProbeRecord], float]]:
    """Each event's probes: from the last that was clear of it, up to that of the next event."""
    sent_ns = list(itertools.accumulate((probe.sent_ns or 0 for probe in probes), max))
    delays_ns = [p.arrivals_ns[0] - p.sent_ns if p.arrivals_ns and p.sent_ns else 0 for p in probes]
    # A lost probe is taken to be as slow as the last one that arrived.
    flight_ns = list(itertools.accumulate(delays_ns, lambda last, new: new or last, initial=0))[1:]
    due_ns = list(itertools.accumulate(map(sum, zip(sent_ns, flight_ns, strict=True)), max))
    firsts = [max(0, bisect.bisect_left(due_ns, at_ns) - 1) for at_ns in events_ns]
    for first, last in zip(firsts, [*firsts[1:], len(probes)], strict=False):
        yield probes[first : last + 1], flight_ns[first] / 1e6


def _effect(
    window: list[ProbeRecord], interval_ms: float, at_ns: int, flight_ms: float, cut_off: bool
) -> Json:
    stream = analyse_stream(window, interval_ms, at_ns, flight_ms)
    outage, reason = outage_ms(stream)
    if cut_off:
        outage, reason = None, "the pair is cut off"
    elif not stream.received_after_event:
        outage, reason = None, "no probe got through between this event and the next"
    return {
        "cut_off": cut_off,
        "lost": sum(not probe.arrivals_ns for probe in window[1:]),
        "outage_ms": outage,
        "outage_reason": reason,
    }


def _paths(pair: Pair, probes: list[ProbeRecord]) -> Iterator[tuple[int, Path]]:
    """Each time that the path changed. None is loss."""
    sent = (p for p in probes if p.sent_ns and (not p.arrivals_ns or is_whole(p, pair)))
    for hops, same in itertools.groupby(sent, lambda p: p.hops if p.arrivals_ns else None):
        yield next(same).sent_ns or 0, hops


def _held_up_ms(topology: Topology, pair: Pair, probes: list[ProbeRecord]) -> float | None:
    """The most that a probe took beyond the delays of the links that it was seen on."""
    excess = (
        (probe.arrivals_ns[0] - probe.sent_ns) / 1e6 - topology.delay_of(probe.hops)
        for probe in probes
        if probe.arrivals_ns and probe.sent_ns and is_whole(probe, pair)
    )
    return max(map(to_microsecond, excess), default=None)


def timeline_verdict(timeline: Json, may_loop: bool) -> tuple[Json, list[str]]:
    """Entries for the summary, and warnings."""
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
    if quality["false_alarms"]:
        warnings.append(f"BFD raised {quality['false_alarms']} false alarm(s)")
    if not quality["controller_alive"]:
        warnings.append("the controller died during the timeline")
    warnings += [f"a TCP transfer failed: {t['reason']}" for t in timeline["tcp"] if t["reason"]]
    passed = measured and (may_loop or not looped)
    return {"passed": passed, "false_alarms": quality["false_alarms"]}, warnings
