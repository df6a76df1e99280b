"""This module prints the tables and the conclusions at the end of a run."""

import statistics
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from ..analysis.outage import NEVER
from ..analysis.outage_distribution import Outages
from ..analysis.results import Percentiles, Result, TimelineResult, TrialResult
from ..analysis.statistics import percentiles
from ..analysis.timeline_pairs import heal_of, outage_of
from .load_section import load_table, loaded, scaling_sentences
from .named_runs import Run, runs_of
from .outage_parts import describe_parts
from .overview import milliseconds, name_of_worst, percent, update_cells
from .probe_charts import describe_event
from .timeline_section import Totals, is_untimed, longest, sum_if_known, untimed_heals

_OF_FAILURES = (
    *("Failure", "Pairs\nrepaired", "Paths as\npredicted", "Worst stretch\n(predicted)"),
    *("Delay, ms\n(predicted)", "Outage, ms\n(in flight)", "Pairs\ntimed"),
)
_OF_OBSERVED = (
    *("Failure", "Verdict", "Pairs\nrepaired", "Worst\nstretch", "Delay,\nms"),
    *("Outage,\nms", "At return,\nms", "Pairs\ntimed"),
)
_OF_RUNS = (
    *("Run", "Coverage", "Stretch\n(worst)", "Swapped\n(worst)", "Delay,\nms"),
    *("Outage, ms\n(p99)", "Back in\n50 ms", "Rules"),
)
_OF_UPDATES = (
    *("After a failure", "Next hops\nchanged", "Turning routes:\nrules", "\nms"),
    *("Renewing protection:\nrules", "\nms"),
)
_OF_TRAFFIC = (
    *("Background traffic", "Phase", "Loss, %\n(predicted)", "Peak load, %\n(predicted)"),
    *("Delay, ms\n(predicted)", "Lost to queue /\noutage / testbed"),
)
_OF_EVENTS = (
    *("Event", "At, ms", "Pairs\ncut off", "Probes\nlost"),
    *("Longest\noutage, ms", "Time to\nheal, ms"),
)


def print_results(results: list[Result]) -> None:
    """Print a row for each event of a timeline, failure of a run, or run of a comparison."""
    runs = runs_of(results)
    if results[0]["timeline"]:
        for result in results:
            assert result["timeline"]  # the variants of a scenario all play it
            print(*filter(None, [result["label"]]))
            _print_table(_OF_EVENTS, _event_rows(result["timeline"]))
            print(*_conclusions(result), sep="\n")
    elif len(results) == 1 and not runs[0].settings.is_predicted:
        _print_table(_OF_OBSERVED, _failure_rows(runs[0], _observed_cells))
        print(*_conclusions(results[0]), sep="\n")
    elif len(results) == 1:
        _print_table(_OF_FAILURES, _failure_rows(runs[0], _cells))
        print(*_conclusions(results[0]), sep="\n")
    else:
        _print_table(_OF_RUNS, map(_run_row, runs))
        print("Coverage is the share of the touched, connected pairs that were repaired.")
        print("Outage is the median over all those pairs; stretch and delay, over the repaired.")
        for run in runs:
            print(f"{run.name}: {_verdict(run)} Outage: {run.timed_pairs}.")
            if run.settings.converges and (parts := describe_parts(run)):
                print(f"  {parts}")
        if updated := [run for run in runs if run.update_costs["turning_rules"] is not None]:
            _print_table(_OF_UPDATES, map(_update_row, updated))
            print("These are medians. Both times count from the start of the controller's update.")
    if any(run.sets_sampled for run in runs):
        print("The sets are a seeded sample, and each worst case is the worst of that sample.")
    if with_traffic := loaded(runs):
        print("That was on the idle network. Each failure was then made again, under the demands:")
        _print_table(_OF_TRAFFIC, map(_traffic_row, load_table(with_traffic).rows))
        print(*scaling_sentences(with_traffic), sep="\n")


def _update_row(run: Run) -> list[str]:
    return [run.name, _number(run.update_costs["routes_changed"], 0), *update_cells(run).values()]


def _traffic_row(cells: list[str]) -> list[str]:
    beside = (f"{cells[at]} ({cells[at + 1]})" for at in (2, 4, 6))
    return [*cells[:2], *beside, " / ".join(cells[8:])]


