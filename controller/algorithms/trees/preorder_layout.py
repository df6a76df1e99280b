"""This module numbers a forest in preorder, which makes every subtree a range of positions.

A node's largest child comes right after it. Those runs are the heavy paths, and a climb to the
root passes through O(log n) of them. Nothing here recurses.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints, Stored, helper, inline
from .graph import Graph
from .ratios import ratio


class Layout(NamedTuple):
    """A layout is a forest in preorder. `position` goes by node, and all else by position."""

    position: Ints
    node: Ints
    parent: Ints
    """A root has the parent -1."""
    size: Ints
    top: Ints
    """This is where the node's heavy path begins."""
    root: Ints
    weight: Floats
    """This is the weight of the link to the parent."""
    distance: Floats
    """This is the distance to the root."""


class Spares(NamedTuple):
    """Spare links are the non-tree links with both ends in one tree.

    Spare i has the arcs 2i and 2i + 1, as in a `Graph`, and `link[i]` is its number there.
    """

    link: Ints
    ends: Ints
    """The ends are positions, and not nodes."""
    weight: Floats


@helper
def lay_out(graph: Graph, up: Stored) -> Layout:
    """Return the forest `up` numbered in preorder, in O(n)."""
    count = len(up)
    above, waiting = np.full(count, -1, np.int64), np.zeros(count, np.int64)
    for v in range(count):
        if up[v] >= 0:
            above[v] = graph.ends[up[v] ^ 1]
            waiting[above[v]] += 1
    order, done = np.empty(count, np.int64), 0  # children before parents
    size, heavy = np.ones(count, np.int64), np.full(count, -1, np.int64)
    for start in range(count):
        v = start
        while v >= 0 and waiting[v] == 0:
            order[done], waiting[v], p = v, -1, above[v]
            done += 1
            if p >= 0:
                size[p] += size[v]
                waiting[p] -= 1
                if heavy[p] < 0 or size[v] > size[heavy[p]]:
                    heavy[p] = v
            v = p

    ints, floats = np.empty((6, count), np.int64), np.zeros((2, count))
    tree = Layout(ints[0], ints[1], ints[2], ints[3], ints[4], ints[5], floats[0], floats[1])
    free, free_for_roots = waiting, count  # the end of the room left under each node
    for v in order[::-1]:
        p = above[v]
        if p < 0:
            at = free_for_roots = free_for_roots - size[v]
            tree.parent[at], tree.top[at], tree.root[at] = -1, at, at
        else:
            parent = tree.position[p]
            if heavy[p] == v:
                at = parent + 1
                tree.top[at] = tree.top[parent]
            else:
                at = free[p] = free[p] - size[v]
                tree.top[at] = at
            tree.parent[at], tree.root[at] = parent, tree.root[parent]
            tree.weight[at] = graph.weight[up[v] >> 1]
            tree.distance[at] = tree.distance[parent] + tree.weight[at]
        tree.position[v], tree.node[at], tree.size[at], free[v] = at, v, size[v], at + size[v]
    return tree


@helper
def find_spares(graph: Graph, up: Stored, tree: Layout, links: Ints) -> Spares:
    """Return the spare links among `links`, in that order."""
    link, ends = np.empty(len(links), np.int64), np.empty(2 * len(links), np.int64)
    weight, count = np.empty(len(links)), 0
    for index in links:
        a, b = graph.ends[2 * index], graph.ends[2 * index + 1]
        if up[a] >> 1 != index and up[b] >> 1 != index:
            a, b = tree.position[a], tree.position[b]
            if tree.root[a] == tree.root[b]:
                link[count], weight[count] = index, graph.weight[index]
                ends[2 * count], ends[2 * count + 1] = a, b
                count += 1
    return Spares(link[:count], ends[: 2 * count], weight[:count])


