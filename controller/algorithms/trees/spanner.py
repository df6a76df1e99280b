"""This module builds a spanning tree of low stretch. Finding the lowest is NP-hard."""

from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints, Kernel, Mask, Stored, helper
from .components import cyclic_components
from .graph import Graph, Network, links_of
from .local_search import REAL_GAIN, improve
from .minimum import minimum_spanning_forest
from .preorder_layout import Layout, Spares, index_forest, spare_stretches
from .shortest import grow_shortest
from .spanner_exact import optimal_spanner

_START_BUDGET = 20_000_000  # links times roots


class Spanner(NamedTuple):
    """A spanner is a spanning forest of low stretch, with a bound on how low any could be."""

    up: Stored
    lower_bound: float
    """No spanning forest has a lower stretch."""


def build_spanner(network: Network) -> Spanner:
    """Return a spanning forest of low stretch, which is optimal on small components.

    It takes the best of the minimum tree and some shortest-path trees, and improves that by local
    search. Branch and bound follows if the component is small enough.
    """
    minimum = minimum_spanning_forest(network)
    in_forest = network.mask(minimum[minimum >= 0] >> 1)
    lower_bound = 1.0
    for part in cyclic_components(network, minimum):
        in_forest[part.links], bound = _connected_spanner(part.network, part.up)
        lower_bound = max(lower_bound, bound)
    return Spanner(network.forest(in_forest), lower_bound)


def stretch_of(network: Network, up: Stored) -> float:
    """Return the stretch of the forest `up`. This is `tree_stretch` for callers outside kernels."""
    return _stretch.sized(6 * network.size)(network.graph, up)


def _connected_spanner(network: Network, minimum: Stored) -> tuple[Mask, float]:
    tries = min(network.nodes, max(4, _START_BUDGET // network.size))
    roots = np.arange(tries) * network.nodes // tries
    in_tree, if_left_out = _search.sized(30 * tries * network.size)(network.graph, minimum, roots)
    # Every tree leaves out a link of each cycle. Keep the links that are dearest to leave out,
    # as far as they fit in a tree: the dearest of the others bounds the stretch.
    cheapest_first = Network(network.nodes, network.graph.ends, -if_left_out)
    kept = minimum_spanning_forest(cheapest_first)
    bound = float(np.delete(if_left_out, kept[kept >= 0] >> 1).max())
    stretch = stretch_of(network, network.forest(in_tree))
    if stretch * REAL_GAIN <= bound:
        return in_tree, stretch
    return optimal_spanner(network, in_tree, stretch, if_left_out) or (in_tree, bound)


@Kernel
def _search(graph: Graph, minimum: Stored, roots: Ints) -> tuple[Mask, Floats]:
    """Return the best start, improved, and a bound on each link's stretch in a tree without it."""
    best, least = minimum, tree_stretch(graph, minimum)
    if_left_out = np.ones(len(graph.weight))
    for root in roots:
        up = np.empty(len(minimum), np.int32)
        grow_shortest(graph, root, up)
        tree, spares = index_forest(graph, up)
        _detours_at_root(up, tree, spares, if_left_out)
        stretch = spare_stretches(tree, spares).max()
        if stretch < least * REAL_GAIN:
            best, least = up, stretch
    in_tree = links_of(graph, best)
    improve(graph, in_tree, np.ones(len(in_tree), np.bool_))
    return in_tree, if_left_out


@helper
def _detours_at_root(up: Stored, tree: Layout, spares: Spares, if_left_out: Floats) -> None:
    """Set `if_left_out` for the links at the root of a shortest-path tree.

    The shortest way around such a link is its best swap.
    """
    branch = np.arange(len(up))
    for at in range(len(up)):
        if tree.parent[at] > 0:
            branch[at] = branch[tree.parent[at]]
    cycle = np.full(len(up), np.inf)
    for arc in range(len(spares.ends)):
        a, b = spares.ends[arc], spares.ends[arc ^ 1]
        if branch[a] != branch[b]:
            around = tree.distance[a] + spares.weight[arc >> 1] + tree.distance[b]
            cycle[branch[a]] = min(cycle[branch[a]], around)
    for at in range(len(up)):
        if tree.parent[at] == 0:
            if_left_out[up[tree.node[at]] >> 1] = max(1.0, cycle[at] / tree.weight[at] - 1)


@helper
def tree_stretch(graph: Graph, up: Stored) -> float:
    """Return the forest's stretch, which is the largest of any spare link and at least 1."""
    tree, spares = index_forest(graph, up)
    return max(1.0, spare_stretches(tree, spares).max()) if len(spares.link) else 1.0


_stretch = Kernel(tree_stretch)
