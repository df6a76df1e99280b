"""What a run prints when it ends."""

import statistics
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from swaplab.controller.planning.failures import describe_element

from .conclusions import conclusions, verdict
from .effects import is_untimed, longest, untimed_heals
from .probe_charts import describe_event

Json = dict[str, Any]
_OF_FAILURES = (
    *("Failure", "Pairs\nrepaired", "Paths as\npredicted", "Worst stretch\n(predicted)"),
    *("Delay, ms\n(predicted)", "Outage, ms\n(in flight)"),
)
_OF_RUNS = (
    *("Run", "Coverage", "Stretch\n(worst)", "Swapped\n(worst)", "Delay,\nms"),
    *("Outage, ms\n(p99)", "Back in\n50 ms", "Flows"),
)
_OF_EVENTS = (
    *("Event", "At, ms", "Pairs\ncut off", "Probes\nlost"),
    *("Longest\noutage, ms", "Time to\nheal, ms"),
)


def print_results(results: list[Json]) -> None:
    if results[0]["timeline"]:
        for result in results:
            print(*filter(None, [result["label"]]))
            _print_table(_OF_EVENTS, _event_rows(result["timeline"]))
            print(*conclusions(result), sep="\n")
    elif len(results) == 1:
        _print_table(_OF_FAILURES, _failure_rows(results[0]))
        print(*conclusions(results[0]), sep="\n")
    else:
        _print_table(_OF_RUNS, map(_run_row, results))
        print("Values are medians over the flows that were repaired. Coverage is their share.")
        print(*(f"{result['label']}: {verdict(result['summary'])}" for result in results), sep="\n")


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
    return "-" if value is None else f"{value:.{digits}f}"


def _run_row(result: Json) -> list[str]:
    summary = result["summary"]

    def share(name: str) -> str:
        return "-" if summary[name] is None else f"{summary[name]:.1%}"

    def median(name: str, beside: str, digits: int) -> str:
        middle, other = (_number(summary[name][key], digits) for key in ("median", beside))
        return f"{middle} ({other})" if summary[name]["count"] else "-"

    return [
        result["label"],
        share("coverage"),
        median("stretch", "max", 2),
        median("swapped_stretch", "max", 2),
        _number(summary["delay_ms"]["median"], 1),
        median("outage_ms", "p99", 1),
        share("within_50_ms"),
        str(result["rules"]["flows"]),
    ]


def _event_rows(timeline: Json) -> Iterator[list[str]]:
    for position, event in enumerate(timeline["events"]):
        effects = [flow["events"][position] for flow in timeline["flows"]]
        lost = [effect["lost"] for effect in effects]
        yield [
            describe_event(event),
            _number(event["at_ms"], 0),
            f"{sum(effect['cut_off'] for effect in effects)}/{len(effects)}",
            "-" if None in lost else str(sum(lost)),
            "-" if any(map(is_untimed, effects)) else _number(longest(effects, "outage_ms"), 1),
            "-" if untimed_heals(effects) else _number(longest(effects, "heal_ms"), 1),
        ]


def _failure_rows(result: Json) -> Iterator[list[str]]:
    flows_of: dict[tuple[str, str], list[Any]] = {}
    for failure in result["failures"]:
        name = f"{failure['kind']} {describe_element(failure['element'])}"
        flows_of.setdefault((name, repr(failure["element"])), []).extend(failure["flows"])
    for (name, _), flows in flows_of.items():
        yield [name, *_cells(flows)]
    if len(flows_of) > 1:
        yield []
        yield ["all", *_cells([flow for flows in flows_of.values() for flow in flows])]


def _cells(flows: list[Any]) -> list[str]:
    if not flows:
        return ["unused"]
    repairs = [flow["phases"]["repair"] for flow in flows]
    phases = [phase for flow in flows for phase in flow["phases"].values()]
    timed = [flow for flow in flows if flow["outage_ms"] is not None]
    return [
        f"{sum(phase['path'] is not None for phase in repairs)}/{len(flows)}",
        f"{sum(phase['matches'] is True for phase in phases)}/{len(phases)}",
        _beside(repairs, "stretch", "predicted_stretch", max, 2),
        _beside(repairs, "delay_ms", "predicted_delay_ms", statistics.median, 1),
        _beside(timed, "outage_ms", "in_flight_ms", statistics.median, 1),
    ]


def _beside(
    entries: list[Any],
    measured: str,
    predicted: str,
    statistic: Callable[[Iterable[float]], float],
    digits: int,
) -> str:
    def shown(field: str) -> str:
        values = [entry[field] for entry in entries if entry[field] is not None]
        return _number(statistic(values) if values else None, digits)

    return f"{shown(measured)} ({shown(predicted)})"
