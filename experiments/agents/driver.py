"""This module runs a protocol on each tree of a plan in turn, over either transport."""

from collections.abc import Iterator
from typing import NamedTuple

from swaplab.controller.algorithms.trees.tree import Tree, forest
from swaplab.controller.planning.failures import INTACT, Failure
from swaplab.controller.planning.next_hops import arc_of
from swaplab.controller.planning.plan import Plan
from swaplab.controller.protocols.activation import LinkLost, ParentLost
from swaplab.controller.protocols.bounds import shape_of
from swaplab.controller.protocols.labelling import Start
from swaplab.controller.protocols.node import View
from swaplab.controller.protocols.programs import Job
from swaplab.topologies.errors import InputError, option
from swaplab.topologies.model import Topology

from ..spec.errors import ExperimentError
from ..testbed.child import Parent
from .transport import Activity, Transport

MAX_TREE_WORK = 1_000_000
MAX_WORK = 20_000_000


class Episode(NamedTuple):
    """An episode is the computation on one tree, or after it the answer to one failure."""

    root: int
    failure: Failure | None
    activity: Activity


def require_feasible(plan: Plan) -> None:
    """Raise an `InputError` if the protocols would not fit in memory, or would take hours.

    A tree's work is n* + m: its pairs of a node and an ancestor other than the root, and its
    network's links. For a spanner, the lengths of its spare links' cycles come on top.
    """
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
        _require_total(topology, total)


def require_all_trees_feasible(topology: Topology) -> None:
    """Refuse a tree for each destination without planning, if their links alone are too much."""
    parts = forest(topology, range(len(topology.links)), range(len(topology.nodes)))
    _require_total(topology, sum(len(part.nodes) * shape_of(part).links for part in parts))


def _require_total(topology: Topology, work: int) -> None:
    if work > MAX_WORK:
        raise InputError(
            f"{topology.name} is too large for the protocols: its trees would take more than "
            f"{MAX_WORK:,} records; use {option('root')}"
        )


def episodes(
    transport: Transport, plan: Plan, job: Job, failures: list[Failure]
) -> Iterator[Episode]:
    """Yield the computation on each tree, and then its answer to each of the failures in it.

    Of the plan, the nodes learn only which of their links are in the tree.
    """
    for root in plan.tree_roots:
        tree = plan.tree_to(root).tree
        transport.load(job, {node: _view_of(tree, node) for node in tree.nodes})
        yield Episode(root, None, transport.run(Start(), [root]))
        for failure in failures:
            if failure.site(plan.topology) in tree.depth:
                yield Episode(root, failure, _activate(transport, tree, failure))


def emulate(parent: Parent, plan: Plan, job: Job, failures: list[Failure]) -> None:
    """Run the episodes on emulated links, inside the sandbox, and hand each to the parent."""
    from .emulation import Emulation  # needs Linux

    for episode in episodes(Emulation(plan.topology), plan, job, failures):
        parent.hand_over(episode)


def ports_of(topology: Topology, node: int, dead: frozenset[int] = INTACT) -> dict[int, float]:
    """Return the weight at each port of a node whose link is not dead."""
    alive = (hop for hop in topology.hops[node] if hop.link not in dead)
    return {arc_of(topology, hop): topology.links[hop.link].weight for hop in alive}


def _view_of(tree: Tree, node: int) -> View:
    """Return all that a node knows at the start: its links' weights, its parent and children."""
    topology = tree.topology
    return View(
        ports_of(topology, node),
        arc_of(topology, tree.up[node]) if node in tree.up else None,
        tuple(arc_of(topology, tree.up[child].reverse()) for child in tree.children[node]),
    )


def _activate(transport: Transport, tree: Tree, failure: Failure) -> Activity:
    """Tell a dead node's children or a dead link's ends, and check that no message crosses it."""
    if failure.kind == "node":
        activity = transport.run(ParentLost(), tree.children[failure.element])
    else:
        ends = tree.topology.links[failure.element][:2] if failure.element in tree.links else ()
        activity = transport.run(LinkLost(failure.element), list(ends))
    dead = failure.dead_links(tree.topology)
    if any(delivery.arc >> 1 in dead for delivery in activity.deliveries):
        raise ExperimentError(f"a message crossed the failed {failure.describe(tree.topology)}")
    return activity
