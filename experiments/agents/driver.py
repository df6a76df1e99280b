"""Run a job on each tree of a plan, one after another, over either transport."""

from collections.abc import Iterator
from typing import NamedTuple

from swaplab.controller.algorithms.trees.tree import Tree
from swaplab.controller.planning.failures import Failure
from swaplab.controller.planning.plan import Plan
from swaplab.controller.protocols.activation import LinkLost, ParentLost
from swaplab.controller.protocols.labelling import Start
from swaplab.controller.protocols.node import View
from swaplab.controller.protocols.programs import Job

from ..spec.errors import ExperimentError
from ..testbed.child import Parent
from .transport import Activity, Transport, arc_of


class Episode(NamedTuple):
    """The computation on one tree, or after it the answer to one failure."""

    root: int
    failure: Failure | None
    activity: Activity


def episodes(
    transport: Transport, plan: Plan, job: Job, failures: list[Failure]
) -> Iterator[Episode]:
    """Of the plan, the nodes learn only which of their links are in the tree."""
    for root in plan.tree_roots:
        tree = plan.tree_to(root).tree
        transport.load(job, {node: view_of(tree, node) for node in tree.nodes})
        yield Episode(root, None, transport.run(Start, [root]))
        for failure in failures:
            if _lies_in(failure, tree):
                yield Episode(root, failure, _activate(transport, tree, failure))


def emulate(parent: Parent, plan: Plan, job: Job, failures: list[Failure]) -> None:
    """The sandbox's side."""
    from .emulation import Emulation  # needs Linux

    for episode in episodes(Emulation(plan.topology), plan, job, failures):
        parent.hand_over(episode)


def view_of(tree: Tree, node: int) -> View:
    topology = tree.topology
    return View(
        {arc_of(topology, hop): topology.links[hop.link].weight for hop in topology.hops[node]},
        arc_of(topology, tree.up[node]) if node in tree.up else None,
        tuple(arc_of(topology, tree.up[child].reverse()) for child in tree.children[node]),
    )


def _lies_in(failure: Failure, tree: Tree) -> bool:
    node = failure.element if failure.kind == "node" else tree.topology.links[failure.element].a
    return node in tree.depth


def _activate(transport: Transport, tree: Tree, failure: Failure) -> Activity:
    if failure.kind == "node":
        activity = transport.run(ParentLost, tree.children[failure.element])
    else:
        below = [node for node, hop in tree.up.items() if hop.link == failure.element]
        activity = transport.run(LinkLost, below)
    dead = failure.dead_links(tree.topology)
    if any(delivery.arc >> 1 in dead for delivery in activity.deliveries):
        raise ExperimentError(f"a message crossed the failed {failure.describe(tree.topology)}")
    return activity
