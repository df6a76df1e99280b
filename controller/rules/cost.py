"""This module counts what a plan's rules take up in the switches."""

from typing import TypedDict

from swaplab.topologies.gc_pause import no_collection

from ..planning.plan import Plan
from ..planning.progress import Progress, no_progress
from .compiler import compile_rules
from .model import count_flows, count_groups


class RuleCost(TypedDict):
    """A cost counts rules in all switches, and in the fullest. `docs/plans.md` has the fields."""

    flows: int
    groups: int
    labels: int
    unprotected_flows: int
    most_flows: int
    most_groups: int


def cost_of(plan: Plan, progress: Progress = no_progress) -> RuleCost:
    """Compile a plan to the rules of `swap`, and return their cost."""
    with no_collection():
        rules = compile_rules(plan, progress)
    return RuleCost(
        flows=count_flows(rules),
        groups=count_groups(rules),
        labels=len({flow.match.label for switch in rules for flow in switch.flows} - {None}),
        unprotected_flows=unprotected_flows(plan),
        most_flows=max(len(switch.flows) for switch in rules),
        most_groups=max(len(switch.groups) for switch in rules),
    )


def unprotected_flows(plan: Plan) -> int:
    """Return the number of flow entries that routing without repairs would need."""
    return sum(len(plan.tree_to(root).tree.nodes) for root in plan.destinations)
