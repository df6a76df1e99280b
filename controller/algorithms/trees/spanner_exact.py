"""This module finds the tree of least stretch of a small connected graph, by branch and bound."""

import numpy as np

from ..compiled import Floats, Ints, Kernel, Mask, helper
from ..structures.union_find import unite
from .graph import Graph, Network
from .local_search import REAL_GAIN

ALWAYS_NODES = 10
MOST_NODES = 64
MOST_TREES = 1e7

_TAKE, _LEAVE, _BACK = 0, 1, 2


def optimal_spanner(
    network: Network, best_known: Mask, stretch: float, if_left_out: Floats
) -> tuple[Mask, float] | None:
    """Return the links and the stretch of an optimal tree, or None if the graph is too large.

    `best_known` has the given `stretch`. `if_left_out` bounds each link's stretch in a tree without
    it from below.
    """
    if network.nodes > MOST_NODES:
        return None
    # Of parallel links only the lightest can be in an optimal tree, or be stretched most.
    pairs = np.sort(network.graph.ends.reshape(-1, 2), axis=1)
    _, lightest = np.unique(pairs[network.by_weight], axis=0, return_index=True)
    links = network.by_weight[np.sort(lightest)]
    trees = _count_trees(network.nodes, pairs[links])
    if network.nodes > ALWAYS_NODES and trees > MOST_TREES:
        return None
    links = links[np.argsort(-if_left_out[links], kind="stable")]  # forced links first
    simple = network.subnetwork(np.arange(network.nodes), links)
    search = _branch_and_bound.sized(5 * trees * network.nodes)
    taken, least = search(simple.graph, if_left_out[links], stretch)
    if least == stretch:
        return best_known, stretch
    return network.mask(links[taken]), least


def _count_trees(nodes: int, pairs: Ints) -> float:
    """Return the number of spanning trees, by Kirchhoff's theorem."""
    adjacency = np.zeros((nodes, nodes))
    adjacency[pairs[:, 0], pairs[:, 1]] = adjacency[pairs[:, 1], pairs[:, 0]] = 1
    laplacian = np.diag(adjacency.sum(axis=0)) - adjacency
    return float(np.linalg.det(laplacian[1:, 1:]).round())


@Kernel
def _branch_and_bound(graph: Graph, if_left_out: Floats, least: float) -> tuple[Mask, float]:
    """Decide link after link. Step i starts from the pieces `piece[i]` and stretch `worst[i]`."""
    nodes, links = len(graph.first) - 1, len(graph.weight)
    piece, worst = np.empty((links + 1, nodes), np.int64), np.ones(links + 1)
    for node in range(nodes):
        piece[0, node] = node
    distance = np.zeros((nodes, nodes))  # valid within a piece, so it never needs undoing
    taken, best = np.zeros(links, np.bool_), np.zeros(links, np.bool_)
    to_try = np.full(links + 1, _TAKE, np.int64)
    link = 0
    while link >= 0:
        move = to_try[link]
        if move == _BACK or worst[link] >= least * REAL_GAIN:
            link -= 1
            continue
        if link == links:
            best, least = taken.copy(), worst[link]
            continue
        to_try[link], to_try[link + 1] = move + 1, _TAKE
        for node in range(nodes):
            piece[link + 1, node] = piece[link, node]
        taken[link], worst[link + 1] = False, worst[link]
        if piece[link, graph.ends[2 * link]] == piece[link, graph.ends[2 * link + 1]]:
            to_try[link] = _BACK
        elif move == _TAKE:
            taken[link] = True
            worst[link + 1] = max(worst[link], _join(graph, link, piece[link + 1], distance))
        elif _can_span(graph, piece[link], link + 1):
            worst[link + 1] = max(worst[link], if_left_out[link])
        else:
            continue
        link += 1
    return best, least


@helper
def _join(graph: Graph, link: int, piece: Ints, distance: Floats) -> float:
    """Merge the pieces at the link's ends, and return the worst stretch of a link between them."""
    u, v = graph.ends[2 * link], graph.ends[2 * link + 1]
    near, far = np.nonzero(piece == piece[u])[0], np.nonzero(piece == piece[v])[0]
    worst = 1.0
    for a in near:
        for b in far:
            distance[a, b] = distance[b, a] = distance[a, u] + graph.weight[link] + distance[v, b]
        for arc in graph.arcs[graph.first[a] : graph.first[a + 1]]:
            if piece[graph.ends[arc ^ 1]] == piece[v]:
                worst = max(worst, distance[a, graph.ends[arc ^ 1]] / graph.weight[arc >> 1])
    for b in far:
        piece[b] = piece[u]
    return worst


@helper
def _can_span(graph: Graph, piece: Ints, first_undecided: int) -> bool:
    leader = piece.copy()
    apart = int(np.sum(leader == np.arange(len(leader))))
    for link in range(first_undecided, len(graph.weight)):
        apart -= unite(leader, graph.ends[2 * link], graph.ends[2 * link + 1])
    return apart == 1
