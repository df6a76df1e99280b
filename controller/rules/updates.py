"""An update changes the rules of running switches, which go on repairing failures throughout.

`docs/forwarding.md` explains the steps. Each batch must be confirmed before the next is sent. An
update may stop anywhere, even within a batch, and any other may start from there.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from swaplab.topologies.model import Hop

from ..planning.next_hops import Routing, arc_of
from ..planning.planner import MAX_TOLERATED
from .builder import Priority
from .configuration import NO_REPAIRS, AnyRepairs, Configuration, Repairs
from .model import Change, Flow, Match, Output, Rules, SwitchRules
from .overlay import Overlay
from .repair_table import RepairTable
from .shadow_tables import OVERLAYS, ROUTES, Changes, ShadowTables
from .walker import Walker
from .wiring import HOST_PORT

_LEGS = 3  # to the swap edge, back to the dead node, and around it; a further swap adds one


class Route(NamedTuple):
    """A route is what one node does with unlabelled packets for one destination."""

    node: int
    destination: int
    """The destination is negative for a switch that only old rules name, and not the plan."""


class Update:
    """An update leads from what the tables hold to a wanted configuration.

    Its steps are `prepare`, `turn`, a drain, `close`, `replace`, another drain, and `clean`. A
    drain is a wait of `flight_ms`, in which the packets with the earlier labels arrive.
    """

    def __init__(
        self,
        tables: ShadowTables,
        wanted: Configuration,
        nodes: Collection[int],
        routes: Iterable[Route] | None = None,
    ) -> None:
        """Plan an update of `routes` on the switches `nodes`; by default, of all that need it."""
        self._tables, self._wanted, self._nodes = tables, wanted, nodes
        self._old_repairs = tables.repairs
        changes: dict[int, Change] = {}
        if routes is None:
            changes = {node: tables.of[node].difference(wanted.rules[node]) for node in nodes}
            routes = _outdated(tables, wanted, changes)
        self._routes = sorted(route for route in set(routes) if route.node in nodes)
        self._overlay = self._build_overlay(changes)
        self._rounds = self._order_turns()
        self.rounds = len(self._rounds)

    def flight_ms(self, delays_ms: Sequence[float]) -> tuple[float, float]:
        """Return the length of the two drains, given the delay of each link."""

        nodes_to = defaultdict(list)
        for node, destination in self._routes:
            nodes_to[destination].append(node)

        def longest(repairs: dict[int, AnyRepairs]) -> float:
            flights = (
                repairs.get(destination, NO_REPAIRS).flight_ms(nodes, delays_ms)
                for destination, nodes in nodes_to.items()
            )
            return max(flights, default=0)

        old, new_ms = self._old_repairs, longest(self._wanted.repairs)
        # Stale switches that return side by side pass each other packets with unknown labels.
        returning = self._tables.stale.intersection(self._nodes)
        hops = self._tables.topology.hops
        if old is None or any(hop.head in returning for node in returning for hop in hops[node]):
            held = (priority for table in self._tables.of for priority, _ in table.flows)
            legs = _LEGS + (MAX_TOLERATED - 1) * (Priority.REMEMBERED in held)
            return legs * sum(sorted(delays_ms, reverse=True)[: len(self._tables.of) - 1]), new_ms
        # A packet without a label needs the overlay only at the far end of the link that it is on.
        return max(longest(old), *delays_ms), new_ms

    def prepare(self) -> Iterator[Changes]:
        """Install the overlay's repairs. No packet has their labels yet."""
        changes = {}
        for node in self._nodes:
            table, (flows, groups) = self._tables.of[node], self._overlay[node]
            own = self._wanted.rules[node].flows
            deliveries = (flow for flow in own if flow.match.destination == node)
            needed = *deliveries, *(flow for flow in flows if flow.priority not in OVERLAYS)
            missing = [flow for flow in needed if table.flows.get(flow[:2]) != flow]
            changes[node] = Change(list(groups.items()), missing)
        yield self._tables.record(changes)

    def turn(self) -> Iterator[Changes]:
        """Lay the overlay's routes over the old ones, in rounds."""
        new = [_overlays_by_destination(switch.flows) for switch in self._overlay]
        old = [_overlays_by_destination(table.temporary.values()) for table in self._tables.of]
        for routes in self._rounds:
            added: defaultdict[int, list[Flow]] = defaultdict(list)
            deleted: defaultdict[int, list[Flow]] = defaultdict(list)
            for node, destination in routes:
                flows = new[node][destination]
                keys = [flow[:2] for flow in flows]
                added[node] += [*flows, *self._pin(node, destination)]
                deleted[node] += [flow for flow in old[node][destination] if flow[:2] not in keys]
            yield self._tables.record({n: Change((), added[n], deleted[n]) for n in added})

    def close(self) -> Iterator[Changes]:
        """Shut the two ways in which a packet could still get a label that is about to change.

        One is a switch that gets no update. The other is a node repair that was made for other
        packets, which it can meet under two more failures.
        """
        self._tables.left_behind.clear()
        self._tables.stale.update(set(range(len(self._tables.of))).difference(self._nodes))
        changes = {}
        for node in self._nodes:
            table = self._tables.of[node]
            change = table.difference(self._wanted.rules[node])
            changing = (table.flows.get(f[:2]) for f in (*change.add_flows, *change.delete_flows))
            changes[node] = Change(
                add_flows=[flow for flow in change.add_flows if flow.priority == Priority.CLOSED],
                delete_flows=[flow for flow in changing if flow and _is_escalation(flow)],
            )
        yield self._tables.record(changes)

    def replace(self) -> Iterator[Changes]:
        """Change the rules beneath the overlay, where no packet uses them, and lift its routes."""
        tables, rules, later = self._tables, list(self._wanted.rules), {}
        for node in self._nodes:
            # A new node repair has to wait until all switches know its label.
            flows, held = rules[node].flows, tables.of[node].flows
            new = {f[:2]: f for f in flows if _is_escalation(f) and f[:2] not in held}
            later[node] = Change(add_flows=list(new.values()))
            rules[node] = rules[node]._replace(flows=tuple(f for f in flows if f[:2] not in new))
        wanted = self._wanted._replace(rules=tuple(rules))
        yield from tables.replace(wanted, self._nodes, dict(enumerate(self._overlay)))
        yield tables.record(later)
        routes = {
            n: [f for f in self._overlay[n].flows if f.priority in OVERLAYS] for n in self._nodes
        }
        yield tables.record({node: Change(delete_flows=flows) for node, flows in routes.items()})

    def clean(self) -> Iterator[Changes]:
        """Delete the overlay's repairs."""
        tables = self._tables
        yield tables.record(
            {
                node: Change(
                    delete_flows=list(tables.of[node].temporary.values()),
                    delete_groups=list(self._overlay[node].groups),
                )
                for node in self._nodes
            }
        )

    def _build_overlay(self, changes: Mapping[int, Change]) -> Rules:
        tables, topology = self._tables, self._tables.topology
        changing = {
            (node, flow.match.destination)
            for node, change in changes.items()
            for flow in (*change.add_flows, *change.delete_flows)
            if flow.priority == Priority.PIN or _is_escalation(flow)
        }
        closed = {
            node for stale in tables.stale for hop in topology.hops[stale] for node in hop[:2]
        }
        same_hop = (tables.routing == self._wanted.routing) & (tables.repairs is not None)

        def stays(node: int, destination: int) -> bool:
            is_changing = node in closed or (node, destination) in changing
            return bool(same_hop[destination, node]) and not is_changing

        def carries(hop: Hop, destination: int) -> bool:
            arc = arc_of(topology, hop)
            routings = tables.routing, self._wanted.routing
            return (destination, arc) in tables.left_behind or any(
                routing[destination, hop.tail] == arc for routing in routings
            )

        overlay = Overlay(tables, stays)
        for node, destination in self._routes:
            if (arc := _arc(self._wanted.routing, node, destination)) < 0:
                overlay.add(node, Priority.OVERLAY, Match(destination=destination))
                continue
            primary = topology.arcs[arc]
            repairs = self._wanted.repairs.get(destination, NO_REPAIRS)
            exits = primary, *repairs.backup_hops(node)
            arrivals = [hop.reverse() for hop in exits if carries(hop.reverse(), destination)]
            overlay.add_route(destination, primary, repairs, arrivals)
        return overlay.finish()

    def _order_turns(self) -> list[list[Route]]:
        """Return the routes in rounds, such that no packet can come back to a node.

        A node turns only once all those on its new path have. The routes that keep their next hop
        go first: they must be ready for the traffic that the others send them. Those that end go
        last, when no other leads there any more.
        """
        old, new, ends = self._tables.routing, self._wanted.routing, self._tables.topology.arrays[0]
        changed = (old != new) & (new >= 0)
        rounds: defaultdict[int, list[Route]] = defaultdict(list)
        for route in self._routes:
            (node, destination), number = route, 0
            if _arc(new, node, destination) < 0:
                number = len(old)
            elif changed[destination, node]:
                while node != destination:
                    number += int(changed[destination, node])
                    node = ends[new[destination, node] ^ 1]
            rounds[number].append(route)
        return [rounds[number] for number in sorted(rounds)]

    def _pin(self, node: int, destination: int) -> list[Flow]:
        """Record a turn, and return the rule that keeps labelled packets on the old next hop."""
        tables, table = self._tables, self._tables.of[node]
        if destination >= 0:
            old, new = tables.routing[destination, node], self._wanted.routing[destination, node]
            if old == new:
                return []
            tables.routing[destination, node] = new
            tables.left_behind.add((destination, int(old)))
        match = Match(destination=destination, single_label=True)
        if (Priority.PIN, match) in table.temporary or self._old_repairs == {}:
            return []
        in_ports = range(HOST_PORT + 1, HOST_PORT + 1 + len(tables.topology.hops[node]))
        port = table.next_port(destination, in_ports)
        return [Flow(int(Priority.PIN), match, () if port is None else (Output(port),))]