@helper
def index_forest(graph: Graph, up: Stored) -> tuple[Layout, Spares]:
    """Return the forest `up` numbered in preorder, and all its spare links."""
    tree = lay_out(graph, up)
    return tree, find_spares(graph, up, tree, np.arange(len(graph.weight)))


@inline
def graph_arc(spares: Spares, arc: int) -> int:
    """Return the number that the graph gives to an arc of a spare link."""
    return int(2 * spares.link[arc >> 1] + (arc & 1))


@inline
def is_ancestor(tree: Layout, top: int, other: int) -> bool:
    """Return whether `other` is in the subtree of `top`. A node is its own ancestor."""
    return bool(top <= other < top + tree.size[top])


@inline
def nca(tree: Layout, a: int, b: int) -> tuple[int, int, int]:
    """Return the nearest common ancestor, and its children towards `a` and `b`, in O(log n).

    The child is -1 for an end that is itself the ancestor.
    """
    from_a = from_b = -1
    while tree.top[a] != tree.top[b]:
        if tree.top[a] > tree.top[b]:
            from_a = tree.top[a]
            a = tree.parent[from_a]
        else:
            from_b = tree.top[b]
            b = tree.parent[from_b]
    return min(a, b), b + 1 if a > b else from_a, a + 1 if b > a else from_b


@inline
def path_weight(tree: Layout, a: int, b: int) -> float:
    """Return the distance between two positions along their tree, in O(log n)."""
    meet = tree.distance[nca(tree, a, b)[0]]
    return float((tree.distance[a] - meet) + (tree.distance[b] - meet))


@helper
def depths_of(tree: Layout) -> Ints:
    """Return the number of links from each position to its root."""
    depth = np.zeros(len(tree.node), np.int64)
    for at in range(len(depth)):
        if tree.parent[at] >= 0:
            depth[at] = depth[tree.parent[at]] + 1
    return depth


@helper
def path_between(tree: Layout, a: int, b: int) -> Ints:
    """Return the positions on the tree's path from `a` to `b`, both included."""
    from_a, from_b = [a], [b]
    while from_a[-1] != from_b[-1]:
        lower = from_a if from_a[-1] > from_b[-1] else from_b
        lower.append(tree.parent[lower[-1]])
    return np.array(from_a + from_b[::-1][1:])


@helper
def nearest_step(tree: Layout, path: Ints) -> Ints:
    """Return, per position of a single tree, the index of the nearest node on `path`."""
    step = np.full(len(tree.node), -1, np.int64)
    step[0] = np.argmin(path)
    for index in range(len(path)):
        step[path[index]] = index
    for x in range(1, len(step)):
        if step[x] < 0:
            step[x] = step[tree.parent[x]]
    return step


@helper
def distances_from(tree: Layout, source: int) -> Floats:
    """Return the distance from `source` to every position in the same tree, in O(n)."""
    meet, result = np.empty(len(tree.node)), np.empty(len(tree.node))
    for at in range(len(meet)):
        is_above = tree.parent[at] < 0 or is_ancestor(tree, at, source)
        meet[at] = tree.distance[at] if is_above else meet[tree.parent[at]]
        result[at] = (tree.distance[source] - meet[at]) + (tree.distance[at] - meet[at])
    return result


@helper
def distance_matrix(tree: Layout) -> Floats:
    """Return the distances between all positions of a single tree, in O(n²)."""
    matrix = np.empty((len(tree.node), len(tree.node)))
    for source in range(len(matrix)):
        row = distances_from(tree, source)
        for at in range(len(row)):
            matrix[source, at] = row[at]
    return matrix


@helper
def spare_stretches(tree: Layout, spares: Spares) -> Floats:
    """Return, per spare link, the weight of the tree path between its ends over its own."""
    stretches = np.empty(len(spares.link))
    for spare in range(len(stretches)):
        a, b = spares.ends[2 * spare], spares.ends[2 * spare + 1]
        stretches[spare] = ratio(path_weight(tree, a, b), spares.weight[spare])
    return stretches
