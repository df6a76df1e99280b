"""The scheme `frr`: routers that run OSPF, and how to tell that they have converged."""

import time
from typing import Any, ClassVar

import networkx as nx

from swaplab.controller.planning.next_hops import arc_of
from swaplab.controller.planning.plan import Plan
from swaplab.controller.planning.progress import Progress
from swaplab.controller.rules.wiring import host_ip, ports
from swaplab.controller.schemes.frr import Frr

from ..spec.settings import RunSettings
from .fabric import Fabric
from .frr_router import ROUTER_MAC, Port, Router, route_key
from .linux import threads_of

# The routers share the processor. With more links than this, ten hellos a second would take what
# a repair needs, and computing routes for each of the first announcements would take minutes.
_MOST_LINKS_OF_SMALL = 50
_STARTING_SPF_DELAY_MS = 1000


class FrrFabric(Fabric):
    node_class: ClassVar = Router
    gateway_mac: ClassVar = ROUTER_MAC

    def __init__(self, plan: Plan, settings: RunSettings) -> None:
        self._topology, self._costs = plan.topology, Frr(plan).costs
        self._bfd_ms = settings.bfd_interval_ms if settings.silent else None
        self._hop_at = {(hop.tail, port): hop for hop, port in ports(plan.topology).items()}
        self._keys = [route_key(host_ip(node)) for node in range(len(plan.topology.nodes))]
        self._is_small = len(plan.topology.links) <= _MOST_LINKS_OF_SMALL
        self._spf_delay_ms = 0 if self._is_small else _STARTING_SPF_DELAY_MS
        self._dead: frozenset[int] | None = None
        self._distance: dict[int, dict[int, float]] = {}
        self._unchecked: list[int] = []

    def start(self, net: Any, progress: Progress) -> None:
        self._routers = net.switches
        own: list[dict[int, Port]] = [{} for _ in self._routers]
        for (node, number), hop in self._hop_at.items():
            own[node][number] = Port(arc_of(self._topology, hop), self._costs[hop.link])
        for node, router in enumerate(self._routers):
            router.start_zebra(node, own[node])
        for node, router in enumerate(self._routers):
            progress("Starting routers", node, len(self._routers))
            router.start_ospf(node, own[node], self._bfd_ms, self._is_small, self._spf_delay_ms)
        for router in self._routers:
            router.check_configuration()
        self.expect(frozenset())
        routes = sum(map(len, self._distance.values()))
        self.rules = {"flows": routes, "groups": 0, "label_depth": 0}

    def urgent_threads(self) -> list[int]:
        daemons = (daemon for router in self._routers for daemon in router.daemons.values())
        return [thread for daemon in daemons for thread in threads_of(daemon.pid)]

    def has_detected(self, dead: frozenset[int]) -> bool:
        return self.has_rerouted(dead)

    def has_rerouted(self, dead: frozenset[int]) -> bool:
        """Looks at one router per call."""
        if dead != self._dead:
            self.expect(dead)
        if self._unchecked and self._has_shortest_routes(self._unchecked[-1]):
            self._unchecked.pop()
        return not self._unchecked

    def has_converged(self, dead: frozenset[int]) -> bool:
        """The first calm ends the delay that a large network starts with."""
        self.expect(dead)
        converged = all(
            self._has_shortest_routes(node)
            and router.ready_links() == sum(h.link not in dead for h in self._topology.hops[node])
            for node, router in enumerate(self._routers)
        )
        if converged and self._spf_delay_ms:
            for router in self._routers:
                router.end_spf_delay()
            time.sleep(self._spf_delay_ms / 1000)  # a timer that is running keeps its delay
            self._spf_delay_ms = 0
        return converged

    def expect(self, dead: frozenset[int]) -> None:
        if dead != self._dead:
            graph: nx.MultiGraph[int] = nx.empty_graph(len(self._routers), nx.MultiGraph)
            for index, link in enumerate(self._topology.links):
                if index not in dead:
                    graph.add_edge(link.a, link.b, weight=self._costs[index])
            self._distance = dict(nx.all_pairs_dijkstra_path_length(graph))
        self._dead, self._unchecked = dead, list(self._distance)

    def _has_shortest_routes(self, node: int) -> bool:
        next_ports = self._routers[node].next_ports()
        for target, distance in self._distance[node].items():
            hop = self._hop_at.get((node, next_ports.get(self._keys[target])))
            if target != node and (
                hop is None
                or hop.link in (self._dead or ())
                or self._costs[hop.link] + self._distance[hop.head][target] != distance
            ):
                return False
        return True
