"""This module finds loads, losses and delays from where each background packet was seen."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from swaplab.controller.algorithms.compiled import Floats, Ints
from swaplab.topologies.model import Topology

from ..spec.timeline import Pair
from .load_results import Delivery, LinkLoad, Losses, PairDelivery, PhaseLoad
from .queues import Forecast, Queues
from .results import to_microsecond

_QUANTILES = (np.arange(100) + 0.5) / 100  # each stands for a hundredth of the packets


class Leg(NamedTuple):
    """A leg is a packet's way over one arc, from the port before the queue to the far one."""

    arc: int
    left_ns: int
    arrived_ns: int | None


class Journey(NamedTuple):
    """A journey is all that the switches' ports saw of one background packet."""

    pair: Pair
    sent_ns: int
    legs: list[Leg]
    delivered_ns: int | None


class Window(NamedTuple):
    """A window is the span of the wall clock in which traffic is measured."""

    start_ns: int
    end_ns: int

    def holds(self, time_ns: int) -> bool:
        """Return whether a time lies in the window."""
        return self.start_ns <= time_ns < self.end_ns

    @property
    def seconds(self) -> float:
        """This is its length."""
        return (self.end_ns - self.start_ns) / 1e9


class ArcUse(NamedTuple):
    """This is what entered each arc's queue in a window. Rates are scaled back up, to Mbit/s."""

    offered: Floats
    carried: Floats
    queueing_ms: Floats
    """This is the mean time beyond the link's own delay, or NaN if no packet arrived."""


class Upset(NamedTuple):
    """An upset is a failure or a change of routes: the state before it, and when it was over."""

    earlier: Forecast
    settled_ns: int


def arc_use(
    topology: Topology,
    queues: Queues,
    dead: frozenset[int],
    journeys: Iterable[Journey],
    window: Window,
) -> ArcUse:
    """Return what each arc was offered and has carried. What goes into a dead link is no load."""
    offered, carried, total_ns = np.zeros((3, len(topology.arcs)))
    for arc, left_ns, arrived_ns in (leg for journey in journeys for leg in journey.legs):
        if window.holds(left_ns) and arc >> 1 not in dead:
            offered[arc] += 1
            if arrived_ns is not None:
                carried[arc] += 1
                total_ns[arc] += arrived_ns - left_ns
    each = 1 / (window.seconds * queues.packets_per_s(np.ones(1)))
    mean_ms = total_ns / np.where(carried, carried, np.nan) / 1e6
    return ArcUse(offered * each, carried * each, mean_ms - topology.arc_delays_ms)


def losses_by_cause(
    topology: Topology,
    expected: Forecast,
    upset: Upset,
    journeys: Iterable[Journey],
    queue_drops: Ints,
) -> Losses:
    """Return the lost packets by cause, going by where each was last seen.

    The queues count their own drops. What neither they nor the failure explain is the testbed's.
    """
    on_links, outage, testbed = np.zeros(len(topology.arcs), np.int64), 0, 0
    beside = {end for link in expected.dead for end in topology.links[link][:2]}
    for pair, sent_ns, legs, delivered_ns in journeys:
        if delivered_ns is not None:
            continue
        if legs and legs[-1].arrived_ns is None:
            on_links[legs[-1].arc] += 1
            continue
        trace = expected.traces[pair]
        node = topology.arcs[legs[-1].arc].head if legs else pair.source
        is_touched = node in beside or trace != upset.earlier.traces.get(pair)
        if not trace.path or (is_touched and sent_ns < upset.settled_ns):
            outage += 1
        else:
            testbed += 1
    in_queues = np.minimum(on_links, queue_drops)
    others = on_links - in_queues
    is_dead = np.isin(np.arange(len(on_links)) >> 1, list(expected.dead))
    return Losses(
        queue=int(in_queues.sum()),
        outage=outage + int(others[is_dead].sum()),
        testbed=testbed + int(others[~is_dead].sum()),
    )


def analyse_load(
    topology: Topology,
    queues: Queues,
    expected: Forecast,
    journeys: Sequence[Journey] | None,
    window: Window,
) -> PhaseLoad:
    """Return a phase's entry, without its losses and faults.

    `journeys` is None if they cannot be trusted. Then nothing is reported as measured.
    """
    use = None if journeys is None else arc_use(topology, queues, expected.dead, journeys, window)
    delays: defaultdict[Pair, list[float | None]] = defaultdict(list)
    for pair, sent_ns, _, delivered_ns in journeys or ():
        if window.holds(sent_ns):
            delays[pair].append(None if delivered_ns is None else (delivered_ns - sent_ns) / 1e6)
    everyone = [delay for own in delays.values() for delay in own]
    arrived = [delay for delay in everyone if delay is not None]
    errors = use and np.maximum(
        abs(use.offered - expected.offered), abs(use.carried - expected.offered * expected.passed)
    )
    names, used = topology.nodes, expected.offered + (use.offered if use else 0)
    return {
        **_delivery(expected, slice(None), None if journeys is None else everyone),
        "reused": False,
        "fault": None,
        "discarded_attempts": [],
        "window_ms": to_microsecond(1000 * window.seconds),
        "withheld_mbit_per_s": _rounded(expected.withheld),
        "losses": None,
        "load_error": None if errors is None else _rounded((errors / queues.capacities).max()),
        "delay_quantiles_ms": np.quantile(arrived, _QUANTILES).round(3).tolist() if arrived else [],
        "links": [_link(topology, expected, use, arc) for arc in np.flatnonzero(used).tolist()],
        "pairs": [
            PairDelivery(
                source=names[pair.source],
                target=names[pair.target],
                **_delivery(expected, slice(position, position + 1), delays[pair]),
            )
            for position, pair in enumerate(expected.traces)
            if pair in delays
        ],
    }


def _delivery(expected: Forecast, demands: slice, delays: list[float | None] | None) -> Delivery:
    sent = expected.mbit_per_s[demands]
    due = sent * expected.delivered[demands]
    arrived = [delay for delay in delays or () if delay is not None]
    return Delivery(
        sent=None if delays is None else len(delays),
        received=None if delays is None else len(arrived),
        loss=_share(1 - len(arrived) / len(delays)) if delays else None,
        predicted_loss=_share(1 - due.sum() / sent.sum()) if len(sent) else None,
        delay_ms=to_microsecond(statistics.fmean(arrived)) if arrived else None,
        predicted_delay_ms=to_microsecond(float(due @ expected.delay_ms[demands] / due.sum()))
        if due.any()
        else None,
    )


def _link(topology: Topology, expected: Forecast, use: ArcUse | None, arc: int) -> LinkLoad:
    offered, passed = expected.offered[arc], expected.passed[arc]
    return LinkLoad(
        link=topology.arc_name(arc),
        capacity_mbit_per_s=float(topology.capacities[arc]),
        offered_mbit_per_s=_rounded(use.offered[arc]) if use else None,
        predicted_offered_mbit_per_s=_rounded(offered),
        carried_mbit_per_s=_rounded(use.carried[arc]) if use else None,
        predicted_carried_mbit_per_s=_rounded(offered * passed),
        loss=_share(1 - use.carried[arc] / use.offered[arc]) if use and use.offered[arc] else None,
        predicted_loss=_share(1 - passed),
        queueing_ms=to_microsecond(float(use.queueing_ms[arc]))
        if use and use.carried[arc]
        else None,
        predicted_queueing_ms=to_microsecond(float(expected.queueing_ms[arc])),
    )


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _share(value: float) -> float:
    return max(0.0, round(float(value), 6))
