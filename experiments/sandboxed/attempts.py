"""This module fails an element or a set once, and probes before, across and after each step."""

import random
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

from swaplab.controller.planning.failures import AnyFailure, Failure

from ..analysis.observer import TouchedPair
from ..analysis.outage import analyse_stream, stream_fault
from ..analysis.records import Expected
from ..analysis.results import Phase, Quality, TrialEvent, TrialResult
from ..analysis.trial import Observations, Round, analyse_round, analyse_trial, analyse_updates
from ..probes.packets import STREAM, TRACE
from ..spec.settings import RunSettings
from ..testbed.wires import Applied
from .probing import ProbeSession

_LEAD_S = 0.01  # a stream runs this long, two intervals and its own delay before the event
_ATTEMPTS = 3
_ATTEMPTS_IF_OVERLOADED = 5  # from the third on, each is slower
_PAUSE_S = 0.25  # before another attempt, for whatever disturbed the last to pass
_Outcome = TypeVar("_Outcome")


class Soundness(NamedTuple):
    """What decides whether an attempt is made again, and at what pace."""

    quality: Quality
    overloaded: bool
    """Whether the machine failed to keep up with the probes."""
    only_disturbed: bool
    """Whether the one fault is the machine's other work, under which the values stand."""
    is_final: bool = False
    """Whether the outcome stands whatever the fault: a path was wrong, or cannot be had again."""


class Attempt:
    """An attempt fails and restores an element or a set, with streams for the pairs in `sample`.

    Each event falls between two probes, at the share `offset` of their interval.
    """

    def __init__(
        self,
        probing: ProbeSession,
        failure: AnyFailure,
        touched: list[TouchedPair],
        sample: list[int],
        offset: float,
    ) -> None:
        self._probing, self._failure, self._sample, self._offset = probing, failure, sample, offset
        self._testbed, self._settings = probing.testbed, probing.settings
        intact = [flow.intact for flow in touched]
        expected: dict[Phase, list[Expected]] = {
            "before": intact,
            "repair": [flow.repair for flow in touched],
            "restored": intact,
        }
        self._seen = Observations(
            probing.plan, failure, touched, expected, self._settings.control_delay_ms
        )
        self._applied: list[Applied] = []
        """The failure, and then the restoration, once they have taken effect."""

    def run_all_phases(self, repeat: int) -> tuple[TrialResult, Soundness]:
        """Trace all the touched pairs in each phase, and stream across each event."""
        testbed, settings, seen = self._testbed, self._settings, self._seen
        self._probing.await_bfd()
        self._trace_before()
        self._fail()
        self._trace("repair")
        last: Phase = "repair"
        if settings.activates:
            seen.expected["swapped"] = self._probing.observer.expected(self._failure, "swapped")
            self._release_controller("activation", "repair", last := "swapped")
            self._trace("swapped")
        testbed.fabric.hold(True)
        keeps_routes = settings.can_hold
        self._change_wiring("restoration", [], last, last if keeps_routes else "restored")
        if keeps_routes:
            if self._failure.kind != "link":
                # Otherwise one of its links would be taken back ahead of the others.
                time.sleep(max(0, settings.hold_down_ms - settings.hold_ms) / 1000)
            self._release_controller("reversion", last, "restored")
        if settings.changes_routes:
            testbed.await_convergence()
        self._trace("restored")

        soundness, fault = conclude(self._probing, seen, *self._applied)
        result = analyse_trial(seen, repeat, soundness.quality, fault)
        self._keep_intact_traces(result)
        phases = (phase for flow in result["flows"] for phase in flow["phases"].values())
        saw_wrong_path = any(phase["matches"] is False and phase["received"] for phase in phases)
        return result, soundness._replace(is_final=saw_wrong_path)

    def time_outages(self) -> tuple[Round, Soundness]:
        """Stream across the failure only. Routes change only if that is the scheme's repair."""
        testbed, settings = self._testbed, self._settings
        self._probing.await_bfd()
        self._fail()
        self._applied.append(testbed.set_failures([]))
        if not settings.activates:  # there the ports' reports tell when all is as before
            time.sleep((settings.hold_ms + settings.control_delay_ms) / 1000)
        if settings.changes_routes or settings.silent:
            testbed.await_convergence()
        soundness, fault = conclude(self._probing, self._seen, *self._applied)
        return analyse_round(self._seen, soundness.quality, fault), soundness

    def _trace(self, phase: Phase) -> None:
        self._seen.traces[phase] = self._probing.trace(self._seen.expected[phase])

    def _trace_before(self) -> None:
        """Trace the pairs that no earlier trial has left on their intact paths."""
        known, intact = self._probing.intact_traces, self._seen.expected["before"]
        self._seen.reused = {i for i, expected in enumerate(intact) if expected.pair in known}
        fresh = iter(self._probing.trace([e for e in intact if e.pair not in known]))
        self._seen.traces["before"] = [known.get(e.pair) or next(fresh) for e in intact]

    def _keep_intact_traces(self, result: TrialResult) -> None:
        known, seen = self._probing.intact_traces, self._seen
        is_sound = not result["quality"]["fault"]
        for flow, touched, records in zip(
            result["flows"], seen.touched, seen.traces["restored"], strict=True
        ):
            if flow["phases"]["restored"]["matches"] is False:
                known.clear()  # the network may be in any state
                return
            if is_sound:
                known[touched.intact.pair] = records

    def _fail(self) -> None:
        """Fail the element, once the streams' pairs have been seen on their way through it."""
        fabric, seen = self._testbed.fabric, self._seen
        fabric.hold(self._settings.activates)
        # Revalidation takes longer with each cached flow, and must not depend on earlier trials.
        fabric.empty_caches()
        streamed = [seen.touched[position].intact for position in self._sample]
        seen.glances = dict(zip(self._sample, self._probing.glance(streamed), strict=True))
        self._change_wiring("failure", [*self._failure.members], "before", "repair")

    def _change_wiring(
        self, event: TrialEvent, failures: list[Failure], old: Phase, new: Phase
    ) -> None:
        """Fail or restore the element under fast streams, between the phases `old` and `new`."""
        testbed, settings = self._testbed, self._settings

        def over() -> bool:
            if settings.converges and (failures or not settings.can_hold):
                return testbed.has_rerouted()
            has_to_know = settings.silent or settings.changes_routes
            return not has_to_know or testbed.fabric.has_detected(testbed.dead)

        def took_effect_ns() -> int:
            self._applied.append(testbed.finish_change())
            return self._applied[-1].time_ns

        change = partial(testbed.begin_change, testbed.wiring(failures))
        dead = self._failure.dead_links(testbed.topology)
        testbed.fabric.expect(dead if failures else frozenset())
        self._stream(event, (old, new), change, over, took_effect_ns)

    def _release_controller(self, event: TrialEvent, old: Phase, new: Phase) -> None:
        """Let the controller change routes, under traced streams that would show a loop."""
        testbed, released_ns = self._testbed, 0

        def release() -> None:
            nonlocal released_ns
            released_ns = time.time_ns()
            testbed.fabric.hold(False)

        self._stream(event, (old, new), release, testbed.has_rerouted, lambda: released_ns)

    def _stream(
        self,
        event: TrialEvent,
        phases: tuple[Phase, Phase],
        begin: Callable[[], None],
        over: Callable[[], bool],
        took_effect_ns: Callable[[], int],
    ) -> None:
        """Stream across an event, and note what the streams and the controller saw of it."""
        probing, seen = self._probing, self._seen
        old, new = ([seen.expected[phase][i] for i in self._sample] for phase in phases)
        by_controller = event in ("activation", "reversion")
        interval_ms = probing.stream_interval_ms(zip(old, new, strict=True), by_controller)
        kind, tail_s = (TRACE, _LEAD_S) if by_controller else (STREAM, probing.hold_s(interval_ms))
        flight_s, lead_s = probing.flight_s(old + new), probing.flight_s(old) + _LEAD_S
        steps = [(lead_s + (2 + self._offset) * interval_ms / 1000, begin)]
        channel = self._testbed.fabric.channel_log
        if channel:
            channel.take()
        records = probing.stream(kind, new, flight_s, steps, over, tail_s, interval_ms)
        at_ns = took_effect_ns()
        if channel and event == "failure":
            seen.messages = channel.take()
        for position, before, probes in zip(self._sample, old, records, strict=True):
            stream = analyse_stream(probes, interval_ms, at_ns, 1000 * probing.flight_s([before]))
            seen.streams.setdefault(position, {})[event] = stream
        news = self._testbed.fabric.take_events()
        seen.ports += news.ports
        if news.updates:
            seen.updates[event] = analyse_updates(probing.topology, news.updates)


