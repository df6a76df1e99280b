"""This module writes rules in the syntax of `ovs-ofctl`."""

from collections.abc import Iterator
from typing import assert_never

from .model import (
    HAS_TAG,
    IN_PORT,
    Action,
    DecTtl,
    Match,
    Output,
    PopLabel,
    PopTag,
    PushLabel,
    PushTag,
    SetLabel,
    SetStage,
    SetTag,
    SwitchRules,
    ToGroup,
)
from .wiring import host_mac


def group_lines(rules: SwitchRules) -> Iterator[str]:
    """Yield a line for each group of a switch, as `ovs-ofctl add-groups` reads them."""
    for group, buckets in rules.groups.items():
        written = (f"bucket=watch_port:{port},{_actions(actions)}" for port, actions in buckets)
        yield ",".join([f"group_id={group},type=ff", *written])


def flow_lines(rules: SwitchRules) -> Iterator[str]:
    """Yield a line for each flow entry, highest priority first, for `ovs-ofctl add-flows`."""
    for priority, match, actions in sorted(rules.flows, key=lambda flow: -flow.priority):
        yield ",".join([f"priority={priority}", *_fields(match), _actions(actions)])


def _fields(match: Match) -> Iterator[str]:
    if match.in_port is not None:
        yield f"in_port={match.in_port}"
    if match.destination is not None:
        yield f"dl_dst={host_mac(match.destination)}"
    for name, value in match.label_fields.items():
        if isinstance(value, tuple):
            yield f"{name}={value[0]:#x}/{value[1]:#x}"
        else:
            yield f"{name}={value:#x}" if value > HAS_TAG else f"{name}={value}"


def _actions(actions: tuple[Action, ...]) -> str:
    return "actions=" + (",".join(map(_action, actions)) or "drop")


def _action(action: Action) -> str:
    match action:
        case Output(port):
            return "in_port" if port == IN_PORT else f"output:{port}"
        case ToGroup(group):
            return f"group:{group}"
        case PushLabel():
            return "push_mpls:0x8847"
        case PopLabel(last):
            return "pop_mpls:0x0800" if last else "pop_mpls:0x8847"
        case DecTtl():
            return "dec_ttl"
        case SetLabel(label):
            return f"set_field:{label}->mpls_label"
        case PushTag():
            return "push_vlan:0x8100"
        case PopTag():
            return "pop_vlan"
        case SetTag(label):
            return f"set_field:{HAS_TAG | label:#x}->vlan_vid"
        case SetStage(stage):
            return f"set_field:{int(stage)}->vlan_pcp"
    assert_never(action)
