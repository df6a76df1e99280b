"""This module holds a plan: trees, and the swap edges that repair them.

A plan is stored as arrays. It is read one tree at a time, or as JSON, whose types are here too.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, NotRequired, TypeVar

import numpy as np
from typing_extensions import TypedDict  # Pydantic takes that of `typing` only from Python 3.12

from swaplab.topologies.model import Hop, Topology
from swaplab.topologies.structure import structure

from ..algorithms.compiled import Floats, Stored
from ..algorithms.swaps.arrays import Chains, arcs_of, links_in
from ..algorithms.tree_kinds import LOAD, TREE_KINDS
from ..algorithms.trees.graph import Network, links_of
from ..algorithms.trees.tree import Tree, forest, rooted
from .answers import Answers
from .next_hops import Routing, no_routing, routing_along

FORMAT = 1

_Number = TypeVar("_Number", float, float | None)
LinkName = list[str | int]
"""JSON names a link by its two ends, and then by its key if it has parallel links."""
ElementName = str | LinkName
"""This is the name of a node or of a link."""


class LinkSwapEntry(TypedDict):
    """This is a tree link with its best swap edge. A bridge has none."""

    failed: LinkName
    swap: LinkName | None
    value: float | None


class NodeSwapEntry(TypedDict):
    """This is a node with the swap edges that repair its failure."""

    failed: str
    swaps: list[LinkName]
    value: float | None


class TreeEntry(TypedDict):
    """This is one tree of a plan's JSON. `root` is null if all destinations share the tree."""

    root: str | None
    links: list[LinkName]
    swaps: list[LinkSwapEntry]
    node_swaps: list[NodeSwapEntry]


class PlanChoices(TypedDict):
    """These are the choices that a plan was made with, once the defaults are filled in."""

    tree: str
    objective: str
    protect: str
    algorithm: str
    metric: str
    root: str | None
    tolerate: NotRequired[int]


class PlanTotals(TypedDict):
    """These count a plan's trees, tree links and link swaps, and sum up the swaps' values."""

    trees: int
    tree_links: int
    swaps: int
    mean_value: float | None
    worst_value: float | None


class SpannerEntry(TypedDict):
    """This is a spanner's stretch. `optimal` is true if that is proved least, and else null."""

    stretch: float
    lower_bound: float | None
    optimal: bool | None


class Balance(TypedDict):
    """This is what the objective `load` gains over `dist` under link failures, and its cost."""

    swaps_changed: int
    worst_peak: float | None
    mean_peak: float | None
    worst_peak_of_dist: float | None
    mean_peak_of_dist: float | None
    mean_stretch: float
    worst_stretch: float


class Unprotectable(TypedDict):
    """These are the bridges and the cut nodes, whose failure splits the network."""

    links: list[LinkName]
    nodes: list[str]


class PlanSummary(PlanChoices):
    """This is a plan's JSON without its trees. `docs/plans.md` defines the fields."""

    format: int
    topology: str
    totals: PlanTotals
    spanner: SpannerEntry | None
    unprotectable: Unprotectable
    notes: list[str]
    balance: Balance | None


@dataclass(frozen=True)
class PlanOptions:
    """These are the checked choices that, with a topology, determine a plan."""

    tree: str
    objective: str
    protect: str
    algorithm: str | None
    root: int | None
    tree_links: tuple[int, ...] | None
    tolerate: int = 1

    @property
    def tree_objective(self) -> str:
        """This is the objective for one tree by itself. `load` starts from the swaps of `dist`."""
        return "dist" if self.objective == LOAD else self.objective


class Row(NamedTuple):
    """A row holds one forest and its swaps, as arrays that are indexed by node.

    `up` is the arc to each node's parent. `algorithms/swaps/arrays.py` explains the other arrays.
    """

    up: Stored
    swap: Stored
    value: Floats
    repairs: Chains | None = None
    repair_value: Floats | None = None


class Swap(NamedTuple):
    """A swap is the spare links that repair one failure, with the objective's value for them."""

    hops: tuple[Hop, ...]
    value: float


