"""A trial of which nothing is predicted. Probes say whom it touches, and when it is over."""

import random
import time
from collections.abc import Collection

from swaplab.controller.planning.failures import AnyFailure

from ..analysis.control import RULES
from ..analysis.observer import TouchedPair
from ..analysis.outage import outage_ms
from ..analysis.phases import measured_path
from ..analysis.records import Expected
from ..analysis.results import TrialEvent, TrialResult
from ..analysis.sampling import choose_streams
from ..analysis.trial import Observations, Round, add_rounds, analyse_round, analyse_trial
from ..analysis.verdicts import STORM, verdict_of
from ..spec.timeline import Pair
from ..testbed.controller_log import exceptions_in
from ..testbed.wires import Applied
from .attempts import Soundness, conclude, seeded, until_sound
from .survey import Paths, Survey
from .watching import Watch, Watched

_LONGEST_PAUSE_S = 10


class ObservedTrials:
    """The trials on one start of a lab. They go on until it is `spoiled`."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._at_first = {link for links in survey.links_used.values() for link in links}
        self._is_fresh = True
        self.spoiled: str | None = None
        """Why the lab must be started afresh before another trial."""

    def measure(self, failure: AnyFailure, repeat: int) -> TrialResult | None:
        """Run one trial, or return None if only a lab that is started afresh can give it."""
        survey, dead = self._survey, failure.dead_links(self._survey.topology)
        was_fresh, self._is_fresh = self._is_fresh, False
        outside, rng = survey.testbed.outside, seeded(survey.settings, failure, repeat)
        if not was_fresh and outside and not outside.controller_alive():
            self.spoiled = f"between two trials {outside.death()}"
        elif not was_fresh and dead & self._at_first and not _crossing(survey, dead):
            self.spoiled = "the traffic had not come back to an element that was to fail"
        if self.spoiled:
            return None

        def run() -> tuple[tuple[_Attempt, TrialResult], Soundness]:
            result, soundness = (attempt := _Attempt(survey, failure, rng)).run_all_phases(repeat)
            return (attempt, result), soundness

        (attempt, result), rounds = until_sound(survey, run), []
        if result["quality"]["fault"] and not (was_fresh or attempt.spoiled or attempt.can_recur):
            self.spoiled = "a disturbed trial had to be made again, and its traffic had moved"
            return None
        while attempt.untimed and attempt.can_recur and attempt.went_well:
            rounds.append(attempt.time_further_outages())
        add_rounds(result, rounds)
        attempt.judge(result)
        self.spoiled = attempt.spoiled
        return result


def _crossing(survey: Survey, dead: Collection[int]) -> list[Pair]:
    return [
        e.pair for e in survey.observer.routed if not survey.links_used[e.pair].isdisjoint(dead)
    ]


class _Attempt:
    """It fails and restores once with all phases, and then again for each further round."""

    def __init__(self, survey: Survey, failure: AnyFailure, rng: random.Random) -> None:
        self._survey, self._failure, self._rng = survey, failure, rng
        self._dead = failure.dead_links(survey.topology)
        self._outside = survey.testbed.outside
        self._everyone = sorted(expected.pair for expected in survey.observer.routed)
        self._spared = {
            pair: expected
            for pair, expected in survey.under(self._dead).items()
            if not any(map(failure.kills, pair.nodes))
        }
        self._touched: list[TouchedPair] = []
        self._storms: set[TrialEvent] = set()
        self.untimed: list[int] = []
        """The positions of the pairs whose streams are still to be sent."""
        self.went_well = False
        self.spoiled: str | None = None

    @property
    def can_recur(self) -> bool:
        """Whether the lab is healthy, and the failure would touch some of the same pairs again."""
        crossing = set(_crossing(self._survey, self._dead))
        return not self.spoiled and any(flow.intact.pair in crossing for flow in self._touched)

    def run_all_phases(self, repeat: int) -> tuple[TrialResult, Soundness]:
        """Trace the touched pairs in each phase, and stream across the failure and the return."""
        survey, seen = self._survey, self._begin()
        if self._outside:
            self._outside.log.read()
        self._touched = seen.touched
        self._trace_before(seen)
        self.untimed = choose_streams(seen.touched, survey.settings.streams, self._rng)
        sample = self._next_sample()
        failed = self._fail(seen, sample)
        connected = [pair for pair, e in self._spared.items() if e.shortest is not None]
        self._add_bystanders(seen, paths := survey.await_delivery(connected, failed.deadline))
        seen.expected["before"] = seen.expected["restored"] = [f.intact for f in seen.touched]
        seen.expected["repair"] = [
            f.repair._replace(path=paths.get(f.repair.pair)) for f in seen.touched
        ]
        seen.traces["repair"] = survey.trace(seen.expected["repair"])
        restored = self._restore(seen, sample, failed)
        seen.traces["restored"] = survey.trace(
            [survey.observer.intact[f.intact.pair] for f in seen.touched]
        )

        soundness, fault = conclude(survey, seen, failed.applied, restored)
        result = analyse_trial(seen, repeat, soundness.quality, fault)
        self.went_well = verdict_of(result, bool(self._storms)) == "recovered"
        return result, soundness._replace(is_final=not (self.went_well and self.can_recur))

    def judge(self, result: TrialResult) -> None:
        """Enter the verdict over all rounds, and what the controller has logged meanwhile."""
        for flow in result["flows"]:
            if stream := flow["streams"].get("restoration"):
                flow["restoration_outage_ms"] = None if self._storms else outage_ms(stream)[0]
        result["quality"]["controller_alive"] = self._survey.testbed.fabric.controller_alive()
        result["verdict"] = verdict_of(result, bool(self._storms))
        if self._outside:
            result["exceptions"] = exceptions_in(self._outside.log.read())
            if result["verdict"] == "crash":
                result["crash"] = str(self._outside.death())
                self.spoiled = (
                    f"the controller died at {self._failure.describe(self._survey.topology)}"
                )

    def time_further_outages(self) -> Round:
        """Fail the element again, for the next streams that the machine can carry at once."""
        survey, seen = self._survey, self._begin()
        seen.touched, sample = self._touched, self._next_sample()
        failed = self._fail(seen, sample)
        soundness, fault = conclude(
            survey, seen, failed.applied, self._restore(seen, sample, failed)
        )
        return analyse_round(seen, soundness.quality, fault)

    def _begin(self) -> Observations:
        survey = self._survey
        survey.await_bfd()
        # A slow controller acts on timers. Without this, each failure would meet them alike.
        time.sleep(self._rng.uniform(0, min(survey.last_outage_s, _LONGEST_PAUSE_S)))
        survey.prober.take_conditions()
        return Observations(survey.plan, self._failure, [], {}, survey.settings.control_delay_ms)

    def _trace_before(self, seen: Observations) -> None:
        """Enter the pairs that are now seen to cross the failure."""
        survey = self._survey
        pairs = [pair for pair in _crossing(survey, self._dead) if pair in self._spared]
        # Their rules may have timed out, and their paths changed, since they were last traced.
        paths = survey.await_delivery(pairs, time.monotonic() + survey.settings.settle_s)
        survey.note_intact({pair: path for pair, path in paths.items() if path})
        intact = [
            survey.observer.intact[p] for p in _crossing(survey, self._dead) if p in self._spared
        ]
        intact.sort(key=lambda expected: expected.pair)
        seen.traces["before"] = survey.trace(intact)
        seen.touched += (self._touch(expected) for expected in intact)

    def _add_bystanders(self, seen: Observations, paths: Paths) -> None:
        """Enter the pairs that the controller has lost although their path missed the failure."""
        known = {flow.intact.pair for flow in seen.touched}
        for pair in (pair for pair, path in paths.items() if not path and pair not in known):
            seen.touched.append(self._touch(self._survey.observer.intact[pair]))
            seen.reused.add(len(seen.traces["before"]))
            seen.traces["before"].append([self._earlier[pair]])

    def _touch(self, intact: Expected) -> TouchedPair:
        repair = intact._replace(shortest=self._spared[intact.pair].shortest)
        return self._survey.observer.touched_pair(self._failure, repair)

    def _next_sample(self) -> list[int]:
        paths = ((self._touched[i].intact, self._touched[i].intact) for i in self.untimed)
        count = self._survey.streams_at_once(paths)
        sample, self.untimed = self.untimed[:count], self.untimed[count:]
        return sample

    def _fail(self, seen: Observations, sample: list[int]) -> Watched:
        survey, self._earlier = self._survey, dict(self._survey.last_probes)
        streamed = [seen.touched[position].intact for position in sample]
        others = [flow.intact for i, flow in enumerate(seen.touched) if i not in sample]
        survey.testbed.fabric.empty_caches()
        watched = Watch(survey, streamed, others).across(self._failure.members, self._rng.random())
        self._note(seen, "failure", sample, watched)
        if outages := [ms for stream in watched.streams if (ms := outage_ms(stream)[0])]:
            survey.last_outage_s = max(outages) / 1000
        seen.messages = watched.messages if survey.testbed.fabric.channel_log else None
        for position, probes in zip(sample, watched.records, strict=True):
            flow, at_ns = seen.touched[position], watched.applied.time_ns
            earlier = [p for p in probes if p.arrivals_ns and p.arrivals_ns[0] < at_ns]
            # A pair that is spread over paths has met the failure if any of its probes would have.
            seen.glances[position] = [
                p for p in earlier if self._dead & {h.link for h in p.hops}
            ] or earlier
            # The first path after the loss tells where the repair took effect.
            lost = [number for number, probe in enumerate(probes) if not probe.arrivals_ns]
            seen.detours[position] = measured_path(
                flow.repair, probes[max(lost, default=-2) + 1 :][:1]
            )
        return watched

    def _restore(self, seen: Observations, sample: list[int], failed: Watched) -> Applied:
        """Bring the element back, and note whether the lab has returned to health."""
        survey = self._survey
        self._note_storm(seen, "failure")
        awaits_rules = survey.reverts and any(m.kind in RULES for m in failed.messages)
        streamed = [seen.touched[position].intact for position in sample]
        watched = Watch(survey, streamed).across([], self._rng.random(), awaits_rules)
        if awaits_rules and not any(m.kind in RULES for m in watched.messages):
            survey.reverts = False
        self._note(seen, "restoration", sample, watched)
        paths = survey.await_delivery(self._everyone, watched.deadline)
        survey.note_intact(paths)
        self._note_storm(seen, "restoration")
        failed_name = self._failure.describe(survey.topology)
        if not survey.testbed.fabric.controller_alive():
            self.spoiled = f"the controller died at {failed_name}"
        elif self._storms and not survey.lasting_storm:
            self.spoiled = f"there was a storm at {failed_name}"
        elif lost := sum(not path for path in paths.values()):
            self.spoiled = f"{lost} pair(s) stayed out after the return of {failed_name}"
        return watched.applied

    def _note(
        self, seen: Observations, event: TrialEvent, sample: list[int], watched: Watched
    ) -> None:
        for position, stream in zip(sample, watched.streams, strict=True):
            seen.streams.setdefault(position, {})[event] = stream

    def _note_storm(self, seen: Observations, event: TrialEvent) -> None:
        if self._survey.take_storm() or self._survey.lasting_storm:
            self._storms.add(event)
            seen.untimed = STORM if "failure" in self._storms else None
