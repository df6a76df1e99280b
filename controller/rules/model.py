"""This module describes OpenFlow 1.3 flow entries and fast-failover groups as plain data."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

IN_PORT = 0xFFFFFFF8
MPLS, VLAN = 0x8847, 0x8100
HAS_TAG = 0x1000  # OpenFlow sets this bit beside a VLAN id
TTL = 64
"""A packet leaves its host with this TTL, and is dropped where that would fall to 0."""


class Stage(IntEnum):
    """A stage says how a label of `swap` is read. It travels in the VLAN tag's priority bits."""

    DETOUR = 1
    """The label steers the packet to a swap edge."""
    REPAIRED = 2
    """The packet is past a link's swap edge and routed by destination. A node repair may follow."""
    ESCALATED = 3
    """The packet is past a node repair, and the next dead port drops it."""
    SWITCHED = 4
    """The label has a meaning for one switch only, which writes the next."""
    SCOPED = 5
    """The same, for one destination only. It is for a switch that has run out of labels."""


class Match(NamedTuple):
    """A match selects packets. None takes any value, and the last four fields need a label."""

    in_port: int | None = None
    destination: int | None = None
    """This is the node whose host has the packet's destination MAC, which a label does not hide."""
    label: int | None = None
    stage: Stage | None = None
    single_label: bool | None = None
    tagged: bool | None = None
    """With this or a stage, the label is that of a VLAN tag. Otherwise it is one of MPLS."""

    @property
    def label_fields(self) -> dict[str, int | tuple[int, int]]:
        """These are the fields that select labels, by their names in OpenFlow. One has a mask."""
        named: dict[str, int | tuple[int, int] | None]
        if self.tagged or self.stage:
            named = {
                "vlan_vid": (HAS_TAG, HAS_TAG) if self.label is None else HAS_TAG | self.label,
                "vlan_pcp": self.stage and int(self.stage),
                # Open vSwitch reads one tag, and takes what follows for the ethertype.
                "eth_type": VLAN if self.single_label is False else None,
            }
        elif self.label is None and self.single_label is None:
            return {}
        else:
            bottom = None if self.single_label is None else int(self.single_label)
            named = {"eth_type": MPLS, "mpls_label": self.label, "mpls_bos": bottom}
        return {name: value for name, value in named.items() if value is not None}


class Output(NamedTuple):
    """This action sends the packet out of a port, or with `IN_PORT` back where it came from."""

    port: int
    kind: str = "output"


class ToGroup(NamedTuple):
    """This action hands the packet to a group of the same switch."""

    group: int
    kind: str = "group"


class PushLabel(NamedTuple):
    """This action pushes an MPLS label, whose fields later actions set."""

    kind: str = "push"


class PopLabel(NamedTuple):
    """This action pops the outermost MPLS label. After the `last`, the packet is IPv4 again."""

    last: bool = True
    kind: str = "pop"


class DecTtl(NamedTuple):
    """This action counts the IP TTL down."""

    kind: str = "dec_ttl"


class SetLabel(NamedTuple):
    """This action sets the value of the outermost MPLS label."""

    label: int
    kind: str = "label"


class PushTag(NamedTuple):
    """This action pushes an 802.1Q tag, for which every Ethernet link has room beyond its MTU."""

    kind: str = "push_tag"


class PopTag(NamedTuple):
    """This action pops the outermost tag."""

    kind: str = "pop_tag"


class SetTag(NamedTuple):
    """This action writes a label into the VLAN id of the outermost tag."""

    label: int
    kind: str = "tag"


class SetStage(NamedTuple):
    """This action writes a stage into the priority bits of the outermost tag."""

    stage: Stage
    kind: str = "stage"


Action = (
    Output
    | ToGroup
    | DecTtl
    | PushLabel
    | PopLabel
    | SetLabel
    | PushTag
    | PopTag
    | SetTag
    | SetStage
)
"""Actions are tuples, since updates hash and compare very many. Their `kind` keeps them unequal."""


class Flow(NamedTuple):
    """This is a flow entry, or rule. With no actions it drops the packets that it matches."""

    priority: int
    match: Match
    actions: tuple[Action, ...]


class Bucket(NamedTuple):
    """A bucket is one choice of a fast-failover group, which is live while its port is."""

    watch_port: int
    actions: tuple[Action, ...]


class SwitchRules(NamedTuple):
    """These are the flow entries and groups of one switch."""

    flows: tuple[Flow, ...]
    groups: dict[int, tuple[Bucket, ...]]
    """These are the fast-failover groups by id. The first bucket whose port is alive acts."""


Rules = tuple[SwitchRules, ...]
"""These are the rules of all switches, by node."""


class Change(NamedTuple):
    """A change is what one switch is to do, in this order.

    A rule takes the place of one with its priority and match. Rules are added from the highest
    priority down and deleted from the lowest up, so that each packet is treated either as before
    the change or as after it.
    """

    add_groups: Sequence[tuple[int, tuple[Bucket, ...]]] = ()
    add_flows: Sequence[Flow] = ()
    delete_flows: Sequence[Flow] = ()
    delete_groups: Sequence[int] = ()

    @property
    def size(self) -> int:
        """This counts the rules and groups that are added or deleted."""
        return sum(map(len, self))


def label_depth(rules: Rules) -> int:
    """Return the most labels that one repair pushes."""

    def pushes(switch: SwitchRules, actions: tuple[Action, ...]) -> int:
        onward = (b for a in actions if isinstance(a, ToGroup) for b in switch.groups[a.group])
        further = max((pushes(switch, bucket.actions) for bucket in onward), default=0)
        return actions.count(PushLabel()) + actions.count(PushTag()) + further

    return max((pushes(s, (ToGroup(group),)) for s in rules for group in s.groups), default=0)


def count_flows(rules: Rules) -> int:
    """Return the number of flow entries in all switches together."""
    return sum(len(switch.flows) for switch in rules)


def count_groups(rules: Rules) -> int:
    """Return the number of groups in all switches together."""
    return sum(len(switch.groups) for switch in rules)
