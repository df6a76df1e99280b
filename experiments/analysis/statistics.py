"""This module computes medians and percentiles, and the uncertainty of a median."""

from collections.abc import Iterable, Sequence

import numpy as np

from .results import Percentiles, PercentilesOverTrials

_RESAMPLES = 2_000
_FEWEST_TRIALS = 6  # with fewer, not even their whole range holds the median 19 times in 20


def percentiles(values: Iterable[float | None]) -> Percentiles:
    """Return the count, median, upper percentiles and maximum of the values that are known."""
    known = [value for value in values if value is not None]
    median, p95, p99, most = (
        round(float(np.percentile(known, at)), 4) if known else None for at in (50, 95, 99, 100)
    )
    return {"count": len(known), "median": median, "p95": p95, "p99": p99, "max": most}


def percentiles_over_trials(trials: Sequence[Sequence[float]]) -> PercentilesOverTrials:
    """Return the percentiles of all values, with a 95% bootstrap interval of the median.

    The pairs of one trial are not independent, so whole trials are resampled.
    """
    samples = [np.array(trial) for trial in trials if trial]
    interval = None
    if len(samples) >= _FEWEST_TRIALS:
        rng = np.random.default_rng(0)
        medians = [
            np.median(np.concatenate([samples[i] for i in rng.choice(len(samples), len(samples))]))
            for _ in range(_RESAMPLES)
        ]
        interval = np.percentile(medians, [2.5, 97.5]).round(4).tolist()
    return {**percentiles(value for trial in trials for value in trial), "median_ci95": interval}


def in_percent(share: float, digits: int) -> float:
    """Return a share in percent, such that so many decimals never show a loss as 100."""
    return 100 if share == 1 else min(100 - 10.0**-digits, 100 * share)
