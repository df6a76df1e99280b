"""This module gives the paths that a plan prescribes, from the graph and never from rules."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

from swaplab.topologies.model import Hop

from ..algorithms.swaps.spt_nodes import detour
from ..algorithms.trees.tree import Tree, rooted
from .plan import Plan


class Routes:
    """These are a plan's paths to one destination, with and without a failure.

    Each path runs the whole way to the destination. None means that there is none.
    """

    def __init__(self, plan: Plan, destination: int) -> None:
        self.destination = destination
        self._plan = plan
        self.protected = plan.tree_to(destination)
        self._repaired: dict[int, Tree] = {}

    @cached_property
    def tree(self) -> Tree:
        """This is the routing tree, rooted at the destination."""
        tree = self.protected.tree
        if tree.root == self.destination:
            return tree
        return rooted(tree.topology, tree.links, self.destination)

    def primary(self, source: int) -> list[Hop]:
        """Return the path from `source` while nothing has failed."""
        path, up = [], self.tree.up
        while source != self.destination:
            path.append(hop := up[source])
            source = hop.head
        return path

    def around_link(self, node: int) -> list[Hop] | None:
        """Return the path from a node whose next link is dead, by way of that link's swap edge."""
        failed = self.tree.up[node]
        downwards = self.protected.tree.up.get(node) != failed
        arc = self.protected.row.swap.item(failed.head if downwards else node)
        return None if arc < 0 else self._by_way_of(node, [self.protected.hop(arc ^ downwards)])

    def around_node(self, node: int, dead: int) -> list[Hop] | None:
        """Return the path from a node that has found that its neighbour `dead` has failed."""
        if dead == self.destination or self._plan.options.protect != "all":
            return None
        if not self._plan.per_destination:
            return self._in_repaired_tree(node, dead)
        if self.tree.up[node].head == dead:
            repair = self.protected.repair(node)
            return self._by_way_of(node, repair.hops) if repair else None
        # The link swap itself ends at the dead node, so the failure shows further down.
        arcs = detour(self._plan.network, self.protected.row.up, node, dead)
        return (
            None if arcs is None else self._by_way_of(node, map(self.protected.hop, arcs.tolist()))
        )

    def repair_path(self, source: int, dead_links: frozenset[int]) -> list[Hop] | None:
        """Return the path from `source` while switches that tolerate one failure repair alone.

        The packet takes the link's swap first. If it then meets a dead hop at which some link
        repair expects a dead node, it takes the repair of that node. That may be another node's
        link repair: those with the same swap share a label, as all trees break ties alike.
        """
        travelled, first = follow(self.primary(source), dead_links)
        if first is None:
            return travelled
        if (swap_path := self.around_link(first.tail)) is None:
            return None
        further, second = follow(swap_path, dead_links)
        if second is None:
            return travelled + further
        is_own = second.head == first.head
        others = self._suspicions.get(second, ()) if further and not is_own else ()
        last_leg = self.around_node(second.tail, second.head) if is_own or others else None
        if last_leg is None or follow(last_leg, dead_links)[1]:
            return None
        # A switch sends a packet back only by a port for which it has a rule of its own.
        turns_back = not is_own and last_leg[0] == further[-1].reverse()
        if turns_back and further[-1] not in others:
            return None
        return travelled + further + last_leg

    @cached_property
    def _suspicions(self) -> dict[Hop, list[Hop]]:
        """These hops lead a link repair into the far end of its link, which may be dead.

        Each has the hops that such repairs take just before it.
        """
        found = defaultdict(list)
        for node, primary in self.tree.up.items():
            for before, hop in pairwise(self.around_link(node) or ()):
                if hop.head == primary.head:
                    found[hop].append(before)
        return found

    def _by_way_of(self, node: int, swaps: Iterable[Hop]) -> list[Hop]:
        path = []
        for swap in swaps:
            if node != swap.tail:
                path += self.tree.path(node, swap.tail)
            path.append(swap)
            node = swap.head
        return path + self.primary(node)

    def _in_repaired_tree(self, node: int, dead: int) -> list[Hop] | None:
        if dead not in self._repaired:
            topology, repair = self.tree.topology, self.protected.repair(dead)
            links = set(self.tree.links) - {hop.link for hop in topology.hops[dead]}
            links.update(hop.link for hop in (repair.hops if repair else ()))
            self._repaired[dead] = rooted(topology, links, self.destination)
        repaired = self._repaired[dead]
        return repaired.path(node, self.destination) if node in repaired.up else None


def all_routes(plan: Plan) -> dict[int, Routes]:
    """Return the paths of a plan for each of its destinations."""
    return {destination: Routes(plan, destination) for destination in plan.destinations}


def follow(path: list[Hop], dead_links: frozenset[int]) -> tuple[list[Hop], Hop | None]:
    """Return the part of `path` before its first dead hop, and that hop."""
    for position, hop in enumerate(path):
        if hop.link in dead_links:
            return path[:position], hop
    return path, None
