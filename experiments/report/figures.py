"""This module exports a report's plots and summary as files for a paper."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from ..drawing.chart import Chart
from ..drawing.chart_data import chart_rows
from ..drawing.chart_figure import chart_figure
from ..drawing.map_figure import map_figure
from ..drawing.network_map import draw_network
from ..drawing.style import render
from ..results.files import as_csv
from ..results.verification import Verification
from .charts import summary_charts
from .html import report_tables
from .latex import latex_table
from .load_section import load_charts
from .named_runs import Run
from .overview import GroupedTable, summary_csv
from .probe_charts import timeline_charts, worst_stream_chart
from .verification_page import verification_charts
from .verification_tables import count_lines, verification_csv


class _Figure(NamedTuple):
    name: str
    paint: Callable[[], Figure]
    data: bytes | None


def figure_files(runs: list[Run]) -> tuple[dict[str, bytes], list[str]]:
    """Return the content of each file by its name, and notes for the user."""
    figures = list(map(_plot, (*summary_charts(runs), *load_charts(runs))))
    for number, run in enumerate(runs, 1):
        words = re.sub(r"[^a-z0-9]+", "-", run.name.lower())[:40].strip("-")
        suffix = f"-{number}-{words}".rstrip("-") if len(runs) > 1 else ""
        drawing = draw_network(run.result["topology"])
        paint = partial(map_figure, drawing, run.trees, run.uses_swaps)
        figures.append(_Figure(f"network{suffix}", paint, None))
        for chart in filter(None, (worst_stream_chart(run), *timeline_charts(run))):
            figures.append(_plot(replace(chart, name=chart.name + suffix), titled=True))
    files, notes = _rendered(figures)
    files["summary.csv"] = summary_csv(runs)
    for name, table in report_tables(runs).items():
        if table:
            files["timelines.tex" if name == "played" else f"{name}.tex"] = latex_table(table)
    return files, notes


def verification_figure_files(document: Verification) -> tuple[dict[str, bytes], list[str]]:
    """Return the same for what `verify` has stored."""
    files, notes = _rendered(map(_plot, verification_charts(document)))
    titles, *rows = count_lines(document["runs"])
    tables = {"csv": verification_csv(document), "tex": latex_table(GroupedTable([], titles, rows))}
    return files | {f"summary.{kind}": content for kind, content in tables.items()}, notes


def _plot(chart: Chart, titled: bool = False) -> _Figure:
    return _Figure(chart.name, partial(chart_figure, chart, titled), as_csv(chart_rows(chart)))


def _rendered(figures: Iterable[_Figure]) -> tuple[dict[str, bytes], list[str]]:
    files, notes = {}, []
    for name, paint, data in figures:
        for kind in ("svg", "pdf"):
            files[f"{name}.{kind}"], more = render(paint, kind)
            notes += more
        if data:
            files[f"{name}.csv"] = data
    return files, list(dict.fromkeys(notes))
