"""The paths that a plan prescribes. These come from the graph and the plan, never from rules."""

from functools import cached_property

from swaplab.topologies.errors import require_choice
from swaplab.topologies.model import Hop

from .plan import Plan
from .swaps.mst_nodes import surviving_links
from .swaps.spt_nodes import reroute
from .trees.tree import Tree, rooted

SCHEMES = ("swap", "none")


class Routes:
    """All paths to one destination. Each runs the whole way; None means that there is none."""

    def __init__(self, plan: Plan, destination: int, scheme: str) -> None:
        require_choice("scheme", scheme, SCHEMES)
        self.destination = destination
        self._plan = plan
        self._protected = plan.tree_to[destination]
        self._repairs = scheme == "swap"
        self._without: dict[int, dict[int, Hop]] = {}

    @cached_property
    def tree(self) -> Tree:
        """The routing tree, rooted at the destination."""
        tree = self._protected.tree
        if tree.root == self.destination:
            return tree
        return rooted(tree.topology, tree.links, self.destination)

    def primary(self, source: int) -> list[Hop]:
        path = []
        while source != self.destination:
            path.append(self.tree.up[source])
            source = path[-1].head
        return path

    def around_link(self, node: int) -> list[Hop] | None:
        """From `node`, whose next link is dead: along the tree to the swap edge, across, and on."""
        failed = self.tree.up[node]
        best = self._protected.link_swaps.get(failed.link)
        if best is None or not self._repairs:
            return None
        swap = best.swap if self._protected.tree.up.get(node) == failed else best.swap.reverse()
        return [*self.tree.path(node, swap.tail), swap, *self.primary(swap.head)]

    def around_node(self, node: int, dead: int) -> list[Hop] | None:
        """From `node`, which has found that its neighbour `dead` has failed."""
        if dead == self.destination or self._plan.options.protect != "all":
            return None
        if dead not in self._without:
            self._without[dead] = self._changed_hops(dead)
        changed = self._without[dead]
        path = []
        while node != self.destination:
            path.append(changed.get(node) or self.tree.up[node])
            node = path[-1].head
            if node == dead:
                return None
        return path

    def during(self, source: int, dead_links: frozenset[int]) -> list[Hop] | None:
        """The path under one failure while the switches repair alone."""
        travelled, blocked = _follow(self.primary(source), dead_links)
        if blocked is None:
            return travelled
        if (swap_path := self.around_link(blocked.tail)) is None:
            return None
        further, blocked = _follow(swap_path, dead_links)
        if blocked is None:
            return travelled + further
        last_leg = self.around_node(blocked.tail, blocked.head)
        return None if last_leg is None else travelled + further + last_leg

    def _changed_hops(self, dead: int) -> dict[int, Hop]:
        if self._plan.per_destination:
            return reroute(self.tree, dead)[0]
        links = [*surviving_links(self.tree, dead), *self._protected.node_swaps[dead].swaps]
        repaired = rooted(self.tree.topology, links, self.destination)
        return {node: hop for node, hop in repaired.up.items() if hop != self.tree.up[node]}


def _follow(path: list[Hop], dead_links: frozenset[int]) -> tuple[list[Hop], Hop | None]:
    """The part of `path` before its first dead hop, and that hop."""
    for position, hop in enumerate(path):
        if hop.link in dead_links:
            return path[:position], hop
    return path, None
