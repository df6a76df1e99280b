"""This module makes a plan for the switches from the swaps that the agents found."""

from dataclasses import replace

from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.progress import Progress, no_progress

from ..analysis.results import Precomputation
from ..spec.errors import ExperimentError
from .computation import compute


def distributed_plan(plan: Plan, progress: Progress = no_progress) -> tuple[Plan, Precomputation]:
    """Run the agents over emulated links on the trees of `plan`, which needs root.

    Return the plan with their swaps, and the result's `protocol`.
    """
    computation = compute(plan, emulate=True, progress=progress)
    if differing := computation.record["differences"]:
        raise ExperimentError(
            f"the agents and the central planner disagree on {len(differing)} value(s), "
            f"such as that of {differing[0]}"
        )
    complete = with_central_repairs(computation.plan, plan)
    borrowed = ["trees"] if complete is computation.plan else ["trees", "node repairs"]
    borrowed += ["repairs of further failures"] * (plan.options.tolerate > 1)
    return complete, {**computation.record, "from_planner": borrowed}


def with_central_repairs(found: Plan, central: Plan) -> Plan:
    """Add the node repairs that `central` has and for which there is no protocol."""
    if found.options.protect == central.options.protect:
        return found
    rows = tuple(
        theirs._replace(swap=ours.swap, value=ours.value)
        for ours, theirs in zip(found.rows, central.rows, strict=True)
    )
    note = (
        "the agents found the link swaps; the node repairs are the central planner's, since no "
        f"paper has a protocol for those of --tree {central.options.tree}"
    )
    return replace(found, options=central.options, rows=rows, notes=(*found.notes, note))
