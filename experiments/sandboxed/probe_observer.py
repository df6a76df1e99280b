"""The observer of a scheme that has no predictor. It learns from probes what one would say."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from swaplab.controller.planning.distances import distances_without
from swaplab.controller.planning.failures import AnyFailure
from swaplab.controller.planning.plan import Plan
from swaplab.controller.schemes.predictor import Predictor

from ..analysis.observer import Observer, TouchedPair
from ..analysis.phases import measured_path
from ..analysis.records import Expected, ProbeRecord
from ..testbed.testbed import Testbed

_LONGEST_WAIT_S = 5

Glance = Callable[[Sequence[Expected]], list[list[ProbeRecord]]]


class ProbeObserver(Observer):
    """It makes each failure once before its trial, to see the new paths and how long they take.

    What it expects only paces the probes, and is never reported.
    """

    def __init__(self, plan: Plan, testbed: Testbed, glance: Glance) -> None:
        super().__init__(Predictor(plan))  # the plan's trees are the first guess
        self._testbed, self._glance = testbed, glance

    def learn_routes(self) -> None:
        """Wait until the intact network has settled, and note each pair's path."""
        self.intact |= {seen.pair: seen for seen in self._settled([*self.intact.values()])[0]}

    def touched(self, failure: AnyFailure) -> list[TouchedPair]:
        """Return the pairs whose path was seen to cross the failure."""
        plan, dead, repairs = self.predictor.plan, failure.dead_links(self._topology), []
        left = distances_without(plan.network, dead, plan.destinations).tolist()
        for pair, intact in sorted(self.intact.items()):
            misses = intact.path and dead.isdisjoint(hop.link for hop in intact.path)
            if not misses and not any(map(failure.kills, pair)):
                distance = left[plan.destinations.index(pair.target)][pair.source]
                repairs.append(intact._replace(shortest=distance if distance < np.inf else None))
        self._testbed.set_failures(failure.members)
        repairs, failing_s = self._settled(repairs)
        self._testbed.set_failures([])
        before = [self.intact[repair.pair] for repair in repairs]
        restored, restoring_s = self._settled(before, awaits_paths=True)
        self.intact |= {seen.pair: seen for seen in restored}
        self._testbed.settle_s = max(self._testbed.settle_s, 2 * failing_s, 2 * restoring_s)
        return [self._touched(failure, repair) for repair in repairs]

    def _settled(
        self, known: list[Expected], awaits_paths: bool = False
    ) -> tuple[list[Expected], float]:
        """Return the paths once all that can arrive do so twice alike, and when one last changed.

        A detour still delivers after a restoration, so `awaits_paths` waits for the `known` ones.
        """
        pairs = [expected._replace(path=None, is_predicted=False) for expected in known]
        began, seen, changed_s = time.monotonic(), pairs, 0.0
        while True:
            records, earlier = zip(pairs, self._glance(pairs), strict=True), seen
            seen = [e._replace(path=[*(measured_path(e, own) or ())] or None) for e, own in records]
            all_arrive = all(expected.path or expected.shortest is None for expected in seen)
            is_final = seen == known if awaits_paths else all_arrive
            waited_s = time.monotonic() - began
            if seen != earlier:
                changed_s = waited_s
            if (is_final and seen == earlier) or waited_s > _LONGEST_WAIT_S:
                return seen, changed_s
