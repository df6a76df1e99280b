"""The answer of each run: as numbers for the CSV file, and as text for the page and for LaTeX."""

from collections import Counter
from typing import Any

from .runs import Json, Run, fate, never_recovered

_STATISTICS = ("median", "p95", "p99", "max")
_UNKNOWN = "\N{EN DASH}"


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
        "streams_timed": summary["outage_ms"]["count"],
        "streams_unrecovered": sum(map(never_recovered, run.flows)),
        "coverage": summary.get("coverage"),
        "within_50_ms": summary.get("within_50_ms"),
    }
    for value in ("outage_ms", "stretch", "delay_ms"):
        row |= {f"{value}_{name}": summary[value].get(name) for name in _STATISTICS}
        low, high = summary[value].get("median_ci95") or (None, None)
        row |= {f"{value}_median_low": low, f"{value}_median_high": high}
    rules = result.get("rules") or {}
    return row | {
        "predicted_delay_ms_median": summary["predicted_delay_ms"]["median"],
        "overhead_per_hop_ms_median": summary["overhead_per_hop_ms"]["median"],
        "rule_flows": rules.get("flows"),
        "rule_groups": rules.get("groups"),
        "label_depth": rules.get("label_depth"),
        "false_alarms": summary.get("false_alarms"),
        "warnings": len(result["warnings"]),
    }


def summary_table(rows: list[Json]) -> tuple[list[tuple[str, str]], list[list[str]]]:
    """Each column's group and title, and the cells."""

    def cells(row: Json) -> dict[tuple[str, str], str]:
        return {
            ("", "Run"): row["run"],
            ("Failures", "survived"): _share(row["failures_survived"], row["failures"]),
            ("Pairs", "repaired"): _share(row["flows_repaired"], row["flows"]),
            ("Streams", "recovered"): _share(
                row["streams_timed"], row["streams_timed"] + row["streams_unrecovered"]
            ),
            **{
                ("Outage (ms)", s): _number(row[f"outage_ms_{s}"], 1)
                for s in ("median", "p95", "max")
            },
            **{("Stretch", s): _number(row[f"stretch_{s}"], 2) for s in ("median", "max")},
            ("Delay (ms)", "median"): _number(row["delay_ms_median"], 1),
            ("Paths as", "predicted"): _share(row["paths_as_predicted"], row["paths"]),
        }

    return list(cells(rows[0])), [list(cells(row).values()) for row in rows]


def headlines(row: Json) -> list[Json]:
    """The tiles at the top of a single run's page."""
    failures = _counted(
        (row["failures_unused"], "of them touched no path"),
        (row["failures_lost"], "left connected pairs unrepaired"),
        (row["failures_cut_off"], "split the network"),
        (row["failures_unmeasured"], "could not be measured"),
    )
    pairs = f"{row['flows_repaired']:,} of {row['flows']:,} touched pairs repaired"
    outage = [f"{row['streams_timed']:,} streams timed"]
    if row["streams_timed"]:
        outage.insert(0, f"p95 {row['outage_ms_p95']:.1f} ms, worst {row['outage_ms_max']:.1f} ms")
    if row["outage_ms_median_low"] is not None:
        low, high = row["outage_ms_median_low"], row["outage_ms_median_high"]
        outage.append(f"95% interval of the median: {low:g} to {high:g} ms")
    outage += _counted((row["streams_unrecovered"], "more did not recover"))
    stretch = f"p95 {_number(row['stretch_p95'], 2)}, worst {_number(row['stretch_max'], 2)}"
    delay = [
        f"predicted {_number(row['predicted_delay_ms_median'], 1)} ms",
        f"the testbed adds {_number(row['overhead_per_hop_ms_median'], 2)} ms a hop",
    ]
    uncompared = row["paths"] - row["paths_as_predicted"] - row["path_mismatches"]
    doubts = _counted(
        (row["path_mismatches"], "differ from theory"), (uncompared, "could not be compared")
    )
    return [
        _tile(
            "Failures survived",
            f"{row['failures_survived']:,}",
            f"of {row['failures']:,}",
            [*failures, pairs],
            row["failures_survived"] < row["failures"],
        ),
        _tile("Median outage", _number(row["outage_ms_median"], 1), "ms", outage),
        _tile(
            "Median stretch",
            _number(row["stretch_median"], 2),
            "\N{MULTIPLICATION SIGN}",
            [stretch, "during repair"],
        ),
        _tile("Median delay", _number(row["delay_ms_median"], 1), "ms", delay),
        _tile(
            "Paths as predicted",
            f"{row['paths_as_predicted']:,}",
            f"of {row['paths']:,}",
            doubts or ["measurement agrees with theory" if row["paths"] else "no path was touched"],
            bool(doubts),
        ),
    ]


def _tile(title: str, value: str, unit: str, lines: list[str], alert: bool = False) -> Json:
    return {"title": title, "value": value, "unit": unit, "lines": lines, "alert": alert}


def _counted(*entries: tuple[int, str]) -> list[str]:
    return [f"{count:,} {what}" for count, what in entries if count]


def _share(part: int, whole: int) -> str:
    return f"{part:,}/{whole:,}" if whole else _UNKNOWN


def _number(value: Any, digits: int) -> str:
    return _UNKNOWN if value is None else f"{value:.{digits}f}"
