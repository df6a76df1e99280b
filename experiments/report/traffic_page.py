"""This module makes the page of `swaplab traffic`, whose map is coloured by predicted load."""

import shlex
from dataclasses import asdict
from importlib.resources import files

from swaplab.controller.planning.plan import Plan

from ..analysis.lost_traffic import describe_loss
from ..analysis.peaks import FailureEntry, State, TrafficDocument, height
from ..drawing.chart import Chart, Series
from ..drawing.network_map import draw_network
from ..drawing.node_labels import shorten
from ..drawing.page import build_page
from ..results.document import describe_topology
from . import traffic_tables as tables

_RANKED = 12
_MOST_ROWS = 200
_DEMANDS_SHOWN = 15


def traffic_page(plan: Plan, document: TrafficDocument) -> bytes:
    """Return the page, with its data and scripts inside it."""
    failures = sorted(document["failures"], key=lambda entry: entry["rank"])
    intact, among = document["intact"], " in the sample" if document["sampled"] else ""
    charts = _losses(failures, among), _peaks(failures, intact, among)
    has_capacities = intact["peak_utilisation"] is not None
    data = {
        "title": document["topology"],
        "subtitle": shlex.join(document["command"] or ()),
        "conclusions": list(tables.conclusions(document)),
        "notes": document["notes"],
        "drawing": draw_network(describe_topology(plan)),
        "links": document["links"],
        "capacities": plan.topology.capacities.tolist() if has_capacities else None,
        "intact": _shown(intact),
        "failures": [_failure(entry) for entry in failures if entry["repair"]["loads"]],
        "tables": {
            "demands": tables.demand_lines(document["worst"]["repair"], _DEMANDS_SHOWN),
            "peaks": tables.failure_lines(document, _MOST_ROWS),
        },
        "charts": [asdict(chart) for chart in charts if chart.rows],
    }
    page = build_page(files(__package__) / "web", "traffic", data, overview=True, with_map=True)
    return page.encode()


def _shown(state: State) -> dict[str, object]:
    loads = [float(f"{load:.5g}") for load in state["loads"] or ()]
    lost = f"Lost: {tables.describe_losses(state)}." if state["lost"] else ""
    return {"loads": loads, "peak": state["peak_load"], "lost": lost}


def _failure(entry: FailureEntry) -> dict[str, object]:
    return {
        "name": tables.describe_failure(entry),
        "elements": entry.get("members", [entry["element"]]),
        "repair": _shown(entry["repair"]),
        "swapped": entry["swapped"] and _shown(entry["swapped"]),
    }


def _dots(values: dict[str, list[float]]) -> list[Series]:
    """Return a series for each name that has values, with a point in each row."""
    named = enumerate(values.items())
    return [Series(name, "points", x, [*range(len(x))], style) for style, (name, x) in named if x]


def _losses(ranked: list[FailureEntry], among: str) -> Chart:
    failures = [entry for entry in ranked[:_RANKED] if entry["repair"]["lost"]]
    percents = {
        "lost": [100 * entry["repair"]["lost_share"] for entry in failures],
        "of which not repaired": [100 * own["repair"]["unrepaired_share"] for own in failures],
    }
    return Chart(
        name="worst-losses",
        title=f"The failures{among} that lose most",
        caption="During the repair. Traffic is cut off if it has no path left, as that of a failed "
        "node, and not repaired if the scheme drops or loops it although it has one.",
        x_label="Share of all traffic (%)",
        y_label="",
        series=_dots(percents),
        rows=[shorten(tables.describe_failure(entry), 44) for entry in failures],
        x_from_zero=True,
    )


def _peaks(ranked: list[FailureEntry], intact: State, among: str) -> Chart:
    def row(entry: FailureEntry) -> str:
        share = entry["repair"]["lost_share"]
        lost = f" (loses {describe_loss(share)})" if share else ""
        return shorten(tables.describe_failure(entry), 44) + lost

    failures = sorted(ranked, key=lambda entry: -height(entry["repair"]))[:_RANKED]
    factor, unit = (1, "Mbit/s") if intact["peak_utilisation"] is None else (100, "% of capacity")
    phases = {
        "repair": [entry["repair"] for entry in failures],
        "swapped": [entry["swapped"] for entry in failures if entry["swapped"]],
        "intact": [intact] * len(failures),
    }
    return Chart(
        name="worst-peaks",
        title=f"The failures{among} with the highest peaks",
        caption="The busiest direction of any link. A packet that doubles back loads a link both "
        "ways, which the swap tree then spares.",
        x_label=f"Peak load ({unit})",
        y_label="",
        series=_dots({phase: [factor * height(s) for s in own] for phase, own in phases.items()}),
        rows=list(map(row, failures)),
        x_from_zero=True,
    )