def conclude(
    probing: ProbeSession, seen: Observations, failed: Applied, restored: Applied
) -> tuple[Soundness, str | None]:
    """Return how well an attempt's measuring went, and any reason to trust nothing measured."""
    seen.ports += probing.testbed.fabric.take_events().ports
    seen.failed_ns, seen.restored_ns = failed.time_ns, restored.time_ns
    seen.announced_ns = None if probing.settings.silent else failed.announced_ns
    quality, fault = probing.quality(seen.ports, failed.overflows + restored.overflows)
    lag = next(filter(None, map(stream_fault, seen.streams.values())), None)
    quality["fault"] = fault or lag or quality["fault"]
    overloaded = bool(lag or quality["late_probes"] or quality["relay_drops"])
    only_disturbed = bool(quality["fault"]) and not (fault or lag)
    return Soundness(quality, overloaded, only_disturbed), fault


def seeded(settings: RunSettings, failure: AnyFailure, repeat: int) -> random.Random:
    """Return a trial's own random numbers, so that its streams are the same in any run."""
    members = " ".join(f"{kind} {element}" for kind, element in failure.members)
    return random.Random(f"{settings.seed} {members} {repeat}")


def until_sound(
    probing: ProbeSession, attempt: Callable[[], tuple[_Outcome, Soundness]]
) -> _Outcome:
    """Make attempts while the measuring is at fault, never for an outcome. Return the last."""
    discarded: list[str] = []
    alarms = 0
    while True:
        outcome, (quality, overloaded, only_disturbed, stands) = attempt()
        probing.pace.note_attempt(overloaded)
        fault, false_alarms = quality["fault"], quality["false_alarms"]
        alarms += false_alarms or 0
        # After a false alarm the paths are those of another failure than the one asked for.
        is_final = (stands and not false_alarms) or (only_disturbed and probing.is_disturbed)
        most = _ATTEMPTS_IF_OVERLOADED if overloaded else _ATTEMPTS
        if not fault or is_final or len(discarded) + 1 >= most:
            probing.is_disturbed = only_disturbed
            quality["discarded_attempts"] = discarded
            quality["false_alarms"] = None if false_alarms is None else alarms
            return outcome
        discarded.append(fault)
        time.sleep(_PAUSE_S * len(discarded))
