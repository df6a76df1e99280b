"""This module plots delivery and stretch against the number of failures, and makes their page."""

import shlex
from collections.abc import Callable
from dataclasses import asdict
from importlib.resources import files

from swaplab.controller.schemes.set_verdict import CountTally

from ..drawing.chart import Chart, Series
from ..drawing.page import build_page
from ..results.verification import Verification
from .verification_tables import broken_promises, count_lines, group_lines, scheme_lines

_MOST_TICKS = 12


def verification_page(document: Verification) -> bytes:
    """Return the page, with its data and scripts inside it."""
    runs = document["runs"]
    data = {
        "title": document["topology"],
        "subtitle": shlex.join(document["command"]),
        "broken": broken_promises(runs),
        "notes": document["notes"],
        "tables": {
            "schemes": scheme_lines(runs),
            "counts": count_lines(runs),
            "groups": group_lines(runs),
        },
        "charts": list(map(asdict, verification_charts(document))),
    }
    return build_page(files(__package__) / "web", "verification", data, overview=True).encode()


def verification_charts(document: Verification) -> list[Chart]:
    """Return the plots, each with a line for each run. One with nothing to show is left out."""
    counts = [tally["failures"] for tally in document["runs"][0]["by_count"]]

    def chart(
        name: str,
        title: str,
        y_label: str,
        caption: str,
        value: Callable[[CountTally], float | None],
    ) -> Chart:
        series = []
        for style, run in enumerate(document["runs"]):
            known = [(own, y) for own in run["by_count"] if (y := value(own)) is not None]
            ends = ((own["delivery_ci95"] or (y / 100, y / 100)) for own, y in known)
            spans = [(100 * low, 100 * high) for low, high in ends] if name == "delivery" else []
            points = [own["failures"] for own, _ in known], [y for _, y in known]
            series += [Series(run["label"], "marked", *points, style, spans=spans)] * bool(known)
        return Chart(
            name=name,
            title=title,
            caption=f"{caption} From a model that walks the rules, on the same sets for each line.",
            x_label="Links that fail together",
            y_label=y_label,
            series=series,
            x_ticks=counts if len(counts) <= _MOST_TICKS else (),
            y_from_zero=False,
        )

    charts = [
        chart(
            *("delivery", "Delivery", "Connected pairs delivered (%)"),
            "Where the sets are a sample, a bar is the 95% confidence interval.",
            lambda tally: tally["delivery"] and round(100 * tally["delivery"], 4),
        ),
        chart(
            *("stretch", "Mean stretch", "Mean stretch of delivered pairs"),
            "Each path over the shortest one left. A scheme that drops the hard pairs gains here.",
            lambda tally: tally["mean_stretch"],
        ),
        chart(
            *("worst-stretch", "Worst stretch", "Worst stretch of delivered pairs"),
            "A sample can miss the worst case.",
            lambda tally: tally["worst_stretch"],
        ),
    ]
    return [one for one in charts if one.series]
