"""Sum up the table. Every network and seed counts once, whatever its size."""

import statistics
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .jobs import Cells


class Column(NamedTuple):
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
    Column("Changes, swap", "predicted_swap_changes", _median, "{:.1f}"),
    Column("Changes, rebuilt", "predicted_rebuilt_changes", _median, "{:.1f}"),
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
)


def by_method(rows: list[Cells], varied: Sequence[str] = ()) -> dict[str, list[Cells]]:
    """Runs that differ only in keys that are not `varied` have one prediction, and count once."""
    groups: defaultdict[str, dict[object, Cells]] = defaultdict(dict)
    for row in rows:
        words = [row["tree"], row["objective"] or row["scheme"]]
        words += [f"{key}={row[key]}" for key in varied]
        groups[" ".join(words)][row["topology"], row["seed"], row["failures"]] = row
    return {name: list(group.values()) for name, group in groups.items()}


def known(rows: list[Cells], column: str) -> list[float]:
    return [row[column] for row in rows if row[column] is not None]


def overview(groups: dict[str, list[Cells]], columns: Sequence[Column]) -> list[list[str]]:
    """The titles, and a line for each method that has a value. Empty if none has."""

    def cell(rows: list[Cells], column: Column) -> str:
        values = known(rows, column.name)
        return column.style.format(column.over_runs(values)) if values else "-"

    lines = [
        [name, *(cell(rows, column) for column in columns)]
        for name, rows in groups.items()
        if known(rows, columns[0].name)
    ]
    return [["Method", *(column.title for column in columns)], *lines] if lines else []


def describe(row: Cells) -> str:
    return (
        f"{row['topology']}, {row['tree']} {row['objective'] or row['scheme']}, seed {row['seed']}"
    )


def problems(rows: list[Cells]) -> list[str]:
    def problem(row: Cells) -> str | None:
        disagrees = f"not every path was measured as predicted; see {row['result']}"
        return row["error"] or (disagrees if row["passed"] is False else None)

    return [*dict.fromkeys(f"{describe(row)}: {text}" for row in rows if (text := problem(row)))]


def caveats(rows: list[Cells]) -> list[str]:
    """What the numbers leave out, or may be spoiled by."""

    def networks(test: Callable[[Cells], object]) -> int:
        return len({row["topology"] for row in rows if test(row)})

    counts = {
        "network(s) have their stretch predicted for a sample of destinations, so their worst "
        "case may be worse": networks(lambda row: 0 < (row["destinations"] or 0) < row["nodes"]),
        "network(s) are too large to be compared with rebuilt trees": networks(
            lambda row: "not rebuilt" in (row["notes"] or "")
        ),
        "network(s) have no failure that can be repaired, and so no stretch under failure": len(
            {row["topology"] for row in rows if row["predicted_cases"] is not None}
        )
        - networks(lambda row: row["predicted_coverage"] is not None),
        "network(s) were emulated with warnings; see the table's column `warnings`": networks(
            lambda row: row["warnings"]
        ),
    }
    return [f"{count} {what}" for what, count in counts.items() if count]
