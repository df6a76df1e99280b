"""Best swaps of a tree spanner, by trying every failed link e, swap f and pair g: O(n·m²).

Das, Gfeller and Widmayer (2010), section 2.2, with two corrections. Against the intact graph e
is itself a pair. And the worst stretch across the cut only picks the swap: the value reported
also covers the pairs that stay on one side.
"""

import numpy as np

from ..trees.stretch import MeasuredForest, Pairs
from ..trees.tree import Tree
from .results import LinkSwap, LinkSwaps


def best_swaps(tree: Tree, objective: str) -> LinkSwaps:
    topology = tree.topology
    measured = MeasuredForest(topology, tree.links)
    spares = Pairs.of_links(topology, tree.spare_links)
    spare_links = np.array(tree.spare_links)
    best = {}
    for child, failed in tree.up.items():
        below = np.zeros(len(topology.nodes), dtype=np.bool_)
        below[tree.subtree(child)] = True
        swaps, crossing = spares.across(below, ~below)
        if not crossing.any():
            continue
        values = measured.cut_values(swaps, swaps)
        if objective == "stretch-intact":
            itself = Pairs.of([(child, failed.head, topology.links[failed.link].weight)])
            values = np.maximum(values, measured.cut_values(swaps, itself))
        winner = int(values.argmin())
        swap = topology.hop(int(spare_links[crossing][winner]), int(swaps.a[winner]))
        rest = measured.stretch(spares.where(~crossing))
        best[failed.link] = LinkSwap(swap, max(float(values[winner]), rest))
    return best
