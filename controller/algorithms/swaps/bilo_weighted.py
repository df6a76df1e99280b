"""This module finds the best swaps of a weighted tree spanner, in O(n² log⁴ n).

It is ABSE-TS of Bilò, Colella, Gualà, Leucci and Proietti (2017), section 2. The link e above x
fails; D_e is the subtree of x and U_e the rest. For each v in U_e, FindBCE (`_best_at`) descends
the centroid decomposition and scores O(log n) of the swaps (v, u). FindCritical (`_critical`)
scores one with O(log² n) queries, one per pair of centroid trees Ψ and Λ, to the upper envelopes
Q_e of `bilo_envelopes`.

The paper finds the swap nearest to a centroid with a top tree per v. The tree never changes here,
so jump pointers do that within the same bounds (`_nearest_swap`).

The paper needs two corrections: links are handled from the leaves up, and a centroid tree of a
single node is anchored at that node, not at its parent centroid.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import Ints, Stored, helper, inline, large_kernel
from ..structures.centroids import Centroids, decompose
from ..structures.envelopes import highest
from ..trees.graph import make_graph
from ..trees.preorder_layout import Layout, Spares, distance_matrix, is_ancestor, lay_out
from .bilo_envelopes import CutLines, advance, envelope_of, schedule
from .spanner_stretch import LeastCuts, no_cuts


class _Nearest(NamedTuple):
    """These tables take the place of the paper's top trees."""

    jump: Ints
    """This is an ancestor of each node, from which any other is O(log n) jumps and steps away."""
    below: Stored
    """`below[v, z]` is the arc (u, v), with u in the subtree of z, that is nearest to z, or -1."""
    along: Stored
    """`along[v, z]` is the node from z up to before `jump[z]` whose `below` is best."""


def least_cuts(tree: Layout, spares: Spares, intact: bool) -> LeastCuts:
    """Return the swap of least cut value for each tree link, in O(n² log⁴ n) (2017, section 2)."""
    steps = 300 * (len(tree.node) ** 2 + len(spares.link))
    return _solve.sized(steps)(tree, spares, intact)


@large_kernel(10)
def _solve(given: Layout, given_spares: Spares, intact: bool) -> LeastCuts:
    tree = _make_binary(given)
    spares = Spares(given_spares.link, tree.position[given_spares.ends], given_spares.weight)
    centroids = decompose(tree.parent)
    lines = schedule(tree, spares, centroids, distance_matrix(tree))
    nearest = _prepare_nearest(tree, spares)
    best = no_cuts(len(given.node))
    for x in range(len(tree.node) - 1, 0, -1):
        advance(lines, tree, spares, centroids, x)
        failed = tree.node[x]
        if failed >= len(given.node):
            continue  # a link that making the tree binary added
        for v in range(len(tree.node)):
            if not is_ancestor(tree, x, v) and nearest.below[v, x] >= 0:
                arc, value = _best_at(tree, spares, centroids, lines, nearest, x, v, intact)
                if value < best.value[failed]:
                    best.arc[failed], best.value[failed] = arc, value
    return best


@helper
def _make_binary(tree: Layout) -> Layout:
    """Return a binary tree with the same distances (section 2).

    A node's third and later children hang from a chain of new nodes, at no distance from it.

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


@helper
def _best_at(
    tree: Layout,
    spares: Spares,
    centroids: Centroids,
    lines: CutLines,
    nearest: _Nearest,
    x: int,
    v: int,
    intact: bool,
) -> tuple[int, float]:
    """Return the swap of least cut value that ends at v, and that value (FindBCE, section 3).

    Any swap that beats the one nearest to c ends on the same side of c as its critical pair.
    """
    best, least, y = -1, np.inf, x
    around_v = _partition(tree, centroids, x, v)
    c, arc = centroids.above[0, x], -1
    while True:
        towards = x
        if is_ancestor(tree, x, c):
            last, arc = arc, _nearest_swap(tree, spares, nearest, x, v, c)
            if arc != last:
                value, y = _critical(tree, spares, centroids, lines, around_v, x, arc, intact)
                if value < least:
                    best, least = arc, value
            if y == c:
                return best, least
            towards = _next_towards(tree, c, y)
        if centroids.level[towards] <= centroids.level[c]:
            return best, least
        c = centroids.above[centroids.level[c] + 1, towards]


@helper
def _critical(
    tree: Layout,
    spares: Spares,
    centroids: Centroids,
    lines: CutLines,
    around_v: list[tuple[int, int]],
    x: int,
    arc: int,
    intact: bool,
) -> tuple[float, int]:
    """Return a swap's cut value, and the end in D_e of a pair that has it (section 4)."""
    u, v, weight = spares.ends[arc], spares.ends[arc ^ 1], spares.weight[arc >> 1]
    distance, value, y = lines.distance, 0.0, x
    if intact:
        value = (distance[u, x] + weight + distance[v, tree.parent[x]]) / tree.weight[x]
    for lower, c in _partition(tree, centroids, x, u):
        for upper, b in around_v:
            envelope = envelope_of(tree, lower, upper)
            for store in (lines.lasting, lines.passing):
                if store.root[envelope] >= 0:
                    height, pair = highest(
                        store, envelope, distance[u, c] + weight + distance[v, b]
                    )
                    if height > value:
                        value, y = height, spares.ends[pair]
    return value, y


