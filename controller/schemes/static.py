"""The rules that failover tables become."""

from collections import Counter, defaultdict
from typing import ClassVar

from swaplab.topologies.model import Hop

from ..planning.answers import Arrival, NextHop
from ..planning.plan import Plan
from ..planning.progress import Progress, no_progress
from ..rules.builder import FIRST_LABEL, Exit, Priority, RuleBuilder
from ..rules.model import Action, DecTtl, Match, PopLabel, PushLabel, Rules, SetLabel
from ..rules.wiring import HOST_PORT, ports
from .fabrics import Promise, Switches


class StaticSwitches(Switches):
    """Switches that hold one failover table for each destination, which no failure changes."""

    mtu: ClassVar = 1600  # room for MPLS labels on full-size packets

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.answers
        self._answers, self._port = plan.answers, ports(plan.topology)

    @property
    def promise(self) -> Promise:
        return Promise(self._answers.promised_links)

    def rules(self, progress: Progress = no_progress) -> Rules:
        builder = RuleBuilder(len(self.topology.nodes), self._port)
        for done, destination in enumerate(self.plan.destinations):
            progress("Compiling rules", done, len(self.plan.destinations))
            builder.add_delivery(destination)
            table = self._answers.tables[destination]
            arrivals: defaultdict[int, dict[Hop, None]] = defaultdict(dict)
            for first, segments, _ in (hop for next_hops in table.values() for hop in next_hops):
                last = segments[-1].hops[-1] if segments else first
                arrivals[last.head][last] = None
            for node, came_from in table:
                if came_from is None:
                    self._add_router(builder, destination, node, list(arrivals[node]))
        return builder.finish()

    def _add_router(
        self, builder: RuleBuilder, destination: int, node: int, arrivals: list[Hop]
    ) -> None:
        """Add one rule for the most ingress ports that can share it, and one for each other."""
        table = self._answers.tables[destination]
        by_port = {HOST_PORT: table[Arrival(node)]}
        by_port |= {self._port[hop.reverse()]: table[Arrival(node, hop.tail)] for hop in arrivals}
        # A packet that may go back where it came from needs a rule for its port in any case.
        sharing = Counter(
            next_hops
            for port, next_hops in by_port.items()
            if all(self._port[next_hop.first] != port for next_hop in next_hops)
        )
        ((common, _),) = sharing.most_common(1)
        if self.topology.layout:  # its hosts may be on any ports, so no rule can name theirs
            common = by_port[HOST_PORT]
        match = Match(destination=destination)
        if common:
            alike = [hop for hop in arrivals if by_port[self._port[hop.reverse()]] == common]
            builder.add_failover(Priority.ROUTE, match, self._exits(builder, common), alike)
        for port, next_hops in by_port.items():
            if next_hops != common:
                exits = self._exits(builder, next_hops)
                builder.add_for_port(node, port, Priority.ROUTE, match, exits)

    def _exits(self, builder: RuleBuilder, next_hops: tuple[NextHop, ...]) -> list[Exit]:
        return [
            Exit(
                next_hop.first,
                (DecTtl(),) if next_hop.decrements_ttl else (),
                self._add_labels(builder, next_hop) if next_hop.segments else (),
            )
            for next_hop in next_hops
        ]

    def _add_labels(
        self, builder: RuleBuilder, next_hop: NextHop
    ) -> tuple[tuple[Action, ...], ...]:
        """Add the rules of a backup's labels, and return the actions that push them.

        Each label is popped one hop before the end of its segment.
        """
        pushes: list[tuple[Action, ...]] = []
        previous = next_hop.first
        for depth, (hops, is_adjacency) in enumerate(next_hop.segments, 1):
            last, bottom = hops[-1], depth == len(next_hop.segments)
            own = len(self.topology.nodes) + self._port[last] if is_adjacency else last.head
            pushes.insert(0, (PushLabel(), SetLabel(FIRST_LABEL + own)))
            for hop in hops:
                match = Match(label=FIRST_LABEL + own, single_label=bottom if hop == last else None)
                onward = Exit(hop, (PopLabel(bottom),) if hop == last else ())
                builder.add_failover(Priority.DETOUR, match, [onward], [previous])
                previous = hop
        return tuple(pushes)
