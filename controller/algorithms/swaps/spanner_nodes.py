"""This module repairs node failures in a tree spanner, which none of the papers does.

A repair is the best possible when it has one link, and a local optimum otherwise. Its value is
always the true stretch of the repaired forest. Each repair works on a small graph: the links
between the pieces, and just enough of the tree to keep the distances between their ends.
"""

import numpy as np

from ..compiled import Floats, Ints, Mask, Stored, helper, large_kernel
from ..trees.components import cyclic_components, spare_ends_below
from ..trees.graph import Graph, Network, group_by, make_graph, orient
from ..trees.local_search import improve, stretch_over_hub
from ..trees.preorder_layout import Layout, Spares, index_forest, is_ancestor, nca
from ..trees.spanner import worst_stretch
from .arrays import NodeRepairs, chains_by_node
from .best_first import first_cover, reconnect
from .spanner_stretch import against_intact, unaffected_stretch

_NOT_A_SPARE = -1
Edge = tuple[int, int, float, int]
"""An edge is two positions, a weight, and the number of its spare link if it is one."""


def node_repairs(network: Network, ups: Stored, objective: str) -> NodeRepairs:
    """Return the links that repair each node's failure, and the stretch of the repaired forest.

    A repair starts as the lightest set that reconnects the pieces, and is improved by swaps.
    """
    value, intact = np.ones(ups.shape), against_intact(objective)
    failed, links = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for part in cyclic_components(network, ups[0]):
        hubs = int(np.sum(np.diff(part.network.graph.first) ** 2))
        visits = spare_ends_below(part.network, part.up)
        solve = _solve.sized(200 * part.network.size + 20 * hubs + 30 * visits)
        nodes, chosen, stretches = solve(part.network.graph, part.up, intact)
        value[0, part.nodes] = stretches
        failed.append(part.nodes[nodes])
        links.append(part.links[chosen])
    chains = chains_by_node(network.nodes, np.concatenate(failed), 2 * np.concatenate(links))
    return NodeRepairs(chains, value)


@large_kernel(18)
def _solve(graph: Graph, up: Stored, intact: bool) -> tuple[Ints, Ints, Floats]:
    """Return pairs of a failed node and a link of its repair, and then the stretch by node."""
    tree, spares = index_forest(graph, up)
    by_weight = np.argsort(spares.weight, kind="mergesort")
    lightest, cover = reconnect(tree, spares, by_weight), first_cover(tree, spares, by_weight)
    first_start, starts = group_by(lightest.failed, len(up))
    first, arcs = group_by(spares.ends, len(up))
    stretch = unaffected_stretch(tree, spares, True)
    links = np.empty(len(starts), np.int64)
    in_start = np.zeros(len(spares.link), np.bool_)
    for x in range(len(up)):
        pairs = _between_pieces(tree, spares, arcs[first[x + 1] : first[x + tree.size[x]]], x)
        around = _neighbours(tree, spares, cover, arcs[first[x] : first[x + 1]], x, intact)
        if len(pairs) == 0 and len(around) == 0:
            continue
        small, in_forest, spare, spokes = _small_graph(tree, x, pairs, around)
        start = lightest.chosen[starts[first_start[x] : first_start[x + 1]]]
        in_start[start] = True
        for i in range(len(spare)):
            in_forest[i] |= spare[i] != _NOT_A_SPARE and in_start[spare[i]]
        in_start[start] = False

        # Without a link of weight 0, the stretch of its ends would be infinite.
        improve(small, in_forest, (spare != _NOT_A_SPARE) & (small.weight > 0), spokes)
        repaired, others = index_forest(small, orient(small, in_forest, 0))
        stretch[x] = max(
            stretch[x], worst_stretch(repaired, others), stretch_over_hub(repaired, spokes)
        )
        chosen = spare[in_forest & (spare != _NOT_A_SPARE)]
        for i in range(len(chosen)):
            links[first_start[x] + i] = spares.link[chosen[i]]
    return tree.node[lightest.failed[starts]], links, stretch[tree.position]


@helper
def _between_pieces(tree: Layout, spares: Spares, arcs_below: Ints, x: int) -> list[Edge]:
    pairs = [(0, 0, 0.0, 0)][:0]  # tells Numba the type
    child = x + 1
    for arc in arcs_below:
        a, b = spares.ends[arc], spares.ends[arc ^ 1]
        while not is_ancestor(tree, child, a):
            child += tree.size[child]
        if b < x or b >= child + tree.size[child]:  # a link between two children counts once
            pairs.append((a, b, spares.weight[arc >> 1], arc >> 1))
    return pairs


@helper
def _neighbours(
    tree: Layout, spares: Spares, cover: Ints, arcs_at: Ints, x: int, intact: bool
) -> list[tuple[int, float]]:
    """Return the neighbours of x with their weights to it, if paths may step through x."""
    if not intact:
        return [(0, 0.0)][:0]  # tells Numba the type
    around = [(spares.ends[arc ^ 1], spares.weight[arc >> 1]) for arc in arcs_at]
    # A neighbour behind a bridge is cut off from all the others.
    if cover[x] >= 0:
        around.append((tree.parent[x], tree.weight[x]))
    child = x + 1
    while child < x + tree.size[x]:
        if cover[child] >= 0:
            around.append((child, tree.weight[child]))
        child += tree.size[child]
    return around


@helper
def _small_graph(
    tree: Layout, x: int, pairs: list[Edge], around: list[tuple[int, float]]
) -> tuple[Graph, Mask, Ints, Floats]:
    """Return one repair's graph, its tree's links, which spare each link is, and the spokes."""
    named = [pair[0] for pair in pairs] + [pair[1] for pair in pairs] + [one[0] for one in around]
    named.append(x)
    kept = _distinct(named)
    forks = [nca(tree, kept[i - 1], kept[i])[0] for i in range(1, len(kept))]
    kept = _distinct(list(kept) + forks)
    edges = pairs.copy()
    for i in range(1, len(kept)):
        node, above = kept[i], nca(tree, kept[i - 1], kept[i])[0]
        if node != x and above != x:
            edges.append((node, above, tree.distance[node] - tree.distance[above], _NOT_A_SPARE))
    ends = np.array(
        [edges[i >> 1][0] if i & 1 else edges[i >> 1][1] for i in range(2 * len(edges))],
        np.int64,
    )
    graph = make_graph(
        len(kept), np.searchsorted(kept, ends), np.array([edge[2] for edge in edges])
    )
    spokes = np.full(len(kept) if len(around) else 0, np.inf)
    for neighbour, weight in around:
        at = np.searchsorted(kept, neighbour)
        spokes[at] = min(spokes[at], weight)
    spare = np.array([edge[3] for edge in edges], np.int64)
    return graph, np.arange(len(edges)) >= len(pairs), spare, spokes


@helper
def _distinct(positions: list[int]) -> Ints:
    return np.unique(np.array(positions))