def _print_table(titles: Sequence[str], rows: Iterable[list[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column(titles[0], overflow="fold")
    for title in titles[1:]:
        table.add_column(title, justify="right", no_wrap=True)
    for row in rows:
        if row:
            table.add_row(*row)
        else:
            table.add_section()
    # Without markup or emoji codes, so that users' names stay text. A pipe gets unfolded rows.
    width = None if sys.stdout.isatty() else 200
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


def _number(value: float | None, digits: int = 2) -> str:
    if value is None:
        return "-"
    return "never" if value == NEVER else f"{value:.{digits}f}"


def _run_row(run: Run) -> list[str]:
    def share(value: float | None) -> str:
        return "-" if value is None else f"{percent(value)}%"

    def stretch(values: Percentiles) -> str:
        return f"{_number(values['median'])} ({_number(values['max'])})" if values["count"] else "-"

    summary = run.result["summary"]
    median, p99 = map(run.outages.statistic, ("median", "p99"))
    return [
        run.result["label"] or "",
        share(summary["coverage"]),
        stretch(summary["stretch"]),
        stretch(summary["swapped_stretch"]),
        _number(summary["delay_ms"]["median"], 1),
        "-" if p99 is None else f"{_number(median, 1)} ({_number(p99, 1)})",
        share(summary["within_50_ms"]),
        str(run.result["rules"]["flows"]),
    ]


def _event_rows(timeline: TimelineResult) -> Iterator[list[str]]:
    for position, event in enumerate(timeline["events"]):
        effects = [flow["events"][position] for flow in timeline["flows"]]
        yield [
            describe_event(event),
            _number(event["at_ms"], 0),
            f"{sum(effect['cut_off'] for effect in effects)}/{len(effects)}",
            _number(sum_if_known([effect["lost"] for effect in effects]), 0),
            "-" if any(map(is_untimed, effects)) else _number(longest(map(outage_of, effects)), 1),
            "-" if untimed_heals(effects) else _number(longest(map(heal_of, effects)), 1),
        ]


def _failure_rows(run: Run, cells: Callable[[list[TrialResult]], list[str]]) -> Iterator[list[str]]:
    for failed in run.failures:
        yield [failed.name, *cells(failed.trials)]
    if len(run.failures) > 1:
        yield []
        yield ["all", *cells(run.result["failures"])]


def _observed_cells(trials: list[TrialResult]) -> list[str]:
    flows = [flow for trial in trials for flow in trial["flows"]]
    verdicts = dict.fromkeys(trial.get("verdict", "") for trial in trials)
    verdict = ", ".join(verdicts) if len(verdicts) < 3 else "mixed"
    if not flows:
        return [verdict]
    outages, repairs = Outages.of_trials(trials), [flow["phases"]["repair"] for flow in flows]
    returns = percentiles(flow.get("restoration_outage_ms") for flow in flows)
    return [
        verdict,
        f"{sum(phase['path'] is not None for phase in repairs)}/{len(flows)}",
        _number(percentiles(phase["stretch"] for phase in repairs)["max"]),
        _number(percentiles(phase["delay_ms"] for phase in repairs)["median"], 1),
        _number(outages.statistic("median"), 1),
        _number(returns["median"], 1),
        f"{outages.timed}/{sum(not flow['cut_off'] for flow in flows)}",
    ]


def _cells(trials: list[TrialResult]) -> list[str]:
    flows = [flow for trial in trials for flow in trial["flows"]]
    outages = Outages.of_trials(trials)
    if not flows:
        return ["unused"]
    repairs = [flow["phases"]["repair"] for flow in flows]
    phases = [phase for flow in flows for phase in flow["phases"].values()]
    outage, in_flight = (own.statistic("median") for own in (outages, outages.in_flight()))
    return [
        f"{sum(phase['path'] is not None for phase in repairs)}/{len(flows)}",
        f"{sum(phase['matches'] is True for phase in phases)}/{len(phases)}",
        _beside([(p["stretch"], p["predicted_stretch"]) for p in repairs], max, 2),
        _beside([(p["delay_ms"], p["predicted_delay_ms"]) for p in repairs], statistics.median, 1),
        f"{_number(outage, 1)} ({_number(in_flight, 1)})",
        f"{outages.timed}/{sum(not flow['cut_off'] for flow in flows)}",
    ]


def _beside(
    values: list[tuple[float | None, float | None]],
    statistic: Callable[[Iterable[float]], float],
    digits: int,
) -> str:
    """Return a statistic of the measured values, and in brackets that of the predicted ones."""

    def shown(column: int) -> str:
        known = [value for row in values if (value := row[column]) is not None]
        return _number(statistic(known) if known else None, digits)

    return f"{shown(0)} ({shown(1)})"


def _conclusions(result: Result) -> list[str]:
    """Return a result in a few sentences."""
    summary, (run,) = result["summary"], runs_of([result])
    lines = list(_of_timeline(result["timeline"]) if result["timeline"] else _of_trials(run))
    if summary["false_alarms"] is not None:
        lines.append(f"BFD raised {summary['false_alarms']} false alarm(s).")
    if not result["timeline"]:
        return [*lines, _verdict(run)]
    return lines if summary["passed"] else [*lines, "FAILED: see the warnings."]


def _verdict(run: Run) -> str:
    summary = run.result["summary"]
    if run.findings:
        return f"Trials: {run.findings}." + ("" if summary["passed"] else " FAILED.")
    if not summary["paths"]:
        return "No pair's path crosses these failures, so nothing was measured."
    if summary["passed"]:
        values = (
            f", and all {summary['values']} swap values as planned" if summary["values"] else ""
        )
        return f"All {summary['paths']} paths are as predicted{values}."
    return (
        f"FAILED: of {summary['paths']} paths, {summary['path_mismatches']} differ from the "
        f"prediction and {summary['paths_unmeasured']} could not be measured. "
        f"{summary['value_mismatches']} swap value(s) differ from the plan."
    )


def _of_trials(run: Run) -> Iterator[str]:
    summary = run.result["summary"]
    outages, overhead = run.outages, summary["overhead_per_hop_ms"]["median"]
    lost = summary["flows"] - summary["repaired"] - summary["cut_off"]
    yield "Stretch and delay are those of the repair phase. Delay and outage are medians."
    yield (
        f"{summary['flows']} pairs were touched: {summary['repaired']} repaired, "
        f"{summary['cut_off']} cut off, {lost} not repaired."
    )
    if outages.timed:
        median, worst = (milliseconds(outages.statistic(name)) for name in ("median", "max"))
        reaction = milliseconds(outages.less_in_flight().statistic("median"))
        yield f"Outage: median {median}, {name_of_worst(run.worst_outage_is_sampled)} {worst}."
        yield f"Less the traffic in flight on the cut link, the median is {reaction}."
        yield f"{run.timed_pairs}."
        if run.settings.converges and (parts := describe_parts(run)):
            yield parts
    for event in ("activation", "reversion"):
        if update := summary["updates"].get(event):
            probes = summary["events"].get(event)
            losses = f"; {probes['lost']} of {probes['sent']} probes were lost" if probes else ""
            yield (
                f"The {event} changed {update['rules_changed']['median']:.0f} rules, and the new "
                f"routes stood after {update['rerouted_ms']['median']:.1f} ms{losses}."
            )
    if (costs := run.update_costs)["protected_ms"] is not None:
        yield (
            f"In the activation, {costs['turning_rules']:.0f} rules turned the routes, and "
            f"{costs['protection_rules']:.0f} renewed the protection, which stood after "
            f"{costs['protected_ms']:.1f} ms."
        )
    if overhead is not None:
        yield f"The measured delays include {overhead:.2f} ms of testbed overhead per hop."


def _of_timeline(timeline: TimelineResult) -> Iterator[str]:
    for flow in timeline["flows"]:
        if flow["sent"]:
            yield (
                f"{flow['source']} to {flow['target']}: of {flow['sent']} probes, {flow['lost']} "
                f"lost, {flow['looped'] or 0} looped, {flow['duplicates']} duplicated, "
                f"{flow['reordered']} reordered."
            )
    total = Totals(timeline)
    if total.outage_ms == NEVER:
        yield "An outage was still going on at the end."
    elif total.outage_ms is not None:
        within = f", to within {total.outage_error_ms:.1f} ms" if total.outage_error_ms else ""
        yield f"The longest timed outage was {total.outage_ms:g} ms{within}."
    if total.untimed:
        yield f"{total.untimed} outage(s) could not be timed; flows.csv says why."
    if total.heal_ms == NEVER:
        yield "A partition had ended, but a pair was still not back at the end."
    elif total.heal_ms is not None:
        yield f"The longest time to heal after a partition was {total.heal_ms:.1f} ms."
    if total.untimed_heals:
        yield f"{total.untimed_heals} time(s) to heal could not be measured; flows.csv says why."
    for transfer in timeline["tcp"]:
        if transfer["bytes"] is not None:
            megabytes = transfer["bytes"] / 1e6
            yield f"TCP from {transfer['source']} to {transfer['target']}: {megabytes:.2f} MB."
    if total.updates is None:
        yield f"The controller sent {total.rules_changed} rule(s)."
    else:
        yield f"The controller changed the routes {total.updates} time(s)."
