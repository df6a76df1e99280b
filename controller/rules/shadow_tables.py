"""Shadow tables: the controller's record of the flow entries and groups in each switch."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain

import numpy as np

from swaplab.topologies.model import Topology

from ..planning.next_hops import Routing, arc_of, no_routing
from .builder import Priority, route_flow
from .configuration import AnyRepairs, Configuration
from .model import Bucket, Change, Flow, Match, Output, SwitchRules, ToGroup
from .wiring import HOST_PORT, ports

Changes = dict[int, Change]
"""A change for each of some nodes. They go as one batch, and may be taken in any order."""

FIRST_TEMPORARY_GROUP = 2**24
ROUTES = (Priority.ROUTE, Priority.ROUTE + 1)
OVERLAYS = (Priority.OVERLAY, Priority.OVERLAY + 1)
TEMPORARY = frozenset((*OVERLAYS, Priority.PIN, Priority.TRANSITION, Priority.TRANSITION + 1))
"""Rules of these priorities stand only during an update."""

_UNKNOWN_ARC = -2


class ShadowTable:
    """One switch's flow entries, by priority and match, and its groups."""

    def __init__(self) -> None:
        self.flows: dict[tuple[int, Match], Flow] = {}
        self.temporary: dict[tuple[int, Match], Flow] = {}
        self.groups: dict[int, tuple[Bucket, ...]] = {}

    @property
    def rules(self) -> SwitchRules:
        """This is a copy of all that the switch holds, the temporary rules included."""
        return SwitchRules((*self.flows.values(), *self.temporary.values()), dict(self.groups))

    def holds(self, rules: SwitchRules) -> bool:
        """Return whether the switch holds exactly these rules, in any order."""
        own = self.rules
        return own.groups == rules.groups and set(own.flows) == set(rules.flows)

    def record(self, change: Change) -> None:
        """Apply a change to this record of the switch."""
        self.groups.update(change.add_groups)
        for flow in change.add_flows:
            (self.temporary if flow.priority in TEMPORARY else self.flows)[flow[:2]] = flow
        for flow in change.delete_flows:
            (self.temporary if flow.priority in TEMPORARY else self.flows).pop(flow[:2], None)
        for group in change.delete_groups:
            del self.groups[group]

    def next_port(self, destination: int, in_ports: Iterable[int] = ()) -> int | None:
        """Return the port by which packets without a label leave, as long as it is alive."""
        match = Match(destination=destination)
        flow = self.temporary.get((Priority.OVERLAY, match)) or self.flows.get(
            (Priority.ROUTE, match)
        )
        # A switch that was left half filled may have only the variants for ingress ports.
        variants = ((Priority.ROUTE + 1, match._replace(in_port=port)) for port in in_ports)
        flow = flow or next(filter(None, map(self.flows.get, variants)), None)
        match flow and flow.actions:
            case (Output(port),):
                return port
            case (ToGroup(group),) if self.groups.get(group):
                return self.groups[group][0].watch_port
        return None

    def difference(self, wanted: SwitchRules, keep: SwitchRules | None = None) -> Change:
        """Return the change that leaves only `wanted`, and the temporary rules in `keep`."""
        kept_flows, kept_groups = (set(keep.flows), keep.groups) if keep else (set(), {})
        keys = {flow[:2] for flow in wanted.flows}
        return Change(
            add_groups=[entry for entry in wanted.groups.items() if entry[0] not in self.groups],
            add_flows=[flow for flow in wanted.flows if self.flows.get(flow[:2]) != flow],
            delete_flows=[
                *(flow for key, flow in self.flows.items() if key not in keys),
                *(flow for flow in self.temporary.values() if flow not in kept_flows),
            ],
            delete_groups=[
                g for g in self.groups if g not in wanted.groups and g not in kept_groups
            ],
        )

    def free_group_ids(self, wanted: SwitchRules) -> Change:
        """Return the change that frees the group ids which an earlier controller has taken."""
        clashing = [g for g, held in self.groups.items() if wanted.groups.get(g, held) != held]
        if not clashing:
            return Change()
        uses = set(map(ToGroup, clashing))
        users = [flow for flow in self.flows.values() if not uses.isdisjoint(flow.actions)]
        return Change(delete_flows=users, delete_groups=clashing)


class ShadowTables:
    """What all switches hold. They start empty, and whoever sends a change records it here."""

    def __init__(self, topology: Topology) -> None:
        self.topology, self.port = topology, ports(topology)
        self.of = [ShadowTable() for _ in topology.nodes]
        self.routing = no_routing(len(topology.nodes))
        """These are the next hops that packets without a label take now."""
        self.repairs: dict[int, AnyRepairs] | None = None
        """The rules beneath the temporary ones make these repairs. None means unknown."""
        self.stale: set[int] = set()
        """These switches were left out when those rules came, and have earlier ones."""
        self.left_behind: set[tuple[int, int]] = set()
        """These pairs of destination and arc were routes, and may still have packets on them."""
        self._port_of = [self.port[hop] for hop in topology.arcs]
        self._arc_at = {(hop.tail, port): arc_of(topology, hop) for hop, port in self.port.items()}

    def adopt(self, node: int, held: SwitchRules) -> None:
        """Record what a switch was found to hold, perhaps in the middle of an update."""
        self.of[node], self.repairs = ShadowTable(), None
        self.of[node].record(Change(list(held.groups.items()), held.flows))
        for destination in range(len(self.of)):
            port = self.of[node].next_port(destination)
            self.routing[destination, node] = (
                -1 if port in (None, HOST_PORT) else self._arc_at.get((node, port), _UNKNOWN_ARC)
            )

    def record(self, changes: Mapping[int, Change]) -> Changes:
        """Record these changes, and return those that do anything, with their rules in order."""
        batch = {node: in_order(change) for node, change in changes.items() if change.size}
        for node, change in batch.items():
            self.of[node].record(change)
        return batch

    def replace(
        self, wanted: Configuration, nodes: Collection[int], keep: Mapping[int, SwitchRules] = {}
    ) -> Iterator[Changes]:
        """Yield the batches that put `wanted` on these switches, with no regard for packets."""
        yield self.record({n: self.of[n].free_group_ids(wanted.rules[n]) for n in nodes})
        changes = {n: self.of[n].difference(wanted.rules[n], keep.get(n)) for n in nodes}
        self.repairs, self.stale = wanted.repairs, set(range(len(self.of))).difference(nodes)
        self.routing[:, list(nodes)] = wanted.routing[:, list(nodes)]
        yield self.record(changes)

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

    def temporary_flows(self) -> Iterable[Flow]:
        """Return the flow entries of all switches that stand only during an update."""
        return chain.from_iterable(table.temporary.values() for table in self.of)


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
