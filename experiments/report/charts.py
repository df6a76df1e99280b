"""This module makes the plots that sum up runs. `probe_charts.py` has those of single streams."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..analysis.outage import NEVER
from ..analysis.phases import is_measured
from ..analysis.results import Phase
from ..drawing.chart import Chart, Series
from ..drawing.node_labels import shorten
from .named_runs import FailedElement, Run, outcome_of
from .outage_parts import parts_charts

_MOST_STEPS = 1_000
_GRID = 100  # points closer than this share of the axis cover each other anyway
_RANKED = 10
_LOG_RATIO = 100
_IN_FLIGHT = "in flight on the cut link"
_Points = Callable[[Run], Iterable[tuple[float, float]]]


def summary_charts(runs: list[Run]) -> list[Chart]:
    """Return the plots that compare these runs, leaving out any with nothing to show."""
    charts = [
        _outage(runs),
        _stretch(runs, "repair", "stretch", "Stretch during the repair"),
        _stretch(runs, "swapped", "stretch-swapped", "Stretch on the swap tree"),
        _delay(runs),
        _worst_outage(runs),
        *parts_charts(runs),
        ranking(
            *(runs, "stretch", "Worst stretch (ratio to shortest path)", _worst_stretch),
            "During the repair, over all delivered pairs and repeats.",
            "stretch",
        ),
        ranking(
            *(runs, "loss", "Pairs not delivered (count per trial)", _most_undelivered),
            "Pairs that were cut off, or were still connected but not repaired.",
            "pairs",
        ),
    ]
    return [chart for chart in charts if chart.series]


def distribution(name: str, style: int, values: ArrayLike, shares: ArrayLike) -> Series:
    """Return a cumulative curve, in percent. Each value has its share of the whole, or all one."""
    levels, level = np.unique(values, return_inverse=True)
    reached = 100 * np.bincount(level, np.broadcast_to(shares, level.shape)).cumsum()
    kept = np.unique(np.linspace(0, len(levels) - 1, _MOST_STEPS).round().astype(int))
    x, y = levels[kept].tolist(), reached[kept].round(4).tolist()
    return Series(name, "steps", [x[0], *x], [0, *y], style)


def extend_to_same_end(curves: list[Series]) -> list[Series]:
    """Return the curves run on at their last level, so that one below 100% shows as such."""
    end = 1.03 * max((curve.x[-1] for curve in curves), default=0) or 1
    return [replace(curve, x=[*curve.x, end], y=[*curve.y, curve.y[-1]]) for curve in curves]


def _thinned(points: NDArray[np.float64]) -> tuple[list[float], list[float]]:
    """Return the x and the y of these points, with one for all that would cover each other."""
    cells = (points / (points.max(axis=0) + 1e-9) * _GRID).round()
    x, y = points[np.unique(cells, axis=0, return_index=True)[1]].round(3).T.tolist()
    return x, y


def against_prediction(runs: list[Run], points_of: _Points) -> list[Series]:
    """Return each run's points, as (predicted, measured), and the line on which those are equal."""
    series, end = [], 0.0
    for style, run in enumerate(runs):
        if len(points := np.array(list(points_of(run)))):
            end = max(end, float(points[:, 0].max()))
            series.append(Series(run.name, "points", *_thinned(points), style, faint=True))
    diagonal = Series("measured = predicted", "diagonal", [0, end], [0, end])
    return [*series, diagonal] if series else []


def _outage(runs: list[Run]) -> Chart:
    series, notes = [], []
    tried = {style: (run, run.outages) for style, run in enumerate(runs) if run.failures}
    timed = [ms for _, outages in tried.values() for ms in outages.steps()[0].tolist()]
    for style, (run, outages) in tried.items():
        notes.append(f"{run.name}: {run.timed_pairs}." if runs[1:] else f"{run.timed_pairs}.")
        if outages.timed:
            series.append(distribution(run.name, style, *outages.steps()))
        elif outages.share_within(0) == 0:  # a flat line, or the worst scheme would be missing
            series.append(distribution(run.name, style, [min(timed, default=0)], 0))
        if outages.timed and len(runs) == 1:
            flights, shares = outages.in_flight().steps()
            floor = distribution(_IN_FLIGHT, 1, flights, shares * outages.repaired / outages.pairs)
            series.append(replace(floor, is_reference=True))
    # A logarithmic axis has no place for an outage of 0.
    log_x = len(runs) > 1 and bool(timed) and 0 < _LOG_RATIO * min(timed) < max(timed)
    caption = (
        "Probes lost times their interval, over all touched pairs that stay connected. A curve "
        "ends at the share that was repaired. No repair can save what is in flight on the link."
    )
    return Chart(
        name="outage",
        title="Outage",
        caption=" ".join([caption, *notes]),
        x_label="Outage (ms)",
        y_label="Connected pairs back (%)",
        columns=("run", "outage_ms", "share"),
        series=extend_to_same_end(series),
        x_from_zero=not log_x,
        log_x=log_x,
    )


