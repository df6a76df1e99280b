"""This is the sandbox's side of `run`. A trial makes a failure, measures, and undoes it."""

import os
from collections.abc import Collection
from functools import partial

from swaplab.controller.planning.failures import AnyFailure
from swaplab.controller.planning.plan import Plan
from swaplab.topologies.gc_pause import exempt_from_collection

from ..analysis.results import TrialResult
from ..analysis.sampling import choose_streams
from ..analysis.trial import Round, add_rounds
from ..probes.capture import Capture
from ..spec.experiment import Trial
from ..spec.settings import RunSettings
from ..spec.timeline import Pair, Timeline
from ..testbed.child import Parent
from ..testbed.testbed import start_testbed
from .attempts import Attempt, seeded, until_sound
from .handover import Calibrated, Captured, Logged, Measured, Played, Spoiled, progress_to
from .load_trials import LoadSession
from .observed_trials import ObservedTrials
from .playback import play_timeline
from .probing import ProbeSession
from .survey import Survey
from .warm_up import open_session

_MOST_TIMINGS = 4  # of one pair in one trial


def run_trials(
    parent: Parent,
    plan: Plan,
    schedule: list[Trial] | Timeline,
    settings: RunSettings,
    pairs: Collection[Pair] | None = None,
) -> None:
    """Start and calibrate the testbed, and hand over the result of each trial or the timeline.

    If a trial spoils the lab, the rest are left to another start, which waits only for `pairs`.
    """
    progress = progress_to(parent)

    def send_out(result: Measured | Played | Spoiled) -> None:
        parent.hand_over(result)
        if testbed.outside:
            parent.hand_over(Logged(testbed.outside.log.take()))
        if loopback:
            parent.hand_over(Captured([*probing.prober.frames, *loopback.drain()]))
            probing.prober.frames.clear()

    loopback = Capture(os.getpid(), None, outgoing=False) if settings.pcap else None
    testbed = start_testbed(plan, settings, progress)
    probing = open_session(testbed, plan, progress, pairs)
    progress("Calibrating", 0, 1)
    exempt_from_collection()
    calibration, loading = probing.calibrate(), None
    if plan.topology.demands and not isinstance(schedule, Timeline):
        loading = LoadSession(probing, {trial.failure for trial in schedule})
        calibration["traffic"] = loading.scaling
    observed = ObservedTrials(probing) if isinstance(probing, Survey) else None
    delivered = [expected.pair for expected in probing.observer.routed]
    parent.hand_over(Calibrated(testbed.fabric.rules, calibration))
    if isinstance(schedule, Timeline):
        progress("Playing the timeline", 0, 1)
        send_out(Played(play_timeline(probing, schedule)))
    else:
        for done, trial in enumerate(schedule):
            progress("Failing and measuring", done, len(schedule))
            if result := observed.measure(*trial) if observed else measure(probing, *trial):
                if loading:
                    result["traffic"] = loading.measure(trial.failure)
                send_out(Measured(result))
            if observed and observed.spoiled:
                send_out(Spoiled(observed.spoiled, delivered))
                break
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
    rng = seeded(settings, failure, repeat)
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
        return until_sound(probing, lambda: attempt(positions, offset).time_outages())

    rounds = []
    while at_once(waiting) < len(waiting):
        count = min(at_once(waiting[::-1]), len(waiting) - 1)
        waiting, batch = waiting[:-count], waiting[-count:]
        rounds += [time_outages(batch, offset) for offset in offsets(batch)]
    *earlier, last = offsets(waiting)
    rounds += [time_outages(waiting, offset) for offset in earlier]
    result = until_sound(probing, lambda: attempt(waiting, last).run_all_phases(repeat))
    add_rounds(result, rounds)
    return result
