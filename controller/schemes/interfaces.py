"""This module has the two base classes of a user's own scheme. `docs/extending.md` teaches them.

Both speak of nodes by name. Their public attributes are promised to users for good.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from swaplab.topologies.model import Hop, Topology
from swaplab.topologies.networkx_graphs import from_networkx, to_networkx

from ..algorithms.compiled import Stored
from ..algorithms.trees.graph import Network, original_arcs
from ..algorithms.trees.shortest import shortest_path_trees
from ..planning.distances import Distances
from ..planning.failures import Failure
from ..planning.next_hops import path_in
from ..planning.plan import Plan

if TYPE_CHECKING:
    import networkx as nx  # slow to import, and most commands do without

Link = tuple[str, str, int]
"""A link is named as in a `MultiGraph`: by its ends, in the direction of travel, and its key."""

MAX_LABELS = 3  # as many as Open vSwitch pushes
_TIE_MARGIN = 1 - 1e-12  # so that rounding cannot turn a tie into an inequality


class NamedNetwork:
    """A named network translates between names and numbers, and finds shortest paths."""

    def __init__(self, topology: Topology, network: Network) -> None:
        self.topology, self._network = topology, network
        names = topology.nodes
        self.node_of = {name: node for node, name in enumerate(names)}
        self.link_of: dict[Hop, Link] = {
            hop: (names[hop.tail], names[hop.head], topology.links[hop.link].key or 0)
            for hop in topology.arcs
        }
        self.hop_of = {link: hop for hop, link in self.link_of.items()}
        self.tree = lru_cache(2**16)(self._tree)
        self.distances: Callable[[str], dict[str, float]] = cache(self._distances)

    def path(self, source: int, target: int, failure: Failure | None = None) -> list[Hop] | None:
        """Return the shortest path, with ties broken as in a plan, or None if there is none."""
        return path_in(self.topology, self.tree(target, failure), source, target)

    def _tree(self, root: int, failure: Failure | None) -> Stored:
        if failure is None:
            up: Stored = shortest_path_trees(self._network, np.array([root]))[0]
            return up
        left, links = self._network.without(failure.dead_links(self.topology))
        return original_arcs(links, shortest_path_trees(left, np.array([root]))[0])

    def _distances(self, name: str) -> dict[str, float]:
        found = Distances(self._network, self.node_of[name]).intact.tolist()
        return dict(zip(self.topology.nodes, found, strict=True))


class _Extension:
    """This is what both kinds of scheme have: a name, the graph, and its distances."""

    name: ClassVar[str]
    """This names the scheme in results and reports."""
    protects_nodes: bool = True
    """This is False under `--protect links`."""
    promised_link_failures: int = 0
    """The scheme claims to survive any set of this many dead links, which `verify` checks."""

    def __init__(self, graph: nx.MultiGraph[str]) -> None:
        """Keep the network as `self.graph`. Extend this method to compute something ahead."""
        self.graph = graph

    def distance(self, source: str, target: str) -> float:
        """Return the weight of a shortest path while nothing has failed, or `math.inf` for none."""
        return self._named_network.distances(source)[target]

    @classmethod
    def _for_plan(cls, plan: Plan, network: NamedNetwork) -> Self:
        """Return an instance that, from its first line on, breaks ties as the plan does."""
        scheme = cls.__new__(cls)
        scheme._named_network, scheme.graph = network, to_networkx(plan.topology)
        scheme.protects_nodes = plan.options.protect == "all"
        cls.__init__(scheme, scheme.graph)
        return scheme

    @cached_property
    def _named_network(self) -> NamedNetwork:
        topology = from_networkx(self.graph)
        return NamedNetwork(topology, Network(len(topology.nodes), *topology.arrays))


class FailoverScheme(_Extension):
    """A failover scheme lists next hops in order of preference, and never changes the packet.

    Subclass it, set `name`, and write `next_hops`. `self.graph` is what `to_networkx` gives.
    """

    def next_hops(self, node: str, destination: str, came_from: str | None) -> list[str]:
        """Return neighbours in order of preference. The first whose link is alive gets the packet.

        `came_from` is the neighbour that sent the packet, or None for the node's own host. If no
        listed link is alive, the packet is dropped.
        """
        raise NotImplementedError


class SegmentScheme(_Extension):
    """A segment scheme routes on shortest paths, and gives each route a backup that labels steer.

    Subclass it, set `name`, and write `backup`. A link is a tuple of its two ends and its key in
    `self.graph`.
    """

    no_backup_reason: ClassVar[str] = "the scheme gives none"
    """`swaplab explain` prints this where `backup` has returned None."""

    def backup(self, node: str, destination: str, primary: Link) -> list[Link | str] | None:
        """Return the path that packets take while the link `primary` is dead, or None for none.

        The list starts with another link of `node`. Up to three segments may follow, each for one
        label: a node's name for the shortest path to it, or a link for that link. From where the
        list ends, the packet is routed by its destination again.
        """
        raise NotImplementedError

    def links_of(self, node: str) -> list[Link]:
        """Return the links that leave a node, in the order of the topology's file."""
        network = self._named_network
        return [network.link_of[hop] for hop in network.topology.hops[network.node_of[node]]]

    def shortest_path(
        self, source: str, target: str, without: Link | str | None = None
    ) -> list[Link] | None:
        """Return the links of the route, or None if there is none. A link or node may be left out.

        Of several equal paths, it is the one that the switches take.
        """
        network = self._named_network
        failure = None
        if isinstance(without, str):
            failure = Failure("node", network.node_of[without])
        elif without is not None:
            failure = Failure("link", network.hop_of[without].link)
        path = network.path(network.node_of[source], network.node_of[target], failure)
        return None if path is None else [network.link_of[hop] for hop in path]

    def avoids(self, source: str, target: str, element: Link | str) -> bool:
        """Return whether every shortest path between two nodes avoids a link or a node.

        This is the test for RFC 5286's loop-free condition, and for P-space and Q-space.
        """
        network = self._named_network
        distances = network.distances
        start = distances(source)
        if isinstance(element, str):
            by_way_of = start[element] + distances(element)[target]
        else:
            a, b, _ = element
            weight = network.topology.links[network.hop_of[element].link].weight
            by_way_of = min(
                start[a] + weight + distances(b)[target], start[b] + weight + distances(a)[target]
            )
        return start[target] < by_way_of * _TIE_MARGIN


Definition = type[FailoverScheme] | type[SegmentScheme]
"""A definition is a scheme's class, as a user writes it."""
