"""This module describes a plot as data.

`web/plots.js` paints it in the pages, and `chart_figure.py` for print.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple


@dataclass(frozen=True)
class Series:
    """A series is one curve, one set of points or one set of bars."""

    name: str
    kind: Literal["steps", "line", "marked", "points", "bars", "stacked", "diagonal"]
    x: Sequence[float]
    y: Sequence[float]
    style: int = 0
    """This chooses colour, dash and marker, so that a run looks the same in all plots."""
    faint: bool = False
    spans: Sequence[tuple[float, float]] = ()
    """These are the ends of each point's error bar, on a `marked` line."""
    is_reference: bool = False
    """Whether it is only drawn for comparison, and so is not among the plot's data."""


class Mark(NamedTuple):
    """A mark is a labelled vertical line, such as the time of an event."""

    x: float
    text: str


@dataclass(frozen=True, kw_only=True)
class Chart:
    """A chart is one plot, with its series, its axes and its texts."""

    name: str
    """This is the stem of its exported files."""
    title: str
    caption: str
    x_label: str
    y_label: str
    columns: tuple[str, str, str] = "run", "x", "y"
    """What its exported data calls a series, x and y. The y of `steps` is a share there."""
    series: Sequence[Series]
    rows: Sequence[str] = ()
    """These are the names of the bars, from the top. A bar's y is its row."""
    whole_rows: Sequence[str] = ()
    """The same names, where `rows` cuts them short."""
    marks: Sequence[Mark] = ()
    gaps: Sequence[tuple[float, float]] = ()
    """These are the spans of x in which probes were lost."""
    x_ticks: Sequence[float] = ()
    never_x: float | None = None
    """The last of the `x_ticks`, if it stands for a time that never came."""
    x_range: tuple[float, float] | None = None
    x_from_zero: bool = False
    y_from_zero: bool = True
    log_x: bool = False
