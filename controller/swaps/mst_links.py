"""Edge replacements of a minimum spanning tree: the lightest spare link across each cut.

As defined by Flocchini, Mesa Enriquez, Pagli, Prencipe and Santoro (2007). O(m·depth) time.
"""

from ..trees.minimum import by_weight
from ..trees.tree import Tree
from .results import LinkSwap, LinkSwaps


def best_swaps(tree: Tree, objective: str) -> LinkSwaps:
    topology = tree.topology
    total = topology.weight_of(tree.up.values())
    best: LinkSwaps = {}
    for spare in by_weight(topology, tree.spare_links):
        a, b, weight = topology.links[spare][:3]
        for end, climb in zip((a, b), tree.climbs(a, b), strict=True):
            for hop in climb:
                if hop.link not in best:
                    value = total - topology.links[hop.link].weight + weight
                    best[hop.link] = LinkSwap(topology.hop(spare, end), value)
    return best
