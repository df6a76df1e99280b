"""This module sums up each run in a row: of numbers for CSV, and of text for pages and LaTeX."""

import itertools
from collections import Counter
from collections.abc import Mapping
from typing import Final, NamedTuple

from ..analysis.outage import NEVER
from ..analysis.outage_distribution import Outages
from ..analysis.results import Summary
from ..analysis.statistics import in_percent
from ..results.files import as_csv
from .named_runs import Run, outcome_of

_STATISTICS: Final = ("median", "p95", "p99", "max")
_OF_TRAFFIC = ("peak_utilisation", "loss", "delay_ms", "lost_share")
_UNKNOWN = "\N{EN DASH}"


class GroupedTable(NamedTuple):
    """Rows of text under two lines of headings."""

    groups: list[tuple[str, int]]
    """The upper headings, each with the number of columns under it."""
    titles: list[str]
    rows: list[list[str]]


def summary_row(run: Run) -> dict[str, object]:
    """Return a run's row of the CSV file. `docs/report.md` defines the columns.

    The statistics are those of `result.json`, but an outage that never ended is infinite.
    """
    result, outages = run.result, run.outages
    summary, settings, rules = result["summary"], result["settings"], result["rules"]
    verdicts, outcomes, matches = run.verdicts, Counter(map(outcome_of, run.flows)), run.matches
    low, high = summary["outage_ms"]["median_ci95"] or (None, None)
    counts = {
        "failures": len(run.failures),
        "failures_survived": run.survived,
        **{
            f"failures_{kind}": verdicts[kind]
            for kind in ("unused", "cut_off", "lost", "unmeasured")
        },
        "flows": len(run.flows),
        **{
            f"flows_{kind}": outcomes[kind]
            for kind in ("repaired", "cut_off", "lost", "unmeasured")
        },
        "paths": summary["paths"],
        "paths_as_predicted": matches[True] if run.settings.is_predicted else None,
        "path_mismatches": matches[False] if run.settings.is_predicted else None,
        "values_as_planned": run.values_as_planned,
        "streams_timed": outages.timed,
        "streams_unrecovered": run.unrecovered,
        **{key: summary[key] for key in ("coverage", "within_50_ms", "values", "value_mismatches")},
    }
    row: dict[str, object] = {
        "run": run.name,
        "topology": result["topology"]["name"],
        "scheme": run.settings.controller or run.settings.scheme,
        "tree": settings["tree"],
        "objective": settings["objective"],
        "complete": result["complete"],
        **counts,
        **{f"outage_ms_{name}": outages.statistic(name) for name in _STATISTICS},
        **{
            f"{value}_{name}": summary[value][name]
            for value in ("stretch", "swapped_stretch", "delay_ms")
            for name in _STATISTICS
        },
        "outage_ms_median_low": low,
        "outage_ms_median_high": high,
        "predicted_delay_ms_median": summary["predicted_delay_ms"]["median"],
        "overhead_per_hop_ms_median": summary["overhead_per_hop_ms"]["median"],
        "rule_flows": rules["flows"],
        "rule_groups": rules["groups"],
        "label_depth": rules["label_depth"],
        "false_alarms": summary["false_alarms"],
        "warnings": len(result["warnings"]),
        "flows_connected": run.connected,
        "streams_chosen": run.choice_of_pairs,
        "outage_ms_mean": outages.statistic("mean"),
        "outage_ms_error": run.outage_error_ms,
        "sets_sampled": run.sets_sampled,
        **{f"{name}_median": value for name, value in run.update_costs.items()},
    }
    if not result["timeline"]:
        return row
    return row | dict.fromkeys(counts) | _timeline_counts(summary, outages)


def _timeline_counts(summary: Summary, outages: Outages) -> dict[str, object]:
    """Return those of the counts that a timeline has."""
    return {
        **{key: summary[key] for key in ("failures", "flows", "within_50_ms")},
        "flows_repaired": outages.timed,
        "flows_cut_off": summary["cut_off"],
        "flows_lost": outages.unrepaired,
        "flows_unmeasured": outages.repaired - outages.timed,
        "flows_connected": outages.pairs,
        "streams_timed": outages.timed,
        "streams_unrecovered": outages.unrepaired,
        "streams_chosen": "timeline",
    }


