"""This module computes path lengths under every failure, for one destination at a time.

They are those of the shortest path that is left, and of the paths of the scheme `swap`. `routes.py`
and `replanning.py` in `controller/planning` define the latter, and the tests compare with them.
Following each path hop by hop would take hours for the catalogue.
"""

from typing import NamedTuple

import numpy as np

from swaplab.controller.algorithms.compiled import (
    Floats,
    Ints,
    Kernel,
    Mask,
    Stored,
    helper,
    large_kernel,
)
from swaplab.controller.algorithms.structures.heap import pop, push
from swaplab.controller.algorithms.swaps.arrays import Chains, arcs_of
from swaplab.controller.algorithms.trees.components import layout_of
from swaplab.controller.algorithms.trees.graph import Graph, Network
from swaplab.controller.algorithms.trees.preorder_layout import Layout, is_ancestor
from swaplab.controller.algorithms.trees.ratios import ratios
from swaplab.controller.algorithms.trees.shortest import shortest_path_trees
from swaplab.controller.planning.plan import Row


class Cases(NamedTuple):
    """A case is a failed link or node, with a source whose path to the destination it touches.

    These arrays hold the cases of one kind of failure. Failures and their sources both come in the
    tree's preorder.
    """

    element: Ints
    source: Ints
    shortest: Floats
    """This is the distance in what is left of the network, infinite if the source is cut off."""


class Destination:
    """A destination is a node, with the routing tree `up` that carries the traffic to it."""

    def __init__(self, network: Network, node: int, up: Stored) -> None:
        self.network, self.node, self.up = network, node, up
        self.tree = tree = layout_of(network, up)
        top = tree.position[node]
        self.below = np.arange(top + 1, top + tree.size[top])
        """These are the positions, in `tree`, of the other nodes that can reach it."""
        self._best_up = shortest_path_trees(network, np.array([node]))[0]
        self._best = layout_of(network, self._best_up)

    def intact_stretch(self) -> Floats:
        """Return the stretch of each source's path while nothing has failed."""
        best = self._best.position[self.tree.node[self.below]]
        return ratios(self.tree.distance[self.below], self._best.distance[best])

    def cases(self, kind: str) -> Cases:
        """Return the cases of every failure of this kind, `link` or `node`."""
        steps = 10 * self.tree.size[self.below].sum()
        return _cases.sized(steps)(
            self.network.graph,
            self.up,
            self.tree,
            self.below,
            self._best_up,
            self._best,
            kind == "node",
        )


@large_kernel(4)
def _cases(
    graph: Graph, up: Stored, tree: Layout, below: Ints, best_up: Stored, best: Layout, nodes: bool
) -> Cases:
    skip = 1 if nodes else 0  # a dead node is no source
    count = tree.size[below].sum() - skip * len(below)
    cases = Cases(np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count))
    distance = best.distance[best.position]
    keys, heap = np.empty(len(graph.arcs) + len(up)), np.empty(len(graph.arcs) + len(up), np.int64)
    case = 0
    for x in below:
        node, link = tree.node[x], up[tree.node[x]] >> 1
        # Only the nodes behind the failure in the shortest-path tree get a new distance.
        start = end = 0
        for behind in (node, node if nodes else graph.ends[up[node] ^ 1]):
            if nodes or best_up[behind] >> 1 == link:
                start = best.position[behind]
                end = start + best.size[start]
        distance[best.node[start:end]] = np.inf
        _settle(graph, best, start + skip, end, -1 if nodes else link, distance, keys, heap)
        for at in range(x + skip, x + tree.size[x]):
            cases.element[case], cases.source[case] = node if nodes else link, tree.node[at]
            cases.shortest[case] = distance[tree.node[at]]
            case += 1
        for at in range(start, end):
            distance[best.node[at]] = best.distance[at]
    return cases


@helper
def _settle(
    graph: Graph,
    best: Layout,
    start: int,
    end: int,
    dead_link: int,
    distance: Floats,
    keys: Floats,
    heap: Ints,
) -> None:
    """Run Dijkstra's algorithm on a range of positions, given the distances of all others."""
    size = 0
    for node in best.node[start:end]:
        for arc in graph.arcs[graph.first[node] : graph.first[node + 1]]:
            if arc >> 1 != dead_link and not start <= best.position[graph.ends[arc ^ 1]] < end:
                through = distance[graph.ends[arc ^ 1]] + graph.weight[arc >> 1]
                distance[node] = min(distance[node], through)
        if distance[node] < np.inf:
            size = push(keys, heap, size, distance[node], node)
    while size:
        node, length = heap[0], keys[0]
        size = pop(keys, heap, size)
        if length > distance[node]:
            continue
        for index in range(graph.first[node], graph.first[node + 1]):
            arc = graph.arcs[index]
            other, through = graph.ends[arc ^ 1], length + graph.weight[arc >> 1]
            if through < distance[other] and start <= best.position[other] < end:
                distance[other] = through
                size = push(keys, heap, size, through, other)


class Lengths(NamedTuple):
    """These are the lengths of each case's path in each phase, infinite where nothing arrives."""

    repair: Floats
    swapped: Floats


def swap_lengths(to: Destination, row: Row, shared: bool, kind: str, cases: Cases) -> Lengths:
    """Return the lengths of the paths under `swap`. `shared` means one tree for all traffic."""
    graph, count = to.network.graph, len(cases.source)
    # Where the plan's tree has another root, the link and its swap are crossed the other way.
    backwards = row.swap[graph.ends[to.up ^ 1]]
    swap = np.where(row.up == to.up, row.swap, np.where(backwards < 0, backwards, backwards ^ 1))
    if kind == "link":
        return _link_failures.sized(4 * count)(graph, to.tree, to.below, swap, count)
    assert row.repairs is not None
    return _node_failures.sized(8 * count)(
        graph, to.tree, to.below, swap, row.repairs, shared, cases.shortest
    )


