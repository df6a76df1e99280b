"""The plain walker: one packet through a model of OpenFlow switches. It knows nothing of plans."""

from collections import defaultdict
from collections.abc import Callable
from operator import itemgetter
from typing import Any

from swaplab.topologies.model import Hop, Topology

from ..planning.outcomes import Outcome, Trace
from .model import (
    IN_PORT,
    TTL,
    Action,
    DecTtl,
    Flow,
    Output,
    PushLabel,
    PushTag,
    Rules,
    SetLabel,
    SetStage,
    SetTag,
    Stage,
    ToGroup,
)
from .wiring import HOST_PORT, ports

Labels = tuple[tuple[int, Stage | None], ...]
"""A label stack lists each label's value and stage, outermost first. MPLS has no stage."""


Packet = tuple[int, int, int, Labels]
"""A packet as it enters a switch: the switch, the ingress port, the destination and the labels."""
Step = tuple[Packet | Outcome, Hop | None, list[int], bool]
"""What a switch does: the packet at the next one, the hop, the links that it has used or watched,
and whether it decrements the TTL. A failure of any other link leaves the step as it is."""

_Part = tuple[Callable[[Any], object], dict[object, Flow]]
_MAX_LABELS = 3  # as many as Open vSwitch parses; a packet that needs more is going in circles


class Walker:
    """A walker forwards packets as switches with these rules would."""

    def __init__(self, topology: Topology, rules: Rules) -> None:
        self._rules = rules
        port = ports(topology)
        self._cables = [{port[h]: (h, port[h.reverse()]) for h in own} for own in topology.hops]
        self._tables = [_FlowTable(switch.flows) for switch in rules]

    def walk(self, source: int, destination: int, dead_links: frozenset[int]) -> Trace:
        """Follow a packet from its source until it arrives, is dropped or repeats a hop."""
        state: Packet | Outcome = (source, HOST_PORT, destination, ())
        path: list[Hop] = []
        seen, ttl = set(), TTL
        while not isinstance(state, Outcome) and state not in seen:
            seen.add(state)
            state, hop, _, decrements_ttl = self.step(state, dead_links)
            if not (ttl := ttl - decrements_ttl):
                return Trace(Outcome.DROPPED, path)
            path += [hop] if hop else []
        return Trace(state if isinstance(state, Outcome) else Outcome.LOOPED, path)

    def step(self, packet: Packet, dead_links: frozenset[int]) -> Step:
        """Return what one switch does with a packet while these links are dead."""
        node, in_port, destination, labels = packet
        cables, port, aged = self._cables[node], 0, False
        consulted: list[int] = []
        actions = list(self._tables[node].look_up(packet))
        for position, action in enumerate(actions):
            if type(action) is Output:
                port = in_port if action.port == IN_PORT else action.port
                if action.port == in_port:  # OpenFlow sends a packet back only by `IN_PORT`
                    port = 0
                break
            if type(action) is ToGroup:
                for watched, chosen in self._rules[node].groups[action.group]:
                    if watched in cables:
                        consulted.append(cables[watched][0].link)
                        if consulted[-1] not in dead_links:
                            actions[position + 1 :] = chosen
                            break
            elif type(action) is SetLabel or type(action) is SetTag:
                labels = ((action.label, labels[0][1]), *labels[1:])
            elif type(action) is SetStage:
                labels = ((labels[0][0], action.stage), *labels[1:])
            elif type(action) is DecTtl:
                aged = True
            else:
                pushes = type(action) is PushLabel or type(action) is PushTag
                labels = ((0, None), *labels) if pushes else labels[1:]
        if port not in cables:
            arrives = port == HOST_PORT and node == destination and not labels
            return Outcome.DELIVERED if arrives else Outcome.DROPPED, None, consulted, False
        hop, far_port = cables[port]
        if hop.link not in consulted:
            consulted.append(hop.link)
        if hop.link in dead_links:
            return Outcome.DROPPED, None, consulted, False
        if len(labels) > _MAX_LABELS:
            return Outcome.LOOPED, hop, consulted, False
        return (hop.head, far_port, destination, labels), hop, consulted, aged


class _FlowTable:
    """A flow table keeps its entries in one dictionary for each set of matched fields."""

    def __init__(self, flows: tuple[Flow, ...]) -> None:
        by_fields: defaultdict[tuple[int, ...], list[Flow]] = defaultdict(list)
        for flow in sorted(flows, key=lambda flow: flow.priority):
            by_fields[tuple(i for i, v in enumerate(flow.match) if v is not None)].append(flow)
        self._parts: list[_Part] = []
        self._for_unlabelled: list[_Part] = []
        for fields, part in by_fields.items():
            key: Callable[[Any], object] = itemgetter(*fields) if fields else lambda _: None
            self._parts.append((key, {key(flow.match): flow for flow in part}))
            if not part[0].match.label_fields:
                self._for_unlabelled.append(self._parts[-1])

    def look_up(self, packet: Packet) -> tuple[Action, ...]:
        _, in_port, destination, labels = packet
        label, stage = labels[0] if labels else (None, None)
        # In the order of the fields of a `Match`.
        header = in_port, destination, label, stage, len(labels) == 1, stage is not None
        best = rival = None
        for key, flows in self._parts if labels else self._for_unlabelled:
            if flow := flows.get(key(header)):
                if best is None or flow.priority > best.priority:
                    best, rival = flow, None
                elif flow.priority == best.priority:
                    rival = flow
        if rival:
            raise ValueError(f"OpenFlow leaves the choice between {best} and {rival} undefined")
        return best.actions if best else ()
