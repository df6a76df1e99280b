"""This module draws a plan into a file, with no emulation."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from swaplab.controller.planning.plan import Plan, describe_trees
from swaplab.topologies.errors import InputError
from swaplab.topologies.model import Topology

from ..results.document import describe_topology
from ..results.own_files import write_own
from .map_figure import map_figure
from .network_map import draw_network
from .style import render

MAX_NODES = 1_000
MAX_LINKS = 5_000


def require_drawable(topology: Topology) -> None:
    """Raise an `InputError` if a network is too large to draw."""
    if len(topology.nodes) > MAX_NODES or len(topology.links) > MAX_LINKS:
        raise InputError(
            f"{topology.name} is too large to draw (the limits are {MAX_NODES:,} nodes and "
            f"{MAX_LINKS:,} links); drop --draw"
        )


def draw_plan(plan: Plan, path: Path) -> list[str]:
    """Draw a plan in the format that the name's ending gives, and return notes for the user."""
    topology, notes = plan.topology, []
    if plan.per_destination and plan.options.root is None:
        plan = replace(plan, options=replace(plan.options, root=0), rows=plan.rows[:1])
        notes.append(f"the drawing shows the tree to {topology.nodes[0]}; --root chooses another")
    drawing = draw_network(describe_topology(plan))
    content, more = render(
        partial(map_figure, drawing, list(describe_trees(plan))), path.suffix[1:].lower()
    )
    write_own({path: content})
    return [f"saved the drawing as {path}. {drawing['note']}", *notes, *more]
