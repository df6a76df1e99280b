"""One trial inside the sandbox: fail an element, measure each phase, and restore it."""

import random
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from swaplab.controller.failures import Failure

from .analysis.objectives import Paths, measured_values
from .analysis.outage import analyse_stream, outage_ms, pacing_fault, stall_fault
from .analysis.phases import analyse_phase, measured_path
from .analysis.records import ProbeRecord
from .analysis.results import FailureResult, FlowResult, StreamResult, UpdateResult, to_microsecond
from .analysis.sampling import choose_streams, interval_beside_controller
from .analysis.updates import analyse_updates
from .probes.packets import STREAM, TRACE
from .probing import Probing
from .testbed.fabric import News
from .testbed.wires import Applied

_LEAD_S = 0.02  # a stream runs this long, and its own delay, before the event
_BFD_SLOW_START_S = 1  # a link that has just come up may be watched at this interval once more
_ATTEMPTS = 3
_PAUSE_S = 0.25  # before another attempt, for whatever disturbed the last to pass


def measure(probing: Probing, failure: Failure, repeat: int = 1) -> FailureResult:
    """A trial is repeated if the measuring was at fault, never for its outcome."""
    discarded: list[str] = []
    alarms = 0
    while True:
        result = _Attempt(probing, failure, repeat).run()
        quality = result.quality
        alarms += quality.false_alarms or 0
        # After a false alarm the paths are those of another failure than the one asked for.
        stands = quality.fault is None or (result.saw_wrong_path and not quality.false_alarms)
        if stands or len(discarded) == _ATTEMPTS - 1:
            counted = None if quality.false_alarms is None else alarms
            quality = replace(quality, discarded_attempts=discarded, false_alarms=counted)
            return replace(result, quality=quality)
        discarded.append(str(quality.fault))
        time.sleep(_PAUSE_S * len(discarded))


