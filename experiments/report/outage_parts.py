"""Where the outages' time went: a bar for each failure, and a sentence for a run."""

from collections.abc import Iterable, Iterator

from ..analysis.control import PARTS, parts_of
from ..analysis.control_results import OutageParts
from ..analysis.results import PairResult, TrialResult
from ..drawing.chart import Chart, Series
from ..drawing.node_labels import shorten
from .named_runs import Run

_MOST_BARS = 40
_NAMES = "under way", "detection", "thinking", "installing"


def parts_charts(runs: list[Run]) -> Iterator[Chart]:
    """Yield a plot for each run that has a control channel and a timed outage."""
    for number, run in enumerate(runs, 1):
        found = ((failed.name, _middle(_of_longest(failed.trials))) for failed in run.failures)
        bars = sorted(((n, own) for n, own in found if own), key=lambda bar: -_total(bar[1]))
        shown = dict(bars[:_MOST_BARS])
        if not shown:
            continue
        caption = (
            "The longest timed outage of each failure, in its median repeat: traffic that was "
            "under way into the cut, detection, the controller's thinking, and the installing of "
            "rules. A repair that needs no controller is all detection."
        )
        if len(bars) < len(run.failures):
            caption += f" {len(run.failures) - len(bars)} failure(s) have no timed outage."
        if bars[_MOST_BARS:]:
            caption += f" The {len(bars) - _MOST_BARS} shortest are left out."
        yield Chart(
            name=f"outage-parts-{number}" if runs[1:] else "outage-parts",
            title="Where the time went" + (f": {run.name}" if runs[1:] else ""),
            caption=caption,
            x_label="Outage (ms)",
            y_label="",
            columns=("part", "ms", "failure"),
            series=[
                Series(
                    name,
                    "stacked",
                    [_values(own)[style] for own in shown.values()],
                    [*range(len(shown))],
                    style,
                )
                for style, name in enumerate(_NAMES)
            ],
            rows=[shorten(name, 44) for name in shown],
            whole_rows=list(shown),
            x_from_zero=True,
        )


def describe_parts(run: Run) -> str | None:
    """Return the parts of the middle one of a run's timed outages, in a sentence."""
    if not (parts := _middle(map(parts_of, run.flows))):
        return None
    listed = ", ".join(f"{ms:.1f} {name}" for name, ms in zip(_NAMES, _values(parts), strict=True))
    return f"A typical outage of {_total(parts):.1f} ms is {listed}."


def _of_longest(trials: list[TrialResult]) -> Iterator[OutageParts | None]:
    def outage(flow: PairResult) -> float:
        return flow["outage_ms"] or 0

    for trial in trials:
        timed = [flow for flow in trial["flows"] if flow["outage_ms"] is not None]
        yield parts_of(max(timed, key=outage)) if timed else None


def _middle(splits: Iterable[OutageParts | None]) -> OutageParts | None:
    """Return a real split, since the medians of the parts would not add up to any outage."""
    known = sorted(filter(None, splits), key=_total)
    return known[len(known) // 2] if known else None


def _total(parts: OutageParts) -> float:
    return sum(_values(parts))


def _values(parts: OutageParts) -> list[float]:
    return [parts[part] for part in PARTS]
