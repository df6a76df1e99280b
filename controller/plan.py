"""A plan: trees, and the swaps that repair them. It is stored as arrays, and read through views."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from swaplab.topologies.model import Hop, Topology

from . import plan_json
from .compiled import Floats, Stored
from .routing import Routing, hop_of, no_routing, routing_along
from .trees.graph import Network
from .trees.tree import Tree, forest, rooted


@dataclass(frozen=True)
class PlanOptions:
    """Checked choices. With a topology they determine the plan."""

    tree: str
    objective: str
    protect: str
    algorithm: str | None
    root: int | None
    tree_links: tuple[int, ...] | None


class Row(NamedTuple):
    """One forest and its swaps, by node. `swaps/results.py` explains the arrays."""

    up: Stored
    swap: Stored
    value: Floats
    first_repair: Stored | None = None
    repair_arcs: Stored | None = None
    repair_value: Floats | None = None


class Swap(NamedTuple):
    hops: tuple[Hop, ...]
    value: float


class SpannerQuality(NamedTuple):
    stretch: float
    lower_bound: float | None


@dataclass(frozen=True)
class ProtectedTree:
    tree: Tree
    row: Row

    def link_swap(self, below: int) -> Swap | None:
        """The swap for the link above a node; None for a bridge."""
        arc = int(self.row.swap[below])
        return None if arc < 0 else Swap((self.hop(arc),), float(self.row.value[below]))

    def repair(self, node: int) -> Swap | None:
        """For a shared tree, of this node's failure. Else of its parent's, from this node."""
        _, _, _, first, arcs, value = self.row
        if first is None or arcs is None or value is None or math.isnan(value[node]):
            return None
        hops = map(self.hop, arcs[first[node] : first[node + 1]].tolist())
        return Swap(tuple(hops), float(value[node]))

    def hop(self, arc: int) -> Hop:
        return hop_of(self.tree.topology, arc)


@dataclass(frozen=True, repr=False, eq=False)
class Plan:
    """The result of `make_plan`. Read it with `to_dict` or `summary`."""

    topology: Topology
    network: Network
    options: PlanOptions
    algorithm: str
    rows: tuple[Row, ...]
    """One per destination for `spt`, else one in all."""
    spanner: SpannerQuality | None
    notes: tuple[str, ...]

    @property
    def per_destination(self) -> bool:
        return self.options.tree == "spt"

    @property
    def destinations(self) -> range:
        root = self.options.root
        return range(len(self.topology.nodes)) if root is None else range(root, root + 1)

    @property
    def tree_roots(self) -> list[int]:
        """One per destination for `spt`, else one per connected component."""
        if self.per_destination:
            return list(self.destinations)
        return np.flatnonzero(self.rows[0].up < 0).tolist()

    @cached_property
    def routing(self) -> Routing:
        if not self.per_destination:
            return routing_along(self.network, self.rows[0].up)
        routing = no_routing(self.network.nodes)
        routing[self.destinations] = [row.up for row in self.rows]
        return routing

    def tree_to(self, destination: int) -> ProtectedTree:
        """The tree that carries the traffic to a node."""
        if not self.per_destination:
            return self._shared_trees[destination]
        row = self.rows[destination - self.destinations.start]
        return ProtectedTree(rooted(self.topology, _links(row), destination), row)

    @cached_property
    def _shared_trees(self) -> dict[int, ProtectedTree]:
        (row,) = self.rows
        trees = forest(self.topology, _links(row), self.tree_roots)
        return {n: p for tree in trees for p in [ProtectedTree(tree, row)] for n in tree.nodes}

    def summary(self) -> dict[str, Any]:
        """The choices and totals, as `swaplab plan --summary --json` prints them."""
        return plan_json.summary(self)

    def to_dict(self) -> dict[str, Any]:
        """The whole plan, as `swaplab plan --json` prints it."""
        return {**self.summary(), "trees": plan_json.trees(self)}


def _links(row: Row) -> list[int]:
    links: list[int] = (row.up[row.up >= 0] >> 1).tolist()
    return links
