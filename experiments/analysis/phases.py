"""From a pair's trace probes to its path, stretch and delay."""

import statistics
from collections.abc import Sequence

from swaplab.controller.plan_json import tidy
from swaplab.topologies.model import Hop, Topology

from .records import Expected, Pair, ProbeRecord
from .results import LinkName, PhaseResult, to_microsecond

Path = Sequence[Hop] | None


def analyse_phase(
    topology: Topology, expected: Expected, records: list[ProbeRecord], fault: str | None = None
) -> PhaseResult:
    """With a `fault` of the measurement itself, nothing is reported as measured."""
    arrived = [record for record in records if record.arrivals_ns]
    traced = [record for record in arrived if _is_whole(record, expected.pair)]
    predicted = None if expected.path is None else tuple(expected.path)
    path = delay_ms = matches = reason = None
    if fault or (arrived and not traced):
        reason = fault or "the probes arrived, but the links that they were seen on form no path"
        matches = None if fault else False
    elif not traced:
        reason = "no probe arrived"
        matches = predicted is None
    else:
        # One stray probe is enough for a mismatch, and its path is the one to show.
        path = next((r.hops for r in traced if r.hops != predicted), traced[0].hops)
        matches = path == predicted
        delays_ns = [r.arrivals_ns[0] - r.sent_ns for r in traced if r.hops == path and r.sent_ns]
        delay_ms = to_microsecond(statistics.median(delays_ns) / 1e6)

    def stretch(of: Path, against: float | None) -> float | None:
        return tidy(topology.weight_of(of) / against) if of and against else None

    return PhaseResult(
        path=_nodes(topology, path),
        predicted_path=_nodes(topology, predicted),
        links=_links(topology, path),
        predicted_links=_links(topology, predicted),
        matches=matches,
        delay_ms=delay_ms,
        predicted_delay_ms=tidy(topology.delay_of(predicted)) if predicted else None,
        stretch=stretch(path, expected.shortest),
        predicted_stretch=stretch(predicted, expected.shortest),
        stretch_intact=stretch(path, expected.shortest_intact),
        sent=len(records),
        received=len(arrived),
        reason=reason,
    )


def overhead_per_hop_ms(phase: PhaseResult) -> float | None:
    """Measured less predicted delay, per link, where the probes took the predicted path."""
    if not (phase.matches and phase.links and phase.delay_ms and phase.predicted_delay_ms):
        return None
    return (phase.delay_ms - phase.predicted_delay_ms) / len(phase.links)


def _is_whole(record: ProbeRecord, pair: Pair) -> bool:
    starts = [pair.source, *(hop.head for hop in record.hops)]
    ends = [*(hop.tail for hop in record.hops), pair.target]
    return record.sent_ns is not None and starts == ends


def _nodes(topology: Topology, path: Path) -> list[str] | None:
    if not path:
        return None
    return [topology.nodes[node] for node in (path[0].tail, *(hop.head for hop in path))]


def _links(topology: Topology, path: Path) -> list[LinkName] | None:
    return [topology.link_name(hop.link, hop.tail) for hop in path] if path else None
