"""The tiles at the top of a single run's page."""

from ..results.document import Json
from .named_runs import Run
from .overview import number, percent, summary_row
from .timeline_section import totals


def headlines(run: Run) -> list[Json]:
    return (
        _of_timeline(run) if run.timeline else _of_trials(summary_row(run)) if run.failures else []
    )


def _of_trials(row: Json) -> list[Json]:
    failures = _counted(
        (row["failures_unused"], "of them touched no path"),
        (row["failures_lost"], "left connected pairs unrepaired"),
        (row["failures_cut_off"], "split the network"),
        (row["failures_unmeasured"], "could not be measured"),
    ) + ([] if row["complete"] else ["the run broke off before its end"])
    pairs = f"{row['flows_repaired']:,} of {row['flows']:,} touched pairs repaired"
    cost = f"coverage {percent(row['coverage'])}%, with {number(row['rule_flows'], 0)} flow rules"
    outage = [f"{row['streams_timed']:,} streams timed"]
    if row["streams_timed"]:
        outage.insert(0, f"p95 {row['outage_ms_p95']:.1f} ms, worst {row['outage_ms_max']:.1f} ms")
    if row["outage_ms_median_low"] is not None:
        low, high = row["outage_ms_median_low"], row["outage_ms_median_high"]
        outage.append(f"95% interval of the median: {low:g} to {high:g} ms")
    outage += _counted((row["streams_unrecovered"], "more did not recover"))
    stretch = [
        f"in repair; p95 {number(row['stretch_p95'], 2)}, worst {number(row['stretch_max'], 2)}"
    ]
    if row["swapped_stretch_max"] is not None:
        median, worst = row["swapped_stretch_median"], row["swapped_stretch_max"]
        stretch.append(f"once swapped {median:.2f}, worst {worst:.2f}")
    delay = [
        f"predicted {number(row['predicted_delay_ms_median'], 1)} ms",
        f"the testbed adds {number(row['overhead_per_hop_ms_median'], 2)} ms a hop",
    ]
    uncompared = row["paths"] - row["paths_as_predicted"] - row["path_mismatches"]
    doubts = _counted(
        (row["path_mismatches"], "differ from theory"),
        (uncompared, "could not be compared"),
        (row["value_mismatches"], "swap value(s) differ from the plan"),
    )
    agreement = ["measurement agrees with theory" if row["paths"] else "no path was touched"]
    agreement += _counted((row["values_as_planned"], "swap value(s) as planned"))
    return [
        _tile(
            "Failures survived",
            f"{row['failures_survived']:,}",
            f"of {row['failures']:,}",
            [*failures, pairs, cost] if row["coverage"] is not None else [*failures, pairs],
            row["failures_survived"] < row["failures"],
        ),
        _tile("Median outage", number(row["outage_ms_median"], 1), "ms", outage),
        _tile(
            "Median stretch",
            number(row["stretch_median"], 2),
            "\N{MULTIPLICATION SIGN}",
            stretch,
        ),
        _tile("Median delay", number(row["delay_ms_median"], 1), "ms", delay),
        _tile(
            "Paths as predicted",
            f"{row['paths_as_predicted']:,}",
            f"of {row['paths']:,}",
            doubts or agreement,
            bool(doubts),
        ),
    ]


def _of_timeline(run: Run) -> list[Json]:
    total = totals(run)
    outage = [f"over {total.events} events and {total.pairs} pair(s)"]
    outage += _counted(
        (total.cut_off, "time(s) a pair was cut off"),
        (total.untimed, "other outage(s) could not be timed"),
    )
    disorder = f"{number(total.duplicates, 0)} duplicated, {number(total.reordered, 0)} reordered"
    rules = f"{total.rules_changed:,} rules changed"
    tiles = [
        _tile("Longest timed outage", number(total.outage_ms, 1), "ms", outage, total.untimed > 0),
        _tile("Probes lost", number(total.lost, 0), f"of {number(total.sent, 0)}", [disorder]),
        _tile("Probes that looped", number(total.looped, 0), "", [], bool(total.looped)),
        _tile("Updates by the controller", str(total.updates), "", [rules]),
    ]
    if total.heal_ms is not None or total.untimed_heals:
        doubts = _counted((total.untimed_heals, "time(s) it could not be measured"))
        lines = ["from the end of a partition until a probe arrived", *doubts]
        heal = _tile("Longest time to heal", number(total.heal_ms, 1), "ms", lines, bool(doubts))
        tiles.insert(1, heal)
    return tiles


def _tile(title: str, value: str, unit: str, lines: list[str], alert: bool = False) -> Json:
    return {"title": title, "value": value, "unit": unit, "lines": lines, "alert": alert}


def _counted(*entries: tuple[int, str]) -> list[str]:
    return [f"{count:,} {what}" for count, what in entries if count]
