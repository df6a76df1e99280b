"""This module counts what the agents sent, and sets it beside the papers' bounds."""

from collections.abc import Sequence
from typing import Any, Literal

from swaplab.controller.planning.plan import round_significant
from swaplab.controller.protocols.bounds import TOTAL, Bound, Claim

from ..analysis.results import BoundEntry, Cost, CostByPhase
from .transport import Delivery


def data_items(record: tuple[Any, ...]) -> int:
    """Count the numbers in a message's record, at any depth."""
    count = len(record)
    for field in record:
        if isinstance(field, tuple):
            count += data_items(field) - 1
    return count


def cost_of(deliveries: list[Delivery], claim: Claim) -> Cost:
    """Return the cost of these messages, with the bounds that a paper claims for it.

    Rounds and time run from the first message that is sent to the last that arrives.
    """
    rounds = [delivery.message.round for delivery in deliveries]
    first = min((delivery.sent_ms for delivery in deliveries), default=0.0)
    last = max((delivery.arrived_ms for delivery in deliveries), default=0.0)
    return {
        "messages": len(deliveries),
        "data_items": sum(data_items(delivery.message.records) for delivery in deliveries),
        "rounds": max(rounds) - min(rounds) + 1 if rounds else 0,
        "time_ms": round_significant(last - first),
        "bounds": {"messages": _entry(claim.messages), "data_items": _entry(claim.data_items)},
    }


def cost_by_phase(deliveries: list[Delivery], claims: dict[str, Claim]) -> CostByPhase:
    """Return the cost of one tree's messages, in all and for each phase."""
    phases: dict[str, list[Delivery]] = {phase: [] for phase in claims if phase != TOTAL}
    for delivery in deliveries:
        phases[delivery.phase].append(delivery)
    return {
        **cost_of(deliveries, claims[TOTAL]),
        "phases": {phase: cost_of(part, claims[phase]) for phase, part in phases.items()},
    }


def over_trees(costs: Sequence[CostByPhase]) -> CostByPhase:
    """Return the cost of all trees together.

    Counts and bounds add up. Trees do not wait for each other, so the slowest gives the rest.
    """
    phases = {
        name: total_of([cost["phases"][name] for cost in costs]) for name in costs[0]["phases"]
    }
    return {**total_of(costs), "phases": phases}


def total_of(costs: Sequence[Cost]) -> Cost:
    """Return the sums of the counts and bounds, with the slowest one's rounds and time."""

    def bound(name: Literal["messages", "data_items"]) -> BoundEntry | None:
        bounds = [entry for cost in costs if (entry := cost["bounds"][name])]
        return bounds[0] | {"value": sum(entry["value"] for entry in bounds)} if bounds else None

    return {
        "messages": sum(cost["messages"] for cost in costs),
        "data_items": sum(cost["data_items"] for cost in costs),
        "rounds": max(cost["rounds"] for cost in costs),
        "time_ms": max(cost["time_ms"] for cost in costs),
        "bounds": {"messages": bound("messages"), "data_items": bound("data_items")},
    }


def _entry(bound: Bound | None) -> BoundEntry | None:
    return bound and {"relation": bound.relation, "formula": bound.formula, "value": bound.value}