class SpannerQuality(NamedTuple):
    """This is a spanner's stretch, with a stretch that no tree is below, if one is known."""

    stretch: float
    lower_bound: float | None

    @property
    def is_optimal(self) -> bool:
        """This holds if the bound proves that no tree has a lower stretch."""
        return math.isclose(self.stretch, self.lower_bound or 0, rel_tol=1e-8)


@dataclass(frozen=True)
class ProtectedTree:
    """A protected tree is one rooted tree of a plan, with the swaps for its links and nodes."""

    tree: Tree
    row: Row

    def link_swap(self, below: int) -> Swap | None:
        """Return the swap for the link from a node to its parent, or None for a bridge."""
        arc = int(self.row.swap[below])
        return None if arc < 0 else Swap((self.hop(arc),), float(self.row.value[below]))

    def repair(self, node: int) -> Swap | None:
        """Return the swaps for a node failure, or None if there are none.

        In a shared tree it is `node` that fails. In a tree to one destination it is the parent of
        `node`, and the repair is the one that starts from `node`.
        """
        chains, value = self.row.repairs, self.row.repair_value
        if chains is None or value is None or math.isnan(value[node]):
            return None
        hops = map(self.hop, arcs_of(chains, node).tolist())
        return Swap(tuple(hops), float(value[node]))

    def hop(self, arc: int) -> Hop:
        """Return the direction of a link that an arc number in the arrays stands for."""
        return self.tree.topology.arcs[arc]


@dataclass(frozen=True, repr=False, eq=False)
class Plan:
    """A plan holds a network's routing trees and their swaps. `make_plan` makes one.

    Read it with `to_dict` or `summary`.
    """

    topology: Topology
    network: Network
    options: PlanOptions
    algorithm: str
    rows: tuple[Row, ...]
    """There is one row for each destination with `spt`, and else one in all."""
    spanner: SpannerQuality | None
    notes: tuple[str, ...]
    answers: Answers | None = None
    """In a run of a scheme that stands on a public interface, these are that scheme's tables."""
    balance: Balance | None = None

    @property
    def per_destination(self) -> bool:
        """This holds if each destination has a tree of its own, and not one that all share."""
        return TREE_KINDS[self.options.tree].shared_forest is None

    @property
    def destinations(self) -> range:
        """These are the nodes that traffic is routed to: all, or only the chosen root."""
        root = self.options.root
        return range(len(self.topology.nodes)) if root is None else range(root, root + 1)

    @property
    def tree_roots(self) -> list[int]:
        """These are the destinations for `spt`, and else one node of each connected component."""
        if self.per_destination:
            return list(self.destinations)
        return np.flatnonzero(self.rows[0].up < 0).tolist()

    @cached_property
    def routing(self) -> Routing:
        """This is every node's next hop to every destination, while nothing has failed."""
        if not self.per_destination:
            return routing_along(self.network, self.rows[0].up)
        routing = no_routing(self.network.nodes)
        routing[self.destinations] = [row.up for row in self.rows]
        return routing

    def up_to(self, destination: int) -> Stored:
        """Return that destination's row of `routing`."""
        if self.per_destination:
            return self.rows[destination - self.destinations.start].up
        up: Stored = self.routing[destination]
        return up

    def tree_to(self, destination: int) -> ProtectedTree:
        """Return the tree that carries the traffic to a node."""
        if not self.per_destination:
            return self._shared_trees[destination]
        row = self.rows[destination - self.destinations.start]
        return ProtectedTree(rooted(self.topology, links_of(row.up).tolist(), destination), row)

    @cached_property
    def _shared_trees(self) -> dict[int, ProtectedTree]:
        (row,) = self.rows
        trees = forest(self.topology, links_of(row.up).tolist(), self.tree_roots)
        return {n: p for tree in trees for p in [ProtectedTree(tree, row)] for n in tree.nodes}

    def summary(self) -> dict[str, Any]:
        """Return the choices and totals, as `swaplab plan --summary --json` prints them."""
        return dict(summarise_plan(self))

    def to_dict(self) -> dict[str, Any]:
        """Return the whole plan, as `swaplab plan --json` prints it."""
        return {**self.summary(), "trees": list(describe_trees(self))}


