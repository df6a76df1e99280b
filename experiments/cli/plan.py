"""`swaplab plan`"""

from typing import Annotated, Any

from typer import Option

from swaplab.controller import Plan
from swaplab.controller.failures import describe_element

from . import options
from .output import print_json, say, table, warn
from .planning import takes_plan


@takes_plan
def plan(
    computed: Plan,
    summary: Annotated[bool, Option("--summary", help="Print only the totals.")] = False,
    as_json: options.Json = False,
) -> None:
    """Compute the trees and the best swap for each link and node."""
    document = computed.summary() if summary else computed.to_dict()
    if as_json:
        print_json(document)
    else:
        for tree in document.get("trees", ()):
            _print_tree(tree)
        _print_totals(document)
    warn(document["notes"])


def _print_tree(tree: dict[str, Any]) -> None:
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
            ", ".join(map(describe_element, entry["swaps"])) or "none",
            _value(entry["value"]),
        )
        for entry in tree["node_swaps"]
    ]
    say("Shared tree" if tree["root"] is None else f"Tree to {tree['root']}")
    say(table(["Failure", "Swap", "Value"], rows))


def _print_totals(document: dict[str, Any]) -> None:
    totals, unprotectable = document["totals"], document["unprotectable"]
    say(
        f"{document['topology']}: {totals['trees']} {document['tree']} tree(s), "
        f"objective {document['objective']}, weights from {document['metric']}",
        f"{totals['swaps']} of {totals['tree_links']} tree links have a swap; "
        f"mean value {_value(totals['mean_value'])}, worst {_value(totals['worst_value'])}",
    )
    for title, kind in (("links (bridges)", "links"), ("nodes (cut nodes)", "nodes")):
        say(f"Unprotectable {title}: {', '.join(map(describe_element, unprotectable[kind])) or 0}")


def _value(value: float | None) -> str:
    return "-" if value is None else f"{value:.6g}"
