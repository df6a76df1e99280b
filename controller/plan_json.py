"""A plan as JSON. `docs/plans.md` defines the fields."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from swaplab.topologies.model import Topology
from swaplab.topologies.structure import structure

if TYPE_CHECKING:
    from .plan import Plan, ProtectedTree

FORMAT = 1


def tidy(value: float | None) -> float | None:
    """Drop the digits that only show the order in which floats were added."""
    return None if value is None else float(f"{value:.13g}")


def settings(plan: Plan) -> dict[str, Any]:
    options = plan.options
    return {
        "tree": options.tree,
        "objective": options.objective,
        "protect": options.protect,
        "algorithm": plan.algorithm,
        "metric": plan.topology.metric,
        "root": None if options.root is None else plan.topology.nodes[options.root],
    }


def unprotectable(topology: Topology) -> dict[str, Any]:
    found = structure(topology)
    return {
        "links": [topology.link_name(link) for link in found.bridges],
        "nodes": [topology.nodes[node] for node in found.cut_nodes],
    }


def summary(plan: Plan) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "topology": plan.topology.name,
        **settings(plan),
        "totals": _totals(plan),
        "spanner": _spanner(plan),
        "unprotectable": unprotectable(plan.topology),
        "notes": [*plan.topology.notes, *plan.notes],
    }


def trees(plan: Plan) -> list[dict[str, Any]]:
    return [_tree(plan, plan.tree_to(root)) for root in plan.tree_roots]


def node_swaps(plan: Plan, protected: ProtectedTree) -> dict[int, tuple[list[int], float | None]]:
    """Per failed node, the spare links of its repair, and the value."""
    if plan.options.protect != "all":
        return {}
    tree, entries = protected.tree, {}
    for node in sorted(tree.up if plan.per_destination else tree.nodes):
        if keys := tree.children[node] if plan.per_destination else [node]:
            repairs = list(filter(None, map(protected.repair, keys)))
            links = sorted({hop.link for repair in repairs for hop in repair.hops})
            entries[node] = links, max((repair.value for repair in repairs), default=None)
    return entries


def _totals(plan: Plan) -> dict[str, Any]:
    links = swaps = 0
    total, worst = 0.0, -np.inf
    for row in plan.rows:
        values = row.value[row.swap >= 0]
        links, swaps = links + int(np.count_nonzero(row.up >= 0)), swaps + len(values)
        total, worst = total + values.sum(), values.max(initial=worst)
    return {
        "trees": len(plan.tree_roots),
        "tree_links": links,
        "swaps": swaps,
        "mean_value": tidy(total / swaps) if swaps else None,
        "worst_value": tidy(worst) if swaps else None,
    }


def _spanner(plan: Plan) -> dict[str, Any] | None:
    if plan.spanner is None:
        return None
    stretch, bound = plan.spanner
    optimal = None if bound is None else bool(np.isclose(stretch, bound, rtol=1e-8))
    return {"stretch": tidy(stretch), "lower_bound": tidy(bound), "optimal": optimal or None}


def _tree(plan: Plan, protected: ProtectedTree) -> dict[str, Any]:
    names, link_name = plan.topology.nodes, plan.topology.link_name
    swaps = []
    for node, hop in sorted(protected.tree.up.items()):
        best = protected.link_swap(node)
        swaps.append(
            {
                "failed": link_name(hop.link, node),
                "swap": link_name(best.hops[0].link, best.hops[0].tail) if best else None,
                "value": tidy(best.value) if best else None,
            }
        )
    return {
        "root": names[protected.tree.root] if plan.per_destination else None,
        "links": [swap["failed"] for swap in swaps],
        "swaps": swaps,
        "node_swaps": [
            {"failed": names[node], "swaps": list(map(link_name, links)), "value": tidy(value)}
            for node, (links, value) in node_swaps(plan, protected).items()
        ],
    }
