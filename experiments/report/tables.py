"""The closing table of a run."""

import statistics
import sys
from collections.abc import Callable, Iterable
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from swaplab.controller.failures import describe_element


def _number(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def print_run_table(result: dict[str, Any]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("Failure", overflow="fold")
    for title in (
        "Pairs\nrepaired",
        "Paths as\npredicted",
        "Worst stretch\n(predicted)",
        "Delay, ms\n(predicted)",
        "Outage, ms\n(in flight)",
    ):
        table.add_column(title, justify="right", no_wrap=True)
    flows_of: dict[tuple[str, str], list[Any]] = {}
    for failure in result["failures"]:
        name = f"{failure['kind']} {describe_element(failure['element'])}"
        flows_of.setdefault((name, repr(failure["element"])), []).extend(failure["flows"])
    for (name, _), flows in flows_of.items():
        table.add_row(name, *_cells(flows))
    if len(flows_of) > 1:
        everything = [flow for flows in flows_of.values() for flow in flows]
        table.add_section()
        table.add_row("all", *_cells(everything), style="bold")
    # Without markup or emoji codes, so that users' names stay text. A pipe gets unfolded rows.
    width = None if sys.stdout.isatty() else 200
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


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
