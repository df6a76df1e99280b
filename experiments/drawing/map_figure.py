"""This module paints a network with Matplotlib: a tree, its swaps, and what is unprotectable."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from swaplab.controller.planning.plan import TreeEntry

from .network_map import Drawing, link_key
from .node_labels import shorten
from .placement import Points, along_curve
from .style import COLOURS

_POINTS_PER_UNIT = 0.55  # makes a usual drawing as wide as a page's text
_FONT_SCALE = 0.88  # Matplotlib's DejaVu Sans is wider than the Arial that the layout allows for
_MOST_NUMBERED_LINKS = 45
_CURVE_POINTS = 17
_STROKES: dict[str, tuple[str, dict[str, Any]]] = {
    "exposed": ("cannot be protected", {"linewidth": 5.5, "alpha": 0.6}),
    "spare": ("other link", {"linewidth": 0.7}),
    "swap": ("swap edge", {"linewidth": 1.3, "linestyle": (0, (3.5, 2))}),
    "tree": ("tree", {"linewidth": 1.6}),
}


def map_figure(drawing: Drawing, trees: list[TreeEntry], with_swaps: bool = True) -> Figure:
    """Return the map as a figure. If each destination has a tree, it shows the first."""
    root = trees[0]["root"]
    trees = trees if root is None else trees[:1]
    width, height = drawing["size"]
    figure = Figure((width * _POINTS_PER_UNIT / 72, height * _POINTS_PER_UNIT / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()

    places = np.array([node["at"] for node in drawing["nodes"]])
    curves = {}
    for link in drawing["links"]:
        start, end = places[list(link["ends"])]
        curve = along_curve(start, np.array(link["control"]), end, _CURVE_POINTS)
        curves[link_key(link["name"])] = curve
    repairs = defaultdict(list)
    roles = {"tree": {link_key(link) for tree in trees for link in tree["links"]}, "swap": set()}
    for tree in trees if with_swaps else ():
        for entry in tree["swaps"]:
            if entry["swap"]:
                repairs[link_key(entry["swap"])].append(link_key(entry["failed"]))
        roles["swap"].update(repairs, (link_key(s) for e in tree["node_swaps"] for s in e["swaps"]))
    roles["spare"] = set(curves) - roles["tree"] - roles["swap"]
    roles["exposed"] = {link_key(link["name"]) for link in drawing["links"] if link["exposed"]}

    legend: list[Line2D] = []
    for role, (name, stroke) in _STROKES.items():
        lines = [curve for key, curve in curves.items() if key in roles[role]]
        axes.add_collection(LineCollection(lines, color=COLOURS[role], zorder=1, **stroke))
        if lines or (role == "exposed" and any(node["exposed"] for node in drawing["nodes"])):
            label = f"tree to {shorten(root)}" if role == "tree" and root is not None else name
            legend.insert(0, Line2D([], [], color=COLOURS[role], label=label, **stroke))
    _paint_nodes(axes, drawing, root)
    if repairs and len(curves) <= _MOST_NUMBERED_LINKS:
        for number, (swap, failed) in enumerate(repairs.items(), 1):
            _paint_number(axes, number, curves[swap], [curves[link] for link in failed])
        label = "a tree link bears the number of its swap"
        legend.append(Line2D([], [], ls="", marker="o", color=COLOURS["swap"], label=label))
    axes.legend(
        handles=legend,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=5 if len(legend) < 5 else 3,
    )
    return figure


def _paint_nodes(axes: Axes, drawing: Drawing, root: str | None) -> None:
    for node in drawing["nodes"]:
        fill = COLOURS["exposed"] if node["exposed"] else "white"
        axes.plot(
            *node["at"],
            "s" if node["exposed"] else "o",
            markersize=2 * drawing["radius"] * _POINTS_PER_UNIT,
            markerfacecolor=COLOURS["tree"] if node["name"] == root else fill,
            markeredgecolor=COLOURS["tree"],
        )
        if label := node["label"]:
            x, y = label["at"]
            axes.text(
                x,
                y,
                label["text"],
                size=drawing["font"] * _POINTS_PER_UNIT * _FONT_SCALE,
                color=COLOURS["ink"],
                ha="center",
                va="center",
                bbox={"boxstyle": "round,pad=0.05", "fc": "white", "ec": "none", "alpha": 0.75},
            )


def _paint_number(axes: Axes, number: int, swap: Points, repaired: list[Points]) -> None:
    for curve in (swap, *repaired):
        x, y = curve[_CURVE_POINTS // 2]
        face, ink = (COLOURS["swap"], "white") if curve is swap else ("white", COLOURS["ink"])
        disc = {"boxstyle": "circle,pad=0.18", "fc": face, "ec": COLOURS["swap"], "lw": 0.7}
        axes.text(x, y, str(number), size=6, color=ink, ha="center", va="center", bbox=disc)
