"""Where swaps turn the packets to one destination, under all single failures at once.

`planning.routes` and `planning.replanning` define these paths, for any failures. They are too slow
to follow them all on a large network.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import Ints, Stored, helper, large_kernel
from ..trees.graph import Graph, Network
from ..trees.preorder_layout import Layout, find_spares, is_ancestor, nca
from ..trees.steps import IS_DROPPED, Stops, Turns
from .arrays import Chains, arcs_of
from .spt_nodes import detour_in, is_shortest


class Protected(NamedTuple):
    """One destination's tree and repairs, as in a plan's `Row`, but rooted at the destination."""

    up: Stored
    tree: Layout
    swap: Stored
    repairs: Chains
    is_shared: bool
    """Whether `repairs` go by the failed node, as in a tree that all destinations share."""


def swap_turns(
    network: Network, routes: Protected, stops: Stops, dead_node: Ints, activated: bool
) -> Turns:
    """Return the turns of the local repair, or of the swap trees if those are `activated`.

    `dead_node` goes by failure, and is -1 for a link. A pair with no path left is dropped at once.
    """
    # On the swap trees, a later repair joins an earlier one.
    order = np.argsort(stops.failure * network.nodes + routes.tree.node[stops.step])
    ordered = Stops(stops.failure, stops.step[order])
    return _turns.sized(40 * len(order))(network.graph, routes, ordered, dead_node, activated)


@large_kernel(10)
def _turns(
    graph: Graph, routes: Protected, stops: Stops, dead_node: Ints, activated: bool
) -> Turns:
    up, tree, swap, repairs, is_shared = routes
    failures, steps, first, arcs, onward = [0][:0], [0][:0], [0], [0][:0], [0][:0]
    turned_by, way_out, path = np.full(len(up), -1), np.full(len(up), -1), [0][:0]
    guided, is_judged = False, False
    for index in range(len(stops.step)):
        failure, start = stops.failure[index], stops.step[index]
        dead = tree.position[dead_node[failure]] if dead_node[failure] >= 0 else -1
        if is_shared and dead >= 0 and (index == 0 or stops.failure[index - 1] != failure):
            _reconnect(graph, tree, dead, arcs_of(repairs, tree.node[dead]), way_out)
        at = start
        path.clear()
        if start == dead or (dead >= 0 and tree.parent[dead] < 0):
            at = IS_DROPPED
        elif dead < 0 or not activated:
            at = _cross(graph, routes, at, swap[tree.node[at]], path)
        # The PLR takes the link's swap first, which may lead into the dead node again.
        if at == dead:
            at = tree.position[graph.ends[path.pop()]]
        elif dead >= 0 and is_ancestor(tree, dead, at):
            while tree.parent[at] != dead:
                path.append(up[tree.node[at]])
                at = tree.parent[at]
        if dead >= 0 and is_ancestor(tree, dead, at) and not is_shared:
            swaps = arcs_of(repairs, tree.node[at])
            if tree.parent[at] != dead:
                if not is_judged:
                    spares = find_spares(graph, up, tree, np.arange(len(graph.weight)))
                    guided, is_judged = is_shortest(tree, spares), True
                swaps = detour_in(graph, up, tree, guided, at, dead)
            for arc in swaps:
                at = _cross(graph, routes, at, arc, path)
        while dead >= 0 and is_ancestor(tree, dead, at):
            at = _cross(graph, routes, at, way_out[_child_towards(tree, dead, at)], path)

        if at == IS_DROPPED or not activated:
            failures.append(failure)
            steps.append(start)
            if at != IS_DROPPED:
                arcs.extend(path)
            first.append(len(arcs))
            onward.append(at)
            continue
        for arc in path:
            tail = tree.position[graph.ends[arc]]
            if turned_by[tail] == failure:
                break
            turned_by[tail] = failure
            failures.append(failure)
            steps.append(tail)
            arcs.append(arc)
            first.append(len(arcs))
            onward.append(tree.position[graph.ends[arc ^ 1]])
    return Turns(
        np.array(failures, np.int64),
        np.array(steps, np.int64),
        np.array(first, np.int64),
        np.array(arcs, np.int64),
        np.array(onward, np.int64),
    )


@helper
def _cross(graph: Graph, routes: Protected, at: int, swap: int, path: list[int]) -> int:
    """Add the tree's path to a swap, and the swap, and return its far end. -1 is no swap."""
    if swap < 0:
        return IS_DROPPED
    up, tree, tail = routes.up, routes.tree, routes.tree.position[graph.ends[swap]]
    while not is_ancestor(tree, at, tail):
        path.append(up[tree.node[at]])
        at = tree.parent[at]
    while at != tail:
        at = _child_towards(tree, at, tail)
        path.append(up[tree.node[at]] ^ 1)
    path.append(swap)
    return int(tree.position[graph.ends[swap ^ 1]])


@helper
def _child_towards(tree: Layout, top: int, goal: int) -> int:
    """Return the child of `top` that has `goal` in its subtree, in O(log n)."""
    return nca(tree, goal, top)[1]


@helper
def _reconnect(graph: Graph, tree: Layout, dead: int, swaps: Stored, way_out: Ints) -> None:
    """In a shared tree, give each child of a dead node the swap that leads to the destination."""
    way_out[dead : dead + tree.size[dead]] = -1
    grown = True
    while grown:
        grown = False
        for index in range(2 * len(swaps)):
            arc = swaps[index >> 1] ^ (index & 1)
            near, far = tree.position[graph.ends[arc]], tree.position[graph.ends[arc ^ 1]]
            if not is_ancestor(tree, dead, near) or way_out[_child_towards(tree, dead, near)] >= 0:
                continue
            if not is_ancestor(tree, dead, far) or way_out[_child_towards(tree, dead, far)] >= 0:
                way_out[_child_towards(tree, dead, near)], grown = arc, True
