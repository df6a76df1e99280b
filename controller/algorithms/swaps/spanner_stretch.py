"""This module turns cut values, which the spanner algorithms minimise, into true stretches.

The papers call the cut value the stretch. But the pairs on one side of the cut keep their old
paths, and may be stretched more. They do not depend on the swap, so the choice stands.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from swaplab.topologies.errors import require_choice

from ..compiled import Floats, Ints, Kernel, Stored, helper, inline
from ..trees.components import cyclic_components
from ..trees.graph import Network, original_arcs
from ..trees.preorder_layout import (
    Layout,
    Spares,
    index_forest,
    is_ancestor,
    nca,
    nearest_step,
    path_between,
    spare_stretches,
)
from .arrays import LinkSwaps, no_swaps
from .best_first import first_cover


class LeastCuts(NamedTuple):
    """These are the swap of least cut value and that value, by the position below the link."""

    arc: Ints
    """This is the arc of the spare link that leaves the subtree, or -1 for a bridge."""
    value: Floats


CutAlgorithm = Callable[[Layout, Spares, bool], LeastCuts]
"""It takes a connected tree. Its flag makes the failed link a pair, for the stretch against G."""

_index_forest = Kernel(index_forest)
_first_cover = Kernel(first_cover)
_spare_stretches = Kernel(spare_stretches)


def against_intact(objective: str) -> bool:
    """Return whether this stretch is measured against the intact graph. Refuse other objectives."""
    require_choice("objective", objective, ("stretch", "stretch-intact"))
    return objective == "stretch-intact"


def best_swaps(algorithm: CutAlgorithm, network: Network, ups: Stored, objective: str) -> LinkSwaps:
    """Return the swap that `algorithm` picks for each tree link, with its swap tree's stretch."""
    best, intact = no_swaps(ups), against_intact(objective)
    for part in cyclic_components(network, ups[0]):
        steps = 6 * part.network.size
        tree, spares = _index_forest.sized(steps)(part.network.graph, part.up)
        cuts = _least_cuts(algorithm, tree, spares, intact)
        values = np.maximum(cuts.value, _unaffected.sized(steps)(tree, spares, False))
        swapped = cuts.arc >= 0
        nodes, arcs = part.nodes[tree.node[swapped]], cuts.arc[swapped]
        best.arc[0, nodes] = 2 * part.links[spares.link[arcs >> 1]] + (arcs & 1)
        best.value[0, nodes] = values[swapped]
    return best


def _least_cuts(algorithm: CutAlgorithm, tree: Layout, spares: Spares, intact: bool) -> LeastCuts:
    """Run the algorithm, but not on spare links of weight 0, by which it would divide.

    Such a link is the best swap for all links of its cycle: they weigh 0 too, so no distance grows.
    """
    if spares.weight.all():
        return algorithm(tree, spares, intact)
    kept = np.flatnonzero(spares.weight)
    cuts = no_cuts(len(tree.node))
    if len(kept):
        ends = spares.ends.reshape(-1, 2)[kept].ravel()
        cuts = algorithm(tree, Spares(spares.link[kept], ends, spares.weight[kept]), intact)
        cuts.arc[:] = original_arcs(kept, cuts.arc.astype(np.int32))
    steps = 6 * (len(tree.node) + len(spares.link))
    free = _first_cover.sized(steps)(tree, spares, np.flatnonzero(spares.weight == 0))
    stretch = _spare_stretches.sized(steps)(tree, spares).max()
    return LeastCuts(np.where(free < 0, cuts.arc, free), np.where(free < 0, cuts.value, stretch))


@helper
def no_cuts(count: int) -> LeastCuts:
    """Return the arrays for a tree of `count` nodes, with no swap found yet."""
    return LeastCuts(np.full(count, -1, np.int64), np.full(count, np.inf))


@helper
def unaffected_stretch(tree: Layout, spares: Spares, of_nodes: bool) -> Floats:
    """Return, per position, the worst stretch of a pair that avoids its link, or its node.

    It takes O(m log n) in all, and no value is below 1. Off the path of the worst pair, that pair
    is the answer. Every other pair shares one run of that path, and counts for the places before
    and after the run.
    """
    stretches = spare_stretches(tree, spares)
    worst = int(np.argmax(stretches))
    path = path_between(tree, spares.ends[2 * worst], spares.ends[2 * worst + 1])
    step = nearest_step(tree, path)

    starting, ending = np.ones(len(path) + 1), np.ones(len(path) + 1)
    aside = 1.0  # the worst pair that shares no node with the path
    for spare in range(len(stretches)):
        a, b = spares.ends[2 * spare], spares.ends[2 * spare + 1]
        start, end = min(step[a], step[b]), max(step[a], step[b])
        if start == end and not _passes(tree, a, b, path[start]):
            aside = max(aside, stretches[spare])
        else:
            starting[start] = max(starting[start], stretches[spare])
            ending[end] = max(ending[end], stretches[spare])
    for index in range(len(path) - 1, -1, -1):
        starting[index] = max(starting[index], starting[index + 1])

    result = np.full(len(step), max(1.0, stretches[worst]))
    for index in range(len(path)):
        if of_nodes:
            result[path[index]] = max(aside, starting[index + 1])
        aside = max(aside, ending[index])
        if not of_nodes and index + 1 < len(path):
            result[max(path[index], path[index + 1])] = max(aside, starting[index + 1])
    return result


@inline
def _passes(tree: Layout, a: int, b: int, x: int) -> bool:
    """Return whether the path from `a` to `b` has `x` on it."""
    return (is_ancestor(tree, x, a) or is_ancestor(tree, x, b)) and x >= nca(tree, a, b)[0]


_unaffected = Kernel(unaffected_stretch)