@helper
def _partition(tree: Layout, centroids: Centroids, x: int, end: int) -> list[tuple[int, int]]:
    """Return centroid trees that cover the side of `end`, each with its anchor towards `end`."""
    count = len(tree.node)
    trees = [(0, 0)][:0]  # tells Numba the type
    for level in range(centroids.level[end] + 1):
        c = centroids.above[level, end]
        if is_ancestor(tree, x, c) == is_ancestor(tree, x, end):
            trees.append((count + c, c))
            for part in centroids.parts[c]:
                if part >= 0 and (c == end or part != centroids.above[level + 1, end]):
                    trees.append((part, c))
    return trees


@inline
def _next_towards(tree: Layout, c: int, y: int) -> int:
    if not is_ancestor(tree, c, y):
        return int(tree.parent[c])
    return c + 1 if is_ancestor(tree, c + 1, y) else int(c + 1 + tree.size[c + 1])


@helper
def _prepare_nearest(tree: Layout, spares: Spares) -> _Nearest:
    count = len(tree.node)
    jump, depth = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for z in range(1, count):
        parent, far = tree.parent[z], jump[tree.parent[z]]
        doubles = depth[parent] - depth[far] == depth[far] - depth[jump[far]]
        jump[z], depth[z] = jump[far] if doubles else parent, depth[parent] + 1
    nearest = _Nearest(
        jump, np.full((count, count), -1, np.int32), np.zeros((count, count), np.int32)
    )
    for arc in range(len(spares.ends)):
        _offer(tree, spares, nearest.below[spares.ends[arc ^ 1]], spares.ends[arc], arc)
    for v in range(count):
        below, along = nearest.below[v], nearest.along[v]
        for z in range(count - 1, 0, -1):
            _offer(tree, spares, below, tree.parent[z], below[z])
        for z in range(1, count):
            along[z], parent = z, tree.parent[z]
            if jump[z] != parent:
                for other in (along[parent], along[jump[parent]]):
                    if _cost(tree, spares, below, other) < _cost(tree, spares, below, along[z]):
                        along[z] = other
    return nearest


@inline
def _nearest_swap(tree: Layout, spares: Spares, nearest: _Nearest, x: int, v: int, c: int) -> int:
    """Return the swap (u, v) of least w(u, v) + d(u, c). Its way to c turns between c and x."""
    below, turn = nearest.below[v], x
    while c > x:
        if nearest.jump[c] >= x:
            other, c = nearest.along[v, c], nearest.jump[c]
        else:
            other, c = c, tree.parent[c]
        if _cost(tree, spares, below, other) < _cost(tree, spares, below, turn):
            turn = other
    return int(below[turn])


@inline
def _offer(tree: Layout, spares: Spares, below: Stored, z: int, arc: int) -> None:
    if _reach(tree, spares, arc) < _reach(tree, spares, below[z]):
        below[z] = arc


@inline
def _reach(tree: Layout, spares: Spares, arc: int) -> float:
    return np.inf if arc < 0 else float(spares.weight[arc >> 1] + tree.distance[spares.ends[arc]])


@inline
def _cost(tree: Layout, spares: Spares, below: Stored, z: int) -> float:
    """Return w(u, v) + d(u, c) for a way that turns at z, less the depth of c."""
    return _reach(tree, spares, below[z]) - 2 * float(tree.distance[z])