def round_significant(value: _Number) -> _Number:
    """Drop the digits that only show the order in which floats were added."""
    return None if value is None else float(f"{value:.13g}")


def describe_options(plan: Plan) -> PlanChoices:
    """Return the plan's choices, as its JSON and a result's `settings` show them."""
    options = plan.options
    return {
        "tree": options.tree,
        "objective": options.objective,
        "protect": options.protect,
        "algorithm": plan.algorithm,
        "metric": plan.topology.metric,
        "root": None if options.root is None else plan.topology.nodes[options.root],
        "tolerate": options.tolerate,
    }


def unprotectable(topology: Topology) -> Unprotectable:
    """Return the names of the links and nodes whose failure no swap can repair."""
    found = structure(topology)
    return {
        "links": [topology.link_name(link) for link in found.bridges],
        "nodes": [topology.nodes[node] for node in found.cut_nodes],
    }


def summarise_plan(plan: Plan) -> PlanSummary:
    """Return what `Plan.summary` does, with a type for each key."""
    return {
        "format": FORMAT,
        "topology": plan.topology.name,
        **describe_options(plan),
        "totals": _totals(plan),
        "spanner": _spanner(plan),
        "unprotectable": unprotectable(plan.topology),
        "notes": [*plan.topology.notes, *plan.notes],
        "balance": plan.balance,
    }


def describe_trees(plan: Plan) -> Iterator[TreeEntry]:
    """Yield each tree with its swaps, as the plan's JSON shows it."""
    return (_tree(plan, plan.tree_to(root)) for root in plan.tree_roots)


def node_swaps(plan: Plan, protected: ProtectedTree) -> dict[int, tuple[list[int], float | None]]:
    """Return, for each node that can fail, the spare links of its repair and their value."""
    chains, values = protected.row.repairs, protected.row.repair_value
    if chains is None or values is None:
        return {}
    tree, entries = protected.tree, {}
    for node in sorted(tree.up if plan.per_destination else tree.nodes):
        if keys := tree.children[node] if plan.per_destination else [node]:
            known = (value for value in map(values.item, keys) if not math.isnan(value))
            entries[node] = links_in(chains, keys), max(known, default=None)
    return entries


def _totals(plan: Plan) -> PlanTotals:
    links = swaps = 0
    total, worst = 0.0, -np.inf
    for row in plan.rows:
        values = row.value[row.swap >= 0]
        links, swaps = links + int(np.count_nonzero(row.up >= 0)), swaps + len(values)
        total, worst = total + values.sum(), values.max(initial=worst)
    return {
        "trees": len(plan.tree_roots),
        "tree_links": links,
        "swaps": swaps,
        "mean_value": round_significant(total / swaps) if swaps else None,
        "worst_value": round_significant(worst) if swaps else None,
    }


def _spanner(plan: Plan) -> SpannerEntry | None:
    if plan.spanner is None:
        return None
    stretch, bound = plan.spanner
    return {
        "stretch": round_significant(stretch),
        "lower_bound": round_significant(bound),
        "optimal": plan.spanner.is_optimal or None,
    }


def _tree(plan: Plan, protected: ProtectedTree) -> TreeEntry:
    names, link_name = plan.topology.nodes, plan.topology.link_name
    swaps: list[LinkSwapEntry] = []
    for node, hop in sorted(protected.tree.up.items()):
        best = protected.link_swap(node)
        swaps.append(
            {
                "failed": link_name(hop.link, node),
                "swap": link_name(best.hops[0].link, best.hops[0].tail) if best else None,
                "value": round_significant(best.value) if best else None,
            }
        )
    return {
        "root": names[protected.tree.root] if plan.per_destination else None,
        "links": [swap["failed"] for swap in swaps],
        "swaps": swaps,
        "node_swaps": [
            {
                "failed": names[node],
                "swaps": list(map(link_name, links)),
                "value": round_significant(value),
            }
            for node, (links, value) in node_swaps(plan, protected).items()
        ],
    }
