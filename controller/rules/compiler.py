"""Compile a plan to rules. `docs/forwarding.md` explains them."""

from collections import Counter, defaultdict
from enum import IntEnum
from typing import NamedTuple

from swaplab.topologies.model import Hop, Topology

from ..plan import Plan
from ..progress import Progress, no_progress
from ..routes import Routes
from .labels import Labels, Tunnel
from .model import (
    IN_PORT,
    Action,
    Bucket,
    Flow,
    Match,
    Output,
    PopLabel,
    PushLabel,
    Rules,
    SetLabel,
    SetStage,
    Stage,
    SwitchRules,
    ToGroup,
)
from .wiring import HOST_PORT, ports


class Priority(IntEnum):
    """A flow's variant for one ingress port gets the next higher number."""

    ROUTE = 10
    AFTER_REPAIR = 20
    DETOUR_DEFAULT = 30
    DETOUR = 40
    DETOUR_END = 50
    GIVE_UP = 60


class _Exit(NamedTuple):
    """One way out of a switch."""

    hop: Hop
    edits: tuple[Action, ...] = ()


def compile_rules(plan: Plan, scheme: str = "swap", progress: Progress = no_progress) -> Rules:
    compiler = _Compiler(plan.topology)
    for done, destination in enumerate(plan.destinations):
        progress("Compiling rules", done, len(plan.destinations))
        compiler.add_destination(Routes(plan, destination, scheme))
    return compiler.finish()


class _Compiler:
    def __init__(self, topology: Topology) -> None:
        self._port = ports(topology)
        self._labels = Labels()
        self._flows: list[dict[Match, Flow]] = [{} for _ in topology.nodes]
        self._groups: list[dict[tuple[Bucket, ...], int]] = [{} for _ in topology.nodes]

    def add_destination(self, routes: Routes) -> None:
        destination = routes.destination
        match = Match(destination=destination)
        self._add(destination, Priority.ROUTE, match, Output(HOST_PORT))
        repairs = {node: routes.around_link(node) for node in routes.tree.up}
        if any(repairs.values()):
            labelled = match._replace(single_label=True)
            self._add(destination, Priority.AFTER_REPAIR, labelled, PopLabel(), Output(HOST_PORT))
        for node, primary in routes.tree.up.items():
            exits = [_Exit(primary)]
            if path := repairs[node]:
                exits += self._protect(routes, primary, path)
            arrivals = [routes.tree.up[child] for child in routes.tree.children[node]]
            self._add_failover(Priority.ROUTE, match, exits, arrivals)

    def finish(self) -> Rules:
        self._add_tunnels()
        return tuple(
            SwitchRules(tuple(flows.values()), {group: key for key, group in groups.items()})
            for flows, groups in zip(self._flows, self._groups, strict=True)
        )

    def _protect(self, routes: Routes, primary: Hop, path: list[Hop]) -> list[_Exit]:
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
        priority, onward = Priority.AFTER_REPAIR, _Exit(blocked)
        if blocked == tunnel.last_hop:
            match = match._replace(label=tunnel.label, stage=Stage.DETOUR)
            priority, onward = Priority.DETOUR_END, _Exit(blocked, (SetStage(Stage.REPAIRED),))
        escalation, _ = self._detour(routes, node_path, Stage.ESCALATED)
        self._add_failover(priority, match, [onward, escalation], [path[position - 1]])
        return [detour]

    def _detour(
        self, routes: Routes, path: list[Hop], release_as: Stage, *first: Action
    ) -> tuple[_Exit, Tunnel]:
        """Steer a packet along `path` by label, until ordinary routing would do the same."""
        length = len(path)
        while path[length - 1] == routes.tree.up[path[length - 1].tail]:
            length -= 1
        tunnel = self._labels.assign(path[:length], release_as)
        # A packet that already has a label and gets a second one has met one failure too many.
        self._add(path[0].head, Priority.GIVE_UP, Match(single_label=False))
        stage = Stage.DETOUR if length > 1 else release_as
        return _Exit(path[0], (*first, SetLabel(tunnel.label), SetStage(stage))), tunnel

    def _add_failover(
        self, priority: int, match: Match, exits: list[_Exit], arrivals: list[Hop]
    ) -> None:
        node = exits[0].hop.tail
        self._add(node, priority, match, *self._first_alive(exits, None))
        # OpenFlow drops a packet sent out of its ingress port, unless the action says IN_PORT.
        for way in exits:
            if way.hop.reverse() in arrivals:
                variant = match._replace(in_port=self._port[way.hop])
                self._add(node, priority + 1, variant, *self._first_alive(exits, way.hop))

    def _first_alive(self, exits: list[_Exit], back: Hop | None) -> tuple[Action, ...]:
        buckets = tuple(
            Bucket(self._port[hop], (*edits, Output(IN_PORT if hop == back else self._port[hop])))
            for hop, edits in exits
        )
        if len(buckets) == 1:
            return buckets[0].actions
        groups = self._groups[exits[0].hop.tail]
        return (ToGroup(groups.setdefault(buckets, len(groups) + 1)),)

    def _add_tunnels(self) -> None:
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
                match = Match(in_port=self._port[arrival.reverse()], stage=Stage.DETOUR)
                self._add(hop.tail, Priority.DETOUR_DEFAULT, match, Output(self._port[hop]))

        for tunnel in self._labels.tunnels:
            match = Match(label=tunnel.label, stage=Stage.DETOUR)
            for arrival in sorted(tunnel.arrivals):
                hop = tunnel.next_hop[arrival.head]
                output = Output(self._port[hop])
                if hop == tunnel.last_hop:
                    self._add(hop.tail, Priority.DETOUR, match, SetStage(tunnel.release_as), output)
                elif default.get(arrival) != hop:
                    self._add(hop.tail, Priority.DETOUR, match, output)

    def _add(self, node: int, priority: int, match: Match, *actions: Action) -> None:
        self._flows[node][match] = Flow(int(priority), match, actions)
