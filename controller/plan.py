"""A plan: trees, and the swaps that repair them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from swaplab.topologies.model import Topology
from swaplab.topologies.structure import structure

from .swaps.results import LinkSwaps, NodeSwaps
from .trees.tree import Tree

FORMAT = 1


@dataclass(frozen=True)
class PlanOptions:
    """Checked choices. With a topology they determine the plan."""

    tree: str
    objective: str
    protect: str
    algorithm: str
    root: int | None
    tree_links: tuple[int, ...] | None


@dataclass(frozen=True)
class ProtectedTree:
    tree: Tree
    link_swaps: LinkSwaps
    node_swaps: NodeSwaps


@dataclass(frozen=True, repr=False)
class Plan:
    """The result of `make_plan`. Read it with `to_dict` or `summary`."""

    topology: Topology
    options: PlanOptions
    trees: tuple[ProtectedTree, ...]
    """One per destination for `spt`, else one per connected component."""
    notes: tuple[str, ...]

    @property
    def per_destination(self) -> bool:
        return self.options.tree == "spt"

    @cached_property
    def tree_to(self) -> dict[int, ProtectedTree]:
        """The tree that carries the traffic of each destination, in node order."""
        serving = {
            node: protected
            for protected in self.trees
            for node in ([protected.tree.root] if self.per_destination else protected.tree.nodes)
        }
        return dict(sorted(serving.items()))

    def summary(self) -> dict[str, Any]:
        """The choices and totals, as `swaplab plan --summary --json` prints them."""
        topology = self.topology
        weak_spots = structure(topology)
        values = [swap.value for tree in self.trees for swap in tree.link_swaps.values()]
        return {
            "format": FORMAT,
            "topology": topology.name,
            **self.settings(),
            "totals": {
                "trees": len(self.trees),
                "tree_links": sum(len(tree.tree.up) for tree in self.trees),
                "swaps": len(values),
                "node_swaps": sum(len(tree.node_swaps) for tree in self.trees),
                "mean_value": tidy(sum(values) / len(values)) if values else None,
                "worst_value": tidy(max(values, default=None)),
            },
            "unprotectable": {
                "links": [topology.link_name(link) for link in weak_spots.bridges],
                "nodes": [topology.nodes[node] for node in weak_spots.cut_nodes],
            },
            "notes": [*topology.notes, *self.notes],
        }

    def settings(self) -> dict[str, Any]:
        options = self.options
        return {
            "tree": options.tree,
            "objective": options.objective,
            "protect": options.protect,
            "algorithm": options.algorithm,
            "metric": self.topology.metric,
            "root": None if options.root is None else self.topology.nodes[options.root],
        }

    def to_dict(self) -> dict[str, Any]:
        """The whole plan, as `swaplab plan --json` prints it."""
        return {**self.summary(), "trees": [self._tree_dict(tree) for tree in self.trees]}

    def _tree_dict(self, protected: ProtectedTree) -> dict[str, Any]:
        names, link_name = self.topology.nodes, self.topology.link_name
        swaps = []
        for node, hop in sorted(protected.tree.up.items()):
            best = protected.link_swaps.get(hop.link)
            swaps.append(
                {
                    "failed": link_name(hop.link, node),
                    "swap": link_name(best.swap.link, best.swap.tail) if best else None,
                    "value": tidy(best.value) if best else None,
                }
            )
        return {
            "root": names[protected.tree.root] if self.per_destination else None,
            "links": [swap["failed"] for swap in swaps],
            "swaps": swaps,
            "node_swaps": [
                {
                    "failed": names[node],
                    "swaps": [link_name(link) for link in repair.swaps],
                    "value": tidy(repair.value),
                }
                for node, repair in sorted(protected.node_swaps.items())
            ],
        }


def tidy(value: float | None) -> float | None:
    """Drop the digits that only show the order in which floats were added."""
    return None if value is None else float(f"{value:.13g}")
