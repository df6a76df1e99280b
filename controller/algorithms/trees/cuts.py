"""This module finds the links across a tree link's cut, and the one of least cut value.

With f = (u, v) in the tree, a pair g = (a, b) across the cut has the stretch

    phi(f, g) = (d(a, u) + w(f) + d(v, b)) / w(g)

and the *cut value* of f is the largest phi(f, g). Links are the only pairs that matter: no other
pair is stretched more (Das, Gfeller and Widmayer 2010, Property 1).
"""

from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints, helper
from .preorder_layout import Layout, Spares, distances_from, is_ancestor, path_weight

TREE_LINK = -1


class Cut(NamedTuple):
    """A cut is the links that leave a subtree, each with its positions inside and outside."""

    arc: Ints
    """This is the arc of each spare link that leaves the subtree, or TREE_LINK."""
    inside: Ints
    outside: Ints
    weight: Floats


@helper
def cut_above(
    tree: Layout, spares: Spares, first: Ints, arcs: Ints, x: int, with_tree_link: bool
) -> Cut:
    """Return the cut of the link above x. If that link is asked for too, it comes last.

    `first` and `arcs` group the arcs of the spare links by where they start.
    """
    start, stop = first[x], first[x + tree.size[x]]
    ints, weight = np.empty((3, stop - start + 1), np.int64), np.empty(stop - start + 1)
    count = 0
    for arc in arcs[start:stop]:
        if not is_ancestor(tree, x, spares.ends[arc ^ 1]):
            ints[0, count], weight[count] = arc, spares.weight[arc >> 1]
            ints[1, count], ints[2, count] = spares.ends[arc], spares.ends[arc ^ 1]
            count += 1
    if with_tree_link:
        ints[0, count], weight[count] = TREE_LINK, tree.weight[x]
        ints[1, count], ints[2, count] = x, tree.parent[x]
        count += 1
    return Cut(ints[0, :count], ints[1, :count], ints[2, :count], weight[:count])


@helper
def critical_pair(tree: Layout, cut: Cut, swap: int) -> tuple[int, float]:
    """Return the pair that `swap` stretches most, and that stretch, which is the cut value."""
    apart = _apart(tree, cut, swap)
    critical, value = 0, 0.0
    for pair in range(len(apart)):
        stretch = (apart[pair] + cut.weight[swap]) / cut.weight[pair]
        if stretch > value:
            critical, value = pair, stretch
    return critical, value


@helper
def least_cut_value(tree: Layout, cut: Cut, floor: Floats, below: float) -> tuple[int, float]:
    """Return the swap of least cut value and that value, or -1 and `below` if none is under it.

    `floor` bounds each link's cut value from below: 0 for a candidate, infinity for any other.
    The pair that is critical for one swap raises the floor of all the others, so that few swaps
    need scoring.
    """
    best, critical = -1, int(np.argmin(cut.weight))
    while True:
        apart = _apart(tree, cut, critical)
        swap = 0
        for other in range(len(floor)):
            stretch = (apart[other] + cut.weight[other]) / cut.weight[critical]
            floor[other] = max(floor[other], stretch)
            if floor[other] < floor[swap]:
                swap = other
        if floor[swap] >= below:
            return best, below
        critical, value = critical_pair(tree, cut, swap)
        if value <= floor[swap]:  # no other swap's floor is lower
            return swap, value
        if value < below:
            best, below = swap, value
        floor[swap] = np.inf


@helper
def _apart(tree: Layout, cut: Cut, link: int) -> Floats:
    """Return d(a, u) + d(v, b) from the link (u, v) to each link (a, b) across the cut."""
    u, v = cut.inside[link], cut.outside[link]
    apart = np.empty(len(cut.arc))
    if 4 * len(apart) > len(tree.node):
        from_u, from_v = distances_from(tree, u), distances_from(tree, v)
        for i in range(len(apart)):
            apart[i] = from_u[cut.inside[i]] + from_v[cut.outside[i]]
    else:
        for i in range(len(apart)):
            apart[i] = path_weight(tree, u, cut.inside[i]) + path_weight(tree, v, cut.outside[i])
    return apart
