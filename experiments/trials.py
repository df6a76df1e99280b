"""The course of a run inside the sandbox: calibrate, then fail, measure and restore in turn."""

import random
import time
from dataclasses import replace
from functools import partial
from typing import Any

from swaplab.controller.failures import Failure
from swaplab.controller.plan import Plan
from swaplab.topologies.model import Hop

from .analysis.outage import analyse_stream, outage_ms, pacing_fault
from .analysis.phases import analyse_phase, overhead_per_hop_ms
from .analysis.predictions import Predictor, Touched
from .analysis.records import Expected, Pair, ProbeRecord
from .analysis.results import FailureResult, FlowResult, Quality, StreamResult
from .analysis.summary import spread
from .errors import ExperimentError
from .probes.packets import STREAM, TRACE
from .probes.prober import ProbeFlow, Prober
from .settings import RunSettings
from .testbed.relay import Applied
from .testbed.testbed import Testbed

_TRACES_PER_PAIR = 3
_TRACE_SPACING_S = 0.00015  # per switch crossed, so that traces do not queue behind each other
_LEAD_S = 0.02  # a stream runs this long, and its own delay, before the event
_CALIBRATION_PAIRS = 100
_ATTEMPTS = 3
_PAUSE_S = 0.25  # before another attempt, for whatever disturbed the last to pass


