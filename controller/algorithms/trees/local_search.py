"""This module lowers a forest's stretch by local search, one swap at a time.

Besides the links, the pairs of a dead hub's neighbours may count. `spokes` then has each node's
weight to the hub, or infinity, and is else empty. Those pairs are too many to list.
"""

import numpy as np

from ..compiled import Floats, Mask, helper
from .cuts import TREE_LINK, Cut, critical_pair, cut_above, least_cut_value
from .graph import Graph, group_by, orient
from .preorder_layout import Layout, distances_from, index_forest, is_ancestor

REAL_GAIN = 1 - 1e-9  # smaller gains may be rounding, and chasing them might never end
_BUDGET = 100_000_000  # nodes and links visited; counted, not timed, so that results repeat


@helper
def improve(graph: Graph, in_forest: Mask, swappable: Mask, spokes: Floats) -> None:
    """Exchange `swappable` links while that lowers the worst stretch across one of them.

    Only the pairs across that link change, so the stretch of the whole never rises.
    """
    links, budget = len(graph.weight), _BUDGET
    link = unchanged = 0
    while unchanged < links and budget > 0:
        up = orient(graph, in_forest, 0)
        tree, spares = index_forest(graph, up)
        first, arcs = group_by(spares.ends, len(up))
        budget -= len(up) + links
        while unchanged < links:
            link, unchanged = (link + 1) % links, unchanged + 1
            if not (in_forest[link] and swappable[link]):
                continue
            x = max(tree.position[graph.ends[2 * link]], tree.position[graph.ends[2 * link + 1]])
            cut = cut_above(tree, spares, first, arcs, x, True)
            floor = np.full(len(cut.arc), np.inf)
            for i in range(len(floor)):
                if cut.arc[i] != TREE_LINK and swappable[spares.link[cut.arc[i] >> 1]]:
                    floor[i] = 0.0
            swap = _better_swap(tree, cut, floor, spokes)
            if swap >= 0:
                in_forest[link], in_forest[spares.link[cut.arc[swap] >> 1]] = False, True
                unchanged = 0
                break


@helper
def _better_swap(tree: Layout, cut: Cut, floor: Floats, spokes: Floats) -> int:
    """Return the best swap if it beats the tree link, which is the cut's last, and else -1.

    A pair of the hub's neighbours joins the cut once it is found to be the worst for some swap.
    """
    swap = own = len(floor) - 1
    value, x = 0.0, cut.inside[own]
    while swap >= 0:
        a, b, stretch = _worst_over_hub(tree, x, cut, swap, spokes) if len(spokes) else (x, x, 0.0)
        if stretch * REAL_GAIN > value:
            cut = _with_pair(cut, a, b, spokes[tree.node[a]] + spokes[tree.node[b]])
            floor = _longer(floor, np.inf)
        elif swap != own:
            break
        _, now = critical_pair(tree, cut, own)
        swap, value = least_cut_value(tree, cut, floor.copy(), now * REAL_GAIN)
    return swap


@helper
def _worst_over_hub(
    tree: Layout, x: int, cut: Cut, swap: int, spokes: Floats
) -> tuple[int, int, float]:
    """Return the hub's neighbours below x and elsewhere that a swap stretches most, and how much.

    It is Dinkelbach's method: the ends that exceed a given stretch most are found one at a time.
    """
    from_u, from_v = distances_from(tree, cut.inside[swap]), distances_from(tree, cut.outside[swap])
    top, worst = tree.root[x], (x, x, 0.0)
    while True:
        a, b, below, elsewhere = -1, -1, -np.inf, -np.inf
        for at in range(top, top + tree.size[top]):
            spoke = spokes[tree.node[at]]
            if spoke == np.inf:
                continue
            if is_ancestor(tree, x, at):
                if from_u[at] - worst[2] * spoke > below:
                    a, below = at, from_u[at] - worst[2] * spoke
            elif from_v[at] - worst[2] * spoke > elsewhere:
                b, elsewhere = at, from_v[at] - worst[2] * spoke
        if a < 0 or b < 0:
            return worst
        length = from_u[a] + from_v[b] + cut.weight[swap]
        stretch = length / (spokes[tree.node[a]] + spokes[tree.node[b]])
        if stretch <= worst[2]:
            return worst
        worst = a, b, stretch


@helper
def stretch_over_hub(tree: Layout, spokes: Floats) -> float:
    """Return the worst stretch of two of the hub's neighbours that are in one tree."""
    worst = 1.0
    for a in range(len(spokes)):
        if spokes[tree.node[a]] < np.inf:
            from_a, end = distances_from(tree, a), tree.root[a] + tree.size[tree.root[a]]
            for b in range(a + 1, end):
                worst = max(worst, from_a[b] / (spokes[tree.node[a]] + spokes[tree.node[b]]))
    return worst


@helper
def _with_pair(cut: Cut, a: int, b: int, weight: float) -> Cut:
    ints = np.empty((3, len(cut.arc) + 1), np.int64)
    for i in range(len(cut.arc)):
        ints[0, i], ints[1, i], ints[2, i] = cut.arc[i], cut.inside[i], cut.outside[i]
    ints[0, -1], ints[1, -1], ints[2, -1] = TREE_LINK, a, b
    return Cut(ints[0], ints[1], ints[2], _longer(cut.weight, weight))


@helper
def _longer(values: Floats, last: float) -> Floats:
    longer = np.full(len(values) + 1, last)
    for i in range(len(values)):
        longer[i] = values[i]
    return longer
