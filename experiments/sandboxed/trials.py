"""This is the sandbox's side of `run`. A trial fails one element, measures, and restores it."""

import random
import time
from collections.abc import Callable
from functools import partial

from swaplab.controller.planning.failures import Failure
from swaplab.controller.planning.plan import Plan
from swaplab.topologies.gc_pause import exempt_from_collection

from ..analysis.outage import analyse_stream
from ..analysis.records import Expected, ProbeRecord
from ..analysis.results import Phase, TrialEvent, TrialResult
from ..analysis.sampling import choose_streams, interval_beside_controller
from ..analysis.trial import Observations, analyse_trial, analyse_updates
from ..probes.packets import STREAM, TRACE
from ..spec.experiment import Trial
from ..spec.settings import RunSettings
from ..spec.timeline import Timeline
from ..testbed.child import Parent
from ..testbed.testbed import start_testbed
from ..testbed.wires import Applied
from .handover import Calibrated, Captured, Measured, Played, Stage
from .playback import play_timeline
from .probing import ProbeSession

_LEAD_S = 0.01  # a stream runs this long, two intervals and its own delay before the event
_BFD_SLOW_START_S = 1  # a link that has just come up may be watched at this interval once more
_ATTEMPTS = 3
_PAUSE_S = 0.25  # before another attempt, for whatever disturbed the last to pass


def run_trials(
    parent: Parent, plan: Plan, schedule: list[Trial] | Timeline, settings: RunSettings
) -> None:
    """Start and calibrate the testbed, and hand over the result of each trial or the timeline."""

    def progress(stage: str, done: int, total: int) -> None:
        parent.hand_over(Stage(stage, done, total))

    def send_out(result: Measured | Played) -> None:
        parent.hand_over(result)
        if settings.pcap:
            parent.hand_over(Captured(probing.prober.frames))
            probing.prober.frames.clear()

    testbed = start_testbed(plan, settings, progress)
    progress("Calibrating", 0, 1)
    probing = ProbeSession(testbed, plan, settings)
    exempt_from_collection()
    parent.hand_over(Calibrated(testbed.fabric.rules, probing.calibrate()))
    if isinstance(schedule, Timeline):
        progress("Playing the timeline", 0, 1)
        send_out(Played(play_timeline(probing, schedule)))
        return
    for done, trial in enumerate(schedule):
        progress("Failing and measuring", done, len(schedule))
        send_out(Measured(measure(probing, *trial)))


def measure(probing: ProbeSession, failure: Failure, repeat: int = 1) -> TrialResult:
    """Run one trial and return its result.

    It is attempted again if the measuring was at fault, but never for its outcome.
    """
    discarded: list[str] = []
    alarms = 0
    while True:
        result = _Attempt(probing, failure, repeat).run()
        fault, false_alarms = result["quality"]["fault"], result["quality"]["false_alarms"]
        alarms += false_alarms or 0
        phases = (phase for flow in result["flows"] for phase in flow["phases"].values())
        saw_wrong_path = any(phase["matches"] is False and phase["received"] for phase in phases)
        # After a false alarm the paths are those of another failure than the one asked for.
        if not fault or (saw_wrong_path and not false_alarms) or len(discarded) == _ATTEMPTS - 1:
            counted = None if false_alarms is None else alarms
            result["quality"] |= {"discarded_attempts": discarded, "false_alarms": counted}
            return result
        discarded.append(fault)
        time.sleep(_PAUSE_S * len(discarded))


