"""An update changes the rules of running switches, which go on repairing failures throughout.

`docs/forwarding.md` explains the steps. Each batch must be confirmed before the next is sent. An
update may stop anywhere, even within a batch, and any other may start from there.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from swaplab.topologies.model import Hop

from ..algorithms.compiled import Mask
from ..planning.next_hops import Routing, arc_of, no_routing, with_fallback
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
        self, tables: ShadowTables, routing: Routing, renewal: Renewal | None, nodes: set[int]
    ) -> None:
        """Plan an update of the switches `nodes`. Without a renewal, routes have no backups.

        If the labels of any are unknown, it is a takeover, which relies on no rule that they hold.
        """
        self._tables, self.routing, self._renewal, self._nodes = tables, routing, renewal, nodes
        self._arcs, self._is_served = tables.topology.arcs, np.isin(range(len(routing)), [*nodes])
        self._numbering = renewal.numbering if renewal else Numbering()
        self._takes_over, self._old_flight_ms = tables.needs_takeover(nodes), tables.flight_ms
        self._kept, self._usual = tables.for_labels, tables.intact_routing
        if self._takes_over:
            deliveries = (tuple(f for f in own.flows if f.priority in ROUTES) for own in self._kept)
            self._kept = tuple(SwitchRules(flows, {}) for flows in deliveries)
            self._usual, self._old_flight_ms = no_routing(len(routing)), math.inf
        tables.leave_out_all_but(nodes)
        if renewal:
            # What is cut off keeps its intact routes, so that a link which returns works at once.
            # Only a switch that is left out with other routes could send those packets back.
            odd = [*tables.needed_by, *self._shut_out()]
            self.routing = with_fallback(tables.topology, routing, tables.intact_routing, odd)
        self._wanted: dict[int, SwitchRules] = {}
        self.rounds = 0

    def flight_ms(self, delays_ms: Sequence[float]) -> float:
        """Return how long a packet may depend on a label that `collect` deletes."""
        longest_path_ms = sum(sorted(delays_ms, reverse=True)[: len(self.routing) - 1])
        return min(self._old_flight_ms, _LEGS * longest_path_ms)

    def turn(self) -> Iterator[Changes]:
        """Lay the repairs of the routes whose next hop changes, and then turn those, in rounds."""
        tables = self._tables
        turning = self._routes_where(tables.routing != self.routing)
        # The next node tells a turned packet by its ingress port, and so need not have turned yet.
        # Only if packets may be coming by that port already, it has to go first.
        foreseen, first, ahead = set(), set(), self._builder()
        for route in turning:
            if onward := self._after(route, self.routing):
                if (route.destination, arc := self.routing.item(route)) in tables.also_used:
                    first.add(onward)
                else:
                    foreseen.add(route)
                    self._add_reception(ahead, onward, tables.port[self._arcs[arc ^ 1]])
        turning += sorted(first.difference(turning))
        rounds = self._order(turning, foreseen)
        rewritten = list(map(self._compile, rounds))
        self.rounds, pins = len(rounds), self._pins()
        for route in turning:
            tables.also_used.add((route.destination, tables.routing.item(route)))
            tables.routing[route] = NO_ONE_ARC
        yield self._lay(self._kept, pins, ahead.finish())
        for routes, rules in zip(rounds, rewritten, strict=True):
            for route in routes:
                tables.routing[route] = self.routing[route]
            yield self._rewrite(routes, rules)

    def renew(self, progress: Progress) -> Iterator[Changes]:
        """Lay the new repairs of all other routes, and then point those routes to them."""
        tables, routings = self._tables, (self.routing, self._usual)
        unusual = set(self._routes_where(self.routing != self._usual))
        # Their next nodes get packets by other ports.
        unusual.update(filter(None, [self._after(r, own) for r in unusual for own in routings]))
        for destination in np.flatnonzero((self.routing >= 0).any(axis=1)).tolist():
            progress("Renewing repairs", destination, len(self.routing))
            unusual.update(self._renewal.renewed_to(destination) if self._renewal else ())
        parts = [self._kept, self._compile(unusual, at_rest=True), self._pins(), self._closures()]
        parts += [self._renewal.finish(), *tables.needed_by.values()] if self._renewal else []
        outdated: set[Route] = set()
        for node in self._nodes:
            usual = () if self._takes_over else tables.intact[node].flows
            routes = (f for f in usual if (own := route_of(node, f)) and own not in unusual)
            self._wanted[node] = _joined(parts, node, *routes)
            change = tables.of[node].difference(self._wanted[node])
            found = (route_of(node, flow) for flow in (*change.add_flows, *change.delete_flows))
            outdated.update(route for route in found if route and route.destination >= 0)
        rules = self._compile(outdated)
        yield self._lay()
        yield self._rewrite(outdated, rules)

    def close(self) -> Iterator[Changes]:
        """Shut out the labels of the switches that get no update, if their meaning is unknown."""
        yield self._lay(self._closures())

    def collect(self) -> Iterator[Changes]:
        """Delete the rules that no packet meets any more."""
        tables = self._tables
        if self._takes_over:
            tables.unknown = tables.others(self._nodes)
        if not tables.needed_by:
            tables.flight_ms = self._renewal.flight_ms if self._renewal else 0
        used = ((destination, arc) for destination, arc in tables.also_used if arc >= 0)
        tables.also_used = {own for own in used if self._arcs[own[1]].tail not in self._nodes}
        yield tables.record({n: tables.of[n].difference(self._wanted[n]) for n in self._nodes})

    def _after(self, route: Route, routing: Routing) -> Route | None:
        """Return the route that takes a route's packets over, unless they are there or dropped."""
        arc, destination = routing.item(route), route.destination
        head = self._arcs[arc].head if arc >= 0 else destination
        return None if head == destination else Route(destination, head)

    def _order(self, turning: list[Route], foreseen: set[Route]) -> list[list[Route]]:
        """Return the routes in rounds, such that no packet can come back to a node.

        A node turns only once each node on its new path would send its packets the new way. Routes
        that end go last, when no other leads there any more.
        """
        turns, rounds = set(turning), defaultdict[float, list[Route]](list)
        for route in turning:
            at, waits = route, 0 if self.routing.item(route) >= 0 else math.inf
            while onward := self._after(at, self.routing):
                at, waits = onward, waits + (onward in turns and at not in foreseen)
            rounds[waits].append(route)
        return [rounds[number] for number in sorted(rounds)]

    def _add_reception(self, builder: RuleBuilder, route: Route, port: int) -> None:
        """Add a route's rule for packets that will come in by a port, unless its others will do."""
        tables, match = self._tables, Match(None, route.destination)
        held, table = tables.rules_of(route), tables.of[route.node]
        has_port = any(port in (flow.match.in_port, *table.exit_ports(flow)) for flow in held)
        if has_port or tables.routing[route] != self.routing[route]:
            builder.add_for_port(route.node, port, Priority.ROUTE, match, self._exits(route))

    def _exits(self, route: Route) -> list[Exit]:
        primary = Exit(self._arcs[self.routing.item(route)])
        return [primary, *(self._renewal.backups(route) if self._renewal else ())]

    def _compile(self, routes: Iterable[Route], at_rest: bool = False) -> Rules:
        """Return the rules of these routes. Unless `at_rest`, packets also come the old ways."""
        tables, builder = self._tables, self._builder()

        def is_used(hop: Hop, destination: int) -> bool:
            arc, place = arc_of(tables.topology, hop), (destination, hop.tail)
            was_used = tables.routing.item(place) == arc or (destination, arc) in tables.also_used
            return self.routing.item(place) == arc or (was_used and not at_rest)

        for route in routes:
            if self.routing.item(route) >= 0:
                exits, destination = self._exits(route), route.destination
                arrivals = [h for way in exits if is_used(h := way.hop.reverse(), destination)]
                builder.add_failover(Priority.ROUTE, Match(None, destination), exits, arrivals)
        return builder.finish()

    def _rewrite(self, routes: Iterable[Route], rules: Rules) -> Changes:
        """Record and return the changes that give these routes those rules, and no others."""
        tables, held, changes = self._tables, defaultdict[int, list[Flow]](list), {}
        for route in routes:
            held[route.node] += tables.rules_of(route)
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
        return tables.record({n: tables.of[n].additions(_joined(parts, n)) for n in self._nodes})

    def _pins(self) -> Rules:
        """Return the rules that keep labelled packets on the hops that their repairs count on."""
        tables, builder = self._tables, self._builder()
        old, new = tables.routing, self.routing
        pinned = old != new if self._takes_over else (old != self._usual) | (new != self._usual)
        for route in self._routes_where(pinned) if self._renewal else ():
            table, match = tables.of[route.node], Match(None, route.destination, tagged=True)
            if not self._takes_over:
                port = tables.port[self._arcs[self._usual.item(route)]]
                builder.add(route.node, Priority.PIN, match, Output(port))
            elif (Priority.PIN, match) not in table.flows:
                ports = next(map(table.exit_ports, tables.rules_of(route)), [])
                builder.add(route.node, Priority.PIN, match, *map(Output, ports[:1]))
        return builder.finish()

    def _closures(self) -> Rules:
        tables, builder = self._tables, self._builder()
        for hop in self._arcs if (unknown := self._shut_out()) and self._renewal else ():
            if hop.head in unknown:
                builder.add(hop.tail, Priority.CLOSED, Match(tables.port[hop], tagged=True))
        return builder.finish()

    def _shut_out(self) -> set[int]:
        return self._tables.others(self._nodes) if self._takes_over else self._tables.unknown

    def _routes_where(self, mask: Mask) -> list[Route]:
        return list(map(Route._make, np.argwhere(mask & self._is_served).tolist()))

    def _builder(self) -> RuleBuilder:
        return RuleBuilder(len(self.routing), self._tables.port, self._numbering)


def _joined(parts: Sequence[Rules], node: int, *more: Flow) -> SwitchRules:
    groups = {group: own for part in parts for group, own in part[node].groups.items()}
    return SwitchRules((*(flow for part in parts for flow in part[node].flows), *more), groups)
