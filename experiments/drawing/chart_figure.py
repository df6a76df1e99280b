"""This module paints a chart with Matplotlib."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .chart import Chart, Series
from .node_labels import shorten
from .style import COLOURS, SERIES

_INCHES = 3.4, 2.3
_DASHES = ("-", "--", ":", "-.", (0, (7, 2)), (0, (6, 1.5, 1, 1.5, 1, 1.5)))
_MARKERS = "os^DvP"
_MOST_MARK_TEXTS = 16


def chart_figure(chart: Chart, titled: bool = False) -> Figure:
    """Return a figure that is one column of a paper wide. It has a title only if `titled`."""
    names = [shorten(series.name, 40) for series in chart.series] + ["lost"] * bool(chart.gaps)
    columns = max(1, min(3, 52 // (max(map(len, names)) + 5)))
    legend_rows = -(-len(names) // columns)
    height = max(_INCHES[1], 0.5 + 0.12 * len(chart.rows))
    figure = Figure((_INCHES[0], height + 0.14 * legend_rows), layout="constrained")
    axes = figure.subplots()
    handles = [_paint(axes, series, chart) for series in chart.series]
    spans = [axes.axvspan(*gap, color=COLOURS["failed"], alpha=0.25, lw=0.4) for gap in chart.gaps]
    for x, text in chart.marks:
        axes.axvline(x, color=COLOURS["ink"], lw=0.6, ls=":")
        if len(chart.marks) <= _MOST_MARK_TEXTS:
            place = axes.get_xaxis_transform()
            axes.annotate(text, (x, 1), (-2, 2), place, "offset points", rotation=90, size=5.5)

    axes.set(xlabel=chart.x_label, ylabel=chart.y_label, xscale="log" if chart.log_x else "linear")
    if chart.log_x:  # the usual labels are TeX, which is off
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    kind = chart.series[0].kind
    axes.grid(axis="x" if kind in ("bars", "stacked") else "both")
    if chart.x_from_zero:
        axes.set_xlim(left=0)
    if chart.x_ticks:
        axes.set_xticks(chart.x_ticks, [_written(x, chart) for x in chart.x_ticks])
    if chart.x_range:
        axes.set_xlim(chart.x_range)
    if chart.rows:
        axes.set_yticks(range(len(chart.rows)), chart.rows, size=6.5)
        axes.set_ylim(len(chart.rows) - 0.5, -0.5)
        axes.set_xlabel(chart.x_label, loc="right")
    elif chart.y_from_zero:
        axes.set_ylim((-2, 103) if kind == "steps" else (0, 1.05 * axes.get_ylim()[1]))
    if titled:
        axes.set_title(shorten(chart.title, 70), size=6.5, pad=30)
    if kind != "bars":
        figure.legend([*handles, *spans[:1]], names, loc="outside upper center", ncols=columns)
    return figure


def _written(x: float, chart: Chart) -> str:
    return "never" if x == chart.never_x else f"{round(x, 2):g}"


def _paint(axes: Axes, series: Series, chart: Chart) -> Artist:
    ranked = bool(chart.rows)
    colour, x, y = SERIES[series.style % len(SERIES)], series.x, series.y
    dash, marker = _DASHES[series.style % len(_DASHES)], _MARKERS[series.style % len(_MARKERS)]
    match series.kind:
        case "steps":
            return axes.step(x, y, where="post", color=colour, ls=dash, lw=1.3)[0]
        case "line":
            return axes.plot(x, y, color=colour, lw=1)[0]
        case "marked":
            if series.spans:
                axes.vlines(x, *zip(*series.spans, strict=True), color=colour, lw=0.7)
            return axes.plot(x, y, color=colour, ls=dash, lw=1, marker=marker, markersize=3)[0]
        case "diagonal":
            return axes.plot(x, y, color=COLOURS["ink"], ls="--", lw=0.7)[0]
        case "bars":
            bars = axes.barh(y, x, height=0.65, color=colour)
            axes.bar_label(bars, [_written(value, chart) for value in x], padding=2, size=6.5)
            axes.margins(x=0.15)
            return bars.patches[0]
        case "stacked":
            earlier = [own.x for own in chart.series[: chart.series.index(series)]]
            left = [sum(lengths) for lengths in zip(*earlier, strict=True)] or 0
            return axes.barh(y, x, height=0.65, left=left, color=colour).patches[0]
        case "points":
            return axes.plot(
                x,
                y,
                marker,
                color=colour,
                markersize=4.5 if ranked else 2,
                markeredgewidth=0.9 if ranked else 0,
                markerfacecolor="none" if ranked else colour,
                alpha=0.6 if series.faint else 1,
            )[0]