class _Attempt:
    def __init__(self, probing: Probing, failure: Failure, repeat: int) -> None:
        self._probing, self._failure, self._repeat = probing, failure, repeat
        self._testbed, self._settings = probing.testbed, probing.settings
        self._dead = failure.dead_links(probing.topology)
        self._touched = touched = probing.predictor.touched(failure)
        intact = [flow.intact for flow in touched]
        self._expected = {"before": intact, "repair": [flow.repair for flow in touched]}
        if self._settings.activates:
            self._expected["swapped"] = probing.predictor.swapped(failure, touched)
        self._expected["restored"] = intact

        # Seeded per trial, so that a failure gets the same streams whatever else the run holds.
        self._rng = random.Random(
            f"{self._settings.seed} {failure.kind} {failure.element} {repeat}"
        )
        settings = self._settings
        self._sample = choose_streams(touched, settings.streams, settings.interval_ms, self._rng)
        self._traces: dict[str, list[list[ProbeRecord]]] = {}
        self._streams: dict[int, dict[str, StreamResult]] = {i: {} for i in self._sample}
        self._updates: dict[str, UpdateResult] = {}
        self._news = News([], [])

    def run(self) -> FailureResult:
        testbed, settings = self._testbed, self._settings
        if settings.silent:
            testbed.await_calm()
            time.sleep(_BFD_SLOW_START_S)
        self._trace("before")
        testbed.hold_controller(settings.activates)
        failed = self._change_wiring("failure", [self._failure], "before", "repair")
        self._trace("repair")
        last = "repair"
        if settings.activates:
            self._release_controller("activation", "repair", last := "swapped")
            self._trace("swapped")
        testbed.hold_controller(True)
        keeps_routes = settings.changes_routes and not settings.uses_routers
        restored = self._change_wiring(
            "restoration", [], last, last if keeps_routes else "restored"
        )
        if keeps_routes:
            self._release_controller("reversion", last, "restored")
        if settings.changes_routes:
            testbed.await_calm()
        self._trace("restored")
        return self._result(failed, restored)

    def _trace(self, phase: str) -> None:
        self._traces[phase] = self._probing.trace(self._expected[phase])

    def _change_wiring(self, event: str, failures: list[Failure], old: str, new: str) -> Applied:
        testbed, settings = self._testbed, self._settings

        def over() -> bool:
            if settings.converges and (failures or settings.uses_routers):
                return testbed.fabric.has_followed(testbed.dead)
            has_to_know = settings.silent or settings.changes_routes
            return not has_to_know or testbed.fabric.has_noticed(testbed.dead)

        change = partial(testbed.begin_change, testbed.wiring(failures))
        testbed.fabric.expect(self._dead if failures else frozenset())
        interval_ms, hold_s = settings.interval_ms, settings.hold_ms / 1000
        records = self._stream(STREAM, interval_ms, change, over, hold_s, (old, new))
        applied = testbed.finish_change()
        self._note(event, records, interval_ms, applied.time_ns, old)
        return applied

    def _release_controller(self, event: str, old: str, new: str) -> None:
        """These probes are traced, so that one that loops is seen to."""
        testbed, released_ns = self._testbed, 0

        def release() -> None:
            nonlocal released_ns
            released_ns = time.time_ns()
            testbed.hold_controller(False)

        def over() -> bool:
            return testbed.fabric.has_followed(testbed.dead)

        streams = [self._touched[position] for position in self._sample]
        interval_ms = interval_beside_controller(streams, self._settings.interval_ms)
        records = self._stream(TRACE, interval_ms, release, over, _LEAD_S, (old, new))
        self._note(event, records, interval_ms, released_ns, old)

    def _stream(
        self,
        kind: int,
        interval_ms: float,
        event: Callable[[], None],
        over: Callable[[], bool],
        tail_s: float,
        phases: tuple[str, str],
    ) -> dict[int, list[ProbeRecord]]:
        """The event falls at a random point between two probes."""
        sample = self._sample
        old, new = ([self._expected[phase][position] for position in sample] for phase in phases)
        flight_s, lead_s = self._probing.flight_s(old + new), self._probing.flight_s(old) + _LEAD_S
        steps = [(lead_s + self._rng.random() * interval_ms / 1000, event)]
        records = self._probing.stream(kind, new, flight_s, steps, over, tail_s, interval_ms)
        return dict(zip(sample, records, strict=True))

    def _note(
        self,
        event: str,
        records: dict[int, list[ProbeRecord]],
        interval_ms: float,
        at_ns: int,
        old: str,
    ) -> None:
        for position, probes in records.items():
            flight_ms = 1000 * self._probing.flight_s([self._expected[old][position]])
            self._streams[position][event] = analyse_stream(probes, interval_ms, at_ns, flight_ms)
        news = self._testbed.fabric.take_news()
        self._news.ports.extend(news.ports)
        if news.updates:
            self._updates[event] = analyse_updates(self._probing.topology, news.updates)

    def _result(self, failed: Applied, restored: Applied) -> FailureResult:
        probing = self._probing
        self._news.ports.extend(self._testbed.fabric.take_news().ports)
        quality, fault = probing.quality(self._news, failed.overflows + restored.overflows)
        if quality.false_alarms:
            quality = replace(quality, fault=f"BFD raised {quality.false_alarms} false alarm(s)")
            fault = quality.fault
        for streams in self._streams.values():
            uneven = pacing_fault(streams["failure"], self._settings.interval_ms)
            stalled = next(filter(None, map(stall_fault, streams.values())), None)
            quality = replace(quality, fault=fault or uneven or stalled or quality.fault)
        heard = [c.time_ns for c in self._news.ports if c.hop.link in self._dead and not c.alive]
        values = []
        if "swapped" in self._traces and not fault:
            before, swapped = self._paths("before"), self._paths("swapped")
            values = measured_values(probing.plan, self._failure, before, swapped)

        def since_cut(time_ns: int) -> float:
            return to_microsecond((time_ns - failed.time_ns) / 1e6)

        return FailureResult(
            kind=self._failure.kind,
            element=self._failure.name(probing.topology),
            repeat=self._repeat,
            failed_at_ns=failed.time_ns,
            restored_at_ns=restored.time_ns,
            carrier_ms=None if self._settings.silent else since_cut(failed.announced_ns),
            heard_ms=since_cut(heard[0]) if heard else None,
            updates=self._updates,
            values=values,
            flows=[self._flow_result(position, fault) for position in range(len(self._touched))],
            quality=quality,
        )

    def _paths(self, phase: str) -> Paths:
        pairs = zip(self._expected[phase], self._traces[phase], strict=True)
        return {expected.pair: measured_path(expected, records) for expected, records in pairs}

    def _flow_result(self, position: int, fault: str | None) -> FlowResult:
        topology, flow = self._probing.topology, self._touched[position]
        streams = self._streams.get(position, {})
        outage, reason = outage_ms(streams.get("failure"), self._settings.interval_ms)
        taken = measured_path(flow.intact, self._traces["before"][position])
        if streams and taken and self._dead.isdisjoint(hop.link for hop in taken):
            fault_of_stream = "its measured path did not cross the failure"
        else:
            fault_of_stream = None
        if fault or fault_of_stream:
            outage, reason, streams = None, fault or fault_of_stream, {}
        source, target = (topology.nodes[node] for node in flow.intact.pair)
        return FlowResult(
            source=source,
            target=target,
            cut_off=flow.repair.shortest is None,
            outage_ms=outage,
            outage_reason=reason,
            in_flight_ms=flow.in_flight_ms,
            phases={
                phase: analyse_phase(
                    topology, self._expected[phase][position], seen[position], fault
                )
                for phase, seen in self._traces.items()
            },
            streams=streams,
        )
