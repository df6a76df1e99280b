"""This module probes in two ways: with a few traces per pair, and with fast streams."""

import itertools
import math
import random
from collections.abc import Callable, Iterator, Sequence

from swaplab.controller.app.events import PortChanged
from swaplab.controller.planning.plan import Plan
from swaplab.topologies.model import Hop

from ..analysis.phases import analyse_phase, overhead_per_hop_ms
from ..analysis.predictions import Predictor
from ..analysis.records import Expected, ProbeRecord
from ..analysis.results import Calibration, Quality
from ..analysis.statistics import percentiles
from ..probes.link_delays import check_link_delays
from ..probes.pace import TracePace
from ..probes.packets import TRACE
from ..probes.prober import Prober, ProbeTrain, Step
from ..spec.errors import ExperimentError
from ..spec.settings import RunSettings
from ..testbed.testbed import Testbed

_TRACES_PER_PAIR = 3
_MOST_NODES_TRACED_THRICE = 20  # the pairs grow with the square
_CALIBRATION_PAIRS = 100
_POLL_S = 0.005
_LONGEST_WAIT_S = 10


class ProbeSession:
    """A probe session sends traces and streams through a running testbed, at a safe pace."""

    def __init__(self, testbed: Testbed, plan: Plan, settings: RunSettings) -> None:
        self.prober = Prober(testbed, keep_frames=settings.pcap)
        self.predictor = Predictor(plan, settings.scheme)
        self.testbed, self.plan, self.settings = testbed, plan, settings
        self.topology = plan.topology
        self._pace = TracePace(testbed.processor_s, settings.silent)
        is_small = len(plan.topology.nodes) <= _MOST_NODES_TRACED_THRICE
        self._traces = settings.traces or (_TRACES_PER_PAIR if is_small else 1)

    def calibrate(self) -> Calibration:
        """Measure the delay that the testbed itself adds to each hop of the intact network."""
        link_excess_ms = check_link_delays(self.testbed)
        everyone = list(self.predictor.intact.values())
        rng = random.Random(self.settings.seed)
        sample = rng.sample(everyone, min(_CALIBRATION_PAIRS, len(everyone)))
        for _ in range(2):  # a switch is slow with its first packets, and the pace has to settle
            self._trace(sample, 1)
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
        }

    def trace(self, pairs: Sequence[Expected]) -> list[list[ProbeRecord]]:
        """Send trace probes between these pairs, and return the records of each pair.

        One lost probe does not tell a dead path from a lossy one. So if no probe of a pair arrives
        although one should, more are sent, up to three in all.
        """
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

    def _trace(self, pairs: Sequence[Expected], count: int) -> list[list[ProbeRecord]]:
        if not pairs or count < 1:
            return [[] for _ in pairs]
        offsets: list[list[float]] = [[] for _ in pairs]
        crossings = 0
        for _ in range(count):
            for expected, own in zip(pairs, offsets, strict=True):
                own.append(crossings * self._pace.spacing_s)
                crossings += len(self._way(expected)) + 1
        with self._pace.learning_from(crossings):
            return self.prober.send(TRACE, list(map(_flow, pairs, offsets)), self.flight_s(pairs))

    def stream(
        self,
        kind: int,
        pairs: Sequence[Expected],
        flight_s: float,
        steps: Sequence[Step],
        over: Callable[[], bool],
        tail_s: float,
        interval_ms: float | None = None,
    ) -> list[list[ProbeRecord]]:
        """Send a stream for each pair while the steps are taken, and return its records.

        The streams go on for `tail_s` after the last step is done and `over` holds. `pairs` has the
        paths that are expected at the end.
        """
        interval_s, end_s = (interval_ms or self.settings.interval_ms) / 1000, math.inf

        def offsets(position: int) -> Iterator[float]:
            every = ((i + position / len(pairs)) * interval_s for i in itertools.count())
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

        flows = [_flow(expected, offsets(position)) for position, expected in enumerate(pairs)]
        records = self.prober.send(kind, flows, flight_s, also=schedule())
        self.testbed.wait_until(over)
        return records

    def flight_s(self, pairs: Sequence[Expected]) -> float:
        """Return the longest one-way delay of these pairs' paths, in seconds."""
        return max((self.topology.delay_of(self._way(e)) for e in pairs), default=0) / 1000

    def quality(self, ports: list[PortChanged], relay_drops: int) -> tuple[Quality, str | None]:
        """Return the quality since the last call, and any reason to trust nothing measured."""
        self.testbed.check_health()
        conditions = self.prober.take_conditions()
        fault = f"the links had no room for {relay_drops} frame(s)" if relay_drops else None
        fault = fault or conditions.fault()
        can_tell = self.settings.silent and not self.settings.uses_routers
        quality = Quality(
            capture_drops=conditions.capture_drops,
            late_probes=conditions.late_probes,
            relay_drops=relay_drops,
            cpu_busy=conditions.cpu_busy,
            cpu_stolen=conditions.cpu_stolen,
            clock_step_ms=conditions.clock_step_ms,
            controller_alive=self.testbed.fabric.controller_alive(),
            false_alarms=self.testbed.false_alarms(ports) if can_tell else None,
            fault=fault or conditions.disturbance(self.testbed.real_time),
            discarded_attempts=[],
        )
        return quality, fault

    def _way(self, expected: Expected) -> list[Hop]:
        """Return the path to allow time for. A doomed probe starts on the intact one."""
        return expected.path or self.predictor.intact[expected.pair].path or []


def _flow(expected: Expected, offsets: Iterator[float] | list[float]) -> ProbeTrain:
    return ProbeTrain(expected.pair, offsets, expected.path is not None, expected.loops)
