"""This module collects flow entries and groups, switch by switch."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from swaplab.topologies.model import Hop, Topology

from ..planning.next_hops import Routing
from .model import (
    IN_PORT,
    Action,
    Bucket,
    DecTtl,
    Flow,
    Match,
    Output,
    PopTag,
    Rules,
    SwitchRules,
    ToGroup,
)
from .wiring import HOST_PORT, ports

FIRST_LABEL = 16  # RFC 3032 reserves the lower ones


class Priority(IntEnum):
    """These are the rules' priorities. A rule's variant for one ingress port has the next higher.

    `docs/forwarding.md` says what each matches and does.
    """

    ROUTE = 10
    PIN = 14
    AFTER_REPAIR = 20
    REMEMBERED = 22
    DETOUR_DEFAULT = 30
    DETOUR = 40
    CLOSED = 44
    SWITCHED = 46
    DETOUR_END = 50
    ARRIVAL = 52
    SHOW_HOST_TAG = 54
    HIDE_HOST_TAG = 56
    GIVE_UP = 60


_GIVE_UP = Flow(int(Priority.GIVE_UP), Match(single_label=False, tagged=True), ())


class Exit(NamedTuple):
    """An exit is one way out of a switch: a hop, and the actions that edit the packet before it."""

    hop: Hop
    edits: tuple[Action, ...] = ()
    later_edits: tuple[tuple[Action, ...], ...] = ()
    """A bucket holds one action of a kind, so each of these goes into a further group."""


_Way = tuple[int, bool, tuple[Action, ...], tuple[tuple[Action, ...], ...]]
"""A way is an exit's port, whether packets may also come in by it, and the exit's edits."""
_Groups = dict[int, tuple[Bucket, ...]]


class Numbering:
    """A numbering lets groups keep their numbers from one compilation to the next.

    So equal exits give equal rules, of which it remembers up to `cache_size`.
    """

    def __init__(self, first_group: int = 1, cache_size: int = 0) -> None:
        self._groups: defaultdict[int, dict[tuple[Bucket, ...], int]] = defaultdict(dict)
        self._first_group = first_group
        self.failover = lru_cache(cache_size)(self._failover)

    def _failover(
        self, node: int, priority: int, match: Match, *ways: _Way
    ) -> tuple[dict[Match, Flow], _Groups]:
        """Return the flow entries and groups that take the first live one of these ways."""
        groups: _Groups = {}
        actions = self._first_alive(node, ways, match.in_port, groups)
        flows = {match: Flow(int(priority), match, actions)}
        # OpenFlow drops a packet sent out of its ingress port, unless the action says IN_PORT.
        for port, is_ingress, _, _ in ways:
            if is_ingress:
                variant = Match(port, *match[1:])
                actions = self._first_alive(node, ways, port, groups)
                flows[variant] = Flow(priority + 1, variant, actions)
        return flows, groups

    def _first_alive(
        self, node: int, ways: tuple[_Way, ...], ingress: int | None, groups: _Groups
    ) -> tuple[Action, ...]:
        buckets = []
        for port, _, edits, later_edits in ways:
            onward: Action = Output(IN_PORT if port == ingress else port)
            for step in reversed(later_edits):
                onward = self._group(node, (Bucket(port, (*step, onward)),), groups)
            buckets.append(Bucket(port, (*edits, onward)))
        # Outside a group, OpenFlow lets only a rule that matches IP decrement the TTL.
        if len(buckets) == 1 and DecTtl() not in buckets[0].actions:
            return buckets[0].actions
        return (self._group(node, tuple(buckets), groups),)

    def _group(self, node: int, buckets: tuple[Bucket, ...], groups: _Groups) -> ToGroup:
        numbers = self._groups[node]
        group = numbers.setdefault(buckets, self._first_group + len(numbers))
        groups[group] = buckets
        return ToGroup(group)


class RuleBuilder:
    """A builder collects the rules of all switches, and shares equal groups within each."""

    def __init__(
        self, nodes: int, port: Mapping[Hop, int], numbering: Numbering | None = None
    ) -> None:
        self.port = port
        self.numbering = numbering or Numbering()
        self._flows: list[dict[Match, Flow]] = [{} for _ in range(nodes)]
        self._groups: list[_Groups] = [{} for _ in range(nodes)]

    def add(self, node: int, priority: int, match: Match, *actions: Action) -> None:
        """Add a rule to a switch, in place of any with the same match. No action means drop."""
        self._flows[node][match] = Flow(int(priority), match, actions)

    def add_delivery(self, destination: int) -> None:
        """Add the rule by which a switch hands packets to its own host."""
        self.add(destination, Priority.ROUTE, Match(destination=destination), Output(HOST_PORT))

    def add_arrival(self, destination: int) -> None:
        """Add the rule by which it does so with packets that have a tag."""
        match = Match(destination=destination, tagged=True)
        self.add(destination, Priority.ARRIVAL, match, PopTag(), Output(HOST_PORT))

    def add_failover(
        self, priority: int, match: Match, exits: list[Exit], arrivals: Collection[Hop]
    ) -> None:
        """Add rules that take the first live exit. Packets may come in over any of `arrivals`."""
        self._add_ways(exits[0].hop.tail, priority, match, self._ways(exits, arrivals))

    def add_for_port(
        self, node: int, in_port: int, priority: int, match: Match, exits: list[Exit]
    ) -> None:
        """Add a rule's variant for one ingress port, with its own exits. With none, it drops."""
        variant = Match(in_port, *match[1:])
        if exits:
            self._add_ways(node, priority + 1, variant, self._ways(exits, ()))
        else:
            self.add(node, priority + 1, variant)

    def _ways(self, exits: list[Exit], arrivals: Collection[Hop]) -> list[_Way]:
        return [
            (self.port[hop], (hop.head, hop.tail, hop.link) in arrivals, edits, later_edits)
            for hop, edits, later_edits in exits
        ]

    def _add_ways(self, node: int, priority: int, match: Match, ways: list[_Way]) -> None:
        flows, groups = self.numbering.failover(node, priority, match, *ways)
        self._flows[node].update(flows)
        self._groups[node].update(groups)

    def drop_second_label(self, node: int) -> None:
        """Add the rule that drops a packet with two tags, as it has met one failure too many."""
        self._flows[node][_GIVE_UP.match] = _GIVE_UP

    def finish(self) -> Rules:
        """Return the rules that have been collected, by node."""
        return tuple(
            SwitchRules(tuple(flows.values()), groups)
            for flows, groups in zip(self._flows, self._groups, strict=True)
        )


@lru_cache(2**17)  # making them would be a good part of the time that `reactive` takes
def route_flow(destination: int, port: int) -> Flow:
    """Return the rule that sends a destination's packets out of one port, with no backup."""
    return Flow(int(Priority.ROUTE), Match(destination=destination), (Output(port),))


def plain_rules(topology: Topology, routing: Routing, destinations: range) -> Rules:
    """Return the rules that follow a routing to these destinations, and repair nothing."""
    builder = RuleBuilder(len(topology.nodes), ports(topology))
    for destination in destinations:
        builder.add_delivery(destination)
        row, match = routing[destination], Match(destination=destination)
        for node in np.flatnonzero(row >= 0).tolist():
            builder.add(node, Priority.ROUTE, match, Output(builder.port[topology.arcs[row[node]]]))
    return builder.finish()
