"""Where swaps turn the packets to one destination, under all single failures at once.

`planning.routes` and `planning.replanning` define these paths, for any failures. They are too slow
to follow them all on a large network.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import Ints, Stored, inline, large_kernel
from ..trees.graph import Graph, Network
from ..trees.preorder_layout import Layout, find_spares, is_ancestor, nca
from ..trees.steps import IS_DROPPED, Stops, Turns
from .arrays import END, Chains, arcs_of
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
    if activated:  # a later node's repair joins an earlier one's
        order = np.argsort(stops.failure * network.nodes + routes.tree.node[stops.step])
        stops = Stops(stops.failure, stops.step[order])
    return _turns.sized(40 * len(stops.step))(network.graph, routes, stops, dead_node, activated)


@large_kernel(10)
def _turns(
    graph: Graph, routes: Protected, stops: Stops, dead_node: Ints, activated: bool
) -> Turns:
    up, tree, swap, repairs, is_shared = routes
    turns, count = np.empty((len(stops.step) + len(up), 4), np.int64), 0
    arcs, size = np.empty(0, np.int64), 0
    turned_by, way_out = np.full(len(up), -1), np.full(len(up), -1)
    guided = -1  # unknown until a detour is needed
    for index in range(len(stops.step)):
        if len(arcs) < size + 3 * len(up):
            arcs = np.append(arcs, np.empty(len(arcs) + 12 * len(up), np.int64))
        if len(turns) < count + len(up):
            turns = np.concatenate((turns, turns))
        failure, start, first = stops.failure[index], stops.step[index], size
        at, dead = start, tree.position[dead_node[failure]] if dead_node[failure] >= 0 else -1
        if is_shared and dead >= 0 and (index == 0 or stops.failure[index - 1] != failure):
            _reconnect(graph, tree, dead, arcs_of(repairs, tree.node[dead]), way_out)
        if start == dead or (dead >= 0 and tree.parent[dead] < 0):
            at = IS_DROPPED
        elif dead < 0 or not activated:
            at, size = _cross(graph, up, tree, at, swap[tree.node[at]], arcs, size)
        if dead >= 0 and is_ancestor(tree, dead, at):
            # The link's swap, which the PLR takes first, has led towards the dead node again.
            if at == dead:
                at, size = tree.position[graph.ends[arcs[size - 1]]], size - 1
            else:
                while tree.parent[at] != dead:
                    arcs[size], at, size = up[tree.node[at]], tree.parent[at], size + 1
            if not is_shared and tree.parent[at] == dead:
                entry = repairs.first[tree.node[at]]
                while entry != END:
                    at, size = _cross(graph, up, tree, at, repairs.arcs[entry], arcs, size)
                    entry = repairs.following[entry]
            elif not is_shared:
                if guided < 0:
                    spares = find_spares(graph, up, tree, np.arange(len(graph.weight)))
                    guided = int(is_shortest(tree, spares))
                for arc in detour_in(graph, up, tree, guided > 0, at, dead):
                    at, size = _cross(graph, up, tree, at, arc, arcs, size)
            while is_ancestor(tree, dead, at):
                arc = way_out[_child_towards(tree, dead, at)]
                at, size = _cross(graph, up, tree, at, arc, arcs, size)

        # A repair is one turn. On the swap trees each of its nodes turns, up to an earlier repair.
        last, size = first if at == IS_DROPPED else size, first
        if at == IS_DROPPED or not activated:
            count, size = _add(turns, count, failure, start, first, at), last
        while size < last and turned_by[graph.ends[arcs[size]]] != failure:
            tail, head = graph.ends[arcs[size]], graph.ends[arcs[size] ^ 1]
            count = _add(turns, count, failure, tree.position[tail], size, tree.position[head])
            turned_by[tail], size = failure, size + 1
    failures, steps, firsts, onward = turns[:count].T.copy()
    return Turns(failures, steps, np.append(firsts, size), arcs[:size], onward)


@inline
def _add(turns: Ints, count: int, failure: int, step: int, first: int, onward: int) -> int:
    turns[count, 0], turns[count, 1] = failure, step
    turns[count, 2], turns[count, 3] = first, onward
    return count + 1


@inline
def _cross(
    graph: Graph, up: Stored, tree: Layout, at: int, swap: int, arcs: Ints, size: int
) -> tuple[int, int]:
    """Add the tree's path to a swap, and the swap. Return its far end, and the size of `arcs`."""
    if swap < 0:
        return IS_DROPPED, size
    tail = below = tree.position[graph.ends[swap]]
    while not is_ancestor(tree, at, tail):
        arcs[size], at, size = up[tree.node[at]], tree.parent[at], size + 1
    while below != at:
        below, size = tree.parent[below], size + 1
    arcs[size], index = swap, size
    while tail != at:
        index -= 1
        arcs[index], tail = up[tree.node[tail]] ^ 1, tree.parent[tail]
    return tree.position[graph.ends[swap ^ 1]], size + 1


@inline
def _child_towards(tree: Layout, top: int, goal: int) -> int:
    """Return the child of `top` that has `goal` in its subtree, in O(log n)."""
    return nca(tree, goal, top)[1]


@inline
def _reconnect(graph: Graph, tree: Layout, dead: int, swaps: Stored, way_out: Ints) -> None:
    """In a shared tree, give each child of a dead node the swap that leads to the destination."""
    child = dead + 1
    while is_ancestor(tree, dead, child):
        way_out[child], child = -1, child + tree.size[child]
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