@Kernel
def _link_failures(graph: Graph, tree: Layout, below: Ints, swap: Stored, count: int) -> Lengths:
    found = Lengths(np.full(count, np.inf), np.full(count, np.inf))
    length, case = np.empty(len(swap)), 0
    for x in below:
        if swap[tree.node[x]] >= 0:
            near, far, weight = _arc_ends(graph, tree, swap[tree.node[x]])
            _reroot(tree, x, near, weight + tree.distance[far], length)
            for at in range(x, x + tree.size[x]):
                found.repair[case + at - x] = tree.distance[at] - tree.distance[x] + length[x]
                found.swapped[case + at - x] = length[at]
        case += tree.size[x]
    return found


@large_kernel(5)
def _node_failures(
    graph: Graph,
    tree: Layout,
    below: Ints,
    swap: Stored,
    repairs: Chains,
    shared: bool,
    shortest: Floats,
) -> Lengths:
    found = Lengths(np.empty(len(shortest)), np.empty(len(shortest)))
    length, escalated = np.empty(len(swap)), np.empty(len(swap))
    child_of, on_repair = np.empty(len(swap), np.int64), np.empty(len(swap), np.bool_)
    case = 0
    for dead in below:
        start, end = dead + 1, dead + tree.size[dead]
        for at in range(start, end):
            child_of[at] = at if tree.parent[at] == dead else child_of[tree.parent[at]]
            length[at], on_repair[at] = np.inf, False
        if shared:
            _reconnect(graph, tree, dead, arcs_of(repairs, tree.node[dead]), child_of, length)
        else:
            for child in np.sort(tree.node[start:end][tree.parent[start:end] == dead]):
                own = arcs_of(repairs, child)
                _mark_repair(graph, tree, int(tree.position[child]), own, on_repair)
        for at in range(start, end):
            escalated[at] = length[at] if shared else shortest[case + at - start]
            if on_repair[at]:
                length[at] = escalated[at]
            elif not shared and tree.parent[at] != dead:
                length[at] = length[tree.parent[at]] + tree.weight[at]
        onward = np.inf
        for at in range(start, end):
            if child_of[at] == at:
                onward = _from_child(graph, tree, at, swap[tree.node[at]], child_of, escalated)
            found.repair[case] = tree.distance[at] - tree.distance[child_of[at]] + onward
            found.swapped[case] = length[at]
            case += 1
    return found


@helper
def _from_child(
    graph: Graph, tree: Layout, child: int, swap: int, child_of: Ints, escalated: Floats
) -> float:
    """Return the length of the local repair from a child of the dead node on.

    The link swap comes first. A packet that meets the dead node again takes the node's repair.
    """
    if swap < 0:
        return np.inf
    near, far, weight = _arc_ends(graph, tree, swap)
    dead, down = tree.parent[child], tree.distance[near] - tree.distance[child]
    if far == dead:
        return float(down + escalated[near])
    across = down + weight + tree.distance[far]
    if is_ancestor(tree, dead, far):
        return float(across - tree.distance[child_of[far]] + escalated[child_of[far]])
    return float(across)


@helper
def _reconnect(
    graph: Graph, tree: Layout, dead: int, arcs: Stored, child_of: Ints, length: Floats
) -> None:
    """In a shared tree, hang each child's subtree on a part that reaches the destination."""
    grown = True
    while grown:
        grown = False
        for index in range(2 * len(arcs)):
            near, far, weight = _arc_ends(graph, tree, arcs[index >> 1] ^ (index & 1))
            beyond = length[far] if is_ancestor(tree, dead, far) else tree.distance[far]
            if is_ancestor(tree, dead, near) and length[near] == np.inf and beyond < np.inf:
                _reroot(tree, child_of[near], near, weight + beyond, length)
                grown = True


@helper
def _mark_repair(graph: Graph, tree: Layout, at: int, arcs: Stored, on_repair: Mask) -> None:
    """Mark the nodes of a child's repair path, up to where it joins an earlier one."""
    for arc in arcs:
        near, far, _ = _arc_ends(graph, tree, arc)
        while not on_repair[at]:
            on_repair[at] = True
            if at == near:
                break
            at = _towards(tree, at, near)
        else:
            return
        at = far


@helper
def _towards(tree: Layout, at: int, goal: int) -> int:
    """Return the next position on the tree's path from `at` to `goal`."""
    if not is_ancestor(tree, at, goal):
        return int(tree.parent[at])
    child = at + 1
    while not is_ancestor(tree, child, goal):
        child += tree.size[child]
    return child


@helper
def _reroot(tree: Layout, top: int, way_out: int, beyond: float, length: Floats) -> None:
    """Fill in the lengths of a subtree whose traffic leaves at `way_out`, with `beyond` to go."""
    for at in range(top, top + tree.size[top]):
        if is_ancestor(tree, at, way_out):
            length[at] = tree.distance[way_out] - tree.distance[at] + beyond
        else:
            length[at] = length[tree.parent[at]] + tree.weight[at]


@helper
def _arc_ends(graph: Graph, tree: Layout, arc: int) -> tuple[int, int, float]:
    """Return the positions of an arc's tail and head, and its weight."""
    return (
        tree.position[graph.ends[arc]],
        tree.position[graph.ends[arc ^ 1]],
        graph.weight[arc >> 1],
    )
