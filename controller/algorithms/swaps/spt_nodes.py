"""This module repairs node failures in a shortest-path tree, by the shortest surviving paths.

One O(m log n) sweep finds, per child c of the failed node, its best swap straight to the part of
the tree that still stands (upward), and its swaps to the siblings' subtrees (horizontal). No path
that starts horizontally is shorter than it would be with the parent alive. So the upward swap is
optimal unless a horizontal one beats it, and only then does an A* search run, guided by the old
distances.

These searches are short on real networks. Where they use up a tree's budget, as on a wheel or a
ladder, the later ones start from those swaps and skip the child's own subtree. And once those of
one failed node grow long too, a single search serves its other children, whose paths share ends.

Every path ends along the tree, from the first node that the failure has not cut off. In a tree that
is not one of shortest paths, that need not be the shortest way on.
"""

from typing import NamedTuple

import numpy as np

from swaplab.topologies.errors import require_choice

from ..compiled import Floats, Ints, Stored, helper, inline, large_kernel
from ..structures.heap import pop, push
from ..structures.union_find import find
from ..trees.graph import Graph, Network
from ..trees.preorder_layout import Layout, Spares, graph_arc, index_forest, is_ancestor
from .arrays import END, Chains, NodeRepairs, arcs_of, chains_of, prepend
from .best_first import Reconnection, cycle_lengths, reconnect

PLAIN_VISITS = 4
"""A tree's budget per node. Another value would choose otherwise among equally short repairs."""
LEAST_BUDGET = 4_000


class _Search(NamedTuple):
    """Searches share these arrays. An entry counts only if `reached` has the search's number."""

    reached: Ints
    settled: Ints
    via: Ints
    """This is the arc by which the search has reached a position."""
    entry: Ints
    """After a search of a whole subtree, this is where each position's chain begins."""
    length: Floats
    keys: Floats
    heap: Ints
    seeds: Ints
    """These are the arcs that an A* search begins with."""


def node_repairs(network: Network, ups: Stored, objective: str) -> NodeRepairs:
    """Return each node's shortest path to the root without its parent, and that path's length.

    A path is given by its spare arcs. It is the same for all four objectives.
    """
    require_choice("objective", objective, ("dist", "sum", "incr", "max"))
    budget = max(LEAST_BUDGET, PLAIN_VISITS * network.nodes)
    return _solve.sized(20 * network.size * len(ups))(network.graph, ups, budget)


def detour(network: Network, up: Stored, start: int, dead: int) -> Stored | None:
    """Return the spare arcs of the shortest path to the root that avoids `dead`, or None.

    The path begins at `start`, which may be anywhere below the node `dead`.
    """
    arcs = _detour.sized(6 * network.size)(network.graph, up, start, dead)
    return arcs if len(arcs) else None


@large_kernel(7)
def _solve(graph: Graph, ups: Stored, budget: int) -> NodeRepairs:
    first, value = np.full(ups.shape, END, np.int32), np.full(ups.shape, np.nan)
    entries = [0][:0]  # tells Numba the type
    for row in range(len(ups)):
        _repair_tree(graph, ups[row], budget, entries, first[row], value[row])
    return NodeRepairs(chains_of(first, entries), value)


@helper
def _repair_tree(
    graph: Graph, up: Stored, budget: int, entries: list[int], first: Stored, value: Floats
) -> None:
    count, search = len(up), _new_search(graph)
    tree, spares = index_forest(graph, up)
    lengths = cycle_lengths(tree, spares)
    found = reconnect(tree, spares, np.argsort(lengths, kind="mergesort"))
    guided = is_shortest(tree, spares)
    for dead in range(count):
        end, visited, searched_all = dead + tree.size[dead], 0, False
        after = dead + 1
        while after < end:
            child, after = after, after + tree.size[after]
            if find(found.pieces, child) != find(found.pieces, count + dead):
                continue
            node, upward = tree.node[child], found.upward[child]
            seeds = _promising(spares, found, lengths, child, search.seeds) if guided else 0
            if seeds == 1 and upward >= 0:
                first[node] = prepend(entries, graph_arc(spares, upward), END)
                value[node] = lengths[upward >> 1] - tree.distance[child]
            elif budget > 0 or visited <= tree.size[dead]:
                seeds = 0 if budget > 0 else seeds
                way_out, steps = _a_star(graph, tree, child, dead, guided, seeds, search)
                first[node] = _chain_back(graph, up, tree, search, child, way_out, entries)
                value[node] = search.length[way_out] + tree.distance[way_out]
                visited, budget = visited + steps, budget - steps
            else:
                if not searched_all:
                    _search_subtree(graph, up, tree, dead, search, entries)
                first[node], value[node] = search.entry[child], search.length[child]
                searched_all = True


@inline
def _promising(spares: Spares, found: Reconnection, lengths: Floats, child: int, out: Ints) -> int:
    """Put a child's upward arc into `out`, and the horizontal ones that beat it. Count them."""
    upward, count = found.upward[child], 0
    if upward >= 0:
        out[0], count = graph_arc(spares, upward), 1
    arc = found.horizontal[child]
    while arc >= 0:
        if upward < 0 or lengths[arc >> 1] < lengths[upward >> 1]:
            out[count] = graph_arc(spares, arc)
            count += 1
        arc = found.earlier[arc]
    return count


