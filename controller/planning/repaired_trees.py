"""This module repairs a tree again and again, for a plan that tolerates several link failures.

A packet follows its destination's tree as repaired for the dead links that it has met. At the next
one it takes the best swap of that tree, in the network without those links. Each such tree spans
all that is still connected without them, so no packet with a path is dropped while swaps are left.
The links that a packet has met only grow in number, so it cannot loop.
"""

import random
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from swaplab.topologies.model import Hop

from ..algorithms.compiled import Stored
from ..algorithms.tree_kinds import TREE_KINDS, fastest_algorithm
from .plan import Plan
from .routes import Routes, until_dead

_CACHED_ENTRIES = 20_000_000  # links, summed over the swap tables that are kept
_CACHED_NETWORKS = 256
_PROBES = 40


class RepairedTree(NamedTuple):
    """A repaired tree is a destination's routing tree after the repairs that one packet has had."""

    routes: Routes
    met: tuple[Hop, ...] = ()
    """These are the dead hops that the packet has met, in order."""
    swaps: tuple[int, ...] = ()
    """These links have taken their places."""
    turned: dict[int, Hop] = {}  # noqa: RUF012
    """These nodes have another next hop than in the plan's tree."""

    def path(self, node: int) -> list[Hop]:
        """Return the path from a node to the destination."""
        path, up, turned = [], self.routes.tree.up, self.turned
        while node != self.routes.destination:
            path.append(hop := turned.get(node) or up[node])
            node = hop.head
        return path


class Repairer:
    """A repairer finds the repairs of repaired trees, on demand and with the plan's algorithm."""

    def __init__(self, plan: Plan) -> None:
        self._plan, tree, objective = plan, plan.options.tree, plan.options.tree_objective
        fastest = fastest_algorithm(plan.network, tree, objective, plan.rows[0].up)
        self._algorithm = TREE_KINDS[tree].algorithms[plan.options.algorithm or fastest]
        self._swaps = lru_cache(_CACHED_ENTRIES // (1 + plan.network.links))(self._find_swaps)
        self._without = lru_cache(_CACHED_NETWORKS)(plan.network.without)
        self._around_node = lru_cache(_CACHED_NETWORKS)(Routes.around_node)

    def follow(self, routes: Routes, source: int, dead: frozenset[int]) -> tuple[list[Hop], bool]:
        """Return a packet's hops while the switches repair alone, and whether it arrives."""
        tree: RepairedTree | None = RepairedTree(routes)
        path: list[Hop] = []
        while tree:
            travelled, blocked = until_dead(tree.path(source), dead)
            path += travelled
            if blocked is None:
                return path, True
            source, tree = blocked.tail, self.after(tree, blocked)
        return path, False

    def after(self, tree: RepairedTree, blocked: Hop) -> RepairedTree | None:
        """Return the tree that a packet follows once one of this tree's hops is dead, or None.

        With no swap left, a node is taken for dead if all the dead hops have led into it.
        """
        routes, met = tree.routes, (*tree.met, blocked)
        swaps_left = self._plan.options.tolerate - len(tree.met)
        if swaps_left > 0:
            return self._swapped(tree, blocked)
        if swaps_left < 0 or any(hop.head != blocked.head for hop in tree.met):
            return None
        path = self._around_node(routes, blocked.tail, blocked.head)
        return RepairedTree(routes, met, (), {hop.tail: hop for hop in path}) if path else None

    def _swapped(self, tree: RepairedTree, blocked: Hop) -> RepairedTree | None:
        plan, routes = self._plan, tree.routes
        root = routes.destination if plan.per_destination else None
        swap = self._swaps(root, tuple(hop.link for hop in tree.met), tree.swaps).item(blocked.link)
        if swap < 0:
            return None
        crossing = plan.topology.arcs[2 * swap]
        climb = tree.path(crossing.tail)
        if blocked not in climb:
            crossing = crossing.reverse()
            climb = tree.path(crossing.tail)
        turned = {**tree.turned, crossing.tail: crossing}
        turned.update((hop.head, hop.reverse()) for hop in climb[: climb.index(blocked)])
        return RepairedTree(routes, (*tree.met, blocked), (*tree.swaps, swap), turned)

    def _find_swaps(
        self, root: int | None, gone: tuple[int, ...], swaps: tuple[int, ...]
    ) -> Stored:
        """Return, by link, the best swap in a tree that has had these exchanges, or -1."""
        plan, options = self._plan, self._plan.options
        row = plan.rows[0 if root is None else root - plan.destinations.start]
        up, arcs, links = row.up, row.swap, np.arange(plan.network.links)
        if gone:
            in_tree = plan.network.mask(up[up >= 0] >> 1)
            in_tree[list(swaps)] = True
            network, links = self._without(frozenset(gone))
            up = network.forest(in_tree[links], root or 0)
            arcs = self._algorithm.solve(network, up[None], options.tree_objective).arc[0]
        best = np.full(plan.network.links, -1, np.int32)
        best[links[up[arcs >= 0] >> 1]] = links[arcs[arcs >= 0] >> 1]
        return best


class BorrowingRepairer(Repairer):
    """Where one failure is tolerated, it also finds the node repairs that were made for others.

    The intact network's rules let a packet take those, as `Routes.follow` describes.
    """

    def after(self, tree: RepairedTree, blocked: Hop) -> RepairedTree | None:
        routes, has_no_swap_left = tree.routes, self._plan.options.tolerate == len(tree.met) == 1
        if not has_no_swap_left or blocked not in routes.suspicions:
            return super().after(tree, blocked)
        (first,) = tree.met
        hops, arrives = routes.follow(first.tail, frozenset((first.link, blocked.link)))
        path = hops[tree.path(first.tail).index(blocked) :] if arrives else ()
        return (
            RepairedTree(routes, (first, blocked), (), {h.tail: h for h in path}) if path else None
        )


def estimated_repairs(plan: Plan) -> Iterator[float]:
    """Yield about how many repairs all routes need for 1, 2 and more failures, up to the plan's.

    A repair is one dead hop on one path of one repaired tree. The first figure is exact. The others
    come from seeded random descents through the repairs, as in Knuth (1975).
    """
    repairer, rng = Repairer(plan), random.Random(0)
    sizes = np.count_nonzero(plan.routing[plan.destinations] >= 0, axis=1).tolist()
    yield (total := sum(sizes))
    descents = []
    for destination in rng.choices(plan.destinations, sizes, k=_PROBES) if total else ():
        tree = RepairedTree(Routes(plan, destination))
        descents.append((tree, rng.choice(list(tree.routes.tree.up.values())), total / _PROBES))
    for _ in range(1, plan.options.tolerate):
        further = []
        for tree, blocked, weight in descents:
            if repaired := repairer.after(tree, blocked):
                path = repaired.path(blocked.tail)
                further.append((repaired, rng.choice(path), weight * len(path)))
        descents = further
        yield (total := total + sum(weight for *_, weight in descents))
