"""This module sums the loads under every single failure at once, for shortest-path trees' swaps.

A failure changes only the ways of the subtree below it. So each destination adds its changes to
those of the few failures in its tree, in time that is linear in the length of its repairs. The ways
are those of `planning.routes`, which is too slow to follow them all on a large network.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Stored, helper, large_kernel
from ..trees.graph import Graph, Network
from ..trees.preorder_layout import Layout, index_forest, is_ancestor
from .arrays import Chains, arcs_of
from .spt_nodes import detour_in, is_shortest


class Changes(NamedTuple):
    """These are the changes against the intact network, with a row for each link and each node."""

    repair: Floats
    """This has a column for each arc, as `swapped` has."""
    swapped: Floats
    cut_off: Floats


class Protected(NamedTuple):
    """This is one destination's tree and repairs, as in a plan's `Row`."""

    up: Stored
    swap: Stored
    repairs: Chains
    """These have no `first` entries if nodes are not protected."""


def no_changes(network: Network) -> Changes:
    """Return the sums before any destination is added."""
    shape = network.size, 2 * network.links
    return Changes(np.zeros(shape), np.zeros(shape), np.zeros(network.size))


def add_destination(network: Network, routes: Protected, rates: Floats, changes: Changes) -> None:
    """Add what failures do to the traffic to one destination. All its sources must have a route."""
    _add_destination.sized(100 * network.size)(network.graph, routes, rates, changes)


@large_kernel(12)
def _add_destination(graph: Graph, routes: Protected, rates: Floats, changes: Changes) -> None:
    up, links = routes.up, len(graph.weight)
    tree, spares = index_forest(graph, up)
    guided, volume = is_shortest(tree, spares), rates[tree.node]
    for at in range(len(up) - 1, -1, -1):
        if tree.parent[at] >= 0:
            volume[tree.parent[at]] += volume[at]
    for at in range(len(up)):
        if volume[at] == 0:
            continue
        node = tree.node[at]
        if up[node] >= 0:
            _fail_link(graph, routes, tree, volume, at, changes, up[node] >> 1)
        if len(routes.repairs.first):
            changes.cut_off[links + node] += rates[node]
            _fail_node(graph, routes, tree, guided, rates, volume, at, changes, links + node)


@helper
def _fail_link(
    graph: Graph, routes: Protected, tree: Layout, volume: Floats, at: int, sums: Changes, row: int
) -> None:
    up, swap, repair, swapped = (
        routes.up,
        routes.swap[tree.node[at] :][:1],
        sums.repair[row],
        sums.swapped[row],
    )
    for loads in (repair, swapped):
        _climb(up, tree, at, -volume[at], loads)
        if swap[0] < 0:
            _unload(up, tree, volume, at, loads)
    if swap[0] < 0:
        sums.cut_off[row] += volume[at]
        return
    for arc in _by_way_of(graph, up, tree, at, swap):
        repair[arc] += volume[at]
        swapped[arc] += volume[at]
        if up[graph.ends[arc ^ 1]] == arc ^ 1:  # on the swap tree, nothing doubles back
            below = volume[tree.position[graph.ends[arc ^ 1]]]
            swapped[arc] -= below
            swapped[arc ^ 1] -= below


@helper
def _fail_node(
    graph: Graph,
    routes: Protected,
    tree: Layout,
    guided: bool,
    rates: Floats,
    volume: Floats,
    dead: int,
    sums: Changes,
    row: int,
) -> None:
    up, repair, swapped = routes.up, sums.repair[row], sums.swapped[row]
    _climb(up, tree, dead, -volume[dead], repair)
    _climb(up, tree, dead, -volume[dead], swapped)
    _unload(up, tree, volume, dead, swapped)
    below = tree.node[dead + 1 : dead + tree.size[dead]]
    turned, settled = up[below], np.zeros(len(below), np.bool_)
    for node in range(len(up)):  # in this order, since a later repair joins an earlier one
        child = tree.position[node]
        if tree.parent[child] != dead:
            continue
        repair[up[node]] -= volume[child]
        arcs = arcs_of(routes.repairs, node)
        if not len(arcs):
            _unload(up, tree, volume, child, repair)
            sums.cut_off[row] += volume[child]
            turned[child - dead - 1 : child - dead - 1 + tree.size[child]] = -1
            continue
        for arc in _by_way_of(graph, up, tree, child, arcs):
            at = tree.position[graph.ends[arc]] - dead - 1
            if not 0 <= at < len(below) or settled[at]:
                break
            turned[at], settled[at] = arc, True
        # A packet takes the link's swap first, until that leads it into the dead node.
        for arc in _by_way_of(graph, up, tree, child, routes.swap[node : node + 1]):
            if tree.position[graph.ends[arc ^ 1]] != dead:
                repair[arc] += volume[child]
                continue
            blocked = tree.position[graph.ends[arc]]
            if tree.parent[blocked] == dead:
                arcs = arcs_of(routes.repairs, graph.ends[arc])
            else:
                arcs = detour_in(graph, up, tree, guided, blocked, dead)
            for further in _by_way_of(graph, up, tree, blocked, arcs):
                repair[further] += volume[child]
            break
    _carry_below(graph, up, tree, dead + 1, turned, rates[below], swapped)


@helper
def _carry_below(
    graph: Graph,
    up: Stored,
    tree: Layout,
    first: int,
    turned: Stored,
    volume: Floats,
    loads: Floats,
) -> None:
    """Send the traffic of the positions from `first` on along their `turned` arcs, and on up."""
    awaited = np.zeros(len(turned), np.int64)
    for arc in turned:
        onward = tree.position[graph.ends[arc ^ 1]] - first
        if arc >= 0 and 0 <= onward < len(turned):
            awaited[onward] += 1
    for start in range(len(turned)):
        at = start
        while awaited[at] == 0 and turned[at] >= 0:
            awaited[at], onward = -1, tree.position[graph.ends[turned[at] ^ 1]] - first
            loads[turned[at]] += volume[at]
            if not 0 <= onward < len(turned):
                _climb(up, tree, first + onward, volume[at], loads)
                break
            volume[onward] += volume[at]
            awaited[onward] -= 1
            at = onward


@helper
def _by_way_of(graph: Graph, up: Stored, tree: Layout, at: int, swaps: Stored) -> list[int]:
    """Return the arcs from a position to the root, over these swaps and else along the tree."""
    path = [0][:0]  # tells Numba the type
    for swap in swaps:
        tail = tree.position[graph.ends[swap]]
        while not is_ancestor(tree, at, tail):
            path.append(up[tree.node[at]])
            at = tree.parent[at]
        down = [0][:0]
        while tail != at:
            down.append(up[tree.node[tail]] ^ 1)
            tail = tree.parent[tail]
        while down:
            path.append(down.pop())
        path.append(swap)
        at = tree.position[graph.ends[swap ^ 1]]
    while tree.parent[at] >= 0:
        path.append(up[tree.node[at]])
        at = tree.parent[at]
    return path


@helper
def _climb(up: Stored, tree: Layout, at: int, rate: float, loads: Floats) -> None:
    while tree.parent[at] >= 0:
        loads[up[tree.node[at]]] += rate
        at = tree.parent[at]


@helper
def _unload(up: Stored, tree: Layout, volume: Floats, top: int, loads: Floats) -> None:
    for at in range(top + 1, top + tree.size[top]):
        loads[up[tree.node[at]]] -= volume[at]
