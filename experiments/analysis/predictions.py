"""What theory says of a failure, from the graph and the plan. The rules play no part."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import networkx as nx

from swaplab.controller.failures import Failure
from swaplab.controller.plan import Plan
from swaplab.controller.routes import Routes
from swaplab.topologies.model import Topology

from .records import Expected, Pair


class Touched(NamedTuple):
    intact: Expected
    repair: Expected
    in_flight_ms: float
    """The delay of the link into the failure. So much traffic is lost however fast the repair."""


class Predictor:
    def __init__(self, plan: Plan, scheme: str) -> None:
        self._topology = topology = plan.topology
        self._routes = {target: Routes(plan, target, scheme) for target in plan.destinations}
        self.intact: dict[Pair, Expected] = {}
        self._users: defaultdict[int, list[Pair]] = defaultdict(list)
        graph = _surviving(topology, frozenset())
        for target, routes in self._routes.items():
            distance = nx.single_source_dijkstra_path_length(graph, target)
            for source in routes.tree.up:
                pair, path = Pair(source, target), routes.primary(source)
                self.intact[pair] = Expected(pair, path, distance[source], distance[source])
                for hop in path:
                    self._users[hop.link].append(pair)

    def touched(self, failure: Failure) -> list[Touched]:
        """The pairs whose path crosses the failure. A failed node's own traffic is left out."""
        topology = self._topology
        dead = failure.dead_links(topology)
        graph = _surviving(topology, dead)
        distances = cache(lambda target: nx.single_source_dijkstra_path_length(graph, target))
        touched = []
        for pair in sorted({pair for link in dead for pair in self._users[link]}):
            if any(map(failure.kills, pair)):
                continue
            routes, intact = self._routes[pair.target], self.intact[pair]
            repair = intact._replace(
                path=routes.during(pair.source, dead),
                shortest=distances(pair.target).get(pair.source),
            )
            into_failure = next(hop for hop in routes.primary(pair.source) if hop.link in dead)
            touched.append(Touched(intact, repair, topology.links[into_failure.link].delay_ms))
        return touched


def _surviving(topology: Topology, dead: frozenset[int]) -> "nx.MultiGraph[int]":
    graph: nx.MultiGraph[int] = nx.MultiGraph()
    graph.add_nodes_from(range(len(topology.nodes)))
    graph.add_weighted_edges_from(
        link[:3] for i, link in enumerate(topology.links) if i not in dead
    )
    return graph
