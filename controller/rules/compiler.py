"""Compile a plan to rules. `docs/forwarding.md` explains them."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cached_property

from swaplab.topologies.model import Hop

from ..plan import Plan
from ..progress import Progress, no_progress
from ..routes import Routes
from .builder import Exit, Numbering, Priority, RuleBuilder
from .labels import Labels, Tunnel
from .model import (
    Action,
    Match,
    Output,
    PopLabel,
    PushLabel,
    Rules,
    SetLabel,
    SetStage,
    Stage,
)
from .wiring import HOST_PORT, ports


def compile_rules(
    plan: Plan,
    progress: Progress = no_progress,
    *,
    port: Mapping[Hop, int] | None = None,
    numbering: Numbering | None = None,
) -> Rules:
    port = ports(plan.topology) if port is None else port
    compiler = _Compiler(len(plan.topology.nodes), port, numbering)
    for done, destination in enumerate(plan.destinations):
        progress("Compiling rules", done, len(plan.destinations))
        compiler.add_destination(Routes(plan, destination))
    compiler.add_tunnels()
    return compiler.finish()


class _Compiler(RuleBuilder):
    @cached_property
    def _labels(self) -> Labels:
        return Labels(self.port, self.numbering.labels)

    def add_destination(self, routes: Routes) -> None:
        destination = routes.destination
        match = Match(destination=destination)
        self.add_delivery(destination)
        repairs = {node: routes.around_link(node) for node in routes.tree.up}
        if any(repairs.values()):
            labelled = match._replace(single_label=True)
            self.add(destination, Priority.AFTER_REPAIR, labelled, PopLabel(), Output(HOST_PORT))
        for node, primary in routes.tree.up.items():
            exits = [Exit(primary)]
            if path := repairs[node]:
                exits += self._protect(routes, primary, path)
            arrivals = [routes.tree.up[child] for child in routes.tree.children[node]]
            self.add_failover(Priority.ROUTE, match, exits, arrivals)

    def _protect(self, routes: Routes, primary: Hop, path: list[Hop]) -> list[Exit]:
        """The exits to fall back on when `primary` is dead. `path` is its link repair."""
        detour, tunnel = self._detour(routes, path, Stage.REPAIRED, PushLabel())
        suspect = primary.head
        position = next((i for i, hop in enumerate(path) if hop.head == suspect), None)
        if position is None:
            return [detour]
        # If the neighbour is dead, and not only the link, the repaired packet runs into it here.
        blocked = path[position]
        node_path = routes.around_node(blocked.tail, suspect)
        if node_path is None:
            return [detour]
        if position == 0:
            return [detour, self._detour(routes, node_path, Stage.ESCALATED, PushLabel())[0]]

        match = Match(destination=routes.destination, stage=Stage.REPAIRED)
        priority, onward = Priority.AFTER_REPAIR, Exit(blocked)
        if blocked == tunnel.last_hop:
            match = match._replace(label=tunnel.label, stage=Stage.DETOUR)
            priority, onward = Priority.DETOUR_END, Exit(blocked, (SetStage(Stage.REPAIRED),))
        escalation, _ = self._detour(routes, node_path, Stage.ESCALATED)
        self.add_failover(priority, match, [onward, escalation], [path[position - 1]])
        return [detour]

    def _detour(
        self, routes: Routes, path: list[Hop], release_as: Stage, *first: Action
    ) -> tuple[Exit, Tunnel]:
        """Steer a packet along `path` by label, until ordinary routing would do the same."""
        length = len(path)
        while path[length - 1] == routes.tree.up[path[length - 1].tail]:
            length -= 1
        tunnel = self._labels.assign(path[:length], release_as)
        # A packet that already has a label and gets a second one has met one failure too many.
        self.add(path[0].head, Priority.GIVE_UP, Match(single_label=False))
        stage = Stage.DETOUR if length > 1 else release_as
        return Exit(path[0], (*first, SetLabel(tunnel.label), SetStage(stage))), tunnel

    def add_tunnels(self) -> None:
        """One flow per label and switch, except where a port's default serves several labels.

        Without the defaults, a ring would need three times the flows of no protection.
        """
        passing: defaultdict[Hop, Counter[Hop]] = defaultdict(Counter)
        for tunnel in self._labels.tunnels:
            for arrival in tunnel.arrivals:
                if (hop := tunnel.next_hop[arrival.head]) != tunnel.last_hop:
                    passing[arrival][hop] += 1
        default = {}
        for arrival, onward in sorted(passing.items()):
            ((hop, labels),) = onward.most_common(1)
            if labels > 1:
                default[arrival] = hop
                match = Match(in_port=self.port[arrival.reverse()], stage=Stage.DETOUR)
                self.add(hop.tail, Priority.DETOUR_DEFAULT, match, Output(self.port[hop]))

        for tunnel in self._labels.tunnels:
            match = Match(label=tunnel.label, stage=Stage.DETOUR)
            for arrival in sorted(tunnel.arrivals):
                hop = tunnel.next_hop[arrival.head]
                output = Output(self.port[hop])
                if hop == tunnel.last_hop:
                    self.add(hop.tail, Priority.DETOUR, match, SetStage(tunnel.release_as), output)
                elif default.get(arrival) != hop:
                    self.add(hop.tail, Priority.DETOUR, match, output)
