"""OpenFlow 1.3 flows and fast-failover groups as plain data."""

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


class Match(NamedTuple):
    """None matches anything. The last three fields match only labelled packets."""

    in_port: int | None = None
    destination: int | None = None
    """The node whose host has the packet's destination MAC, which a label does not hide."""
    label: int | None = None
    stage: Stage | None = None
    single_label: bool | None = None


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
    pass


@dataclass(frozen=True, slots=True)
class SetLabel:
    label: int


@dataclass(frozen=True, slots=True)
class SetStage:
    stage: Stage


Action = Output | ToGroup | PushLabel | PopLabel | SetLabel | SetStage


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


def count_flows(rules: Rules) -> int:
    return sum(len(switch.flows) for switch in rules)


def count_groups(rules: Rules) -> int:
    return sum(len(switch.groups) for switch in rules)
