"""The answer of each run: as numbers for the CSV file, and as text for the page and for LaTeX."""

import itertools
from collections import Counter
from typing import Any, NamedTuple

from ..results.document import Json
from .named_runs import Run, fate, never_recovered

_STATISTICS = ("median", "p95", "p99", "max")
_UNKNOWN = "\N{EN DASH}"


class Table(NamedTuple):
    groups: list[tuple[str, int]]
    """The upper headings, each with the number of columns under it."""
    titles: list[str]
    rows: list[list[str]]


def summary_row(run: Run) -> Json:
    """`docs/report.md` defines the columns. The statistics are those of `result.json`."""
    result = run.result
    summary, settings = result["summary"], result["settings"]
    verdicts = Counter(failed.verdict for failed in run.failures)
    fates = Counter(map(fate, run.flows))
    matches = Counter(p["matches"] for flow in run.flows for p in flow["phases"].values())
    row = {
        "run": run.name,
        "topology": result["topology"]["name"],
        **{key: settings[key] for key in ("scheme", "tree", "objective")},
        "complete": result["complete"],
        "failures": len(run.failures),
        "failures_survived": verdicts["repaired"] + verdicts["unused"],
        **{
            f"failures_{kind}": verdicts[kind]
            for kind in ("unused", "cut_off", "lost", "unmeasured")
        },
        "flows": len(run.flows),
        **{f"flows_{kind}": fates[kind] for kind in ("repaired", "cut_off", "lost", "unmeasured")},
        "paths": matches.total(),
        "paths_as_predicted": matches[True],
        "path_mismatches": matches[False],
        "values_as_planned": sum(
            value["matches"] is True for trial in result["failures"] for value in trial["values"]
        ),
        "streams_timed": summary["outage_ms"]["count"],
        "streams_unrecovered": sum(map(never_recovered, run.flows)),
        **{key: summary[key] for key in ("coverage", "within_50_ms", "values", "value_mismatches")},
    }
    for value in ("outage_ms", "stretch", "swapped_stretch", "delay_ms"):
        row |= {f"{value}_{name}": summary[value][name] for name in _STATISTICS}
    low, high = summary["outage_ms"]["median_ci95"] or (None, None)
    rules = result["rules"]
    return row | {
        "outage_ms_median_low": low,
        "outage_ms_median_high": high,
        "predicted_delay_ms_median": summary["predicted_delay_ms"]["median"],
        "overhead_per_hop_ms_median": summary["overhead_per_hop_ms"]["median"],
        "rule_flows": rules["flows"],
        "rule_groups": rules["groups"],
        "label_depth": rules["label_depth"],
        "false_alarms": summary["false_alarms"],
        "warnings": len(result["warnings"]),
    }


def summary_table(rows: list[Json]) -> Table:
    def cells(row: Json) -> dict[tuple[str, str], str]:
        def statistics(group: str, value: str, digits: int, *names: str) -> Any:
            return {(group, name): number(row[f"{value}_{name}"], digits) for name in names}

        timed = row["streams_timed"]
        return {
            ("", "Run"): row["run"],
            ("Failures", "survived"): _share(row["failures_survived"], row["failures"]),
            ("Coverage", "(%)"): percent(row["coverage"]),
            ("Streams", "recovered"): _share(timed, timed + row["streams_unrecovered"]),
            **statistics("Outage (ms)", "outage_ms", 1, "median", "p95", "max"),
            **statistics("Repair stretch", "stretch", 2, "median", "max"),
            **statistics("Swapped stretch", "swapped_stretch", 2, "median", "max"),
            ("Delay (ms)", "median"): number(row["delay_ms_median"], 1),
            **{("Rules", kind): number(row[f"rule_{kind}"], 0) for kind in ("flows", "groups")},
            ("Paths as", "predicted"): _share(row["paths_as_predicted"], row["paths"]),
        }

    return table_of(list(map(cells, rows)))


def table_of(rows: list[dict[tuple[str, str], str]]) -> Table:
    """From cells by group and title."""
    groups = itertools.groupby(group for group, _ in rows[0])
    return Table(
        [(group, len(list(same))) for group, same in groups],
        [title for _, title in rows[0]],
        [list(row.values()) for row in rows],
    )


def number(value: float | None, digits: int) -> str:
    return _UNKNOWN if value is None else f"{value:,.{digits}f}"


def percent(share: float | None) -> str:
    """Never rounded up to 100, which would hide a loss."""
    return number(None if share is None else 100 if share == 1 else min(99.9, 100 * share), 1)


def _share(part: int, whole: int) -> str:
    return f"{part:,}/{whole:,}" if whole else _UNKNOWN
