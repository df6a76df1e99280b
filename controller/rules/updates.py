"""An update changes the rules of running switches, which go on repairing failures throughout.

`docs/forwarding.md` explains the steps. Each batch must be confirmed before the next is sent. An
update may stop anywhere, even within a batch, and any other may start from there.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from swaplab.topologies.model import Hop

from ..algorithms.compiled import Mask
from ..planning.next_hops import Routing, arc_of, no_routing
from ..planning.planner import MAX_TOLERATED
from ..planning.progress import Progress
from .builder import Exit, Numbering, Priority, RuleBuilder
from .model import Flow, Match, Output, Rules, SwitchRules
from .renewal import Renewal
from .shadow_tables import NO_ONE_ARC, ROUTES, Changes, Route, ShadowTables, route_of

_LEGS = 2 + MAX_TOLERATED  # to each swap edge, back to a dead node, and around it


class Update:
    """An update leads from what the tables hold to a routing and its repairs.

    Its steps are `turn`, `renew`, a drain, `close` and `collect`. A drain is a wait in which the
    packets that depend on the earlier rules arrive.
    """

    def __init__(
        self,
        tables: ShadowTables,
        routing: Routing,
        renewal: Renewal | None,
        nodes: Collection[int],
    ) -> None:
        """Plan an update of the switches `nodes`. Without a renewal, routes have no backups.

        If the labels of any are unknown, it is a takeover, which relies on no rule that they hold.
        """
        self._tables, self._routing, self._renewal, self._nodes = tables, routing, renewal, nodes
        self._numbering = renewal.numbering if renewal else Numbering()
        self._takes_over, self._old_flight_ms = tables.needs_takeover(nodes), tables.flight_ms
        self._is_served = np.isin(np.arange(len(routing)), list(nodes))
        self._kept, self._usual = tables.for_labels, tables.intact_routing
        if self._takes_over:
            deliveries = (tuple(f for f in own.flows if f.priority in ROUTES) for own in self._kept)
            self._kept = tuple(SwitchRules(flows, {}) for flows in deliveries)
            self._usual = no_routing(len(routing))
        self._needed_by = {} if self._takes_over else tables.needs_of_others(nodes)
        self._wanted: dict[int, SwitchRules] = {}
        self.rounds = 0

    def flight_ms(self, delays_ms: Sequence[float]) -> float:
        """Return how long a packet may depend on a label that `collect` deletes."""
        longest_path_ms = sum(sorted(delays_ms, reverse=True)[: len(self._routing) - 1])
        return min(math.inf if self._takes_over else self._old_flight_ms, _LEGS * longest_path_ms)

    def turn(self) -> Iterator[Changes]:
        """Lay the repairs of the routes whose next hop changes, and then turn those, in rounds."""
        tables, arcs = self._tables, self._tables.topology.arcs
        turning = self._routes_where(tables.routing != self._routing)
        # The next node tells a turned packet by its ingress port, and so need not have turned yet.
        # Only if packets may be coming by that port already, it has to go first.
        foreseen, first, ahead = set(), set(), self._builder()
        for route in turning:
            if (arc := self._routing.item(route[::-1])) < 0 or arcs[arc].head == route.destination:
                continue
            if (route.destination, arc) in tables.also_used:
                first.add(Route(arcs[arc].head, route.destination))
            else:
                foreseen.add(route)
                self._add_reception(ahead, arcs[arc], route.destination)
        turning += sorted(first.difference(turning))
        rounds = self._order(turning, foreseen)
        rewritten = [self._compile(routes) for routes in rounds]
        self.rounds, pins = len(rounds), self._pins()
        for node, destination in turning:
            tables.also_used.add((destination, tables.routing.item(destination, node)))
            tables.routing[destination, node] = NO_ONE_ARC
        yield self._lay(self._kept, pins, ahead.finish())
        for routes, rules in zip(rounds, rewritten, strict=True):
            for node, destination in routes:
                tables.routing[destination, node] = self._routing[destination, node]
            yield self._rewrite(routes, rules)

    def renew(self, progress: Progress) -> Iterator[Changes]:
        """Lay the new repairs of all other routes, and then point those routes to them."""
        tables, arcs = self._tables, self._tables.topology.arcs
        unusual = set(self._routes_where(self._routing != self._usual))
        for node, destination in list(unusual):  # their neighbours hear from other ports
            for arc in (own.item(destination, node) for own in (self._routing, self._usual)):
                if arc >= 0 and arcs[arc].head != destination:
                    unusual.add(Route(arcs[arc].head, destination))
        for destination in np.flatnonzero((self._routing >= 0).any(axis=1)).tolist():
            progress("Renewing repairs", destination, len(self._routing))
            unusual.update(self._renewal.renewed_to(destination) if self._renewal else ())
        parts = [self._kept, self._compile(unusual, at_rest=True), self._pins(), self._closures()]
        parts += [self._renewal.finish(), *self._needed_by.values()] if self._renewal else []
        outdated: set[Route] = set()
        for node in self._nodes:
            usual = () if self._takes_over else tables.intact[node].flows
            routes = (f for f in usual if (own := route_of(node, f)) and own not in unusual)
            wanted = _joined(parts, node)
            self._wanted[node] = wanted = wanted._replace(flows=(*wanted.flows, *routes))
            change = tables.of[node].difference(wanted)
            found = (route_of(node, flow) for flow in (*change.add_flows, *change.delete_flows))
            outdated.update(route for route in found if route and route.destination >= 0)
        rules = self._compile(outdated)
        yield self._lay()
        yield self._rewrite(outdated, rules)

    def has_to_close(self) -> bool:
        """Return whether `close` has anything to send."""
        closures = self._closures()
        return any(self._tables.of[node].additions(closures[node]).size for node in self._nodes)

    def close(self) -> Iterator[Changes]:
        """Shut out the labels of the switches that get no update, if their meaning is unknown."""
        tables, closures = self._tables, self._closures()
        yield tables.record({n: tables.of[n].additions(closures[n]) for n in self._nodes})

    def collect(self) -> Iterator[Changes]:
        """Delete the rules that no packet meets any more."""
        tables = self._tables
        if self._takes_over:
            tables.note_cleared(self._nodes)
        tables.needed_by = self._needed_by
        if not tables.needed_by:
            tables.flight_ms = self._renewal.flight_ms if self._renewal else 0
        arcs = tables.topology.arcs
        tables.also_used = {
            u for u in tables.also_used if u[1] >= 0 and arcs[u[1]].tail not in self._nodes
        }
        yield tables.record({n: tables.of[n].difference(self._wanted[n]) for n in self._nodes})

    def _order(self, turning: list[Route], foreseen: Collection[Route]) -> list[list[Route]]:
        """Return the routes in rounds, such that no packet can come back to a node.

        A node turns only once each node on its new path would send its packets the new way. Routes
        that end go last, when no other leads there any more.
        """
        arcs, turns = self._tables.topology.arcs, set(turning)
        rounds: defaultdict[float, list[Route]] = defaultdict(list)
        for route in turning:
            (node, destination), waits = route, 0
            while (arc := self._routing.item(destination, node)) >= 0:
                waits += (node, destination) not in foreseen and (
                    arcs[arc].head,
                    destination,
                ) in turns
                node = arcs[arc].head
            rounds[waits if node == destination else math.inf].append(route)
        return [rounds[number] for number in sorted(rounds)]

    def _add_reception(self, builder: RuleBuilder, hop: Hop, destination: int) -> None:
        """Add the rule for packets that will come over a hop, unless the one there does."""
        tables, route = self._tables, Route(hop.head, destination)
        port, held = tables.port[hop.reverse()], tables.default_of(route)
        if (
            tables.routing[destination, hop.head] != self._routing[destination, hop.head]
            or (held and port in tables.of[hop.head].exit_ports(held))
            or (Priority.ROUTE + 1, Match(port, destination)) in tables.of[hop.head].flows
        ):
            builder.add_for_port(
                hop.head, port, Priority.ROUTE, Match(None, destination), self._exits(route)
            )

    def _exits(self, route: Route) -> list[Exit]:
        primary = self._tables.topology.arcs[self._routing.item(route.destination, route.node)]
        return [Exit(primary), *(self._renewal.backups(route) if self._renewal else ())]

    def _compile(self, routes: Iterable[Route], at_rest: bool = False) -> Rules:
        """Return the rules of these routes. Unless `at_rest`, packets also come the old ways."""
        tables, builder = self._tables, self._builder()

        def is_used(hop: Hop, destination: int) -> bool:
            arc, place = arc_of(tables.topology, hop), (destination, hop.tail)
            was_used = tables.routing.item(place) == arc or (destination, arc) in tables.also_used
            return self._routing.item(place) == arc or (was_used and not at_rest)

        for node, destination in routes:
            if self._routing.item(destination, node) >= 0:
                exits = self._exits(Route(node, destination))
                arrivals = [h for way in exits if is_used(h := way.hop.reverse(), destination)]
                builder.add_failover(Priority.ROUTE, Match(None, destination), exits, arrivals)
        return builder.finish()

    def _rewrite(self, routes: Iterable[Route], rules: Rules) -> Changes:
        """Record and return the changes that give these routes those rules, and no others."""
        tables, held = self._tables, defaultdict[int, list[Flow]](list)
        for route in routes:
            held[route.node] += filter(None, (tables.default_of(route), *tables.variants_of(route)))
        changes = {}
        for node, flows in held.items():
            keys = {flow[:2] for flow in rules[node].flows}
            gone = [flow for flow in flows if flow[:2] not in keys]
            changes[node] = tables.of[node].additions(rules[node])._replace(delete_flows=gone)
        return tables.record(changes)

    def _lay(self, *parts: Rules) -> Changes:
        """Record and return the changes that add these rules, and those of the labels so far."""
        tables = self._tables
        if self._renewal:
            parts += (self._renewal.finish(),)
            tables.flight_ms = max(tables.flight_ms, self._renewal.flight_ms)
        rules = {node: _joined(parts, node) for node in self._nodes}
        return tables.record({node: tables.of[node].additions(own) for node, own in rules.items()})

    def _pins(self) -> Rules:
        """Return the rules that keep labelled packets on the hops that their repairs count on."""
        tables, builder = self._tables, self._builder()
        old, new = np.where(self._is_served, tables.routing, -1), self._routing
        if not self._renewal:
            return builder.finish()
        if self._takes_over:
            for route in self._routes_where(old != new):
                table, match = tables.of[route.node], Match(None, route.destination, tagged=True)
                held = filter(None, (tables.default_of(route), *tables.variants_of(route)))
                ports = next(map(table.exit_ports, held), [])[:1]
                if (Priority.PIN, match) not in table.flows:
                    builder.add(route.node, Priority.PIN, match, *map(Output, ports))
            return builder.finish()
        # No packet is on its way to a destination that nobody has a route to.
        moves = [(own != self._usual) & (own != -1).any(axis=1)[:, None] for own in (old, new)]
        for node, destination in self._routes_where(moves[0] | moves[1]):
            port = tables.port[tables.topology.arcs[self._usual.item(destination, node)]]
            builder.add(node, Priority.PIN, Match(None, destination, tagged=True), Output(port))
        return builder.finish()

    def _closures(self) -> Rules:
        tables, builder = self._tables, self._builder()
        unknown = range(len(tables.of)) if self._takes_over else tables.unknown
        for node in set(unknown if self._renewal else ()).difference(self._nodes):
            for hop in tables.topology.hops[node]:
                builder.add(
                    hop.head, Priority.CLOSED, Match(tables.port[hop.reverse()], tagged=True)
                )
        return builder.finish()

    def _routes_where(self, mask: Mask) -> list[Route]:
        return [Route(node, to) for to, node in np.argwhere(mask & self._is_served).tolist()]

    def _builder(self) -> RuleBuilder:
        return RuleBuilder(len(self._routing), self._tables.port, self._numbering)


def _joined(parts: Sequence[Rules], node: int) -> SwitchRules:
    flows = dict.fromkeys(flow for part in parts for flow in part[node].flows)
    return SwitchRules(
        tuple(flows), {g: own for part in parts for g, own in part[node].groups.items()}
    )
