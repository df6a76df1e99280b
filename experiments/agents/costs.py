"""Count what was sent, and set it beside the papers' bounds."""

from collections.abc import Iterable
from typing import Any

from swaplab.controller.planning.plan import round_significant
from swaplab.controller.protocols.bounds import TOTAL, Claim

from .transport import Delivery

Cost = dict[str, Any]


def data_items(record: tuple[Any, ...]) -> int:
    """The numbers in it, at any depth."""
    count = len(record)
    for field in record:
        if isinstance(field, tuple):
            count += data_items(field) - 1
    return count


def cost_of(deliveries: list[Delivery], claim: Claim) -> Cost:
    """Rounds and time run from the first message that is sent to the last that arrives."""
    rounds = [delivery.message.round for delivery in deliveries]
    first = min((delivery.sent_ms for delivery in deliveries), default=0.0)
    last = max((delivery.arrived_ms for delivery in deliveries), default=0.0)
    return {
        "messages": len(deliveries),
        "data_items": sum(data_items(delivery.message.records) for delivery in deliveries),
        "rounds": max(rounds) - min(rounds) + 1 if rounds else 0,
        "time_ms": round_significant(last - first),
        "bounds": {name: bound and bound._asdict() for name, bound in claim._asdict().items()},
    }


def cost_by_phase(deliveries: list[Delivery], claims: dict[str, Claim]) -> Cost:
    phases: dict[str, list[Delivery]] = {phase: [] for phase in claims if phase != TOTAL}
    for delivery in deliveries:
        phases[delivery.phase].append(delivery)
    return {
        **cost_of(deliveries, claims[TOTAL]),
        "phases": {phase: cost_of(part, claims[phase]) for phase, part in phases.items()},
    }


def over_trees(costs: Iterable[Cost]) -> Cost:
    """Counts and bounds add up. Trees do not wait for each other, so the slowest gives the rest."""
    first, *_ = costs = list(costs)
    total = {name: sum(cost[name] for cost in costs) for name in ("messages", "data_items")}
    total |= {name: max(cost[name] for cost in costs) for name in ("rounds", "time_ms")}
    total["bounds"] = {
        name: bound and bound | {"value": sum(cost["bounds"][name]["value"] for cost in costs)}
        for name, bound in first["bounds"].items()
    }
    if "phases" in first:
        total["phases"] = {
            phase: over_trees(cost["phases"][phase] for cost in costs) for phase in first["phases"]
        }
    return total
