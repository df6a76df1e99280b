"""This module is the command `swaplab plan`."""

import statistics
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from swaplab.controller import compare_recompute
from swaplab.controller.planning.failures import describe_element
from swaplab.controller.planning.plan import (
    ElementName,
    PlanSummary,
    TreeEntry,
    describe_trees,
    round_significant,
    summarise_plan,
)
from swaplab.controller.planning.recompute import require_comparable
from swaplab.controller.rules.cost import RuleCost, cost_of
from swaplab.controller.rules.model import Rules
from swaplab.controller.schemes.verification import require_repairing
from swaplab.topologies import InputError
from swaplab.topologies.gc_pause import no_collection

from ..results.own_files import require_replaceable
from . import options
from .output import print_json, progress_bar, say, table, warn

_COMPARED = ("swap_value", "rebuilt_value", "swap_changes", "rebuilt_changes")


def _check_picture(path: Path | None) -> Path | None:
    """Before the planning, which may take long."""
    if path is not None:
        if path.suffix.lower() not in (".svg", ".pdf", ".png"):
            raise InputError(f"--draw cannot make {path}; end the name with .svg, .pdf or .png")
        require_replaceable(path)
    return path


@options.takes(*options.OF_A_PLAN, "scheme")
def plan(
    given: options.Given,
    summary: Annotated[bool, Option("--summary", help="Print only the totals.")] = False,
    compare: Annotated[
        bool,
        Option("--compare-recompute", help="Set each repair beside a tree rebuilt from scratch."),
    ] = False,
    draw: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Draw the tree and its swaps, as .svg, .pdf or .png.",
            callback=_check_picture,
        ),
    ] = None,
    export_rules: Annotated[
        Path | None, Option(metavar="DIR", help="Write each switch's rules for ovs-ofctl.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Compute the trees and the best swap for each link and node."""
    if "scheme" in given.settings and export_rules is None:
        raise InputError(
            "here --scheme chooses the rules to export; add --export-rules DIR, or use "
            "`swaplab explain` for a scheme's routes"
        )
    topology = given.topology()
    if compare:
        require_comparable(topology, has_root=given.plan_settings.root is not None)
    if draw is not None:
        from ..drawing import plan_picture  # Matplotlib is slow to import

        plan_picture.require_drawable(topology)
    if export_rules is not None:
        from ..results import rule_files

        rule_files.require_exportable(topology)
    computed = given.plan(topology)

    chosen = cache(given.scheme)

    @cache
    def rules() -> Rules:
        with progress_bar() as progress, no_collection():
            scheme = chosen()
            return require_repairing(scheme)(scheme.prepare(computed, progress)).rules(progress)

    if draw is not None:
        warn(plan_picture.draw_plan(computed, draw))
    if export_rules is not None:
        kind = require_repairing(chosen())
        warn(rule_files.export_rules(computed, export_rules, rules(), kind))
    document, comparison = summarise_plan(computed), {}
    cost = {"cost": cost_of(computed, rules())} if computed.options.tolerate > 1 else {}
    trees = {} if summary else {"trees": describe_trees(computed)}
    if compare:
        with progress_bar() as progress:
            entries = compare_recompute(computed, progress=progress)
        comparison["recompute_totals"] = _mean_of(entries)
    if as_json:
        listed = {"recompute": entries} if compare and not summary else {}
        print_json({**document, **cost, **trees, **comparison, **listed})
    else:
        if compare and not summary:
            _print_comparison(entries)
        else:
            for tree in trees.get("trees", ()):
                _print_tree(tree)
        _print_totals(document, comparison.get("recompute_totals"))
        if cost:
            _print_cost(computed.options.tolerate, cost["cost"])
    warn(document["notes"])


def _print_tree(tree: TreeEntry) -> None:
    rows = [
        (
            f"link {describe_element(entry['failed'])}",
            describe_element(entry["swap"]) if entry["swap"] else "none (a bridge)",
            _value(entry["value"]),
        )
        for entry in tree["swaps"]
    ]
    rows += [
        (
            f"node {entry['failed']}",
            _listed(entry["swaps"]) or "none",
            _value(entry["value"]),
        )
        for entry in tree["node_swaps"]
    ]
    where = "" if tree["root"] is None else f", on the way to {tree['root']}"
    say(table([f"Failure{where}", "Swap", "Value"], rows))


def _mean_of(entries: list[dict[str, Any]]) -> dict[str, Any]:
    proved = sum(entry["rebuilt_optimal"] is True for entry in entries)
    return {"failures": len(entries), "rebuilt_optimal": proved} | {
        f"mean_{field}": round_significant(statistics.fmean(e[field] for e in entries))
        if entries
        else None
        for field in _COMPARED
    }


def _print_comparison(entries: list[dict[str, Any]]) -> None:
    titles = "Value: swap", "rebuilt", "Entries changed: swap", "rebuilt", "Rebuilt tree"
    rows = (
        (
            entry["root"] or "all",
            f"{entry['kind']} {describe_element(entry['failed'])}",
            *(_value(entry[field]) for field in _COMPARED),
            "optimal" if entry["rebuilt_optimal"] else "best found",
        )
        for entry in entries
    )
    say(table(["Destination", "Failure", *titles], rows))


def _print_totals(document: PlanSummary, means: dict[str, Any] | None) -> None:
    totals, unprotectable = document["totals"], document["unprotectable"]
    say(
        f"{document['topology']}: {totals['trees']} {document['tree']} tree(s), "
        f"objective {document['objective']}, weights from {document['metric']}, "
        f"algorithm {document['algorithm']}",
        f"{totals['swaps']} of {totals['tree_links']} tree links have a swap; "
        f"mean value {_value(totals['mean_value'])}, worst {_value(totals['worst_value'])}",
    )
    if spanner := document["spanner"]:
        bound = spanner["lower_bound"]
        verdict = "optimal" if spanner["optimal"] else f"no tree is below {_value(bound)}"
        say(
            f"The tree's stretch is {_value(spanner['stretch'])}"
            + (f"; {verdict}" if bound else "")
        )
    if document["balance"]:
        from ..report.traffic_tables import balance_sentences  # other plans do without

        say(*balance_sentences(document["balance"]))
    if means:
        swap, rebuilt, few, many = (_value(means[f"mean_{field}"]) for field in _COMPARED)
        say(
            f"Over {means['failures']} repairs, the mean value is {swap} by swapping and {rebuilt} "
            f"by rebuilding; they change {few} and {many} routing entries",
            f"{means['rebuilt_optimal']} of the rebuilt trees are proved optimal",
        )
    say(
        f"Unprotectable links (bridges): {_listed(unprotectable['links']) or 0}",
        f"Unprotectable nodes (cut nodes): {_listed(unprotectable['nodes']) or 0}",
    )


def _print_cost(tolerated: int, cost: RuleCost) -> None:
    say(
        f"Tolerating {tolerated} link failures takes {cost['flows']:,} flow entries, "
        f"{cost['flows'] / cost['unprotected_flows']:.2f} times the {cost['unprotected_flows']:,} "
        f"of no protection, with {cost['groups']:,} groups and {cost['labels']:,} label values",
        f"The fullest switch holds {cost['most_flows']:,} flow entries, and the most groups in one "
        f"are {cost['most_groups']:,}",
    )


def _listed(elements: Iterable[ElementName]) -> str:
    return ", ".join(map(describe_element, elements))


def _value(value: float | None) -> str:
    return "-" if value is None else f"{value:.6g}"
