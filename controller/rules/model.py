"""OpenFlow 1.3 flows and fast-failover groups as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

IN_PORT = 0xFFFFFFF8


class Stage(IntEnum):
    """How far a repair has come. It travels in the traffic-class bits of the MPLS label."""

    DETOUR = 1
    """The label steers the packet to a swap edge."""
    REPAIRED = 2
    """Past a link's swap edge and routed by destination again. It may still get a node repair."""
    ESCALATED = 3
    """Past a node repair. The next dead port drops it."""
    TRANSITION = 4
    """Repaired by the temporary rules of an update, whose labels steer it all the way."""


class Match(NamedTuple):
    """None matches anything. The last three fields match only labelled packets."""

    in_port: int | None = None
    destination: int | None = None
    """The node whose host has the packet's destination MAC, which a label does not hide."""
    label: int | None = None
    stage: Stage | None = None
    single_label: bool | None = None

    @property
    def label_fields(self) -> dict[str, int]:
        """Under their names in OpenFlow."""
        named = {"mpls_label": self.label, "mpls_tc": self.stage, "mpls_bos": self.single_label}
        return {name: int(value) for name, value in named.items() if value is not None}


@dataclass(frozen=True, slots=True)
class Output:
    port: int


@dataclass(frozen=True, slots=True)
class ToGroup:
    group: int


@dataclass(frozen=True, slots=True)
class PushLabel:
    pass


@dataclass(frozen=True, slots=True)
class PopLabel:
    last: bool = True


@dataclass(frozen=True, slots=True)
class DecTtl:
    """Count the IP TTL down."""


@dataclass(frozen=True, slots=True)
class SetLabel:
    label: int


@dataclass(frozen=True, slots=True)
class SetStage:
    stage: Stage


Action = Output | ToGroup | PushLabel | PopLabel | SetLabel | SetStage | DecTtl


class Flow(NamedTuple):
    priority: int
    match: Match
    actions: tuple[Action, ...]


class Bucket(NamedTuple):
    watch_port: int
    actions: tuple[Action, ...]


class SwitchRules(NamedTuple):
    flows: tuple[Flow, ...]
    groups: dict[int, tuple[Bucket, ...]]
    """Fast-failover groups by id: the first bucket whose port is alive acts."""


Rules = tuple[SwitchRules, ...]
"""By node."""


class Change(NamedTuple):
    """A change is what one switch is to do, in this order.

    A flow takes the place of one with its priority and match. Flows are added from the highest
    priority down and deleted from the lowest up, so that each packet is treated either as before
    the change or as after it.
    """

    add_groups: Sequence[tuple[int, tuple[Bucket, ...]]] = ()
    add_flows: Sequence[Flow] = ()
    delete_flows: Sequence[Flow] = ()
    delete_groups: Sequence[int] = ()

    @property
    def size(self) -> int:
        return sum(map(len, self))


def label_depth(rules: Rules) -> int:
    """The most labels that one repair pushes."""

    def pushes(switch: SwitchRules, actions: tuple[Action, ...]) -> int:
        onward = (b for a in actions if isinstance(a, ToGroup) for b in switch.groups[a.group])
        further = max((pushes(switch, bucket.actions) for bucket in onward), default=0)
        return actions.count(PushLabel()) + further

    return max((pushes(s, (ToGroup(group),)) for s in rules for group in s.groups), default=0)


def count_flows(rules: Rules) -> int:
    return sum(len(switch.flows) for switch in rules)


def count_groups(rules: Rules) -> int:
    return sum(len(switch.groups) for switch in rules)