class Trials:
    def __init__(self, testbed: Testbed, plan: Plan, settings: RunSettings) -> None:
        self.prober = Prober(testbed, keep_frames=settings.pcap)
        self._testbed = testbed
        self._topology = plan.topology
        self._settings = settings
        self._predictor = Predictor(plan, settings.scheme)

    def calibrate(self) -> dict[str, Any]:
        """What the testbed itself adds to each hop of the intact network."""
        everyone = list(self._predictor.intact.values())
        rng = random.Random(self._settings.seed)
        sample = rng.sample(everyone, min(_CALIBRATION_PAIRS, len(everyone)))
        self._trace(sample)  # a switch is slow with its first packets
        phases = [
            analyse_phase(self._topology, expected, records)
            for expected, records in zip(sample, self._trace(sample), strict=True)
        ]
        self._testbed.check_health()
        if sample and not any(phase.received for phase in phases):
            raise ExperimentError("no probe crossed the intact network; run `swaplab doctor`")
        self.prober.take_conditions()
        return {
            "overhead_per_hop_ms": spread(map(overhead_per_hop_ms, phases)),
            "real_time_priority": self._testbed.real_time,
        }

    def measure(self, failure: Failure, repeat: int = 1) -> FailureResult:
        """One trial. It is repeated if the measuring was at fault, never for its outcome."""
        discarded: list[str] = []
        while True:
            result = self._attempt(failure, repeat)
            fault = result.quality.fault
            if fault is None or result.saw_wrong_path or len(discarded) == _ATTEMPTS - 1:
                quality = replace(result.quality, discarded_attempts=discarded)
                return replace(result, quality=quality)
            discarded.append(fault)
            time.sleep(_PAUSE_S * len(discarded))

    def _attempt(self, failure: Failure, repeat: int) -> FailureResult:
        # Seeded per trial, so that a failure gets the same streams whatever else the run holds.
        rng = random.Random(f"{self._settings.seed} {failure.kind} {failure.element} {repeat}")
        touched = self._predictor.touched(failure)
        intact, repair = [flow.intact for flow in touched], [flow.repair for flow in touched]
        connected = [flow for flow in touched if flow.repair.shortest is not None]
        sample = rng.sample(connected, min(self._settings.streams, len(connected)))

        traces = {"before": self._trace(intact)}
        failed, at_failure = self._stream_through([failure], sample, rng.random())
        traces["repair"] = self._trace(repair)
        restored, at_restoration = self._stream_through([], sample, rng.random())
        traces["restored"] = self._trace(intact)
        self._testbed.check_health()

        conditions = self.prober.take_conditions()
        relay_drops = failed.overflows + restored.overflows
        fault = conditions.fault()
        if relay_drops:
            fault = f"the relay had no room for {relay_drops} frame(s)"
        streams = {
            pair: {"failure": at_failure[pair], "restoration": at_restoration[pair]}
            for pair in at_failure
        }
        flows = [
            self._flow_result(
                flow,
                {phase: records[position] for phase, records in traces.items()},
                streams.get(flow.intact.pair, {}),
                fault,
            )
            for position, flow in enumerate(touched)
        ]
        for stream in at_failure.values():
            fault = fault or pacing_fault(stream, self._settings.interval_ms)
        return FailureResult(
            kind=failure.kind,
            element=failure.name(self._topology),
            repeat=repeat,
            failed_at_ns=failed.time_ns,
            restored_at_ns=restored.time_ns,
            flows=flows,
            quality=Quality(
                **conditions._asdict(),
                relay_drops=relay_drops,
                controller_alive=self._testbed.controller_alive(),
                fault=fault or conditions.disturbance(),
            ),
        )

    def _trace(self, pairs: list[Expected]) -> list[list[ProbeRecord]]:
        if not pairs:
            return []
        flows = [ProbeFlow(expected.pair, [], expected.path is not None) for expected in pairs]
        clock = 0.0
        for _ in range(_TRACES_PER_PAIR):
            for expected, flow in zip(pairs, flows, strict=True):
                flow.offsets.append(clock)
                clock += (len(self._way(expected)) + 1) * _TRACE_SPACING_S
        return self.prober.send(TRACE, flows, self._flight_s(pairs))

    def _stream_through(
        self, failures: list[Failure], sample: list[Touched], phase: float
    ) -> tuple[Applied, dict[Pair, StreamResult]]:
        """Change what is failed while the streams run, at `phase` of an interval past a probe."""
        interval_ms, hold_s = self._settings.interval_ms, self._settings.hold_ms / 1000
        if not sample:
            applied = self._testbed.set_failures(failures)
            time.sleep(hold_s)
            return applied, {}
        interval_s = interval_ms / 1000
        flight_s = self._flight_s([e for flow in sample for e in (flow.intact, flow.repair)])
        event_s = _LEAD_S + flight_s + phase * interval_s
        count = int((event_s + hold_s) / interval_s)
        flows = [
            ProbeFlow(
                flow.intact.pair,
                [(i + position / len(sample)) * interval_s for i in range(count)],
                expected=not failures or flow.repair.path is not None,
            )
            for position, flow in enumerate(sample)
        ]
        change = partial(self._testbed.begin_change, self._testbed.wiring(failures))
        records = self.prober.send(STREAM, flows, flight_s, also=[(event_s, change)])
        applied = self._testbed.finish_change()
        results = {}
        for flow, probes in zip(sample, records, strict=True):
            flight_ms = 1000 * self._flight_s([flow.intact if failures else flow.repair])
            results[flow.intact.pair] = analyse_stream(
                probes, interval_ms, applied.time_ns, flight_ms
            )
        return applied, results

    def _way(self, expected: Expected) -> list[Hop]:
        """The path to allow time for. A probe that will be dropped starts on the intact one."""
        return expected.path or self._predictor.intact[expected.pair].path or []

    def _flight_s(self, pairs: list[Expected]) -> float:
        return max(self._topology.delay_of(self._way(expected)) for expected in pairs) / 1000

    def _flow_result(
        self,
        flow: Touched,
        traces: dict[str, list[ProbeRecord]],
        streams: dict[str, StreamResult],
        fault: str | None,
    ) -> FlowResult:
        outage, reason = outage_ms(streams.get("failure"), self._settings.interval_ms)
        if fault:
            outage, reason, streams = None, fault, {}
        source, target = (self._topology.nodes[node] for node in flow.intact.pair)
        return FlowResult(
            source=source,
            target=target,
            cut_off=flow.repair.shortest is None,
            outage_ms=outage,
            outage_reason=reason,
            in_flight_ms=flow.in_flight_ms,
            phases={
                phase: analyse_phase(
                    self._topology, flow.repair if phase == "repair" else flow.intact, seen, fault
                )
                for phase, seen in traces.items()
            },
            streams=streams,
        )