def summary_csv(runs: list[Run]) -> bytes:
    """Return the CSV file that has a row for each run."""
    rows = list(map(summary_row, runs))
    if any("traffic" in run.result["summary"] for run in runs):
        rows = [row | _traffic_cells(run) for row, run in zip(rows, runs, strict=True)]
    return as_csv([rows[0], *(row.values() for row in rows)])


def _traffic_cells(run: Run) -> dict[str, object]:
    scaling = run.result["calibration"].get("traffic")
    repair: Mapping[str, object] = run.result["summary"].get("traffic", {}).get("repair", {})
    values = (f"{kind}{name}" for name in _OF_TRAFFIC for kind in ("", "predicted_"))
    cells = {f"traffic_{name}": repair.get(name) for name in values}
    return {"traffic_scale": scaling and scaling["scale"], **cells}


def summary_table(runs: list[Run]) -> GroupedTable:
    """Return the main figures of runs with trials, a row for each, rounded for reading."""
    worst = "sample max" if any(run.worst_outage_is_sampled for run in runs) else "max"
    worst_stretch = "sample max" if any(run.sets_sampled for run in runs) else "max"

    def cells(run: Run) -> dict[tuple[str, str], str]:
        summary, rules, matches = run.result["summary"], run.result["rules"], run.matches
        outages, repair, swapped = run.outages, summary["stretch"], summary["swapped_stretch"]
        return {
            ("", "Run"): run.name,
            ("Failures", "survived"): _share(run.survived, len(run.failures)),
            ("Coverage", "(%)"): percent(summary["coverage"]),
            ("Pairs", "timed"): _share(outages.timed, run.connected),
            ("Pairs", "chosen"): run.choice_of_pairs,
            **{
                ("Outage (ms)", title): number(outages.statistic(name), 1)
                for name, title in {"median": "median", "p95": "p95", "max": worst}.items()
            },
            ("Repair stretch", "median"): number(repair["median"], 2),
            ("Repair stretch", worst_stretch): number(repair["max"], 2),
            ("Swapped stretch", "median"): number(swapped["median"], 2),
            ("Swapped stretch", worst_stretch): number(swapped["max"], 2),
            ("Delay (ms)", "median"): number(summary["delay_ms"]["median"], 1),
            **{("Rules", kind): number(rules[kind], 0) for kind in ("flows", "groups")},
            ("Paths as", "predicted"): _share(matches[True], matches.total()),
        }

    has_updates = any(run.update_costs["turning_rules"] is not None for run in runs)
    return table_of([cells(run) | (update_cells(run) if has_updates else {}) for run in runs])


def update_cells(run: Run) -> dict[tuple[str, str], str]:
    """Return the two costs of the controller's answer to a failure, as medians."""
    costs = run.update_costs
    return {
        ("Turning routes", "rules"): number(costs["turning_rules"], 0),
        ("Turning routes", "ms"): number(costs["rerouted_ms"], 1),
        ("Renewing protection", "rules"): number(costs["protection_rules"], 0),
        ("Renewing protection", "ms"): number(costs["protected_ms"], 1),
    }


def table_of(rows: list[dict[tuple[str, str], str]]) -> GroupedTable:
    """Return a table of rows whose cells are keyed by their upper and lower heading."""
    groups = itertools.groupby(group for group, _ in rows[0])
    return GroupedTable(
        [(group, len(list(same))) for group, same in groups],
        [title for _, title in rows[0]],
        [list(row.values()) for row in rows],
    )


def number(value: float | None, digits: int) -> str:
    """Return a number with so many decimals and with thousands set off, or a dash for None."""
    if value is None:
        return _UNKNOWN
    return "never" if value == NEVER else f"{value:,.{digits}f}"


def milliseconds(value: float | None) -> str:
    """Return an outage with its unit, or a word for one that has no length."""
    return f"{number(value, 1)} ms" if value is not None and value < NEVER else number(value, 1)


def name_of_worst(is_sampled: bool) -> str:
    """Return what to call a worst case."""
    return "worst of the sample" if is_sampled else "worst"


def percent(share: float | None) -> str:
    """Return a share in percent. It is never rounded up to 100, which would hide a loss."""
    return number(None if share is None else in_percent(share, 1), 1)


def _share(part: int, whole: int) -> str:
    return f"{part:,}/{whole:,}" if whole else _UNKNOWN
