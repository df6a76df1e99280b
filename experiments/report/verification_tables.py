"""This module sets out verdicts on sets of failures as tables of text, and as CSV."""

from typing import Final

from swaplab.controller.planning.failures import describe_element
from swaplab.controller.schemes.verdict import Counterexample, Tally

from ..analysis.statistics import in_percent
from ..results.files import as_csv
from ..results.verification import Verification, VerifiedRun

Lines = list[list[str]]
"""The first line has the titles."""

_GROUPS_SHOWN = 20
_COUNTS: Final = "cases", "delivered", "cut_off", "dropped", "looped"
_TITLES = "Cases", "Delivered", "Cut off", "Dropped", "Looped", "Delivery (%)"
_UNKNOWN = "-"


def is_sample(runs: list[VerifiedRun]) -> bool:
    """Return whether any figures come from a sample of the sets. Just those have an interval."""
    return any(tally["delivery_ci95"] for run in runs for tally in run["by_count"])


def count_lines(runs: list[VerifiedRun]) -> Lines:
    """Return a line for each run and number of dead links, and a total for groups or discs."""
    worst = "worst in sample" if is_sample(runs) else "worst"
    lines = [["Scheme", "Links", "Sets", *_TITLES, "95% interval", "Stretch", worst]]
    for run in runs:
        tallies: list[tuple[object, Tally]] = [(own["failures"], own) for own in run["by_count"]]
        if run["by_group"] and tallies[1:]:
            tallies.append(("all", run))
        for count, tally in tallies:
            interval = " to ".join(map(_percent, tally["delivery_ci95"] or ())) or _UNKNOWN
            stretch = _number(tally["mean_stretch"], 3), _number(tally["worst_stretch"], 2)
            sets = ("sample of " if tally["delivery_ci95"] else "") + f"{tally['sets']:,}"
            lines.append([run["label"], str(count), sets, *_cells(tally), interval, *stretch])
    return lines


def group_lines(runs: list[VerifiedRun]) -> Lines:
    """Return a line for each run's groups or discs that lose most, or nothing if there are none."""
    lines = []
    for run in runs:
        ranked = sorted(run["by_group"], key=lambda g: (-g["dropped"] - g["looped"], -g["cut_off"]))
        lines += [[run["label"], own["name"], *_cells(own)] for own in ranked[:_GROUPS_SHOWN]]
    total = len(runs[0]["by_group"])
    title = f"Set ({_GROUPS_SHOWN} of {total:,})" if total > _GROUPS_SHOWN else "Set"
    return [["Scheme", title, *_TITLES], *lines] if lines else []


def scheme_lines(runs: list[VerifiedRun]) -> Lines:
    """Return a line for each run, with its rules, its promise and its smallest defeat."""
    titles = (
        "Flow entries",
        "over no protection",
        "Groups",
        "Label depth",
        "Promises",
        "Defeated by",
    )
    return [
        ["Scheme", *titles],
        *(
            [
                run["label"],
                *(f"{run['flows']:,}", f"{run['flows'] / run['unprotected_flows']:.2f}"),
                *(f"{run['groups']:,}", str(run["label_depth"]), describe_promise(run)),
                describe_links(defeat) if (defeat := run["smallest_defeat"]) else "none tried",
            ]
            for run in runs
        ),
    ]


def describe_promise(run: VerifiedRun) -> str:
    """Return what a run's scheme promises, in a few words."""
    promise = run["promise"]
    survived = [f"{promise['link_failures']} link(s)"] * bool(promise["link_failures"])
    survived += ["a node"] * promise["node_failure"]
    parts = [" or ".join(survived), "no loop" * promise["never_loops"]]
    return "; ".join(filter(None, parts)) or "nothing"


def describe_links(defeat: Counterexample) -> str:
    """Return the dead links of a defeat as text."""
    return " + ".join(map(describe_element, defeat["failed"])) or "no failure at all"


def broken_promises(runs: list[VerifiedRun]) -> list[str]:
    """Return a sentence for each run whose scheme has not kept its promise."""
    return [
        f"{run['label']} breaks its promise ({describe_promise(run)}) in {cases:,} case(s)."
        for run in runs
        if (cases := run["promise"]["broken_by"])
    ]


def verification_csv(document: Verification) -> bytes:
    """Return the CSV file that has a row for each run and number of dead links."""
    rows: list[dict[str, object]] = []
    for run in document["runs"]:
        for tally in run["by_count"]:
            low, high = tally["delivery_ci95"] or (None, None)
            rows.append(
                {
                    **{"run": run["label"], "topology": document["topology"]},
                    **{"scheme": run["scheme"], "tree": run["settings"]["tree"]},
                    **{name: run["settings"].get(name) for name in ("objective", "tolerate")},
                    **{name: value for name, value in tally.items() if name != "delivery_ci95"},
                    **{"delivery_low": low, "delivery_high": high},
                    **{"rule_flows": run["flows"], "rule_groups": run["groups"]},
                }
            )
    return as_csv([rows[0], *(row.values() for row in rows)])


def _cells(tally: Tally) -> list[str]:
    return [*(f"{tally[name]:,}" for name in _COUNTS), _percent(tally["delivery"])]


def _percent(share: float | None) -> str:
    return _number(None if share is None else in_percent(share, 2), 2)


def _number(value: float | None, digits: int) -> str:
    return _UNKNOWN if value is None else f"{value:.{digits}f}"
