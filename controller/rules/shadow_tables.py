"""Shadow tables: the controller's record of the flow entries and groups in each switch."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np

from swaplab.topologies.model import Topology

from ..planning.next_hops import Routing, arc_of, no_routing
from .builder import Priority, route_flow
from .model import IN_PORT, Bucket, Change, Flow, Match, Output, Rules, SwitchRules, ToGroup
from .wiring import HOST_PORT, ports

Changes = dict[int, Change]
"""A change for each of some nodes. They go as one batch, and may be taken in any order."""

ROUTES = (Priority.ROUTE, Priority.ROUTE + 1)
_MOST_GROUPS = 2**24
_DELIVERY = (Output(HOST_PORT),)
NO_ONE_ARC = -2
"""This stands in a routing where a route's rules disagree, or lead to a port of no known link."""


class Route(NamedTuple):
    """A route is what one node does with unlabelled packets for one destination."""

    destination: int
    node: int


class ShadowTable:
    """One switch's flow entries, by priority and match, and its groups."""

    def __init__(self) -> None:
        self.flows: dict[tuple[int, Match], Flow] = {}
        self.groups: dict[int, tuple[Bucket, ...]] = {}

    @property
    def rules(self) -> SwitchRules:
        """This is a copy of all that the switch holds."""
        return SwitchRules(tuple(self.flows.values()), dict(self.groups))

    def holds(self, rules: SwitchRules) -> bool:
        """Return whether the switch holds exactly these rules, in any order."""
        return self.groups == rules.groups and set(self.flows.values()) == set(rules.flows)

    def record(self, change: Change) -> None:
        """Apply a change to this record of the switch."""
        self.groups.update(change.add_groups)
        self.flows.update((flow[:2], flow) for flow in change.add_flows)
        for flow in change.delete_flows:
            self.flows.pop(flow[:2], None)
        for group in change.delete_groups:
            del self.groups[group]

    def exit_ports(self, flow: Flow) -> list[int]:
        """Return the ports by which a rule sends packets, in order of preference."""
        match flow.actions:
            case (Output(port),):
                return [flow.match.in_port or port if port == IN_PORT else port]
            case (ToGroup(group),):
                return [bucket.watch_port for bucket in self.groups.get(group, ())]
        return []

    def additions(self, wanted: SwitchRules) -> Change:
        """Return the change that adds what the switch lacks of `wanted`."""
        return Change(
            [entry for entry in wanted.groups.items() if entry[0] not in self.groups],
            [*dict.fromkeys(flow for flow in wanted.flows if self.flows.get(flow[:2]) != flow)],
        )

    def difference(self, wanted: SwitchRules) -> Change:
        """Return the change that leaves only `wanted`."""
        keys = {flow[:2] for flow in wanted.flows}
        return self.additions(wanted)._replace(
            delete_flows=[flow for key, flow in self.flows.items() if key not in keys],
            delete_groups=[group for group in self.groups if group not in wanted.groups],
        )

    def free_group_ids(self, wanted: SwitchRules) -> Change:
        """Return the change that frees the group ids which an earlier controller has taken."""
        clashing = [g for g, held in self.groups.items() if wanted.groups.get(g, held) != held]
        uses = set(map(ToGroup, clashing))
        users = [flow for flow in self.flows.values() if not uses.isdisjoint(flow.actions)]
        return Change(delete_flows=users, delete_groups=clashing)


