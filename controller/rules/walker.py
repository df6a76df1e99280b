"""A model of OpenFlow switches that follows packets through rules. It knows nothing of plans."""

from collections import defaultdict
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from swaplab.topologies.model import Hop, Topology

from .model import (
    IN_PORT,
    Action,
    Flow,
    Match,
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


class Fate(Enum):
    DELIVERED = "delivered"
    DROPPED = "dropped"
    LOOPED = "looped"


class Walk(NamedTuple):
    fate: Fate
    path: list[Hop]
    consulted: set[int]
    """The links that were used or watched. A failure of any other leaves this walk as it is."""


class _Packet(NamedTuple):
    node: int
    in_port: int
    destination: int
    labels: tuple[tuple[int, Stage | None], ...]
    """Outermost first."""


class _Step(NamedTuple):
    """What one switch does with a packet."""

    outcome: _Packet | Fate
    hop: Hop | None
    consulted: set[int]


_MAX_LABELS = 3  # as many as Open vSwitch parses; a packet that needs more is going in circles


class Walker:
    def __init__(self, topology: Topology, rules: Rules) -> None:
        self._rules = rules
        self._port = ports(topology)
        self._hop = {(hop.tail, port): hop for hop, port in self._port.items()}
        self._tables = [_FlowTable(switch.flows) for switch in rules]
        self._intact_step = lru_cache(2**16)(lambda packet: self._switch(packet, frozenset()))

    def walk(self, source: int, destination: int, dead_links: frozenset[int]) -> Walk:
        state: _Packet | Fate = _Packet(source, HOST_PORT, destination, ())
        path: list[Hop] = []
        consulted: set[int] = set()
        seen = set()
        while isinstance(state, _Packet) and state not in seen:
            seen.add(state)
            state, hop, links = self._step(state, dead_links)
            consulted |= links
            path += [hop] if hop else []
        return Walk(state if isinstance(state, Fate) else Fate.LOOPED, path, consulted)

    def fates(self, sources: list[int], destination: int, dead_links: frozenset[int]) -> list[Fate]:
        """Like `walk` for each source, but where two walks meet the rest is walked once."""
        known: dict[_Packet, Fate] = {}
        fates = []
        for source in sources:
            state: _Packet | Fate = _Packet(source, HOST_PORT, destination, ())
            trail = []
            while isinstance(state, _Packet) and state not in known:
                known[state] = Fate.LOOPED  # which it is, if this walk comes by again
                trail.append(state)
                state = self._step(state, dead_links).outcome
            fates.append(known[state] if isinstance(state, _Packet) else state)
            known.update(dict.fromkeys(trail, fates[-1]))
        return fates

    def _step(self, packet: _Packet, dead_links: frozenset[int]) -> _Step:
        step = self._intact_step(packet)
        return step if step.consulted.isdisjoint(dead_links) else self._switch(packet, dead_links)

    def _switch(self, packet: _Packet, dead_links: frozenset[int]) -> _Step:
        consulted: set[int] = set()
        actions = self._tables[packet.node].look_up(packet)
        port, packet = self._apply(actions, packet, dead_links, consulted)
        if port == HOST_PORT and packet.node == packet.destination and not packet.labels:
            return _Step(Fate.DELIVERED, None, consulted)
        hop = self._live_hop(packet.node, port, dead_links, consulted)
        if hop is None:
            return _Step(Fate.DROPPED, None, consulted)
        if len(packet.labels) > _MAX_LABELS:
            return _Step(Fate.LOOPED, hop, consulted)
        arrived = _Packet(hop.head, self._port[hop.reverse()], packet.destination, packet.labels)
        return _Step(arrived, hop, consulted)

    def _apply(
        self,
        actions: tuple[Action, ...],
        packet: _Packet,
        dead_links: frozenset[int],
        consulted: set[int],
    ) -> tuple[int, _Packet]:
        """The port that the packet leaves by, or 0 for none, and the packet as it leaves."""
        for action in actions:
            labels = packet.labels
            match action:
                case Output(port):
                    if port == packet.in_port:
                        break
                    return packet.in_port if port == IN_PORT else port, packet
                case ToGroup(group):
                    for watched, chosen in self._rules[packet.node].groups[group]:
                        if self._live_hop(packet.node, watched, dead_links, consulted):
                            return self._apply(chosen, packet, dead_links, consulted)
                case PushLabel():
                    labels = ((0, None), *labels)
                case PopLabel():
                    labels = labels[1:]
                case SetLabel(label):
                    labels = ((label, labels[0][1]), *labels[1:])
                case SetStage(stage):
                    labels = ((labels[0][0], stage), *labels[1:])
            packet = _Packet(packet.node, packet.in_port, packet.destination, labels)
        return 0, packet

    def _live_hop(
        self, node: int, port: int, dead_links: frozenset[int], consulted: set[int]
    ) -> Hop | None:
        hop = self._hop.get((node, port))
        if hop is None:
            return None
        consulted.add(hop.link)
        return None if hop.link in dead_links else hop


class _FlowTable:
    """Flows in one dictionary per set of matched fields."""

    def __init__(self, flows: tuple[Flow, ...]) -> None:
        self._by_fields: defaultdict[tuple[int, ...], dict[tuple[int | None, ...], Flow]]
        self._by_fields = defaultdict(dict)
        for flow in sorted(flows, key=lambda flow: flow.priority):
            fields = tuple(i for i, value in enumerate(flow.match) if value is not None)
            self._by_fields[fields][tuple(flow.match[i] for i in fields)] = flow

    def look_up(self, packet: _Packet) -> tuple[Action, ...]:
        header = Match(packet.in_port, packet.destination)
        if packet.labels:
            header = Match(*header[:2], *packet.labels[0], len(packet.labels) == 1)
        found = (
            flows.get(tuple(header[i] for i in fields)) for fields, flows in self._by_fields.items()
        )
        ranked = sorted(filter(None, found), key=lambda flow: -flow.priority)
        if len(ranked) > 1 and ranked[0].priority == ranked[1].priority:
            raise ValueError(f"OpenFlow leaves the choice between {ranked[:2]} undefined")
        return ranked[0].actions if ranked else ()
