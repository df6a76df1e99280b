"""Make a tree binary without changing a distance (Bilò, Colella, Gualà, Leucci, Proietti 2017)."""

import numpy as np

from ..compiled import Ints, helper
from .graph import make_graph
from .preorder_layout import Layout, lay_out


@helper
def make_binary(tree: Layout) -> Layout:
    """Hang a node's third and later children from a chain of new nodes, at no distance from it.

    The result's `position[x]` is where the old position x went. The link above it stands for the
    old link above x.
    """
    count = len(tree.node)
    unplaced = np.zeros(count, np.int64)
    for x in range(1, count):
        unplaced[tree.parent[x]] += 1
    total = count + np.maximum(unplaced - 2, 0).sum()
    ends: Ints = np.zeros(2 * total, np.int64)
    weight, hook, added = np.zeros(total), np.arange(count), count
    for x in range(1, count):
        parent = tree.parent[x]
        ends[2 * x], ends[2 * x + 1], weight[x] = x, hook[parent], tree.weight[x]
        unplaced[parent] -= 1
        if unplaced[parent] >= 2:
            ends[2 * added], ends[2 * added + 1], hook[parent] = added, hook[parent], added
            added += 1
    up = (2 * np.arange(total)).astype(np.int32)
    up[0] = -1
    return lay_out(make_graph(total, ends, weight), up)
