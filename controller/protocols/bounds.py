"""This module evaluates, for one tree, the costs that the papers claim for their protocols."""

import math
from typing import NamedTuple

from swaplab.topologies.errors import require_choice

from ..algorithms.trees.tree import Tree
from .labelling import EXCHANGE, LABELLING
from .link_swaps import MAIN
from .node_replacements import NODE_REPLACEMENTS
from .objectives import PREPROCESSING
from .programs import Job
from .spanner_swaps import ANNOUNCEMENT, TRUE_STRETCH

TOTAL = "total"
_OBJECTIVES = {  # those that the papers make claims about
    "spt": ("dist", "sum", "incr", "max"),
    "mst": ("weight",),
    "spanner": ("stretch", "stretch-intact"),
}


class Shape(NamedTuple):
    """A shape is the sizes that the bounds depend on: n, m, n* and D of the papers."""

    nodes: int
    links: int
    closure: int
    """This counts the pairs of a node and an ancestor other than the root."""
    diameter: int
    """This is the diameter of the tree, in links."""


class Bound(NamedTuple):
    """A bound is a paper's formula for a cost, with its value for one tree."""

    relation: str
    """This is `exactly`, `at most`, or `order` for O(formula), whose constant is left open."""
    formula: str
    value: int


class Claim(NamedTuple):
    """A claim bounds the messages and data items of a phase. None means that the paper does not."""

    messages: Bound | None = None
    data_items: Bound | None = None


def shape_of(tree: Tree) -> Shape:
    """Return n, m, n* and D of a tree and the component that it spans."""
    height, diameter = dict.fromkeys(tree.nodes, 0), 0
    for node, hop in reversed(tree.up.items()):
        diameter = max(diameter, height[hop.head] + 1 + height[node])
        height[hop.head] = max(height[hop.head], 1 + height[node])
    links = sum(len(tree.topology.hops[node]) for node in tree.nodes) // 2
    closure = sum(tree.depth.values()) - len(tree.up)
    return Shape(len(tree.nodes), links, closure, diameter)


def claims(job: Job, shape: Shape) -> dict[str, Claim]:
    """Return the claim for each phase, in the order in which they start, and then for the total."""
    require_choice("tree", job.tree, _OBJECTIVES)
    require_choice("objective", job.objective, _OBJECTIVES[job.tree])
    n, m, closure, diameter = shape
    # A label has four numbers, and three for each turn. A turn at least halves the subtree.
    with_turns = job.tree == "spanner" or job.replaces_nodes
    log_n = n.bit_length() - 1
    labels = ("2m(4 + 3 log n)", 2 * m * (4 + 3 * log_n)) if with_turns else ("8m", 8 * m)
    exchange = Claim(Bound("at most", "2m", 2 * m), Bound("at most", *labels))
    if job.tree == "spanner":
        n_log_n = math.ceil(n * math.log2(n))
        crossings = (m - n + 1) * diameter
        return {
            LABELLING: Claim(_order("n log n", n_log_n)),
            EXCHANGE: exchange,
            MAIN: Claim(Bound("at most", "(m-n+1)D + n-1", crossings + n - 1)),
            TRUE_STRETCH: Claim(),
            ANNOUNCEMENT: Claim(),
            TOTAL: Claim(_order("mD + n log n", m * diameter + n_log_n)),
        }

    short = job.algorithm == "short"
    if short:
        main = Claim(Bound("exactly", "2n*", 2 * closure), _order("n*", closure))
    else:
        main = Claim(Bound("at most", "3(n-1)", 3 * (n - 1)), _order("n* + n", closure + n))
    preparation = Claim(_order("m", m) if job.tree == "spt" else _order("n", n))
    phases = {LABELLING: preparation, EXCHANGE: exchange}
    if job.tree == "mst":
        phases[PREPROCESSING] = Claim()
    elif short and job.objective in ("sum", "max"):
        phases[PREPROCESSING] = preparation
    phases[MAIN] = main
    records = data = _order("n* + m", closure + m)
    if job.replaces_nodes:
        square = _order("n^2", n * n)
        phases[NODE_REPLACEMENTS] = Claim(square if short else _order("n", n), square)
        records, data = _order("n^2 + m", n * n + m), _order("n^2 + m log n", n * n + m * log_n)
    return {**phases, TOTAL: Claim(records if short else _order("m", m), data)}


def rebuilding_claim(nodes: int, links: int) -> Claim:
    """Return the claim of Gallager, Humblet and Spira (1983) for building one MST."""
    most = 2 * links + math.ceil(5 * nodes * math.log2(nodes))
    return Claim(Bound("at most", "2m + 5n log n", most))


def activation_claim(job: Job, shape: Shape, links_lost: int) -> Claim:
    """Return the claim for one activation. `links_lost` counts the tree links that failed."""
    if job.tree == "spanner":  # the notices and the failed link make up a path of the tree
        return Claim(Bound("at most", "D-1", shape.diameter - 1))
    return Claim(data_items=_order("deg(x) n", links_lost * shape.nodes))


def _order(formula: str, value: int) -> Bound:
    return Bound("order", formula, value)
