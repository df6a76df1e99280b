"""The predicted demands that do not arrive. `docs/traffic.md` defines the fields."""

import statistics
from collections.abc import Sequence
from typing import TypedDict

from swaplab.controller.planning.loads import demands_of
from swaplab.controller.planning.plan import Plan, round_significant
from swaplab.controller.schemes.link_loads import Loads
from swaplab.topologies.errors import InputError, option


class LostTraffic(TypedDict):
    """What one state of the network loses: in Mbit/s, and as shares of all demands."""

    lost: float
    lost_share: float
    unrepaired_share: float
    cut_off: float
    dropped: float
    looped: float


class LossTotals(TypedDict):
    """The shares of all demands that one phase loses, over all failures."""

    lost_share_mean: float
    lost_share_max: float
    unrepaired_share_mean: float
    unrepaired_share_max: float


def total_demand(plan: Plan) -> float:
    """Return the Mbit/s to the plan's destinations, or raise an `InputError` if there are none."""
    demands = demands_of(plan.topology)
    if total := float(demands.mbit_per_s[plan.destinations].sum()):
        return total
    root = plan.topology.nodes[plan.destinations[0]]
    raise InputError(f"{demands.origin} has no demand to {root}; choose another {option('root')}")


def lost_of(loads: Loads, total: float) -> LostTraffic:
    """Return what these loads lack of the `total` demand."""
    unrepaired = loads.dropped + loads.looped
    return {
        "lost": round_significant(loads.cut_off + unrepaired),
        "lost_share": round_significant((loads.cut_off + unrepaired) / total),
        "unrepaired_share": round_significant(unrepaired / total),
        "cut_off": round_significant(loads.cut_off),
        "dropped": round_significant(loads.dropped),
        "looped": round_significant(loads.looped),
    }


def loss_totals(states: Sequence[LostTraffic]) -> LossTotals:
    """Return the mean and the worst over these states, those that lose nothing included."""
    lost, unrepaired = [s["lost_share"] for s in states], [s["unrepaired_share"] for s in states]
    return {
        "lost_share_mean": round_significant(statistics.fmean(lost)),
        "lost_share_max": max(lost),
        "unrepaired_share_mean": round_significant(statistics.fmean(unrepaired)),
        "unrepaired_share_max": max(unrepaired),
    }


def describe_loss(share: float) -> str:
    """Return a share in percent, such that a loss never reads as 0, nor a remainder as 100."""
    if share in (0, 1):
        return f"{share:.0%}"
    return "<0.1%" if share < 0.001 else f"{min(share, 0.999):.1%}"
