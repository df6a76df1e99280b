"""The repairs for a network that has lost links, built beside those of the intact one.

A repair that is as it was keeps its rules. Any other is switched by labels of its own, until the
intact network's rules can take the packet over.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

from ..planning.repaired_trees import RepairedTree, Repairer
from ..planning.replanning import DegradedPlan
from .builder import Exit, Numbering
from .compiler import Protection
from .model import PushTag
from .repair_table import ARRIVED, Choice, RepairTable
from .shadow_tables import Route, ShadowTables
from .switching import ROUTED, Mark, SwitchingBuilder, marking


class Renewal(SwitchingBuilder):
    """A renewal gives each route's backups on demand, and collects the rules for their labels."""

    def __init__(
        self,
        tables: ShadowTables,
        plan: DegradedPlan,
        intact: Mapping[int, Protection],
        numbering: Numbering,
        delays_ms: Sequence[float],
        copier: Repairer | None = None,
    ) -> None:
        """Start beside the tables. A `copier` of the intact repairs stands in for their rules."""
        super().__init__(len(tables.of), tables.port, numbering)
        for node, table in enumerate(tables.of):
            self.respect(node, table.flows.values(), tables.for_labels[node].flows)
        self._plan, self._intact, self._delays_ms = plan, intact, delays_ms
        self._copier, self._beneath = copier, {} if copier else intact
        self._is_intact = len(plan.links) == len(tables.topology.links)
        self._tables: dict[int, RepairTable] = {}
        self._flights_ms: dict[tuple[int, Choice], float] = {}
        self._backups: dict[Route, list[Exit] | None] = {}

    @property
    def flight_ms(self) -> float:
        """This is the longest that a packet depends on one of the new labels."""
        return max(self._flights_ms.values(), default=0)

    def backups(self, route: Route) -> list[Exit]:
        """Return the exits for when a route is dead."""
        own = self._renewed(route)
        return self._intact[route.destination].backups[route.node] if own is None else own

    def renewed_to(self, destination: int) -> list[Route]:
        """Return the routes to a destination whose backups differ from the intact rules beneath."""
        if self._copier or self._is_intact:
            return []
        nodes = self._plan.doubtful_repairs(self._intact[destination].routes)
        routes = (Route(destination, node) for node in nodes)
        return [route for route in routes if self._renewed(route) is not None]

    def _renewed(self, route: Route) -> list[Exit] | None:
        if route not in self._backups:
            self._backups[route] = self._renew(*route)
        return self._backups[route]

    def _renew(self, destination: int, node: int) -> list[Exit] | None:
        plan, intact, usual = self._plan, self._beneath.get(destination), self._intact[destination]
        if not (self._is_intact or plan.keeps_repair(node, usual.routes)):
            repairer, routes, hop_for = self._repairer, plan.routes[destination], plan.intact_hop
        elif self._copier:
            repairer, routes, hop_for = self._copier, usual.routes, {}
        else:
            return None
        if destination not in self._tables:
            self._tables[destination] = RepairTable(intact and intact.table)
        table = self._tables[destination]
        choices = table.backups(repairer, RepairedTree(routes), routes.tree.up[node], hop_for)
        for hop, _ in choices:
            self.drop_second_label(hop.head)
            self.add_arrival(destination)
        exits = [marking(way.hop, self._mark(destination, way), PushTag()) for way in choices]
        return None if intact and exits == intact.backups[node] else exits

    def _mark(self, destination: int, choice: Choice) -> Mark:
        """Return the mark for a packet that takes a choice, and add the rules that it lacks."""
        table, (arrival, state) = self._tables[destination], choice
        if choice not in table.marks:
            choices, intact = table.states[state], self._beneath.get(destination)
            exits = [marking(way.hop, self._mark(destination, way)) for way in choices]
            usual = intact and intact.routes.tree.up.get(arrival.head)
            is_left_out = not self._plan.plan.topology.hops[arrival.head]  # so it gets no label
            if state == ARRIVED or is_left_out or (usual and exits == [marking(usual, ROUTED)]):
                table.marks[choice] = ROUTED
            else:
                table.marks[choice] = self.switch(destination, arrival, exits)
                further = max(self._flights_ms.get((destination, way), 0) for way in choices)
                self._flights_ms[destination, choice] = self._delays_ms[arrival.link] + further
        return table.marks[choice]

    @cached_property
    def _repairer(self) -> Repairer:
        return Repairer(self._plan.plan)
