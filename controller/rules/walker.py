"""The plain walker: one packet through a model of OpenFlow switches. It knows nothing of plans."""

from collections import defaultdict
from collections.abc import Callable
from operator import itemgetter
from typing import Any, NamedTuple

from swaplab.topologies.model import Hop, Topology

from ..planning.outcomes import Outcome, Trace
from .model import (
    IN_PORT,
    TTL,
    Action,
    DecTtl,
    Flow,
    Output,
    PopLabel,
    PushLabel,
    Rules,
    SetLabel,
    SetStage,
    Stage,
    ToGroup,
)
from .wiring import HOST_PORT, ports

Labels = tuple[tuple[int, Stage | None], ...]
"""A label stack lists each label's value and stage, outermost first."""


class Packet(NamedTuple):
    """A packet as it enters a switch, with all that a rule can match."""

    node: int
    in_port: int
    destination: int
    labels: Labels


class Step(NamedTuple):
    """What one switch does with a packet."""

    onward: Packet | Outcome
    hop: Hop | None
    consulted: list[int]
    """These links were used or watched. A failure of any other leaves this step as it is."""
    decrements_ttl: bool = False


_MAX_LABELS = 3  # as many as Open vSwitch parses; a packet that needs more is going in circles


class Walker:
    """A walker forwards packets as switches with these rules would."""

    def __init__(self, topology: Topology, rules: Rules) -> None:
        self._rules = rules
        port = ports(topology)
        self._cables = {(hop.tail, port[hop]): (hop, port[hop.reverse()]) for hop in port}
        self._tables = [_FlowTable(switch.flows) for switch in rules]

    def walk(self, source: int, destination: int, dead_links: frozenset[int]) -> Trace:
        """Follow a packet from its source until it arrives, is dropped or repeats a hop."""
        state: Packet | Outcome = Packet(source, HOST_PORT, destination, ())
        path: list[Hop] = []
        seen, ttl = set(), TTL
        while isinstance(state, Packet) and state not in seen:
            seen.add(state)
            state, hop, _, decrements_ttl = self.step(state, dead_links)
            if not (ttl := ttl - decrements_ttl):
                return Trace(Outcome.DROPPED, path)
            path += [hop] if hop else []
        return Trace(state if isinstance(state, Outcome) else Outcome.LOOPED, path)

    def step(self, packet: Packet, dead_links: frozenset[int]) -> Step:
        """Return what one switch does with a packet while these links are dead."""
        node, _, destination, labels = packet
        consulted: list[int] = []
        actions = self._tables[node].look_up(packet)
        port, labels, decrements_ttl = self._apply(actions, packet, labels, dead_links, consulted)
        if port == HOST_PORT and node == destination and not labels:
            return Step(Outcome.DELIVERED, None, consulted)
        if not self._is_live(node, port, dead_links, consulted):
            return Step(Outcome.DROPPED, None, consulted)
        hop, far_port = self._cables[node, port]
        if len(labels) > _MAX_LABELS:
            return Step(Outcome.LOOPED, hop, consulted)
        return Step(Packet(hop.head, far_port, destination, labels), hop, consulted, decrements_ttl)

    def _apply(
        self,
        actions: tuple[Action, ...],
        packet: Packet,
        labels: Labels,
        dead_links: frozenset[int],
        consulted: list[int],
        aged: bool = False,
    ) -> tuple[int, Labels, bool]:
        """Return the port to leave by or 0 for none, the labels, and whether the TTL has fallen."""
        for action in actions:
            if isinstance(action, Output):
                if action.port == packet.in_port:
                    break
                return packet.in_port if action.port == IN_PORT else action.port, labels, aged
            if isinstance(action, ToGroup):
                for watched, chosen in self._rules[packet.node].groups[action.group]:
                    if self._is_live(packet.node, watched, dead_links, consulted):
                        return self._apply(chosen, packet, labels, dead_links, consulted, aged)
            match action:
                case PushLabel():
                    labels = ((0, None), *labels)
                case PopLabel():
                    labels = labels[1:]
                case SetLabel(label):
                    labels = ((label, labels[0][1]), *labels[1:])
                case SetStage(stage):
                    labels = ((labels[0][0], stage), *labels[1:])
                case DecTtl():
                    aged = True
        return 0, labels, aged

    def _is_live(
        self, node: int, port: int, dead_links: frozenset[int], consulted: list[int]
    ) -> bool:
        cable = self._cables.get((node, port))
        if cable is None:
            return False
        consulted.append(cable[0].link)
        return cable[0].link not in dead_links


class _FlowTable:
    """A flow table keeps its entries in one dictionary for each set of matched fields."""

    def __init__(self, flows: tuple[Flow, ...]) -> None:
        by_fields: defaultdict[tuple[int, ...], list[Flow]] = defaultdict(list)
        for flow in sorted(flows, key=lambda flow: flow.priority):
            by_fields[tuple(i for i, v in enumerate(flow.match) if v is not None)].append(flow)
        self._parts: list[tuple[Callable[[Any], object], dict[object, Flow]]] = []
        for fields, part in by_fields.items():
            key: Callable[[Any], object] = itemgetter(*fields) if fields else lambda _: None
            self._parts.append((key, {key(flow.match): flow for flow in part}))

    def look_up(self, packet: Packet) -> tuple[Action, ...]:
        _, in_port, destination, labels = packet
        label, stage = labels[0] if labels else (None, None)
        # In the order of the fields of a `Match`.
        header = in_port, destination, label, stage, len(labels) == 1 if labels else None
        best = rival = None
        for key, flows in self._parts:
            if flow := flows.get(key(header)):
                if best is None or flow.priority > best.priority:
                    best, rival = flow, None
                elif flow.priority == best.priority:
                    rival = flow
        if rival:
            raise ValueError(f"OpenFlow leaves the choice between {best} and {rival} undefined")
        return best.actions if best else ()
