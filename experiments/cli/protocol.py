"""This module is the command `swaplab protocol`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from swaplab.controller.planning.failures import describe_element
from swaplab.controller.planning.plan import summarise_plan

from ..analysis.results import Cost
from ..spec.experiment import require_emulable
from . import options
from .output import print_json, progress_bar, say, table, warn

if TYPE_CHECKING:
    from ..agents.computation import Computation

_flag = partial(Option, rich_help_panel="Protocol")
_COST_TITLES = "Messages", "Bound", "Data items", "Bound", "Rounds", "Time, ms"
_RELATIONS = {"exactly": "= {} = {:,}", "at most": "<= {} = {:,}", "order": "O({}): {:,}"}


@options.takes(
    *(name for name in options.OF_THE_TREES if name not in ("algorithm", "tolerate")),
    "fail_links",
    "fail_nodes",
)
def protocol(
    given: options.Given,
    algorithm: Annotated[
        str | None,
        _flag(
            metavar="NAME",
            help="long (few messages; the default) or short (of constant size). spanner: short.",
        ),
    ] = None,
    emulate: Annotated[
        bool,
        _flag(
            "--emulate",
            help="Run a process per node, over emulated links. Needs root. Default: simulate.",
        ),
    ] = False,
    delays: Annotated[
        str,
        _flag(metavar="KIND", help="In the simulation: link, or random for a draw per message."),
    ] = "link",
    trace: Annotated[
        Path | None, _flag(metavar="FILE", help="Write every message, as JSON lines.")
    ] = None,
    fail: Annotated[
        str | None,
        Option(
            metavar="SET",
            help="Activate the repairs of all-links, or with mst all-nodes or all. Default: none.",
            rich_help_panel="Failures",
        ),
    ] = None,
    compare: Annotated[
        bool,
        _flag(
            "--compare-recompute",
            help="With mst, also count the messages of building each replacement tree anew.",
        ),
    ] = False,
    summary: Annotated[bool, Option("--summary", help="Leave the trees out of the JSON.")] = False,
    as_json: options.Json = False,
) -> None:
    """Have the nodes find their own swaps, by one of the papers' distributed protocols."""
    from swaplab.controller.protocols.programs import PROTOCOLS, choose_algorithm

    from ..agents.computation import compute  # the other commands should not wait for SimPy
    from ..agents.driver import require_all_trees_feasible

    given.refuse_load("no node knows the demands of the others")
    choices = given.plan_settings
    tree, protect = choices.tree, choices.protect
    algorithm = choose_algorithm(tree, algorithm)
    only_links = protect == "all" and not PROTOCOLS[tree].replaces_nodes
    topology, choice = given.topology(), replace(given.failures, fail=fail)
    if emulate:
        require_emulable(topology)  # before the planning, which may take long
    if tree == "spt" and choices.root is None:
        require_all_trees_feasible(topology)
    failures = [one.members[0] for one in choice.choose(topology, protect).sets] if choice else []
    with progress_bar() as progress:
        central = replace(choices, protect="links" if only_links else protect).plan(
            topology, progress
        )
        computation = compute(
            central,
            algorithm=algorithm,
            emulate=emulate,
            delays=delays,
            seed=given.run_settings.seed,
            failures=failures,
            compare=compare,
            trace=trace,
            progress=progress,
        )
    notes = [*topology.notes, *computation.plan.notes]
    if only_links:
        notes.append(
            f"no paper has a protocol for the node repairs of --tree {tree}, so only links are "
            "protected; `swaplab plan` computes them centrally"
        )
    if as_json:
        print_json(computation.to_dict(summary) | {"notes": notes})
    else:
        say(*_report(computation))
    warn(notes)
    if differing := computation.record["differences"]:
        first = ", ".join(differing[:5])
        warn([f"{len(differing)} value(s) differ from the central algorithm's: {first}"], "error")
        raise Exit(1)


def _report(computation: "Computation") -> Iterator[str]:
    document = summarise_plan(computation.plan)
    record, totals = computation.record, document["totals"]
    costs: dict[str, Cost] = {**record["phases"], "total": record}
    if rebuilding := computation.rebuilding:
        costs["each tree anew"] = rebuilding
    yield table(["Phase", *_COST_TITLES], ([name, *_cells(cost)] for name, cost in costs.items()))
    if computation.activations:
        rows = (
            [
                f"{entry['kind']} {describe_element(entry['element'])}",
                ", ".join(map(describe_element, entry["activated"])) or "nothing",
                *_cells(entry),
            ]
            for entry in computation.activations
        )
        yield table(["Failure", "Activated", *_COST_TITLES], rows)
    how = "Measured over emulated links"
    if record["transport"] == "simulation":
        how = f"Simulated with {record['delays']} delays"
    yield f"{how}: the {record['algorithm']}-message protocol of {record['paper']}"
    yield (
        f"{document['topology']}: {totals['trees']} {document['tree']} tree(s), objective "
        f"{document['objective']}; {totals['swaps']} of {totals['tree_links']} links have a swap"
    )
    if rebuilding and rebuilding["failures"]:
        yield (
            f"Building the {rebuilding['failures']} replacement trees anew takes "
            f"{rebuilding['messages'] / record['messages']:.1f} times the messages and "
            f"{rebuilding['data_items'] / record['data_items']:.1f} times the data items "
            f"(simulated: {rebuilding['paper']})"
        )
    bridges, cut_nodes = (len(document["unprotectable"][kind]) for kind in ("links", "nodes"))
    yield f"Unprotectable: {bridges} bridge(s) and {cut_nodes} cut node(s)"
    yield "After O(...) stands the formula's value; the count may be a constant multiple of it"
    if totals["trees"] > 1:
        yield "Counts and bounds are sums over the trees; rounds and time are the slowest tree's"
    if not record["differences"]:
        yield "Every value equals the central algorithm's; --json lists the swaps"


def _cells(cost: Cost) -> Iterator[str]:
    for name in ("messages", "data_items"):
        bound = cost["bounds"][name]
        yield f"{cost[name]:,}"
        yield (
            _RELATIONS[bound["relation"]].format(bound["formula"], bound["value"]) if bound else "-"
        )
    yield f"{cost['rounds']:,}"
    yield f"{cost['time_ms']:,.2f}"