@large_kernel(5)
def _detour(graph: Graph, up: Stored, start: int, dead: int) -> Stored:
    tree, spares = index_forest(graph, up)
    guided = is_shortest(tree, spares)
    return detour_in(graph, up, tree, guided, tree.position[start], tree.position[dead])


@helper
def detour_in(
    graph: Graph, up: Stored, tree: Layout, guided: bool, start: int, dead: int
) -> Stored:
    """Return the arcs of `detour`, between positions of a tree that is laid out already."""
    search, entries, first = _new_search(graph), [0][:0], np.full(1, END, np.int32)
    way_out, _ = _a_star(graph, tree, start, dead, guided, 0, search)
    if way_out >= 0:
        first[0] = _chain_back(graph, up, tree, search, start, way_out, entries)
    chains: Chains = chains_of(first, entries)
    return arcs_of(chains, 0)


@helper
def _a_star(
    graph: Graph, tree: Layout, start: int, dead: int, guided: bool, seeds: int, search: _Search
) -> tuple[int, int]:
    """Return where the shortest path around `dead` leaves its subtree or -1, and the nodes visited.

    If there are `seeds`, the path takes one of them out of the subtree of `start`, and stays out.
    """
    reached, settled, via, _, length, keys, heap, _ = search
    stop = start + (tree.size[start] if seeds else 1)
    arcs, low, high = search.seeds, 0, seeds
    at, size, visited = start, 0, 0
    while True:
        if visited or not seeds:
            arcs, low, high = graph.arcs, graph.first[tree.node[at]], graph.first[tree.node[at] + 1]
        for index in range(low, high):
            arc = arcs[index]
            tail, to = tree.position[graph.ends[arc]], tree.position[graph.ends[arc ^ 1]]
            so_far = length[at] if visited else tree.distance[tail] - tree.distance[start]
            longer = so_far + graph.weight[arc >> 1]
            is_open = to != dead and settled[to] != start and not start <= to < stop
            if is_open and (reached[to] != start or longer < length[to]):
                reached[to], length[to], via[to] = start, longer, arc
                left = tree.distance[to] if guided or not is_ancestor(tree, dead, to) else 0.0
                size = push(keys, heap, size, longer + left, to)
        settled[at] = start
        while settled[at] == start:
            if not size:
                return -1, visited
            at = heap[0]
            size = pop(keys, heap, size)
        visited += 1
        if not is_ancestor(tree, dead, at):
            return at, visited


@helper
def _chain_back(
    graph: Graph, up: Stored, tree: Layout, search: _Search, start: int, at: int, entries: list[int]
) -> int:
    """Make a chain of the spare arcs on the path that A* has found, and return its first entry."""
    entry = END
    while search.reached[at] == start:
        arc = search.via[at]
        if _is_spare(graph, up, arc):
            entry = prepend(entries, arc, entry)
        at = tree.position[graph.ends[arc]]
    return entry


@helper
def _search_subtree(
    graph: Graph, up: Stored, tree: Layout, dead: int, search: _Search, entries: list[int]
) -> None:
    """Give each position below `dead` its `length` and `entry`, by Dijkstra's algorithm."""
    _, settled, via, entry, length, keys, heap, _ = search
    number, end, size = len(up) + dead, dead + tree.size[dead], 0
    for at in range(dead + 1, end):
        length[at] = np.inf
        for index in range(graph.first[tree.node[at]], graph.first[tree.node[at] + 1]):
            arc = graph.arcs[index]
            to = tree.position[graph.ends[arc ^ 1]]
            if not dead <= to < end and graph.weight[arc >> 1] + tree.distance[to] < length[at]:
                length[at], via[at] = graph.weight[arc >> 1] + tree.distance[to], arc
        if length[at] < np.inf:
            size = push(keys, heap, size, length[at], at)
    while size:
        at = heap[0]
        size = pop(keys, heap, size)
        if settled[at] == number:
            continue
        settled[at], onward = number, tree.position[graph.ends[via[at] ^ 1]]
        entry[at] = entry[onward] if dead < onward < end else END
        if _is_spare(graph, up, via[at]):
            entry[at] = prepend(entries, via[at], entry[at])
        for index in range(graph.first[tree.node[at]], graph.first[tree.node[at] + 1]):
            arc = graph.arcs[index]
            to, longer = tree.position[graph.ends[arc ^ 1]], length[at] + graph.weight[arc >> 1]
            if dead < to < end and longer < length[to]:
                length[to], via[to] = longer, arc ^ 1
                size = push(keys, heap, size, longer, to)


@inline
def _is_spare(graph: Graph, up: Stored, arc: int) -> bool:
    return bool(up[graph.ends[arc]] != arc and up[graph.ends[arc ^ 1]] != arc ^ 1)


@helper
def is_shortest(tree: Layout, spares: Spares) -> bool:
    """Return whether this is a shortest-path tree. One from a file may not be, and cannot guide."""
    for arc in range(len(spares.ends)):
        through = spares.weight[arc >> 1] + tree.distance[spares.ends[arc ^ 1]]
        if through * (1 + 1e-12) < tree.distance[spares.ends[arc]]:
            return False
    return True


@helper
def _new_search(graph: Graph) -> _Search:
    nodes, entries = len(graph.first) - 1, len(graph.arcs) + 1
    ints, lists = np.full((4, nodes), -1, np.int64), np.empty((2, entries), np.int64)
    length, keys = np.empty(nodes), np.empty(entries)
    return _Search(ints[0], ints[1], ints[2], ints[3], length, keys, lists[0], lists[1])
