"""This module lists the protocols, which say what each node runs for a kind of tree."""

from collections.abc import Callable
from typing import NamedTuple

from swaplab.topologies.errors import require_choice

from ..algorithms.swaps.spanner_stretch import against_intact
from . import activation, labelling, link_swaps, node_replacements, objectives
from . import spanner_swaps as spanner
from .labelling import Labelled, label_tree
from .link_swaps import MAIN, Shell, find_link_swap
from .node import Kind, Node, Steps, View
from .objectives import PREPROCESSING, SHORTEST_PATH_OBJECTIVES, TreeWeight

_SHELLS: dict[str, Shell] = {"long": link_swaps.search_long, "short": link_swaps.search_short}

MESSAGE_KINDS: tuple[Kind, ...] = (
    *(labelling.Depth, labelling.Size, labelling.Place, labelling.Label),
    *(objectives.Subtree, objectives.Height, objectives.Weight),
    *(link_swaps.Enabling, link_swaps.Candidate, link_swaps.BestFor),
    *(node_replacements.Ancestor, node_replacements.Offer, node_replacements.Replacement),
    *(activation.Activate, activation.Join),
    *(spanner.Crossing, spanner.Stretch, spanner.Chosen, spanner.Notice),
)
"""These are all the kinds of record that may cross a link."""


class Job(NamedTuple):
    """A job is what every node is told to compute."""

    tree: str
    objective: str
    algorithm: str
    replaces_nodes: bool


def _shortest_path_tree(node: Node, job: Job) -> Steps[None]:
    require_choice("objective", job.objective, SHORTEST_PATH_OBJECTIVES)
    labels = yield from label_tree(node, with_turns=False)
    objective = SHORTEST_PATH_OBJECTIVES[job.objective](node, labels)
    # This convergecast is the first of the long protocol's three passes.
    yield from objective.prepare(MAIN if job.algorithm == "long" else PREPROCESSING)
    yield from find_link_swap(_SHELLS[job.algorithm], objective)


def _minimum_tree(node: Node, job: Job) -> Steps[None]:
    require_choice("objective", job.objective, ("weight",))
    labels = yield from label_tree(node, with_turns=job.replaces_nodes)
    objective, short = TreeWeight(node, labels), job.algorithm == "short"
    yield from objective.prepare(PREPROCESSING)
    if job.replaces_nodes:
        node.spawn(_replace_nodes(node, labels, objective.total, short))
    arcs = yield from find_link_swap(_SHELLS[job.algorithm], objective)
    activation.stand_by(node, activation.LinkLost, arcs, short)


def _replace_nodes(node: Node, labels: Labelled, tree_weight: float, short: bool) -> Steps[None]:
    arcs = yield from node_replacements.replace_nodes(node, labels, tree_weight, short)
    activation.stand_by(node, activation.ParentLost, arcs, short)


def _spanner(node: Node, job: Job) -> Steps[None]:
    intact = against_intact(job.objective)
    labels = yield from label_tree(node, with_turns=True)
    yield from spanner.find_swap(node, labels, intact)


class Protocol(NamedTuple):
    """A protocol is the program that every node runs for one kind of tree, and its source."""

    program: Callable[[Node, Job], Steps[None]]
    algorithms: tuple[str, ...]
    """These are its variants, by the length of their messages. The first is the default."""
    paper: str
    replaces_nodes: bool = False
    activates: bool = True
    """This holds if the nodes can put a repair to use when they are told of a failure."""


PROTOCOLS = {
    "spt": Protocol(
        _shortest_path_tree,
        ("long", "short"),
        "Flocchini, Pagli, Prencipe, Santoro and Widmayer 2008",
        activates=False,
    ),
    "mst": Protocol(
        _minimum_tree,
        ("long", "short"),
        "Flocchini, Mesa Enriquez, Pagli, Prencipe and Santoro 2007",
        replaces_nodes=True,
    ),
    "spanner": Protocol(_spanner, ("short",), "Das, Gfeller and Widmayer 2010"),
}


def choose_algorithm(tree: str, algorithm: str | None) -> str:
    """Return the named variant of a tree's protocol, or its default. Refuse an unknown one."""
    require_choice("tree", tree, PROTOCOLS)
    algorithm = PROTOCOLS[tree].algorithms[0] if algorithm is None else algorithm
    require_choice(f"{tree} protocol", algorithm, PROTOCOLS[tree].algorithms)
    return algorithm


def make_node(job: Job, view: View) -> Node:
    """Return a node that runs a job. It waits for a message, or at the root for `Start`."""
    node = Node(view)
    node.spawn(PROTOCOLS[job.tree].program(node, job))
    return node
