"""The tables and the plot of docs/study.md: `python -m tests.benchmarks.study DIR`."""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import pyarrow.parquet

from swaplab.experiments.drawing.chart_figure import chart_figure
from swaplab.experiments.drawing.style import render
from swaplab.experiments.sweeps import aggregates
from swaplab.experiments.sweeps.sweep_page import chart_of

from .tools import heading, row

PLOT = Path(__file__).parents[2] / "docs/study.svg"
REPAIR, SWAPPED = (f"predicted_{phase}_stretch_mean" for phase in ("repair", "swapped"))


def main(folder):
    rows = pyarrow.parquet.read_table(Path(folder, "sweep.parquet")).to_pylist()
    print(*aggregates.problems(rows), *aggregates.caveats(rows), sep="\n")
    by_kind = {
        kind: aggregates.by_method([r for r in rows if r["failures"] == kind])
        for kind in ("link", "node")
    }
    for kind, methods in by_kind.items():
        for columns in (aggregates.PREDICTED, aggregates.REBUILT, aggregates.MEASURED):
            if lines := aggregates.overview(methods, columns):
                heading(f"{kind} failures", *lines[0])
                for line in lines[1:]:
                    row(*line)
    links = by_kind["link"]
    by_collection(links)
    against_the_default(links)
    measured_against_predicted(rows)
    plot(links)


def by_collection(methods):
    shown = "spt dist", "mst weight", "spanner stretch"
    heading("Repair / swapped, link failures", "Collection", "Networks", *shown)
    for name in dict.fromkeys(r["collection"] for r in methods[shown[0]]):
        parts = [[r for r in methods[m] if r["collection"] == name and r[REPAIR]] for m in shown]
        medians = ([median(aggregates.values_of(p, c)) for c in (REPAIR, SWAPPED)] for p in parts)
        row(name, len(parts[0]), *(f"{repair:.3f} / {swapped:.3f}" for repair, swapped in medians))


def against_the_default(methods):
    heading(
        "Networks in which the mean is lower / higher than with spt dist",
        "Method",
        "Repair",
        "Swapped",
        "Shortest in repair",
        "Shortest swapped",
        "Worst repair of all",
    )
    for name, rows in methods.items():
        pairs = [(r, d) for r, d in zip(rows, methods["spt dist"], strict=True) if r[REPAIR]]
        counts = (
            f"{sum(r[c] < d[c] for r, d in pairs)} / {sum(r[c] > d[c] for r, d in pairs)}"
            for c in (REPAIR, SWAPPED)
        )
        worst = max(aggregates.values_of(rows, "predicted_repair_stretch_max"))
        shares = (
            aggregates.values_of(rows, f"predicted_{p}_shortest") for p in ("repair", "swapped")
        )
        row(name, *counts, *(f"{median(share):.0%}" for share in shares), f"{worst:.2f}")


def measured_against_predicted(rows):
    gaps = [
        abs(r[column.replace("predicted", "measured")] - r[column])
        for r in rows
        for column in (REPAIR, SWAPPED)
        if r["status"] == "emulated"
    ]
    if gaps:
        print(f"\n{len(gaps)} mean stretches were measured, at most {max(gaps):.1g} from predicted")


def plot(methods):
    curves = {
        f"{name.split()[0]}, {phase}": [{REPAIR: r[column]} for r in methods[name]]
        for name in ("spt dist", "mst weight", "spanner stretch")
        for phase, column in (("repair", REPAIR), ("swapped", SWAPPED))
    }
    chart = replace(chart_of(curves, REPAIR), x_label="Predicted mean stretch, link failures")
    chart = replace(chart, log_x=False)
    PLOT.write_bytes(render(partial(chart_figure, chart), "svg")[0])


if __name__ == "__main__":
    main(*sys.argv[1:])
