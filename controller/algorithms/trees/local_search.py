"""This module lowers a forest's stretch by local search, one swap at a time."""

import numpy as np

from ..compiled import Mask, helper
from .cuts import TREE_LINK, critical_pair, cut_above, least_cut_value
from .graph import Graph, group_by, orient
from .preorder_layout import index_forest

REAL_GAIN = 1 - 1e-9  # smaller gains may be rounding, and chasing them might never end
_BUDGET = 100_000_000  # nodes and links visited; counted, not timed, so that results repeat


@helper
def improve(graph: Graph, in_forest: Mask, swappable: Mask) -> None:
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
            _, now = critical_pair(tree, cut, len(floor) - 1)
            swap, _ = least_cut_value(tree, cut, floor, now * REAL_GAIN)
            if swap >= 0:
                in_forest[link], in_forest[spares.link[cut.arc[swap] >> 1]] = False, True
                unchanged = 0
                break
