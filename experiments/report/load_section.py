"""This module shows the measured background traffic of runs: as a table, sentences and plots."""

from collections.abc import Iterator

from ..analysis.load_results import PhaseLoad
from ..analysis.load_summary import LostShare, lost_share, phases_of, summarise_load
from ..analysis.results import TrialResult
from ..drawing.chart import Chart
from .charts import against_prediction, distribution, extend_to_same_end, ranking
from .named_runs import FailedElement, Run
from .overview import GroupedTable, number, table_of


def loaded(runs: list[Run]) -> list[Run]:
    """Return the runs that sent background traffic."""
    return [run for run in runs if run.result["summary"].get("traffic")]


def load_table(runs: list[Run]) -> GroupedTable:
    """Return a row for each phase of each run, after a single run's failures, the worst first."""
    rows = []
    for run in runs:
        failures = run.failures if len(runs) == 1 and run.failures[1:] else []
        for failed in sorted(failures, key=lambda own: _harm(run, own.trials), reverse=True):
            rows += [
                _cells(run, failed.name, phase, own)
                for phase, own in phases_of(failed.trials).items()
                if phase in ("repair", "swapped")
            ]
        name = run.name if runs[1:] else "all" if run.failures[1:] else run.failures[0].name
        rows += [_cells(run, name, *entry) for entry in phases_of(run.result["failures"]).items()]
    return table_of(rows)


def scaling_sentences(runs: list[Run]) -> list[str]:
    """Return how far the runs' traffic was scaled down, and what that does to queueing delay."""
    return list(dict.fromkeys(text for run in runs for text in _scaling(run)))


def load_charts(runs: list[Run]) -> list[Chart]:
    """Return the plots of the runs that sent background traffic."""
    runs = loaded(runs)
    run_of = {id(failed): run for run in runs for failed in run.failures}

    def most_lost(failed: FailedElement) -> float | None:
        run, phases = run_of[id(failed)], phases_of(failed.trials).get("repair", ())
        return 100 * max((_lost(run, [one]).measured or 0 for one in phases), default=0) or None

    worst = ranking(
        *(runs, "traffic-loss", "Background traffic lost (%)", most_lost),
        "During the repair, once the queues have settled, with what is cut off or loops.",
        "lost_percent",
    )
    return [chart for chart in (worst, _delay(runs), _loads(runs)) if chart.series]


def _lost(run: Run, phases: list[PhaseLoad]) -> LostShare:
    return lost_share(phases, run.result["demands"]["total_mbit_per_s"])


def _harm(run: Run, trials: list[TrialResult]) -> tuple[float, float]:
    """Return what failures are ranked by: the loss during the repair, and then the peak."""
    if not (phases := phases_of(trials).get("repair")):
        return 0, 0
    measured, predicted = _lost(run, phases)
    peak = summarise_load(phases)["peak_utilisation"]
    return predicted if measured is None else measured, peak or 0


def _cells(run: Run, name: str, phase: str, phases: list[PhaseLoad]) -> dict[tuple[str, str], str]:
    def percent(share: float | None) -> str:
        return number(None if share is None else 100 * share, 1)

    summary, lost = summarise_load(phases), _lost(run, phases)
    losses = summary["losses"]
    return {
        ("", "Traffic"): name,
        ("", "Phase"): phase,
        ("Loss (%)", "measured"): percent(lost.measured),
        ("Loss (%)", "predicted"): percent(lost.predicted),
        ("Peak load (%)", "measured"): percent(summary["peak_utilisation"]),
        ("Peak load (%)", "predicted"): percent(summary["predicted_peak_utilisation"]),
        ("Mean delay (ms)", "measured"): number(summary["delay_ms"], 1),
        ("Mean delay (ms)", "predicted"): number(summary["predicted_delay_ms"], 1),
        **{
            ("Packets lost to", cause): number(losses[cause] if losses else None, 0)
            for cause in ("queue", "outage", "testbed")
        },
    }


def _scaling(run: Run) -> Iterator[str]:
    scaling, packets = run.result["calibration"]["traffic"], run.settings.queue_packets
    scale, stated = scaling["scale"], run.result["demands"]["capacities_mbit_per_s"]
    bits = 8 * packets * scaling["frame_bytes"]
    real_ms = sorted({bits / (1000 * capacity) for capacity in stated if capacity})

    def span(factor: float) -> str:
        ends = dict.fromkeys(f"{factor * ms:.3g}" for ms in (real_ms[0], real_ms[-1]))
        return " to ".join(f"{float(end):g}" for end in ends)

    queue = f"A full queue of {packets} packets holds a packet for {span(scale)} ms"
    if scale == 1:
        yield f"Capacities and demands were not scaled. {queue}."
    else:
        yield (
            f"Capacities and demands were divided by {scale:,.15g}, and loads are multiplied back. "
            f"{queue} here, and would for {span(1)} ms at the true capacity. Link delays are not "
            "scaled."
        )


def _delay(runs: list[Run]) -> Chart:
    series = []
    for style, run in enumerate(runs):
        phases = phases_of(run.result["failures"]).get("repair", [])
        known = [(p, lost) for p in phases if (lost := _lost(run, [p]).measured) is not None]
        steps = [
            (delay, (1 - lost) / len(known) / len(phase["delay_quantiles_ms"]))
            for phase, lost in known
            for delay in phase["delay_quantiles_ms"]
        ]
        if known:  # with a flat line if nothing arrived, or the worst scheme would be missing
            series.append(distribution(run.name, style, *zip(*steps or [(0, 0)], strict=True)))
    return Chart(
        name="traffic-delay",
        title="Delay and loss of the background traffic during the repair",
        caption="A curve ends below 100% by the share of all demands that was lost. Queueing "
        "delay is that of the scaled links.",
        x_label="One-way delay (ms)",
        y_label="Traffic delivered by then (%)",
        columns=("run", "delay_ms", "share"),
        series=extend_to_same_end(series),
        x_from_zero=True,
    )


def _loads(runs: list[Run]) -> Chart:
    def points(run: Run) -> Iterator[tuple[float, float]]:
        phases = (phase for own in phases_of(run.result["failures"]).values() for phase in own)
        for link in (link for phase in phases for link in phase["links"]):
            predicted, capacity = link["predicted_offered_mbit_per_s"], link["capacity_mbit_per_s"]
            if (offered := link["offered_mbit_per_s"]) is not None:
                yield 100 * predicted / capacity, 100 * offered / capacity

    return Chart(
        name="traffic-load",
        title="Measured against predicted load",
        caption="What each direction of each link was offered, in every phase.",
        x_label="Predicted load (% of capacity)",
        y_label="Measured load (% of capacity)",
        columns=("run", "predicted_load_percent", "load_percent"),
        series=against_prediction(runs, points),
        x_from_zero=True,
    )
