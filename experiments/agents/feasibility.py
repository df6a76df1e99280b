"""Refuse, before it starts, a run that would not fit in memory or would take hours."""

from swaplab.controller.planning.plan import Plan
from swaplab.controller.protocols.bounds import shape_of
from swaplab.topologies.errors import InputError, option

MAX_TREE_WORK = 1_000_000
MAX_WORK = 20_000_000


def require_feasible(plan: Plan) -> None:
    """A tree's work is n* + m, and for a spanner also the lengths of its spare links' cycles."""
    topology, total = plan.topology, 0
    for root in plan.tree_roots:
        tree = plan.tree_to(root).tree
        shape = shape_of(tree)
        work = shape.closure + shape.links
        if plan.options.tree == "spanner":
            for hop in (hop for node in tree.nodes for hop in topology.hops[node]):
                if work <= MAX_TREE_WORK and hop.tail < hop.head and hop.link not in tree.links:
                    work += len(tree.path(hop.tail, hop.head))
        total += work
        if work > MAX_TREE_WORK:
            raise InputError(
                f"{topology.name} is too large for the protocols: a tree would take more than "
                f"{MAX_TREE_WORK:,} records; use `swaplab plan`"
            )
        # Each node of this tree has one of its own, so a huge plan need not be gone through.
        if max(total, shape.nodes * shape.links * (len(plan.rows) > 1)) > MAX_WORK:
            raise InputError(
                f"{topology.name} is too large for the protocols: its trees would take more than "
                f"{MAX_WORK:,} records; use {option('root')}"
            )
