"""The distribution of outages over all touched pairs that stay connected.

Traces tell of every pair whether it was repaired, and streams time some of those that were. So a
pair that was not repaired counts with the outage `NEVER`, and each timed pair stands for an equal
share of its failure's repaired pairs (Horvitz and Thompson, 1952).
"""

import math
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from swaplab.controller.schemes.verdict import share_of

from .outage import NEVER, failure_streams
from .phases import is_measured
from .results import OutageStatistics, PairResult, Percentiles, TimelineResult, TrialResult
from .statistics import QUANTILES, weighted_quantile
from .timeline_pairs import outage_of, touched_by_event

_UNTIMED = -math.inf  # it sorts before NEVER, as the outage of a repaired pair must
_RESAMPLES = 2_000
_FEWEST_FAILURES = 6  # with fewer, not even their whole range holds the median 19 times in 20
_Floats = NDArray[np.float64]


class Timed(NamedTuple):
    """One pair's outage, and the part of it that was in flight on the cut link."""

    outage_ms: float
    in_flight_ms: float


class Touched(NamedTuple):
    """The connected pairs of one trial, or of one event of a timeline."""

    repaired: int
    unrepaired: int
    timed: list[Timed]
    """Some or all of the repaired pairs."""


class Outages:
    """The outages of some failures. A statistic is `NEVER` among the pairs that never came back.

    It is None where it cannot be told, because no pair was timed.
    """

    def __init__(self, failures: list[Touched]) -> None:
        self._failures = failures = [own for own in failures if own.repaired or own.unrepaired]
        self.repaired = sum(own.repaired for own in failures)
        self.unrepaired = sum(own.unrepaired for own in failures)
        self.pairs = self.repaired + self.unrepaired
        self.timed = sum(one.outage_ms < NEVER for own in failures for one in own.timed)
        self.is_sample = 0 < sum(len(own.timed) for own in failures) < self.repaired
        # Where no stream of a failure could be timed, those of the other failures stand in.
        represented = sum(own.repaired for own in failures if own.timed)
        rows = []
        for number, (repaired, unrepaired, timed) in enumerate(failures):
            for one in timed:
                weight = repaired / len(timed) * self.repaired / represented
                rows.append((one.outage_ms, weight, number))
            if repaired and not represented:
                rows.append((_UNTIMED, repaired, number))
            if unrepaired:
                rows.append((NEVER, unrepaired, number))
        self._outage_ms, self._weight, self._failure = np.reshape(sorted(rows), (-1, 3)).T

    @classmethod
    def of_trials(cls, trials: Iterable[TrialResult]) -> Self:
        """Return the outages of these trials. One that stayed spoiled says nothing."""
        return cls([_touched_in(trial["flows"]) for trial in trials])

    @classmethod
    def of_timeline(cls, timeline: TimelineResult) -> Self:
        """Return the outages that a timeline's events began, on the pairs that it probes."""
        events = []
        for effects in touched_by_event(timeline):
            outages = [outage_of(effect) for effect in effects if not effect["cut_off"]]
            timed = [Timed(ms, 0) for ms in outages if ms is not None and ms < NEVER]
            unrepaired = outages.count(NEVER)
            events.append(Touched(len(outages) - unrepaired, unrepaired, timed))
        return cls(events)

    @property
    def worst_is_sampled(self) -> bool:
        """Whether a pair that was not timed may have been out for longer than the worst."""
        return self.is_sample and self.statistic("max") != NEVER

    def less_in_flight(self) -> "Outages":
        """Return the reactions: the same outages, less what was in flight on the cut link."""
        return Outages(
            [
                own._replace(timed=[Timed(out - flight, 0) for out, flight in own.timed])
                for own in self._failures
            ]
        )

    def in_flight(self) -> "Outages":
        """Return the least outages that were possible for the pairs that were timed."""
        return Outages(
            [
                Touched(own.repaired, 0, [Timed(flight, 0) for _, flight in own.timed])
                for own in self._failures
            ]
        )

    def statistic(self, name: str) -> float | None:
        """Return the `mean`, or one of the `QUANTILES`."""
        if not self.pairs:
            return None
        if name != "mean":
            value = weighted_quantile(self._outage_ms, self._weight, QUANTILES[name])
        elif self._outage_ms[-1] == NEVER:
            value = NEVER
        else:
            value = float(np.average(self._outage_ms, weights=self._weight))
        return None if value == _UNTIMED else round(value, 4)

    def share_within(self, limit_ms: float) -> float | None:
        """Return the share of the pairs whose outage was at most this long; 1 only for all."""
        if not self.pairs or self._outage_ms[0] == _UNTIMED:
            return None
        is_within = self._outage_ms <= limit_ms
        within = self.pairs if is_within.all() else self._weight[is_within].sum()
        return share_of(within, self.pairs, 4)

    def steps(self) -> tuple[_Floats, _Floats]:
        """Return the outages that were timed, and the share of the pairs that each stands for."""
        timed = np.isfinite(self._outage_ms)
        return self._outage_ms[timed], self._weight[timed] / self.pairs

    def median_interval(self) -> list[float] | None:
        """Return a 95% bootstrap interval of the median, if it is finite and failures suffice.

        The pairs of one failure are not independent, so whole failures are resampled.
        """
        failures, failure = np.unique(self._failure, return_inverse=True)
        if (count := len(failures)) < _FEWEST_FAILURES or not self.timed:
            return None
        from scipy.stats import bootstrap  # slow to import

        def median(drawn: NDArray[np.intp]) -> float:
            times = np.bincount(drawn, minlength=count)[failure]
            return weighted_quantile(self._outage_ms, self._weight * times, 0.5)

        with np.errstate(invalid="ignore"):  # a resample's median may be `NEVER`
            low, high = bootstrap(
                [range(count)], median, n_resamples=_RESAMPLES, batch=50, method="percentile", rng=0
            ).confidence_interval
        return [round(float(low), 4), round(float(high), 4)] if math.isfinite(high) else None

    def percentiles(self) -> Percentiles:
        """Return the statistics as a result stores them, where `NEVER` is null."""
        median, p95, p99, most = map(self._stored, QUANTILES)
        return {"count": self.timed, "median": median, "p95": p95, "p99": p99, "max": most}

    def to_dict(self) -> OutageStatistics:
        """Return those, with what they were taken over."""
        return {
            **self.percentiles(),
            "median_ci95": self.median_interval(),
            "mean": self._stored("mean"),
            "pairs": self.pairs,
            "never_repaired": self.unrepaired,
            "is_sample": self.is_sample,
        }

    def _stored(self, name: str) -> float | None:
        value = self.statistic(name)
        return None if value == NEVER else value


def _touched_in(flows: list[PairResult]) -> Touched:
    known = [f for f in flows if not f["cut_off"] and is_measured(f["phases"]["repair"])]
    repaired = [flow for flow in known if flow["phases"]["repair"]["path"] is not None]
    timed = []
    for flow in repaired:
        if flow["outage_ms"] is not None:
            timed.append(Timed(flow["outage_ms"], flow["in_flight_ms"]))
        elif not all(stream["recovered"] for stream in failure_streams(flow)):
            timed.append(Timed(NEVER, flow["in_flight_ms"]))  # later than any that was timed
    return Touched(len(repaired), len(known) - len(repaired), timed)
