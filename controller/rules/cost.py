"""This module counts what a plan's rules take up in the switches."""

from typing import TypedDict

from ..planning.plan import Plan
from .model import Rules, count_flows, count_groups


class RuleCost(TypedDict):
    """A cost counts rules in all switches, and in the fullest. `docs/plans.md` has the fields."""

    flows: int
    groups: int
    labels: int
    unprotected_flows: int
    most_flows: int
    most_groups: int


def cost_of(plan: Plan, rules: Rules) -> RuleCost:
    """Return the cost of the rules that a plan was compiled to."""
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
