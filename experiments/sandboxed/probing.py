"""This module probes in two ways: with a few traces per pair, and with fast streams."""

import itertools
import math
import os
import random
import statistics
import time
from collections.abc import Callable, Iterable, Iterator, Sequence

from swaplab.controller.algorithms import compiled
from swaplab.controller.app.events import PortChanged
from swaplab.controller.planning.outcomes import Trace
from swaplab.controller.planning.plan import Plan
from swaplab.controller.schemes import known_scheme
from swaplab.controller.schemes.fabrics import Switches
from swaplab.controller.schemes.predictor import Predictor
from swaplab.topologies.errors import InputError
from swaplab.topologies.model import Hop

from ..analysis.observer import Observer
from ..analysis.phases import analyse_phase, overhead_per_hop_ms
from ..analysis.quality import bfd_fault, disturbance, probing_fault
from ..analysis.records import Expected, ProbeRecord
from ..analysis.results import Calibration, Quality
from ..analysis.statistics import percentiles
from ..probes.link_delays import check_link_delays
from ..probes.pace import Pace
from ..probes.packets import TRACE
from ..probes.prober import END, Prober, ProbeTrain, Step
from ..spec.errors import ExperimentError
from ..spec.timeline import Event, Pair
from ..testbed.testbed import Testbed

_TRACES_PER_PAIR = 3
_MOST_NODES_TRACED_THRICE = 20  # the pairs grow with the square
_CALIBRATION_PAIRS = 100
_FIRST_PAIRS = 5  # too few to swamp a machine whose speed is not yet known
_SWITCHES_TO_LEARN = 200  # a smaller batch says too little
_IDLE_S = 0.1
_BFD_SLOW_START_S = 1  # a link that has just come up may be watched at this interval once more
_BATCH_MS = 0.25  # streams' probes leave in batches, with at least this time between two
_HOLD_INTERVALS = 10
_POLL_S = 0.005
_ANSWER_S = 0.1
_LONGEST_WAIT_S = 10

Streams = Iterable[tuple[Expected, Expected]]
"""The path of each stream before an event, and after it."""