def rescue(
    tables: ShadowTables, routing: Routing, nodes: Collection[int], dead: frozenset[int]
) -> Update:
    """Return an update whose `turn` gives new routes to the destinations that are losing packets.

    They have no repairs, which take much longer to compute.
    """
    walker = Walker(tables.topology, tuple(table.rules for table in tables.of))
    blocked = np.argwhere(np.isin(tables.routing >> 1, list(dead)) & (routing >= 0)).tolist()
    losing = {d for d, node in blocked if walker.walk(node, d, dead).path is None}
    turning = np.argwhere((tables.routing != routing) & (routing >= 0)).tolist()
    routes = [Route(node, destination) for destination, node in turning if destination in losing]
    no_rules = tuple(SwitchRules((), {}) for _ in tables.of)
    return Update(tables, Configuration(no_rules, routing, {}), nodes, routes)


def _outdated(
    tables: ShadowTables, wanted: Configuration, changes: Mapping[int, Change]
) -> Iterator[Route]:
    """Yield the routes whose packets could meet a rule that changes, with or without a label."""
    base = tables.repairs
    if base is None and all(tables.of[node].holds(wanted.rules[node]) for node in changes):
        return
    for node, change in changes.items():
        table = tables.of[node]
        flows = [
            *change.add_flows,
            *change.delete_flows,
            *(table.flows.values() if base is None else ()),
        ]
        for priority, match, actions in flows:
            is_route = priority in ROUTES or priority in OVERLAYS
            if is_route and match.destination is not None and Output(HOST_PORT) not in actions:
                yield Route(node, match.destination)
    if base is None:
        return
    for destination in base.keys() | wanted.repairs.keys():
        old, new = (repairs.get(destination, NO_REPAIRS) for repairs in (base, wanted.repairs))
        if old == new:
            continue
        if not (isinstance(old, Repairs) and isinstance(new, Repairs)):
            # A destination's states are numbered anew, which affects all its repairs.
            both = (own for own in (old, new) if isinstance(own, RepairTable))
            yield from (Route(node, destination) for table in both for node in table.backups)
            continue
        # A node repair is keyed by the hop into the dead node, and guards the routes to that node.
        suspects = {hop.head for (hop, _), _ in old.second.items() ^ new.second.items()}
        for node in old.first.keys() | new.first.keys():
            if old.first.get(node) != new.first.get(node):
                yield Route(node, destination)
            elif suspects:
                primary = tables.topology.arcs[int(wanted.routing[destination, node])]
                if primary.head in suspects and old.escalation(primary) != new.escalation(primary):
                    yield Route(node, destination)


def _is_escalation(flow: Flow) -> bool:
    """Return whether a rule can start a further repair for a packet that has a label already."""
    return flow.match.stage is not None and flow.match.destination is not None


def _arc(routing: Routing, node: int, destination: int) -> int:
    return int(routing[destination, node]) if destination >= 0 else -1


def _overlays_by_destination(flows: Iterable[Flow]) -> defaultdict[int | None, list[Flow]]:
    found: defaultdict[int | None, list[Flow]] = defaultdict(list)
    for flow in flows:
        if flow.priority in OVERLAYS:
            found[flow.match.destination].append(flow)
    return found
