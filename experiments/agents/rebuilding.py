"""This module counts what it would cost to build each replacement MST anew, in the simulation."""

import numpy as np

from swaplab.controller.algorithms.trees.graph import links_of
from swaplab.controller.algorithms.trees.minimum import minimum_spanning_forest
from swaplab.controller.planning.failures import Failure
from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.progress import Progress
from swaplab.controller.planning.recompute import shared_repairs
from swaplab.controller.protocols.bounds import rebuilding_claim
from swaplab.controller.protocols.labelling import Start
from swaplab.controller.protocols.node import View
from swaplab.controller.protocols.rebuilding import PAPER, make_builder
from swaplab.topologies.errors import InputError, option

from ..analysis.results import Cost
from ..spec.errors import ExperimentError
from .costs import cost_of, total_of
from .driver import ports_of
from .simulation import Simulation

MAX_MESSAGES = 30_000_000  # by the bound; about a third of them are sent


class Rebuilding(Cost):
    """This is the cost of one distributed MST computation for each failure that has a repair."""

    paper: str
    transport: str
    failures: int


def failures_to_rebuild(plan: Plan) -> list[Failure]:
    """Return the failures that need a new link, or raise an `InputError` if they cannot be run."""
    if plan.options.tree != "mst":
        raise InputError(
            f"here {option('compare_recompute')} runs a distributed MST algorithm; "
            f"use {option('tree', 'mst')}, or compare the values with `swaplab plan`"
        )
    failures = list(shared_repairs(plan))
    each = rebuilding_claim(plan.network.nodes, plan.network.links).messages
    if each and each.value * len(failures) > MAX_MESSAGES:
        raise InputError(
            f"{plan.topology.name} is too large for {option('compare_recompute')}: rebuilding "
            f"its trees could take more than {MAX_MESSAGES:,} messages; use a smaller network"
        )
    return failures


def rebuild(plan: Plan, failures: list[Failure], progress: Progress) -> Rebuilding:
    """Return the sum of the costs of building the MST that each of these failures leaves."""
    costs = []
    for done, failure in enumerate(failures):
        progress("Rebuilding trees", done, len(failures))
        costs.append(_rebuild_after(plan, failure))
    total = total_of(costs or [cost_of([], rebuilding_claim(1, 0))])
    return {"paper": PAPER, "transport": "simulation", "failures": len(failures), **total}


def _rebuild_after(plan: Plan, failure: Failure) -> Cost:
    topology, dead = plan.topology, failure.dead_links(plan.topology)
    nodes = plan.tree_to(failure.site(topology)).tree.nodes
    ports = {node: ports_of(topology, node, dead) for node in nodes if not failure.kills(node)}
    simulation = Simulation(topology)
    simulation.place({node: make_builder(View(own, None, ())) for node, own in ports.items()})
    activity = simulation.run(Start(), list(ports))  # all wake at once, which costs no message
    left, links = plan.network.without(dead)
    up = minimum_spanning_forest(left)[list(ports)]
    expected = np.sort(links[links_of(up)]).repeat(2).tolist()
    if sorted(finding.arcs[0] >> 1 for _, finding in activity.findings) != expected:
        raise ExperimentError(f"the tree built without the {failure.describe(topology)} is no MST")
    claim = rebuilding_claim(len(ports), sum(map(len, ports.values())) // 2)
    return cost_of(activity.deliveries, claim)
