"""This module builds a spanning tree of low stretch. Finding the lowest is NP-hard."""

from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints, Kernel, Mask, Stored, helper, large_kernel
from .components import cyclic_components, roots_of
from .graph import Graph, Network, links_of
from .local_search import REAL_GAIN, improve
from .minimum import minimum_spanning_forest
from .preorder_layout import Layout, Spares, find_spares, index_forest, spare_stretches
from .shortest import grow_shortest
from .spanner_exact import optimal_spanner

_START_BUDGET = 20_000_000  # links times roots


class Spanner(NamedTuple):
    """A spanner is a spanning forest of low stretch, with a bound on how low any could be."""

    up: Stored
    lower_bound: float
    """No spanning forest has a lower stretch."""


def build_spanner(
    network: Network, usable: int | None = None, rival: Mask | None = None
) -> Spanner:
    """Return a spanning forest of low stretch, which is optimal on small components.

    It takes the best of the minimum tree and some shortest-path trees, and improves that by local
    search. Branch and bound follows if the component is small enough.

    Only the first `usable` links may be in the forest. The others count for the stretch alone, and
    must weigh more than 0 and have connected ends. The forest is never worse than that of `rival`.
    """
    links = np.arange(network.links if usable is None else usable)
    allowed = network if usable is None else network.subnetwork(np.arange(network.nodes), links)
    minimum = minimum_spanning_forest(allowed)
    in_forest = network.mask(links_of(minimum))
    if not network.graph.weight.all():
        # Links of weight 0 must be in the tree. Without them, what they join is a single node.
        in_forest &= network.graph.weight == 0
        ends = roots_of(network, network.forest(in_forest))[network.graph.ends].reshape(-1, 2)
        kept = np.flatnonzero(ends[:, 0] != ends[:, 1])
        up, lower_bound = build_spanner(
            Network(network.nodes, ends[kept].ravel(), network.graph.weight[kept]),
            int(np.searchsorted(kept, len(links))),
            None if rival is None else rival[kept],
        )
        in_forest[kept[links_of(up)]] = True
        return Spanner(network.forest(in_forest), lower_bound)
    lower_bound = 1.0
    for part in cyclic_components(network, minimum):
        in_forest[part.links], bound = _connected_spanner(
            part.network,
            part.links < len(links),
            part.up,
            None if rival is None else rival[part.links],
        )
        lower_bound = max(lower_bound, bound)
    return Spanner(network.forest(in_forest), lower_bound)


def stretch_of(network: Network, up: Stored) -> float:
    """Return the stretch of the forest `up`. This is `tree_stretch` for callers outside kernels."""
    return _stretch.sized(6 * network.size)(network.graph, up)


def _connected_spanner(
    network: Network, usable: Mask, minimum: Stored, rival: Mask | None
) -> tuple[Mask, float]:
    tries = min(network.nodes, max(4, _START_BUDGET // network.size))
    roots = np.arange(tries) * network.nodes // tries
    allowed = network.subnetwork(np.arange(network.nodes), np.flatnonzero(usable))
    search = _best_start.sized(12 * tries * network.size)
    start, if_left_out = search(network.graph, allowed.graph, minimum, roots)
    in_tree = network.mask(links_of(start))
    stretch = _improved(network, in_tree, usable)
    if rival is not None and (other := _improved(network, rival, usable)) < stretch * REAL_GAIN:
        in_tree, stretch = rival, other
    # Every tree leaves out a link of each cycle. Keep the links that are dearest to leave out,
    # as far as they fit in a tree: the dearest of the others bounds the stretch.
    cheapest_first = Network(network.nodes, allowed.graph.ends, -if_left_out[usable])
    kept = minimum_spanning_forest(cheapest_first)
    bound = float(np.delete(if_left_out, links_of(kept)).max())
    if stretch * REAL_GAIN <= bound:
        return in_tree, stretch
    return optimal_spanner(network, usable, in_tree, stretch, if_left_out) or (in_tree, bound)


def _improved(network: Network, in_tree: Mask, usable: Mask) -> float:
    """Improve a tree in place by local search, and return its stretch."""
    _improve.sized(8 * network.nodes * network.size)(network.graph, in_tree, usable, np.empty(0))
    return stretch_of(network, network.forest(in_tree))


@large_kernel(6)
def _best_start(
    graph: Graph, allowed: Graph, minimum: Stored, roots: Ints
) -> tuple[Stored, Floats]:
    """Return the best start, and a bound on each link's stretch in a tree without it.

    `allowed` has the first links of `graph`, of which the trees are made.
    """
    best, least = minimum, tree_stretch(graph, minimum)
    if_left_out = np.ones(len(graph.weight))
    for root in roots:
        up = np.empty(len(minimum), np.int32)
        grow_shortest(allowed, root, up)
        tree, spares = index_forest(allowed, up)
        _detours_at_root(up, tree, spares, if_left_out)
        for link in range(len(allowed.weight), len(graph.weight)):
            for arc in (2 * link, 2 * link + 1):
                if graph.ends[arc] == root:
                    shortest = tree.distance[tree.position[graph.ends[arc ^ 1]]]
                    if_left_out[link] = max(1.0, shortest / graph.weight[link])
        others = find_spares(graph, up, tree, np.arange(len(allowed.weight), len(graph.weight)))
        stretch = max(worst_stretch(tree, spares), worst_stretch(tree, others))
        if stretch < least * REAL_GAIN:
            best, least = up, stretch
    return best, if_left_out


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
    return worst_stretch(tree, spares)


@helper
def worst_stretch(tree: Layout, spares: Spares) -> float:
    """Return the largest stretch of these spare links, and at least 1."""
    worst = 1.0
    for stretch in spare_stretches(tree, spares):
        worst = max(worst, stretch)
    return worst


_stretch = Kernel(tree_stretch)
_improve = Kernel(improve, compile_s=7)
