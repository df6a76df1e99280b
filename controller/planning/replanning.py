"""The routes after a failure: its swap trees, with a plan for what is left, or rebuilt trees."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from swaplab.topologies.model import Hop

from ..algorithms.compiled import Ints
from ..algorithms.tree_kinds import TREE_KINDS
from ..algorithms.trees.graph import original_arcs
from ..algorithms.trees.shortest import shortest_path_trees
from .failures import Failure
from .next_hops import Routing, arc_of, routing_along
from .plan import Plan
from .planner import protect_forests
from .routes import Routes, all_routes

_CACHED_PLANS = 8


@dataclass(frozen=True, eq=False)
class DegradedPlan:
    """A degraded plan is the plan for what is left of a network after some failures.

    The failures that it takes and the routings that it returns number links as in the intact
    network.
    """

    plan: Plan
    """The plan's topology has only the links that are left."""
    links: Ints
    """The number of each of those links in the intact network."""

    @cached_property
    def intact_hop(self) -> dict[Hop, Hop]:
        """Each hop of the plan's topology, as the intact network numbers it."""
        links = self.links.tolist()
        return {hop: Hop(hop.tail, hop.head, links[hop.link]) for hop in self.plan.topology.arcs}

    @cached_property
    def routes(self) -> dict[int, Routes]:
        """The paths of the plan, by destination."""
        return all_routes(self.plan)

    def keeps_repair(self, node: int, intact: Routes) -> bool:
        """Return whether a node is cut off, or has its next hop and `Repair` of these routes.

        With a higher tolerance, that would not tell whether the further repairs stay too.
        """
        routes, same = self.routes[intact.destination], self.intact_hop.__getitem__
        if node not in routes.tree.up:
            return True
        if self.plan.options.tolerate > 1 or same(routes.tree.up[node]) != intact.tree.up[node]:
            return False
        return tuple(list(map(same, path)) for path in routes.repair(node)) == intact.repair(node)

    def doubtful_repairs(self, intact: Routes) -> list[int]:
        """Return the nodes for which `keeps_repair` may be false, which is quicker than asking."""
        destination = intact.destination
        if not self.plan.per_destination or self.plan.options.tolerate > 1:
            return list(self.routes[destination].tree.up)
        old, new = intact.protected.row, self.plan.rows[destination - self.plan.destinations.start]
        up, swap = original_arcs(self.links, np.stack([new.up, new.swap]))
        # A link repair stays if its swap does, and the nodes on its way keep their next hops.
        turned = set(np.flatnonzero(up != old.up).tolist())
        has_same_swap, doubtful = (swap == old.swap).tolist(), []
        for node in np.flatnonzero(up >= 0).tolist():
            path, further = intact.repair(node)
            on_the_way = (node, *(hop.head for hop in path)) if turned else ()
            if further or not has_same_swap[node] or not turned.isdisjoint(on_the_way):
                doubtful.append(node)
        return doubtful

    def routing_after(self, failure: Failure) -> Routing:
        """Return the next hops once the swap trees of one more failure are activated."""
        return original_arcs(self.links, self._swap_trees(self._own(failure)))

    def after(self, failure: Failure) -> "DegradedPlan":
        """Return the plan after one more failure: its swap trees, with fresh swaps for them."""
        plan, failure = self.plan, self._own(failure)
        network, kept = plan.network.without(failure.dead_links(plan.topology))
        topology = replace(plan.topology, links=tuple(plan.topology.links[i] for i in kept))
        routing = self._swap_trees(failure)
        arcs = routing[routing >= 0]
        routing[routing >= 0] = arcs = 2 * np.searchsorted(kept, arcs >> 1) + (arcs & 1)
        if plan.per_destination:
            forests = routing[plan.destinations]
        else:
            forests = network.forest(network.mask(arcs >> 1))[None]
        fresh = protect_forests(topology, network, replace(plan.options, algorithm=None), [forests])
        return DegradedPlan(fresh, self.links[kept])

    def _own(self, failure: Failure) -> Failure:
        if failure.kind == "node":
            return failure
        return Failure("link", int(np.searchsorted(self.links, failure.element)))

    def _swap_trees(self, failure: Failure) -> Routing:
        """Return the routing in which only the nodes on the repair paths turn, to follow them."""
        topology, routing = self.plan.topology, self.plan.routing.copy()
        dead = failure.dead_links(topology)
        stranded = np.isin(routing >> 1, list(dead))
        for destination in np.flatnonzero(stranded.any(axis=1)).tolist():
            routes, row = self.routes[destination], routing[destination]
            settled: set[int] = set()
            for node in np.flatnonzero(stranded[destination]).tolist():
                if failure.kills(node):
                    row[node] = -1
                    continue
                if failure.kind == "link":
                    path = routes.around_link(node)
                else:
                    path = routes.around_node(node, failure.element)
                if path is None:
                    row[routes.tree.subtree(node)] = -1
                    continue
                # Where two paths meet, the later one joins the earlier.
                joins = next((i for i, hop in enumerate(path) if hop.tail in settled), len(path))
                for hop in path[:joins]:
                    row[hop.tail] = arc_of(topology, hop)
                    settled.add(hop.tail)
        return routing


class Activations:
    """The plans and routes after any failures. A few are kept, as sets often begin alike."""

    def __init__(self, plan: Plan) -> None:
        self._intact = DegradedPlan(plan, np.arange(len(plan.topology.links)))
        self.after = lru_cache(_CACHED_PLANS)(self._after)

    def routing_after(self, failures: tuple[Failure, ...]) -> Routing:
        """Return the next hops once the swap trees of these failures are activated, in order."""
        if not failures:
            return self._intact.plan.routing
        return self.after(failures[:-1]).routing_after(failures[-1])

    def _after(self, failures: tuple[Failure, ...]) -> DegradedPlan:
        return self.after(failures[:-1]).after(failures[-1]) if failures else self._intact


def rebuilt_routing(plan: Plan, dead: frozenset[int]) -> Routing:
    """Return the routing in which the trees that have lost a link are built anew."""
    is_dead, routing = plan.network.mask(list(dead)), plan.routing.copy()
    broken = np.flatnonzero((is_dead[routing >> 1] & (routing >= 0)).any(axis=1))
    if not len(broken):
        return routing
    if is_dead.all():
        return np.full_like(routing, -1)
    network, links = plan.network.without(dead)
    if build := TREE_KINDS[plan.options.tree].shared_forest:
        return original_arcs(links, routing_along(network, build(network)))
    routing[broken] = original_arcs(links, shortest_path_trees(network, broken))
    return routing
