"""This module plots delivery and stretch against the number of failures, and makes their page."""

import shlex
from collections.abc import Callable
from dataclasses import asdict
from importlib.resources import files

from swaplab.controller.schemes.verdict import CountTally

from ..analysis.lost_traffic import describe_loss
from ..drawing.chart import Chart, Series
from ..drawing.page import build_page
from ..results.verification import Verification, VerifiedRun
from .verification_tables import broken_promises, count_lines, group_lines, is_sample, scheme_lines

_MOST_TICKS = 12
_OF_STRETCH = (
    "A delivered path over the shortest one left. The key gives the largest share of the connected "
    "pairs that a scheme loses, which have no stretch."
)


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
    worst = "Worst stretch in the sample" if is_sample(document["runs"]) else "Worst stretch"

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
            label = run["label"] if name == "delivery" else _with_loss(run)
            if known:
                series.append(Series(label, "marked", *points, style, spans=spans))
        return Chart(
            name=name,
            title=title,
            caption=f"{caption} From a model that walks the rules, on the same sets for each line.",
            x_label="Links that fail together",
            y_label=y_label,
            columns=("run", "failures", "delivery_percent" if name == "delivery" else "stretch"),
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
            _OF_STRETCH,
            lambda tally: tally["mean_stretch"],
        ),
        chart(
            *("worst-stretch", worst, worst),
            _OF_STRETCH,
            lambda tally: tally["worst_stretch"],
        ),
    ]
    return [one for one in charts if one.series]


def _with_loss(run: VerifiedRun) -> str:
    """Return a run's name with the most that it loses, which a plot of stretch cannot show."""
    shares = (tally["delivery"] for tally in run["by_count"])
    lost = 1 - min((share for share in shares if share is not None), default=1)
    return f"{run['label']} (loses {describe_loss(lost)})" if lost else run["label"]
