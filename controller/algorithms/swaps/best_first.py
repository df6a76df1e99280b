"""These sweeps hand out spare links, best first, to the failures that they repair.

A union-find structure skips what has been served, so a sweep takes O(m log n) at worst, and close
to O(m) in practice.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints, helper
from ..structures.union_find import find, unite
from ..trees.preorder_layout import Layout, Spares, nca


class Reconnection(NamedTuple):
    """A reconnection says which spare links join the pieces that each node's failure leaves.

    Each child's subtree is a piece, and so is the rest of the tree.
    """

    upward: Ints
    """This is, per child, the first arc from its piece to the rest of the tree, or -1."""
    horizontal: Ints
    """This is, per child, the last arc from its piece to a sibling's, or -1."""
    earlier: Ints
    """This is, for each such arc, the one of the same child before it, or -1."""
    pieces: Ints
    """These are the pieces' final union-find leaders. Child c is c; the rest around p is n + p."""
    failed: Ints
    chosen: Ints
    """The spare `chosen[i]` joined two pieces around `failed[i]` that were still apart."""


@helper
def cycle_lengths(tree: Layout, spares: Spares) -> Floats:
    """Return d(root, u) + w(u, v) + d(v, root) for each spare link (u, v)."""
    lengths = np.empty(len(spares.link))
    for spare in range(len(lengths)):
        u, v = spares.ends[2 * spare], spares.ends[2 * spare + 1]
        lengths[spare] = tree.distance[u] + tree.distance[v] + spares.weight[spare]
    return lengths


@helper
def first_cover(tree: Layout, spares: Spares, order: Ints) -> Ints:
    """Return, per position, the first arc in `order` that leaves its subtree, or -1."""
    cover = np.full(len(tree.node), -1, np.int64)
    unserved = np.arange(len(cover))
    for spare in order:
        a, b = find(unserved, spares.ends[2 * spare]), find(unserved, spares.ends[2 * spare + 1])
        while a != b:  # the later position is not an ancestor of the earlier
            if a > b:
                cover[a], unserved[a] = 2 * spare, tree.parent[a]
                a = find(unserved, a)
            else:
                cover[b], unserved[b] = 2 * spare + 1, tree.parent[b]
                b = find(unserved, b)
    return cover


@helper
def reconnect(tree: Layout, spares: Spares, order: Ints) -> Reconnection:
    """Return the links that Kruskal's algorithm takes from `order`, for all nodes at once."""
    count = len(tree.node)
    upward, horizontal = np.full(count, -1, np.int64), np.full(count, -1, np.int64)
    earlier = np.empty(len(spares.ends), np.int64)
    unserved, pieces = np.arange(count), np.arange(2 * count)
    failed, chosen, joined = np.empty(count, np.int64), np.empty(count, np.int64), 0
    for spare in order:
        meet, left, right = nca(tree, spares.ends[2 * spare], spares.ends[2 * spare + 1])
        if left >= 0 and right >= 0:
            for arc, child in ((2 * spare, left), (2 * spare + 1, right)):
                earlier[arc], horizontal[child] = horizontal[child], arc
            if unite(pieces, left, right):
                failed[joined], chosen[joined] = meet, spare
                joined += 1
        for arc, highest in ((2 * spare, left), (2 * spare + 1, right)):
            child = find(unserved, spares.ends[arc])
            while 0 <= highest < child:
                parent = tree.parent[child]
                upward[child], unserved[child] = arc, parent
                if unite(pieces, child, count + parent):
                    failed[joined], chosen[joined] = parent, spare
                    joined += 1
                child = find(unserved, child)
    return Reconnection(upward, horizontal, earlier, pieces, failed[:joined], chosen[:joined])
