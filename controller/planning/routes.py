"""This module gives the paths that a plan prescribes, from the graph and never from rules."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from swaplab.topologies.model import Hop

from ..algorithms.swaps.spt_nodes import detour
from ..algorithms.trees.tree import Tree, rooted
from .plan import Plan, ProtectedTree


class Repair(NamedTuple):
    """These paths repair one failure of a node's next hop. Each is empty if there is none."""

    around_link: list[Hop]
    around_node: list[Hop]
    """If the neighbour is dead, and not only the link, the packet runs into it and takes this."""


class Routes:
    """These are a plan's paths to one destination, with and without a failure.

    Each path runs the whole way to the destination. None means that there is none.
    """

    def __init__(self, plan: Plan, destination: int) -> None:
        self.destination = destination
        self._plan = plan
        self._repaired: dict[int, Tree] = {}
        self._repairs: dict[int, Repair] = {}

    @cached_property
    def protected(self) -> ProtectedTree:
        """This is the plan's tree that carries the traffic, with its swaps."""
        return self._plan.tree_to(self.destination)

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
        return None if arc < 0 else self.by_way_of(node, [self.protected.hop(arc ^ downwards)])

    def around_node(self, node: int, dead: int) -> list[Hop] | None:
        """Return the path from a node that has found that its neighbour `dead` has failed."""
        if dead == self.destination or self._plan.options.protect != "all":
            return None
        if not self._plan.per_destination:
            return self._in_repaired_tree(node, dead)
        if self.tree.up[node].head == dead:
            repair = self.protected.repair(node)
            return self.by_way_of(node, repair.hops) if repair else None
        # The link swap itself ends at the dead node, so the failure shows further down.
        arcs = detour(self._plan.network, self.protected.row.up, node, dead)
        return (
            None if arcs is None else self.by_way_of(node, map(self.protected.hop, arcs.tolist()))
        )

    def repair(self, node: int) -> Repair:
        """Return both paths for a node's next hop. They are kept, and must not be changed."""
        if node not in self._repairs:
            suspect, path = self.tree.up[node].head, self.around_link(node) or []
            blocked = next((hop for hop in path if hop.head == suspect), None)
            further = self.around_node(blocked.tail, suspect) if blocked else None
            self._repairs[node] = Repair(path, further or [])
        return self._repairs[node]

    def follow(
        self, source: int, dead_links: frozenset[int], swap: Hop | None = None
    ) -> tuple[list[Hop], bool]:
        """Return a packet's hops while switches repair one failure alone, and whether it arrives.

        The packet first takes the link's swap: the plan's, or `swap` if that is given. If it then
        meets a dead hop at which some link repair expects a dead node, it takes the repair of that
        node. That may be another node's link repair: those with the same swap share a label, as
        all trees break ties alike.
        """
        travelled, first = until_dead(self.primary(source), dead_links)
        if first is None:
            return travelled, True
        swap_path = self.by_way_of(first.tail, [swap]) if swap else self.around_link(first.tail)
        if swap_path is None:
            return travelled, False
        further, second = until_dead(swap_path, dead_links)
        travelled += further
        if second is None:
            return travelled, True
        is_own = second.head == first.head
        others = self.suspicions.get(second, ()) if further and not is_own else ()
        last_leg = self.around_node(second.tail, second.head) if is_own or others else None
        if last_leg is None:
            return travelled + self._last_hop(further, second, dead_links), False
        # A switch sends a packet back only by a port for which it has a rule of its own.
        turns_back = not is_own and last_leg[0] == further[-1].reverse()
        if turns_back and further[-1] not in others:
            return travelled, False
        last_leg, third = until_dead(last_leg, dead_links)
        travelled += last_leg
        if third is None:
            return travelled, True
        return travelled + self._last_hop(last_leg, third, dead_links), False

    def _last_hop(self, leg: list[Hop], blocked: Hop, dead_links: frozenset[int]) -> list[Hop]:
        """Return the hop, if any, that a packet still takes when its repair has met a dead hop.

        Once it is back on the routes, it is sent on the backup like any other. The next switch then
        drops it for its second label.
        """
        node, up = blocked.tail, self.tree.up
        is_routed = blocked == up[node] and any(hop != up[hop.tail] for hop in leg)
        if not is_routed or not (path := self.around_link(node)):
            return []
        backups = path[:1]
        if path[0].head == blocked.head:
            backups += (self.around_node(node, blocked.head) or [])[:1]
        hop = next((hop for hop in backups if hop.link not in dead_links), None)
        turns_back = hop == leg[-1].reverse() and leg[-1] != up[leg[-1].tail]
        return [] if hop is None or turns_back else [hop]

    @cached_property
    def suspicions(self) -> dict[Hop, list[Hop]]:
        """These hops lead a link repair into the far end of its link, which may be dead.

        Each has the hops that such repairs take just before it.
        """
        found = defaultdict(list)
        for node, primary in self.tree.up.items():
            for before, hop in pairwise(self.around_link(node) or ()):
                if hop.head == primary.head:
                    found[hop].append(before)
        return found

    def by_way_of(self, node: int, swaps: Iterable[Hop]) -> list[Hop]:
        """Return the path from a node that takes these swaps in turn, and else the tree."""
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
            # Only the latest is kept, as one for each node and destination would not fit.
            self._repaired = {dead: rooted(topology, links, self.destination)}
        repaired = self._repaired[dead]
        return repaired.path(node, self.destination) if node in repaired.up else None


def all_routes(plan: Plan) -> dict[int, Routes]:
    """Return the paths of a plan for each of its destinations."""
    return {destination: Routes(plan, destination) for destination in plan.destinations}


def until_dead(path: list[Hop], dead_links: frozenset[int]) -> tuple[list[Hop], Hop | None]:
    """Return the part of `path` before its first dead hop, and that hop."""
    for position, hop in enumerate(path):
        if hop.link in dead_links:
            return path[:position], hop
    return path, None
