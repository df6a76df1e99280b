"""This module finds a pair's path, stretch and delay from its trace probes."""

import math
import statistics
from collections.abc import Sequence

from swaplab.controller.algorithms.trees.ratios import ratio
from swaplab.controller.planning.outcomes import Trace
from swaplab.controller.planning.plan import LinkName, round_significant
from swaplab.topologies.model import Hop, Topology

from ..spec.timeline import Pair
from .records import Expected, ProbeRecord
from .results import PhaseResult, to_microsecond

_NO_ARRIVAL = "no probe arrived"

Path = Sequence[Hop] | None


def analyse_phase(
    topology: Topology, expected: Expected, records: list[ProbeRecord], fault: str | None = None
) -> PhaseResult:
    """Return what one pair's trace probes showed in one phase, beside the prediction.

    With a `fault` of the measurement itself, nothing is reported as measured.
    """
    arrived = [record for record in records if record.arrivals_ns]
    predicted = tuple(expected.path) if expected.path and expected.is_predicted else None
    path = None if fault else measured_path(expected, records)
    delay_ms = matches = reason = None
    if path:
        matches = _agrees(path, expected)
        delays_ns = [r.arrivals_ns[0] - r.sent_ns for r in arrived if r.hops == path and r.sent_ns]
        delay_ms = to_microsecond(statistics.median(delays_ns) / 1e6)
    elif fault:
        reason = fault
    elif arrived:
        reason = "the probes arrived, but the links that they were seen on form no path"
        matches = False
    elif expected.loss:
        reason, matches = _NO_ARRIVAL, _were_lost_as(expected.loss, records)
    else:
        reason = _NO_ARRIVAL
        matches = predicted is None and not any(record.looped for record in records)

    def stretch(of: Path, against: float | None) -> float | None:
        value = ratio(topology.weight_of(of), against) if of and against is not None else math.inf
        return None if math.isinf(value) else round_significant(value)

    result = PhaseResult(
        path=node_names(topology, path),
        predicted_path=node_names(topology, predicted),
        links=link_names(topology, path),
        predicted_links=link_names(topology, predicted),
        matches=matches if expected.is_predicted else None,
        delay_ms=delay_ms,
        predicted_delay_ms=round_significant(topology.delay_of(predicted)) if predicted else None,
        stretch=stretch(path, expected.shortest),
        predicted_stretch=stretch(predicted, expected.shortest),
        stretch_intact=stretch(path, expected.shortest_intact),
        sent=len(records),
        received=len(arrived),
        looped=sum(record.looped for record in records),
        reason=reason,
    )
    if loss := expected.loss:
        result["predicted_way"] = link_names(topology, loss.hops) or []
        result["predicted_loop"] = loss.loops
        result["way"] = (
            None if fault or arrived else link_names(topology, _lost_hops(loss, records)) or []
        )
    elif not (expected.is_predicted or fault or arrived):
        left = [record for record in records if record.left]
        way = _first_lap(max(left, key=lambda r: (r.looped, len(r.hops)))) if left else ()
        result["way"] = link_names(topology, way) or []
        end = way[-1].head if way else expected.pair.source
        result["ends_at"] = topology.nodes[end] if left else None
    return result


def _first_lap(record: ProbeRecord) -> Sequence[Hop]:
    """Return a probe's hops, but of a loop only one lap."""
    repeats = (
        at for at, hop in enumerate(record.hops) if record.looped and hop in record.hops[:at]
    )
    return record.hops[: next(repeats, None)]


def is_measured(phase: PhaseResult) -> bool:
    """Return whether the probes showed what became of a pair, with or without a prediction."""
    return phase["matches"] is not None or phase["reason"] in (None, _NO_ARRIVAL)


def _were_lost_as(loss: Trace, records: list[ProbeRecord]) -> bool:
    """Return whether some probe went all the predicted way, and none went elsewhere."""
    looped = any(record.looped for record in records)
    return list(_lost_hops(loss, records)) == loss.hops and looped == loss.loops


def _lost_hops(loss: Trace, records: list[ProbeRecord]) -> Sequence[Hop]:
    """Return the hops of a lost probe: of one that strayed, or else of the one that got furthest.

    A predicted loop is followed no further than the prediction, which ends at its first repeat.
    """
    ways = [record.hops[: len(loss.hops) if loss.loops else None] for record in records]
    return max(ways, key=lambda way: (list(way) != loss.hops[: len(way)], len(way)), default=())


def measured_path(expected: Expected, records: list[ProbeRecord]) -> Path:
    """Return the path that the probes took, or None if none was seen from end to end.

    One stray probe is enough for a mismatch, so its path is preferred to the predicted one.
    """
    paths = [r.hops for r in records if r.arrivals_ns and is_fully_traced(r, expected.pair)]
    if not expected.is_predicted:  # the first may have gone by way of the controller
        return paths[-1] if paths else None
    return min(paths, key=lambda path: _agrees(path, expected), default=None)


def _agrees(path: Sequence[Hop], expected: Expected) -> bool:
    return expected.path is not None and expected.allows(list(path), expected.path)


def overhead_per_hop_ms(phase: PhaseResult) -> float | None:
    """Return measured less predicted delay, per link, if the path was the predicted one."""
    links, measured, predicted = phase["links"], phase["delay_ms"], phase["predicted_delay_ms"]
    if links and measured and predicted and links == phase["predicted_links"]:
        return (measured - predicted) / len(links)
    return None


def is_fully_traced(record: ProbeRecord, pair: Pair) -> bool:
    """Return whether the links that a probe was seen on lead from its source to its target."""
    starts = [pair.source, *(hop.head for hop in record.hops)]
    ends = [*(hop.tail for hop in record.hops), pair.target]
    return record.sent_ns is not None and starts == ends


def node_names(topology: Topology, path: Path) -> list[str] | None:
    """Return the names of the nodes along a path, or None for no path."""
    if not path:
        return None
    return [topology.nodes[node] for node in (path[0].tail, *(hop.head for hop in path))]


def link_names(topology: Topology, path: Path) -> list[LinkName] | None:
    """Return the names of the links along a path, each in the direction of travel, or None."""
    return [topology.link_name(hop.link, hop.tail) for hop in path] if path else None
