"""The lengths of the paths of the scheme `swap`, for all cases of a destination at once.

`routes.py` and `replanning.py` define those paths, and the tests compare with
them. Following each path hop by hop would take hours for the catalogue.
"""

from typing import NamedTuple

import numpy as np

from swaplab.controller.algorithms.compiled import Floats, Ints, Kernel, Mask, Stored, helper
from swaplab.controller.algorithms.trees.graph import Graph
from swaplab.controller.algorithms.trees.preorder_layout import Layout, is_ancestor
from swaplab.controller.planning.plan import Row

from .cases import Cases, Destination


class Lengths(NamedTuple):
    """By case, in each phase. Infinite where nothing arrives."""

    repair: Floats
    swapped: Floats


def swap_lengths(to: Destination, row: Row, shared: bool, kind: str, cases: Cases) -> Lengths:
    graph, count = to.network.graph, len(cases.source)
    # Where the plan's tree has another root, the link and its swap are crossed the other way.
    backwards = row.swap[graph.ends[to.up ^ 1]]
    swap = np.where(row.up == to.up, row.swap, np.where(backwards < 0, backwards, backwards ^ 1))
    if kind == "link":
        return _links.sized(4 * count)(graph, to.tree, to.below, swap, count)
    assert row.first_repair is not None and row.repair_arcs is not None
    return _nodes.sized(8 * count)(
        graph, to.tree, to.below, swap, row.first_repair, row.repair_arcs, shared, cases.shortest
    )


@Kernel
def _links(graph: Graph, tree: Layout, below: Ints, swap: Stored, count: int) -> Lengths:
    found = Lengths(np.full(count, np.inf), np.full(count, np.inf))
    length, case = np.empty(len(swap)), 0
    for x in below:
        if swap[tree.node[x]] >= 0:
            near, far, weight = _crossing(graph, tree, swap[tree.node[x]])
            _hang(tree, x, near, weight + tree.distance[far], length)
            for at in range(x, x + tree.size[x]):
                found.repair[case + at - x] = tree.distance[at] - tree.distance[x] + length[x]
                found.swapped[case + at - x] = length[at]
        case += tree.size[x]
    return found


@Kernel
def _nodes(
    graph: Graph,
    tree: Layout,
    below: Ints,
    swap: Stored,
    first: Stored,
    arcs: Stored,
    shared: bool,
    shortest: Floats,
) -> Lengths:
    found = Lengths(np.empty(len(shortest)), np.empty(len(shortest)))
    length, escalated = np.empty(len(swap)), np.empty(len(swap))
    child_of, turned = np.empty(len(swap), np.int64), np.empty(len(swap), np.bool_)
    case = 0
    for dead in below:
        start, end = dead + 1, dead + tree.size[dead]
        for at in range(start, end):
            child_of[at] = at if tree.parent[at] == dead else child_of[tree.parent[at]]
            length[at], turned[at] = np.inf, False
        if shared:
            own = arcs[first[tree.node[dead]] : first[tree.node[dead] + 1]]
            _reconnect(graph, tree, dead, own, child_of, length)
        else:
            for child in np.sort(tree.node[start:end][tree.parent[start:end] == dead]):
                _turn(
                    graph,
                    tree,
                    int(tree.position[child]),
                    arcs[first[child] : first[child + 1]],
                    turned,
                )
        for at in range(start, end):
            escalated[at] = length[at] if shared else shortest[case + at - start]
            if turned[at]:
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
    """The link swap comes first. A packet that meets the dead node again takes its repair."""
    if swap < 0:
        return np.inf
    near, far, weight = _crossing(graph, tree, swap)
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
            near, far, weight = _crossing(graph, tree, arcs[index >> 1] ^ (index & 1))
            beyond = length[far] if is_ancestor(tree, dead, far) else tree.distance[far]
            if is_ancestor(tree, dead, near) and length[near] == np.inf and beyond < np.inf:
                _hang(tree, child_of[near], near, weight + beyond, length)
                grown = True


@helper
def _turn(graph: Graph, tree: Layout, at: int, arcs: Stored, turned: Mask) -> None:
    """Mark the nodes of a child's repair path, up to where it joins an earlier one."""
    for arc in arcs:
        near, far, _ = _crossing(graph, tree, arc)
        while not turned[at]:
            turned[at] = True
            if at == near:
                break
            at = _towards(tree, at, near)
        else:
            return
        at = far


@helper
def _towards(tree: Layout, at: int, goal: int) -> int:
    if not is_ancestor(tree, at, goal):
        return int(tree.parent[at])
    child = at + 1
    while not is_ancestor(tree, child, goal):
        child += tree.size[child]
    return child


@helper
def _hang(tree: Layout, top: int, way_out: int, beyond: float, length: Floats) -> None:
    """The lengths in a subtree that is left at the node `way_out`."""
    for at in range(top, top + tree.size[top]):
        if is_ancestor(tree, at, way_out):
            length[at] = tree.distance[way_out] - tree.distance[at] + beyond
        else:
            length[at] = length[tree.parent[at]] + tree.weight[at]


@helper
def _crossing(graph: Graph, tree: Layout, arc: int) -> tuple[int, int, float]:
    return (
        tree.position[graph.ends[arc]],
        tree.position[graph.ends[arc ^ 1]],
        graph.weight[arc >> 1],
    )