class ShadowTables:
    """What all switches hold. They start empty, and whoever sends a change records it here."""

    def __init__(self, topology: Topology, intact: Rules, intact_routing: Routing) -> None:
        self.topology, self.port = topology, ports(topology)
        self.intact, self.intact_routing = intact, intact_routing
        self.for_labels = _only(intact, lambda flow: not _is_route(flow))
        """These are the intact network's rules less its routes. No failure changes them."""
        self.of = [ShadowTable() for _ in topology.nodes]
        self.routing = no_routing(len(topology.nodes))
        """These are the next hops that packets without a label take now."""
        self.unknown = set(range(len(topology.nodes)))
        """These switches may hold labels to which another controller has given other meanings."""
        self.also_used: set[tuple[int, int]] = set()
        """These pairs of destination and arc may have packets on them, beside `routing`."""
        self.flight_ms = 0.0
        """A packet depends for at most this long on a label that the intact network lacks."""
        self.needed_by: dict[int, Rules] = {}
        """These switches were left out of an update, and their routes lead to those labels."""
        self._port_of = [self.port[hop] for hop in topology.arcs]
        self._arc_at = {(hop.tail, port): arc_of(topology, hop) for hop, port in self.port.items()}

    def adopt(self, node: int, held: SwitchRules) -> None:
        """Record what a switch was found to hold, perhaps in the middle of an update."""
        self.of[node] = table = ShadowTable()
        table.record(Change(list(held.groups.items()), held.flows))
        self.unknown.add(node)
        self.routing[:, node], self.flight_ms = -1, math.inf
        for flow in held.flows:
            if (route := route_of(node, flow)) and route.destination >= 0:
                port = next(iter(table.exit_ports(flow)), HOST_PORT)
                arc = self._arc_at.get((node, port), NO_ONE_ARC)
                is_whole = (Priority.ROUTE, Match(None, route.destination)) in table.flows
                self.routing[route] = (
                    arc if is_whole and self.routing[route] in (-1, arc) else NO_ONE_ARC
                )
                self.also_used.add((route.destination, arc))

    def rules_of(self, route: Route) -> list[Flow]:
        """Return a route's rule for any ingress port, and then those for single ones."""
        (destination, node), flows = route, self.of[route.node].flows
        keys = [
            (Priority.ROUTE + 1, Match(self.port[h], destination)) for h in self.topology.hops[node]
        ]
        return [*filter(None, map(flows.get, [(Priority.ROUTE, Match(None, destination)), *keys]))]

    def record(self, changes: Mapping[int, Change]) -> Changes:
        """Record these changes, and return those that do anything, with their rules in order."""
        batch = {node: in_order(change) for node, change in changes.items() if change.size}
        for node, change in batch.items():
            self.of[node].record(change)
        return batch

    def replace(self, wanted: Rules, routing: Routing, nodes: Collection[int]) -> Iterator[Changes]:
        """Yield the batches that put `wanted` on these switches, with no regard for packets."""
        yield self.record({n: self.of[n].free_group_ids(wanted[n]) for n in nodes})
        self.routing[:, list(nodes)] = routing[:, list(nodes)]
        self.unknown, self.also_used, self.flight_ms = self.others(nodes), set(), 0
        yield self.record({n: self.of[n].difference(wanted[n]) for n in nodes})

    def needs_takeover(self, nodes: Collection[int]) -> bool:
        """Return whether any of these switches may hold labels with other meanings."""
        return not self.unknown.isdisjoint(nodes)

    def others(self, nodes: Collection[int]) -> set[int]:
        """Return the switches other than these."""
        return set(range(len(self.of))).difference(nodes)

    def leave_out_all_but(self, nodes: Collection[int]) -> None:
        """Record what must stay for the other switches, which may be back at any time."""
        others = set() if self.needs_takeover(nodes) else self.others(nodes) - self.unknown
        self.needed_by = {node: own for node, own in self.needed_by.items() if node in others}
        for node in others - self.needed_by.keys():
            if not self.of[node].holds(self.intact[node]):
                held = (table.rules for table in self.of)
                self.needed_by[node] = _only(held, lambda flow: flow.priority > Priority.CLOSED)

    def unused_group(self) -> int:
        """Return a group id from which on none is held, and none is the compiler's."""
        return 1 + max(_MOST_GROUPS, *(max(table.groups, default=0) for table in self.of))

    def overwrite(self, new: Routing, nodes: Collection[int], lost: Iterable[int]) -> Changes:
        """Change plain routes all at once, which is fastest, and may loop until all have.

        The switches nearest to the `lost` links come first, since most traffic flows again once
        they have turned.
        """
        differs = self.routing != new
        differs[:, [node for node in range(len(self.of)) if node not in nodes]] = False
        changes = differs.any(axis=0).tolist()
        order = (node for node in _nearest_first(self.topology, lost) if changes[node])
        flows: dict[int, tuple[list[Flow], list[Flow]]] = {node: ([], []) for node in order}
        places, arcs = np.argwhere(differs).tolist(), new[differs].tolist()
        for (destination, node), arc in zip(places, arcs, strict=True):
            # A deletion ignores the port.
            flows[node][arc < 0].append(route_flow(destination, self._port_of[max(arc, 0)]))
        self.routing[differs] = new[differs]
        return self.record({n: Change((), add, drop) for n, (add, drop) in flows.items()})


def route_of(node: int, flow: Flow) -> Route | None:
    """Return the route that a switch's rule belongs to. A takeover may find negative numbers."""
    return Route(flow.match.destination or 0, node) if _is_route(flow) else None


def _is_route(flow: Flow) -> bool:
    return flow.priority in ROUTES and flow.actions != _DELIVERY


def _only(rules: Iterable[SwitchRules], is_kept: Callable[[Flow], bool]) -> Rules:
    return tuple(own._replace(flows=tuple(filter(is_kept, own.flows))) for own in rules)


def in_order(change: Change) -> Change:
    """Return the change with its rules in the order that `Change` prescribes."""
    return change._replace(
        add_flows=sorted(change.add_flows, key=lambda flow: -flow.priority),
        delete_flows=sorted(change.delete_flows, key=lambda flow: flow.priority),
    )


def _nearest_first(topology: Topology, links: Iterable[int]) -> Iterable[int]:
    """Return every node once, by its hops from these links. Those with no way there are last."""
    order = list({end for link in links for end in topology.links[link][:2]})
    seen = set(order)
    for node in order:
        for hop in topology.hops[node]:
            if hop.head not in seen:
                seen.add(hop.head)
                order.append(hop.head)
    return chain(order, (node for node in range(len(topology.nodes)) if node not in seen))