def _stretch(runs: list[Run], phase: Phase, name: str, title: str) -> Chart:
    series = []
    for style, run in enumerate(runs):
        traced = list(filter(is_measured, run.phases(phase)))
        values = [entry["stretch"] for entry in traced if entry["stretch"] is not None]
        if pairs := len(values) + sum(entry["path"] is None for entry in traced):
            shares = 1 / pairs if values else 0
            series.append(distribution(run.name, style, values or [1], shares))
    return Chart(
        name=name,
        title=title,
        caption="The measured path over the shortest one that survives, over all touched pairs "
        "that stay connected. A curve ends at the share that was delivered.",
        x_label="Stretch (ratio to shortest path)",
        y_label="Connected pairs delivered (%)",
        columns=("run", "stretch", "share"),
        series=extend_to_same_end(series) if any(curve.y[-1] for curve in series) else [],
    )


def _delay(runs: list[Run]) -> Chart:
    def points(run: Run) -> Iterator[tuple[float, float]]:
        for phase in (phase for flow in run.flows for phase in flow["phases"].values()):
            if phase["predicted_delay_ms"] is not None and phase["delay_ms"] is not None:
                yield phase["predicted_delay_ms"], phase["delay_ms"]

    return Chart(
        name="delay",
        title="Measured against predicted delay",
        caption="Every pair in every phase; close points are drawn as one. The prediction "
        "is the sum of the link delays, so the testbed's overhead shows above "
        "the dashed line of equality.",
        x_label="Predicted one-way delay (ms)",
        y_label="Measured one-way delay (ms)",
        columns=("run", "predicted_delay_ms", "delay_ms"),
        series=against_prediction(runs, points),
        x_from_zero=True,
    )


def ranking(
    runs: list[Run],
    name: str,
    x_label: str,
    value: Callable[[FailedElement], float | None],
    caption: str,
    column: str,
) -> Chart:
    """Return a plot of the failures for which `value` is highest in any run.

    Of equal ones, that with more unrepaired pairs comes first. A value may be `NEVER`.
    """
    several = len({run.result["topology"]["name"] for run in runs}) > 1
    values: list[dict[str, float]] = []
    worst: dict[str, tuple[float, int]] = {}
    for run in runs:
        values.append({})
        for failed in run.failures:
            if (found := value(failed)) is not None:
                row = failed.name + (f" in {run.result['topology']['name']}" if several else "")
                values[-1][row] = found
                rank = found, sum(outcome_of(flow) == "lost" for flow in failed.flows)
                worst[row] = max(rank, worst.get(row, rank))
    rows = sorted(worst, key=worst.__getitem__, reverse=True)[:_RANKED]
    shown = [own[row] for own in values for row in rows if row in own]
    ticks = _ticks_up_to_never(shown) if NEVER in shown else []
    series = []
    for style, (run, own) in enumerate(zip(runs, values, strict=True)):
        if present := [place for place, row in enumerate(rows) if row in own]:
            lengths = [min([own[rows[place]], *ticks[-1:]]) for place in present]
            series.append(
                Series(run.name, "bars" if len(runs) == 1 else "points", lengths, present, style)
            )
    return Chart(
        name=f"worst-{name}",
        title=f"Worst failures by {name.replace('-', ' ')}",
        caption=caption,
        x_label=x_label,
        y_label="",
        columns=("run", column, "failure"),
        series=series,
        rows=[shorten(row, 44) for row in rows],
        whole_rows=rows,
        x_ticks=ticks,
        never_x=ticks[-1] if ticks else None,
        x_from_zero=True,
    )


def _ticks_up_to_never(values: list[float]) -> list[float]:
    """Return round ticks that span the finite values, and one further to stand for `NEVER`."""
    longest = max((value for value in values if value < NEVER), default=0)
    if not longest:
        return [0, 1]
    power = 10 ** math.floor(math.log10(longest / 3))
    step = next(n * power for n in (1, 2, 5, 10) if 3 * n * power >= longest)
    last = math.ceil(longest / step)
    return [round(n * step, 6) for n in (*range(last + 1), last + 1.5)]


def _worst_outage(runs: list[Run]) -> Chart:
    is_sample = any(failed.outages.worst_is_sampled for run in runs for failed in run.failures)
    return ranking(
        *(runs, "outage", f"Longest outage{' in the sample' if is_sample else ''} (ms)"),
        lambda failed: failed.outages.statistic("max"),
        "Over all repeats. It is never where a connected pair was not repaired.",
        "outage_ms",
    )


def _worst_stretch(failed: FailedElement) -> float | None:
    return max(filter(None, (f["phases"]["repair"]["stretch"] for f in failed.flows)), default=None)


def _most_undelivered(failed: FailedElement) -> float | None:
    undelivered = ("lost", "cut_off")
    return max(sum(outcome_of(f) in undelivered for f in t["flows"]) for t in failed.trials) or None
