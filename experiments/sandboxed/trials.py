"""This is the sandbox's side of `run`. A trial makes a failure, measures, and undoes it."""

import random
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from swaplab.controller.planning.failures import AnyFailure
from swaplab.controller.planning.plan import Plan
from swaplab.topologies.gc_pause import exempt_from_collection

from ..analysis.results import TrialResult
from ..analysis.sampling import choose_streams
from ..analysis.trial import Round, add_rounds
from ..spec.experiment import Trial
from ..spec.settings import RunSettings
from ..spec.timeline import Timeline
from ..testbed.child import Parent
from ..testbed.testbed import start_testbed
from .attempts import Attempt, Soundness
from .handover import Calibrated, Captured, Measured, Played, Stage
from .load_trials import LoadSession
from .playback import play_timeline
from .probing import ProbeSession

_ATTEMPTS = 3
_ATTEMPTS_IF_OVERLOADED = 5  # from the third on, each is slower
_MOST_TIMINGS = 4  # of one pair in one trial
_PAUSE_S = 0.25  # before another attempt, for whatever disturbed the last to pass
_Outcome = TypeVar("_Outcome")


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
    probing = ProbeSession(testbed, plan)
    exempt_from_collection()
    calibration, loading = probing.calibrate(), None
    if plan.topology.demands and not isinstance(schedule, Timeline):
        loading = LoadSession(probing, {trial.failure for trial in schedule})
        calibration["traffic"] = loading.scaling
    parent.hand_over(Calibrated(testbed.fabric.rules, calibration))
    if isinstance(schedule, Timeline):
        progress("Playing the timeline", 0, 1)
        send_out(Played(play_timeline(probing, schedule)))
    else:
        for done, trial in enumerate(schedule):
            progress("Failing and measuring", done, len(schedule))
            result = measure(probing, *trial)
            if loading:
                result["traffic"] = loading.measure(trial.failure)
            send_out(Measured(result))
    if loading:
        loading.close()
    probing.prober.close()


def measure(probing: ProbeSession, failure: AnyFailure, repeat: int = 1) -> TrialResult:
    """Run one trial and return its result.

    The streams that the machine cannot carry at once are timed first, in rounds of their own.
    A local repair can be over between two probes of a slowed stream. So a stream that is n times
    slower is timed n times, with the cut spread evenly over its interval.
    """
    settings, touched = probing.settings, probing.observer.touched(failure)
    # Seeded per trial, so that a failure gets the same streams whatever else the run holds.
    members = " ".join(f"{kind} {element}" for kind, element in failure.members)
    rng = random.Random(f"{settings.seed} {members} {repeat}")
    waiting = choose_streams(touched, settings.streams, rng)
    attempt = partial(Attempt, probing, failure, touched)
    paths = [(pair.intact, pair.repair) for pair in touched]

    def at_once(positions: list[int]) -> int:
        return probing.streams_at_once(paths[i] for i in positions)

    def offsets(positions: list[int]) -> list[float]:
        count, first = 1, rng.random()
        if positions and not (settings.converges or settings.silent):
            slowed_ms = probing.stream_interval_ms(paths[i] for i in positions)
            count = min(round(slowed_ms / settings.interval_ms), _MOST_TIMINGS)
        return [(first + step) / count for step in range(count)]

    def time_outages(positions: list[int], offset: float) -> Round:
        return _until_sound(probing, lambda: attempt(positions, offset).time_outages())

    rounds = []
    while at_once(waiting) < len(waiting):
        count = min(at_once(waiting[::-1]), len(waiting) - 1)
        waiting, batch = waiting[:-count], waiting[-count:]
        rounds += [time_outages(batch, offset) for offset in offsets(batch)]
    *earlier, last = offsets(waiting)
    rounds += [time_outages(waiting, offset) for offset in earlier]
    result = _until_sound(probing, lambda: attempt(waiting, last).run_all_phases(repeat))
    add_rounds(result, rounds)
    return result


def _until_sound(
    probing: ProbeSession, attempt: Callable[[], tuple[_Outcome, Soundness]]
) -> _Outcome:
    """Make attempts while the measuring is at fault, never for an outcome. Return the last."""
    discarded: list[str] = []
    alarms = 0
    while True:
        outcome, (quality, overloaded, only_disturbed, saw_wrong_path) = attempt()
        probing.pace.note_attempt(overloaded)
        fault, false_alarms = quality["fault"], quality["false_alarms"]
        alarms += false_alarms or 0
        # After a false alarm the paths are those of another failure than the one asked for.
        is_final = (saw_wrong_path and not false_alarms) or (
            only_disturbed and probing.is_disturbed
        )
        most = _ATTEMPTS_IF_OVERLOADED if overloaded else _ATTEMPTS
        if not fault or is_final or len(discarded) + 1 >= most:
            probing.is_disturbed = only_disturbed
            quality["discarded_attempts"] = discarded
            quality["false_alarms"] = None if false_alarms is None else alarms
            return outcome
        discarded.append(fault)
        time.sleep(_PAUSE_S * len(discarded))