class ProbeSession:
    """A probe session sends traces and streams through a running testbed, at a safe pace."""

    def __init__(self, testbed: Testbed, plan: Plan) -> None:
        settings = testbed.settings
        self.prober = Prober(testbed)
        self.testbed, self.plan, self.settings = testbed, plan, settings
        self.topology = plan.topology
        self.pace = Pace(len(os.sched_getaffinity(0)), settings.kernel_forwards, settings.silent)
        self.intact_traces: dict[Pair, list[ProbeRecord]] = {}
        """These are the pairs' latest traces on the intact network, if those were as predicted."""
        self.is_disturbed = False
        """This holds if the machine's other work has outlasted all attempts of the last trial."""
        is_small = len(plan.topology.nodes) <= _MOST_NODES_TRACED_THRICE
        self._traces = settings.traces or (_TRACES_PER_PAIR if is_small else 1)
        self._scheme = known_scheme(settings.scheme)
        with compiled.rehearsal(len(plan.topology.nodes)):
            self.observer = Observer((self._scheme.predictor or Predictor)(plan))
            self.observer.rehearse()
        self._link_excess_ms: list[float] = []

    @property
    def predictor(self) -> Predictor:
        """The scheme's predictor, for what cannot be measured without one."""
        if not self._scheme.predictor:
            raise InputError(f"the scheme {self._scheme.name} has no predictor, which this needs")
        return self.observer.predictor

    def time_links(self) -> list[float]:
        """Check each link's delay, unless that is done, and return how late each hop is."""
        self._link_excess_ms = self._link_excess_ms or check_link_delays(self.testbed)
        return self._link_excess_ms

    def calibrate(self) -> Calibration:
        """Fit the pace, and measure the delay that the testbed adds to each hop when intact."""
        link_excess_ms = self.time_links()
        everyone = self.observer.routed
        rng = random.Random(self.settings.seed)
        sample = rng.sample(everyone, min(_CALIBRATION_PAIRS, len(everyone)))
        self.pace.wire_s = statistics.median(link_excess_ms) / 1000
        self.fit_pace()
        phases = [
            analyse_phase(self.topology, expected, records)
            for expected, records in zip(sample, self.trace(sample), strict=True)
        ]
        self.testbed.check_health()
        if sample and not any(phase["received"] for phase in phases):
            raise ExperimentError("no probe crossed the intact network; run `swaplab doctor`")
        self.prober.take_conditions()
        return {
            "overhead_per_hop_ms": percentiles(map(overhead_per_hop_ms, phases)),
            "link_excess_ms": percentiles(link_excess_ms),
            "real_time_priority": self.testbed.real_time,
            "switches_per_ms": round(self.pace.switches_per_ms, 2),
        }

    def fit_pace(self) -> None:
        """Measure what the idle testbed, a cache miss and a switch cost, in growing batches."""
        testbed, pace = self.testbed, self.pace
        everyone = self.observer.routed
        if not everyone:
            return
        sample = random.Random(self.settings.seed).choices(everyone, k=_CALIBRATION_PAIRS)
        self.await_bfd()
        before_s, began = testbed.processor_s(), time.monotonic()
        time.sleep(_IDLE_S)
        pace.idle_cores = (testbed.processor_s() - before_s) / (time.monotonic() - began)
        for _ in range(2):  # a switch is slow with its first packets
            testbed.fabric.empty_caches()
            pace.learn(self._send_traces(sample[:_FIRST_PAIRS], 1)[1], afresh=True)
        if self.settings.caches_flows:
            pace.miss_s = pace.switch_s
            testbed.fabric.empty_caches()
            # Flows are cached by destination, so these all miss.
            apart = list({expected.pair.target: expected for expected in sample}.values())
            pace.miss_s = self._send_traces(apart, 1, cold=True)[1]
            self.glance(sample)
        for _ in range(2):
            pace.learn(self._send_traces(sample, 1)[1], afresh=True)
        pace.miss_s = max(0, pace.miss_s - pace.switch_s)
        self.prober.take_conditions()

    def await_bfd(self) -> None:
        """Wait until BFD, if it runs, watches every link at its full speed."""
        if self.settings.silent:
            self.testbed.await_convergence()
            time.sleep(_BFD_SLOW_START_S)

    def trace(self, pairs: Sequence[Expected]) -> list[list[ProbeRecord]]:
        """Send trace probes between these pairs, and return the records of each pair.

        One lost probe does not tell a dead path from a lossy one. So if no probe of a pair arrives
        although one should, more are sent, up to three in all.
        """
        if self.settings.caches_flows:  # so that no delay is that of a miss
            self.glance([expected for expected in pairs if expected.path or expected.loss])
        records = self._trace(pairs, self._traces)
        unheard = [
            position
            for position, (expected, probes) in enumerate(zip(pairs, records, strict=True))
            if expected.path and not any(probe.arrivals_ns for probe in probes)
        ]
        further = self._trace([pairs[i] for i in unheard], _TRACES_PER_PAIR - self._traces)
        for position, probes in zip(unheard, further, strict=True):
            records[position] += probes
        return records

    def glance(self, pairs: Sequence[Expected]) -> list[list[ProbeRecord]]:
        """Send one trace between each of these pairs, which shows its path and warms the caches."""
        return self._send_traces(pairs, 1, cold=True)[0]

    def _trace(self, pairs: Sequence[Expected], count: int) -> list[list[ProbeRecord]]:
        records, switch_s = self._send_traces(pairs, count)
        if count * sum(map(self.size, pairs)) >= _SWITCHES_TO_LEARN:
            self.pace.learn(switch_s)
        return records

    def _send_traces(
        self, pairs: Sequence[Expected], count: int, cold: bool = False
    ) -> tuple[list[list[ProbeRecord]], float]:
        """Return the records of each pair, and the seconds that a probe has cost per switch."""
        if not pairs or count < 1:
            return [[] for _ in pairs], self.pace.switch_s
        offsets: list[list[float]] = [[] for _ in pairs]
        at_s = 0.0
        for _ in range(count):
            for expected, own in zip(pairs, offsets, strict=True):
                own.append(at_s)
                at_s += self.pace.gap_s(self.size(expected), cold)
        before_s, began = self.testbed.processor_s(), time.monotonic()
        trains = [self._train(e, own, e.loss) for e, own in zip(pairs, offsets, strict=True)]
        records = self._digested(pairs, self.prober.send(TRACE, trains, self.flight_s(pairs)))
        spent_s = self.testbed.processor_s() - before_s + self.prober.sending_s
        spent_s -= self.pace.idle_cores * (time.monotonic() - began)
        switches = count * sum(map(self.size, pairs))
        # No process is charged for what the kernel forwards, but that work shows as delay.
        return records, max(spent_s / switches, self._unqueued_s(records))

    def _unqueued_s(self, records: list[list[ProbeRecord]]) -> float:
        """Return what a switch has added to the delay of the quicker probes."""
        excess_s = sorted(
            ((r.arrivals_ns[0] - r.sent_ns) / 1e9 - self.topology.delay_of(r.hops) / 1000)
            / (len(r.hops) + 1)
            for probes in records
            for r in probes
            if r.arrivals_ns and r.sent_ns and r.hops
        )
        return excess_s[len(excess_s) // 4] if excess_s else self.pace.switch_s

    def stream(
        self,
        kind: int,
        pairs: Sequence[Expected],
        flight_s: float,
        steps: Sequence[Step],
        over: Callable[[], bool],
        tail_s: float,
        interval_ms: float | None = None,
        answered: Sequence[Pair] = (),
    ) -> list[list[ProbeRecord]]:
        """Send a stream for each pair while the steps are taken, and return its records.

        The streams go on for `tail_s` after the last step is done and `over` holds. `pairs` has the
        paths that are expected at the end. The targets of the `answered` pairs send a trickle back.
        """
        interval_s, end_s = (interval_ms or self.settings.interval_ms) / 1000, math.inf
        batches = max(1, min(len(pairs), int(1000 * interval_s / _BATCH_MS)))

        def offsets(position: int) -> Iterator[float]:
            every = ((i + position % batches / batches) * interval_s for i in itertools.count())
            return itertools.takewhile(lambda offset: offset < end_s, every)

        def schedule() -> Iterator[Step]:
            nonlocal end_s
            yield from steps
            now_s = last_s = steps[-1][0]
            while not over() and now_s < last_s + _LONGEST_WAIT_S:
                now_s += _POLL_S
                yield now_s, lambda: None
            end_s = now_s + tail_s
            yield end_s, lambda: None
            yield END

        flows = [self._train(e, offsets(position), None) for position, e in enumerate(pairs)]
        flows += map(self.answers_to, answered)
        records = self.prober.send(kind, flows, flight_s, also=schedule())[: len(pairs)]
        self.testbed.wait_until(over)
        return self._digested(pairs, records)

    def answers_to(self, pair: Pair) -> ProbeTrain:
        """Return a slow, endless train back, as a learning switch must hear from the target."""
        return ProbeTrain(
            self.testbed.between(pair.reverse()), itertools.count(0, _ANSWER_S), False
        )

    def digest(self, pair: Pair, records: list[ProbeRecord]) -> list[ProbeRecord]:
        """Return a pair's records as the analysis takes them, where each has a single way."""
        return records

    def _digested(
        self, pairs: Sequence[Expected], records: list[list[ProbeRecord]]
    ) -> list[list[ProbeRecord]]:
        return [self.digest(e.pair, own) for e, own in zip(pairs, records, strict=True)]

    def timeline_sizes(self, pairs: Sequence[Pair], events: Sequence[Event]) -> list[int]:
        """Return the most switches that each pair's probes cross in a timeline."""
        return [hops + 1 for hops in self.observer.most_hops(pairs, events)]

    def flight_s(self, pairs: Sequence[Expected]) -> float:
        """Return the longest one-way delay of these pairs' paths and switches, in seconds."""
        each_s = self.pace.switch_s + self.pace.miss_s
        return max(
            (self.topology.delay_of(self._way(e)) / 1000 + self.size(e) * each_s for e in pairs),
            default=0,
        )

    def hold_s(self, interval_ms: float) -> float:
        """Return how long a stream outlasts a change. A machine that slows it also reacts late."""
        slowed_by_ms = interval_ms - self.settings.interval_ms
        return (self.settings.hold_ms + _HOLD_INTERVALS * slowed_by_ms) / 1000

    def size(self, expected: Expected) -> int:
        """Return the number of switches that a pair's probes cross."""
        return len(self._way(expected)) + 1

    def stream_interval_ms(self, streams: Streams, beside_controller: bool = False) -> float:
        """Return the interval at which these streams can run together."""
        sizes = self._stream_sizes(streams)
        return self.pace.interval_ms(sizes, self.settings.interval_ms, beside_controller)

    def streams_at_once(self, streams: Streams) -> int:
        """Return how many of these streams, from the first, can run together."""
        return self.pace.streams_at_once(self._stream_sizes(streams), self.settings.interval_ms)

    def quality(
        self, ports: list[PortChanged], relay_drops: int, alarms_spoil: bool = True
    ) -> tuple[Quality, str | None]:
        """Return the quality since the last call, and any reason to trust nothing measured.

        A false alarm of BFD is such a reason if `alarms_spoil`.
        """
        self.testbed.check_health()
        conditions = self.prober.take_conditions()
        can_tell = self.settings.silent and issubclass(self.settings.fabric, Switches)
        quality = Quality(
            capture_drops=conditions.capture_drops,
            late_probes=conditions.late_probes,
            relay_drops=relay_drops + conditions.refused_probes,
            cpu_busy=conditions.cpu_busy(),
            cpu_stolen=conditions.cpu_stolen(),
            clock_step_ms=conditions.clock_step_ms(),
            controller_alive=self.testbed.fabric.controller_alive(),
            false_alarms=self.testbed.false_alarms(ports) if can_tell else None,
            fault=None,
            discarded_attempts=[],
        )
        fault = (alarms_spoil and bfd_fault(quality)) or probing_fault(quality)
        quality["fault"] = fault or disturbance(quality, self.testbed.real_time)
        return quality, fault

    def _stream_sizes(self, streams: Streams) -> list[float]:
        return [(self.size(old) + self.size(new)) / 2 for old, new in streams]

    def _way(self, expected: Expected) -> list[Hop]:
        """Return the path to allow time for. A doomed probe starts on the intact one."""
        if expected.loss:  # the TTL ends a loop within its second lap
            return expected.loss.hops * (1 + expected.loops)
        return expected.path or self.observer.intact[expected.pair].path or []

    def _train(
        self, expected: Expected, offsets: Iterable[float], loss: Trace | None
    ) -> ProbeTrain:
        hosts = self.testbed.between(expected.pair)
        return ProbeTrain(hosts, offsets, expected.path is not None, loss)