class _Attempt:
    """An attempt takes one failure through all its phases, once."""

    def __init__(self, probing: ProbeSession, failure: Failure, repeat: int) -> None:
        self._probing, self._failure = probing, failure
        self._testbed, self._settings = probing.testbed, probing.settings
        settings, touched = probing.settings, probing.predictor.touched(failure)
        intact = [flow.intact for flow in touched]
        expected: dict[Phase, list[Expected]] = {
            "before": intact,
            "repair": [flow.repair for flow in touched],
        }
        if settings.activates:
            expected["swapped"] = probing.predictor.swapped(failure, touched)
        expected["restored"] = intact
        self._seen = Observations(probing.plan, failure, repeat, touched, expected)

        # Seeded per trial, so that a failure gets the same streams whatever else the run holds.
        self._rng = random.Random(f"{settings.seed} {failure.kind} {failure.element} {repeat}")
        self._sample, self._interval_ms = choose_streams(
            touched, settings.streams, settings.interval_ms, self._rng
        )

    def run(self) -> TrialResult:
        testbed, settings = self._testbed, self._settings
        if settings.silent:
            testbed.await_convergence()
            time.sleep(_BFD_SLOW_START_S)
        self._trace("before")
        testbed.fabric.hold(settings.activates)
        failed = self._change_wiring("failure", [self._failure], "before", "repair")
        self._trace("repair")
        last: Phase = "repair"
        if settings.activates:
            self._release_controller("activation", "repair", last := "swapped")
            self._trace("swapped")
        testbed.fabric.hold(True)
        keeps_routes = settings.changes_routes and not settings.uses_routers
        restored = self._change_wiring(
            "restoration", [], last, last if keeps_routes else "restored"
        )
        if keeps_routes:
            if self._failure.kind == "node":
                # Otherwise one of its links would be taken back ahead of the others.
                time.sleep(max(0, settings.hold_down_ms - settings.hold_ms) / 1000)
            self._release_controller("reversion", last, "restored")
        if settings.changes_routes:
            testbed.await_convergence()
        self._trace("restored")
        return self._result(failed, restored)

    def _trace(self, phase: Phase) -> None:
        self._seen.traces[phase] = self._probing.trace(self._seen.expected[phase])

    def _change_wiring(
        self, event: TrialEvent, failures: list[Failure], old: Phase, new: Phase
    ) -> Applied:
        """Fail or restore the element under fast streams, between the phases `old` and `new`."""
        testbed, settings = self._testbed, self._settings

        def over() -> bool:
            if settings.converges and (failures or settings.uses_routers):
                return testbed.fabric.has_rerouted(testbed.dead)
            has_to_know = settings.silent or settings.changes_routes
            return not has_to_know or testbed.fabric.has_detected(testbed.dead)

        change = partial(testbed.begin_change, testbed.wiring(failures))
        dead = self._failure.dead_links(testbed.topology)
        testbed.fabric.expect(dead if failures else frozenset())
        interval_ms, hold_s = self._interval_ms, settings.hold_ms / 1000
        records = self._stream(STREAM, interval_ms, change, over, hold_s, (old, new))
        applied = testbed.finish_change()
        self._note(event, records, interval_ms, applied.time_ns, old)
        return applied

    def _release_controller(self, event: TrialEvent, old: Phase, new: Phase) -> None:
        """Let the controller change routes, under traced streams that would show a loop."""
        testbed, released_ns = self._testbed, 0

        def release() -> None:
            nonlocal released_ns
            released_ns = time.time_ns()
            testbed.fabric.hold(False)

        def over() -> bool:
            return testbed.fabric.has_rerouted(testbed.dead)

        streams = [self._seen.touched[position] for position in self._sample]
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
        phases: tuple[Phase, Phase],
    ) -> dict[int, list[ProbeRecord]]:
        """Stream across an event, which falls at a random point between two probes."""
        sample = self._sample
        old, new = (
            [self._seen.expected[phase][position] for position in sample] for phase in phases
        )
        flight_s, lead_s = self._probing.flight_s(old + new), self._probing.flight_s(old) + _LEAD_S
        steps = [(lead_s + (2 + self._rng.random()) * interval_ms / 1000, event)]
        records = self._probing.stream(kind, new, flight_s, steps, over, tail_s, interval_ms)
        return dict(zip(sample, records, strict=True))

    def _note(
        self,
        event: TrialEvent,
        records: dict[int, list[ProbeRecord]],
        interval_ms: float,
        at_ns: int,
        old: Phase,
    ) -> None:
        for position, probes in records.items():
            flight_ms = 1000 * self._probing.flight_s([self._seen.expected[old][position]])
            stream = analyse_stream(probes, interval_ms, at_ns, flight_ms)
            self._seen.streams.setdefault(position, {})[event] = stream
        news = self._testbed.fabric.take_events()
        self._seen.ports += news.ports
        if news.updates:
            self._seen.updates[event] = analyse_updates(self._probing.topology, news.updates)

    def _result(self, failed: Applied, restored: Applied) -> TrialResult:
        seen = self._seen
        seen.ports += self._testbed.fabric.take_events().ports
        seen.failed_ns, seen.restored_ns = failed.time_ns, restored.time_ns
        seen.announced_ns = None if self._settings.silent else failed.announced_ns
        overflows = failed.overflows + restored.overflows
        return analyse_trial(seen, *self._probing.quality(seen.ports, overflows))
