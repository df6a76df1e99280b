"""This module makes the tiles at the top of a single run's page."""

from typing import TypedDict

from ..analysis.outage import NEVER
from ..analysis.results import TimelineResult
from .named_runs import Run, outcome_of
from .overview import milliseconds, name_of_worst, number, percent
from .timeline_section import Totals


class Tile(TypedDict):
    """A tile shows one figure, with lines of detail. `alert` makes it stand out."""

    title: str
    value: str
    unit: str
    lines: list[str]
    alert: bool


def headline_tiles(run: Run) -> list[Tile]:
    """Return the main figures of a run's timeline, or else of its trials."""
    return _of_timeline(run.result["timeline"]) if run.result["timeline"] else _of_trials(run)


def _of_trials(run: Run) -> list[Tile]:
    summary, verdicts, matches = run.result["summary"], run.verdicts, run.matches
    failures = _counted(
        (verdicts["unused"], "of them touched no path"),
        (verdicts["lost"], "left connected pairs unrepaired"),
        (verdicts["cut_off"], "split the network"),
        (verdicts["unmeasured"], "could not be measured"),
    ) + ([] if run.result["complete"] else ["the run broke off before its end"])
    if run.sets_sampled:
        failures.insert(0, "a seeded sample of the sets")
    repaired = sum(outcome_of(flow) == "repaired" for flow in run.flows)
    failures.append(f"{repaired:,} of {len(run.flows):,} touched pairs repaired")
    if summary["coverage"] is not None:
        rules = run.result["rules"]["flows"]
        failures.append(f"coverage {percent(summary['coverage'])}%, with {rules:,} flow rules")
    outages, repair, swapped = run.outages, summary["stretch"], summary["swapped_stretch"]
    outage = [run.timed_pairs]
    if outages.timed:
        p95, worst = (milliseconds(outages.statistic(name)) for name in ("p95", "max"))
        outage.insert(0, f"p95 {p95}, {name_of_worst(run.worst_outage_is_sampled)} {worst}")
    if interval := summary["outage_ms"]["median_ci95"]:
        outage.append(f"95% interval of the median: {interval[0]:g} to {interval[1]:g} ms")
    worst, p95 = name_of_worst(run.sets_sampled), number(repair["p95"], 2)
    stretch = [f"of repaired pairs; p95 {p95}, {worst} {number(repair['max'], 2)}"]
    if swapped["count"]:
        stretch.append(f"once swapped {swapped['median']:.2f}, {worst} {swapped['max']:.2f}")
    delay = [
        f"predicted {number(summary['predicted_delay_ms']['median'], 1)} ms",
        f"the testbed adds {number(summary['overhead_per_hop_ms']['median'], 2)} ms a hop",
    ]
    doubts = _counted(
        (matches[False], "differ from theory"),
        (matches[None], "could not be compared"),
        (summary["value_mismatches"], "swap value(s) differ from the plan"),
    )
    agreement = ["measurement agrees with theory" if matches else "no path was touched"]
    agreement += _counted((run.values_as_planned, "swap value(s) as planned"))
    survived, tried, paths = run.survived, len(run.failures), f"of {matches.total():,}"
    last = _tile(
        "Paths as predicted", f"{matches[True]:,}", paths, doubts or agreement, bool(doubts)
    )
    if not run.settings.is_predicted:
        trials, delay = run.result["failures"], ["it includes the testbed's own, on each hop"]
        wrong = sum(t.get("verdict") in ("crash", "storm", "loop", "black hole") for t in trials)
        last = _tile(
            "Trials that went wrong", f"{wrong:,}", f"of {len(trials):,}", [run.findings], wrong > 0
        )
    return [
        _tile("Failures survived", f"{survived:,}", f"of {tried:,}", failures, survived < tried),
        _time("Median outage", outages.statistic("median"), outage, outages.unrepaired > 0),
        _tile("Median stretch", number(repair["median"], 2), "\N{MULTIPLICATION SIGN}", stretch),
        _tile("Median delay", number(summary["delay_ms"]["median"], 1), "ms", delay),
        last,
    ]


def _of_timeline(timeline: TimelineResult) -> list[Tile]:
    total = Totals(timeline)
    probes = {name: number(count, 0) for name, count in total.probes.items()}
    outage = [f"over {len(timeline['events'])} events and {len(timeline['flows'])} pair(s)"]
    if total.outage_error_ms:
        outage.append(f"exact to within {total.outage_error_ms:.1f} ms")
    outage += _counted(
        (total.cut_off, "time(s) a pair was cut off"),
        (total.untimed, "other outage(s) could not be timed"),
    )
    disorder = f"{probes['duplicates']} duplicated, {probes['reordered']} reordered"
    rules = f"{total.rules_changed:,} rules changed"
    tiles = [
        _time("Longest outage", total.outage_ms, outage, total.untimed > 0),
        _tile("Probes lost", probes["lost"], f"of {probes['sent']}", [disorder]),
        _tile("Probes that looped", probes["looped"], "", [], bool(total.probes["looped"])),
        _tile("Updates by the controller", str(total.updates), "", [rules]),
    ]
    if total.updates is None:
        tiles[-1] = _tile("Rules sent by the controller", f"{total.rules_changed:,}", "", [])
    if total.heal_ms is not None or total.untimed_heals:
        doubts = _counted((total.untimed_heals, "time(s) it could not be measured"))
        lines = ["from the end of a partition until a probe arrived", *doubts]
        heal = _time("Longest time to heal", total.heal_ms, lines, bool(doubts))
        tiles.insert(1, heal)
    return tiles


def _tile(title: str, value: str, unit: str, lines: list[str], alert: bool = False) -> Tile:
    return {"title": title, "value": value, "unit": unit, "lines": lines, "alert": alert}


def _time(title: str, ms: float | None, lines: list[str], alert: bool) -> Tile:
    return _tile(title, number(ms, 1), "" if ms == NEVER else "ms", lines, alert or ms == NEVER)


def _counted(*entries: tuple[int, str]) -> list[str]:
    return [f"{count:,} {what}" for count, what in entries if count]
