"""Node replacements of a minimum spanning tree: Kruskal's algorithm on the pieces left.

As defined by Flocchini, Mesa Enriquez, Pagli, Prencipe and Santoro (2007), with the failure of
the root added. O(n·m·log n) time.
"""

from ..trees.minimum import acyclic_subset, by_weight
from ..trees.tree import Tree
from .results import NodeSwap, NodeSwaps


def surviving_links(tree: Tree, failed: int) -> frozenset[int]:
    return tree.links - {hop.link for hop in tree.topology.hops[failed]}


def usable_spares(tree: Tree, failed: int) -> list[int]:
    return [link for link in tree.spare_links if failed not in tree.topology.links[link][:2]]


def replacement_set(tree: Tree, failed: int) -> list[int]:
    kept = surviving_links(tree, failed)
    spares = by_weight(tree.topology, usable_spares(tree, failed))
    return sorted(acyclic_subset(tree.topology, [*kept, *spares])[len(kept) :])


def node_swaps(tree: Tree, objective: str) -> NodeSwaps:
    repairs = {}
    for failed in tree.nodes:
        swaps = replacement_set(tree, failed)
        links = [*surviving_links(tree, failed), *swaps]
        repairs[failed] = NodeSwap(tuple(swaps), sum(tree.topology.links[i].weight for i in links))
    return repairs
