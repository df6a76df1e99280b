"""This module sums up: a run's stretches as cells of the table, and the table as overviews.

In an overview every network and seed counts once, whatever its size.
"""

import statistics
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from swaplab.controller.algorithms.compiled import Floats

from .jobs import Cells

_SHORTEST = 1 + 1e-9  # rounding must not turn a shortest path into a longer one


class StretchTotals:
    """These are running totals of stretches, predicted or measured, too many to keep."""

    def __init__(self) -> None:
        self.count = self._finite = self._shortest = 0
        self._sum = self._max = 0.0

    def add(self, stretches: Floats) -> None:
        """Count these stretches in. An infinite one counts only as a path that is not shortest."""
        finite = stretches[np.isfinite(stretches)]
        self.count += len(stretches)
        self._finite += len(finite)
        self._shortest += int(np.count_nonzero(finite <= _SHORTEST))
        self._sum += float(finite.sum())
        self._max = float(finite.max(initial=self._max))

    def cells(self, prefix: str) -> Cells:
        """Return the mean, the maximum and the share of shortest paths; nothing if none counted."""
        if not self._finite:
            return {}
        return {
            f"{prefix}_stretch_mean": round(self._sum / self._finite, 6),
            f"{prefix}_stretch_max": round(self._max, 6),
            f"{prefix}_shortest": share(self._shortest, self.count),
        }


def share(part: float, whole: float) -> float | None:
    """Return the quotient, rounded as the table has it, or None if `whole` is 0."""
    return round(part / whole, 6) if whole else None


class Column(NamedTuple):
    """A column of an overview applies `over_runs` to the table's column `name`."""

    title: str
    name: str
    over_runs: Callable[[list[float]], float]
    style: str = "{:.3f}"


_median = statistics.median
PREDICTED = (
    Column("Runs", "predicted_coverage", len, "{:,}"),
    Column("Intact", "predicted_intact_stretch_mean", _median),
    Column("Repair", "predicted_repair_stretch_mean", _median),
    Column("Swapped", "predicted_swapped_stretch_mean", _median),
    Column("Worst repair", "predicted_repair_stretch_max", _median, "{:.2f}"),
    Column("Worst swapped", "predicted_swapped_stretch_max", _median, "{:.2f}"),
    Column("Coverage", "predicted_coverage", statistics.fmean, "{:.1%}"),
)
REBUILT = (
    Column("Runs", "predicted_over_rebuilt_mean", len, "{:,}"),
    Column("Swap / rebuilt", "predicted_over_rebuilt_mean", _median),
    Column("Worst failure", "predicted_over_rebuilt_max", _median),
    Column("Worst of all", "predicted_over_rebuilt_max", max, "{:.2f}"),
    Column("Proved optimal", "predicted_rebuilt_optimal", statistics.fmean, "{:.1%}"),
    Column("Changes, swap", "predicted_swap_changes", _median, "{:.1f}"),
    Column("Changes, rebuilt", "predicted_rebuilt_changes", _median, "{:.1f}"),
)
PEAKS = (
    Column("Runs", "predicted_repair_peak_over_intact_mean", len, "{:,}"),
    Column("Mean peak / intact", "predicted_repair_peak_over_intact_mean", _median),
    Column("Intact", "predicted_intact_peak_utilisation", _median, "{:.1%}"),
    Column("Worst repair", "predicted_repair_peak_utilisation", _median, "{:.1%}"),
    Column("Worst swapped", "predicted_swapped_peak_utilisation", _median, "{:.1%}"),
)
MEASURED = (
    Column("Runs", "measured_paths", len, "{:,}"),
    Column("Paths", "measured_paths", sum, "{:,}"),
    Column("Not as predicted", "measured_path_mismatches", sum, "{:,}"),
    Column("Not measured", "measured_paths_missing", sum, "{:,}"),
    Column("Repair", "measured_repair_stretch_mean", _median),
    Column("Swapped", "measured_swapped_stretch_mean", _median),
    Column("Coverage", "measured_coverage", statistics.fmean, "{:.1%}"),
    Column("Outage (ms)", "measured_outage_ms_median", _median, "{:.1f}"),
    Column("Pairs timed", "measured_outages", sum, "{:,}"),
    Column("Pairs touched", "measured_cases", sum, "{:,}"),
)


def by_method(rows: list[Cells], varied: Sequence[str] = ()) -> dict[str, list[Cells]]:
    """Group the rows by method: the tree, the objective or scheme, and the `varied` settings.

    Runs that differ only in other settings have one prediction, and count once.
    """
    groups: defaultdict[str, dict[object, Cells]] = defaultdict(dict)
    for row in rows:
        name = " ".join([_method(row), *(f"{key}={row[key]}" for key in varied)])
        groups[name][row["topology"], row["seed"], row["failures"]] = row
    return {name: list(group.values()) for name, group in groups.items()}


def values_of(rows: list[Cells], column: str) -> list[float]:
    """Return the values in a column, without its empty cells."""
    return [row[column] for row in rows if row[column] is not None]


def overview(groups: dict[str, list[Cells]], columns: Sequence[Column]) -> list[list[str]]:
    """Return the titles and a line for each method that has a value, or nothing if none has."""

    def cell(rows: list[Cells], column: Column) -> str:
        values = values_of(rows, column.name)
        return column.style.format(column.over_runs(values)) if values else "-"

    lines = [
        [name, *(cell(rows, column) for column in columns)]
        for name, rows in groups.items()
        if values_of(rows, columns[0].name)
    ]
    return [["Method", *(column.title for column in columns)], *lines] if lines else []


def _method(row: Cells) -> str:
    tolerance = f"tolerating {row['tolerate']}" if (row["tolerate"] or 1) > 1 else None
    return " ".join(filter(None, (row["tree"], row["objective"] or row["scheme"], tolerance)))


def problems(rows: list[Cells]) -> list[str]:
    """Return a line for each run that failed, or whose paths were not as predicted."""
    lines = (
        f"{row['topology']}, {_method(row)}, seed {row['seed']}: "
        + (row["error"] or f"not every path was measured as predicted; see {row['result']}")
        for row in rows
        if row["error"] or row["passed"] is False
    )
    return list(dict.fromkeys(lines))


def caveats(rows: list[Cells]) -> list[str]:
    """Return a line for each thing that the numbers leave out, or may be spoiled by."""

    def networks(test: Callable[[Cells], object]) -> int:
        return len({row["topology"] for row in rows if test(row)})

    sampled = networks(lambda row: 0 < (row["destinations"] or 0) < row["nodes"])
    not_rebuilt = networks(lambda row: "not rebuilt" in (row["notes"] or ""))
    predicted = networks(lambda row: row["predicted_cases"] is not None)
    unrepaired = predicted - networks(lambda row: row["predicted_coverage"] is not None)
    warned = networks(lambda row: row["warnings"])
    counts = {
        "have their stretch predicted for a sample of destinations, so their worst case may be "
        "worse": sampled,
        "are too large to be compared with rebuilt trees": not_rebuilt,
        "have no failure that can be repaired, and so no stretch under failure": unrepaired,
        "were emulated with warnings; see the table's column `warnings`": warned,
    }
    on_sets = (row["notes"] for row in rows if row["failures"] in ("group", "disc"))
    lines = (f"{count} network(s) {what}" for what, count in counts.items() if count)
    return [*lines, *dict.fromkeys(filter(None, on_sets))]
