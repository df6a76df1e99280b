"""Rules as OpenFlow 1.3 messages."""

import itertools
from functools import lru_cache
from typing import Any, assert_never

from ..rules.model import (
    Action,
    AgeOnce,
    Bucket,
    Change,
    Flow,
    Match,
    Output,
    PopLabel,
    PushLabel,
    SetLabel,
    SetStage,
    ToGroup,
)
from ..rules.wiring import host_mac
from .framework import ProtocolDesc, ofproto, parser

_IPV4 = 0x0800
_MPLS = 0x8847
_PROTOCOL = ProtocolDesc(ofproto.OFP_VERSION)
_ANYWHERE = {"out_port": ofproto.OFPP_ANY, "out_group": ofproto.OFPG_ANY}


def wipe() -> bytes:
    """Remove all that a switch holds."""
    flows = parser.OFPFlowMod(
        _PROTOCOL, table_id=ofproto.OFPTT_ALL, command=ofproto.OFPFC_DELETE, **_ANYWHERE
    )
    return _bytes(flows) + _delete_group(ofproto.OFPG_ALL) + _barrier(0)


def encode(change: Change, xid: int) -> bytes:
    """A switch may reorder messages, but not over a barrier. The last barrier has `xid`."""
    stages = (
        b"".join(itertools.starmap(_add_group, change.add_groups)),
        b"".join(map(_add_flow, change.add_flows)),
        b"".join(map(_delete_flow, change.delete_flows)),
        b"".join(map(_delete_group, change.delete_groups)),
    )
    return _barrier(0).join(filter(None, stages)) + _barrier(xid)


# The framework takes longer to serialise a rule than a switch takes to install it.
_remembered = lru_cache(2**17)


@_remembered
def _add_group(group: int, buckets: tuple[Bucket, ...]) -> bytes:
    encoded = [
        parser.OFPBucket(watch_port=port, actions=list(map(_action, actions)))
        for port, actions in buckets
    ]
    return _bytes(
        parser.OFPGroupMod(_PROTOCOL, ofproto.OFPGC_ADD, ofproto.OFPGT_FF, group, encoded)
    )


def _delete_group(group: int) -> bytes:
    return _bytes(parser.OFPGroupMod(_PROTOCOL, ofproto.OFPGC_DELETE, group_id=group))


@_remembered
def _add_flow(flow: Flow) -> bytes:
    actions = list(map(_action, flow.actions))
    apply = parser.OFPInstructionActions(ofproto.OFPIT_APPLY_ACTIONS, actions)
    return _flow_mod(flow, instructions=[apply])


@_remembered
def _delete_flow(flow: Flow) -> bytes:
    return _flow_mod(flow, command=ofproto.OFPFC_DELETE_STRICT, **_ANYWHERE)


def _flow_mod(flow: Flow, **fields: Any) -> bytes:
    match = _match(flow.match)
    return _bytes(parser.OFPFlowMod(_PROTOCOL, priority=flow.priority, match=match, **fields))


@lru_cache(2)
def _barrier(xid: int) -> bytes:
    return _bytes(parser.OFPBarrierRequest(_PROTOCOL), xid)


def _bytes(message: Any, xid: int = 0) -> bytes:
    message.set_xid(xid)
    message.serialize()
    return bytes(message.buf)


def _match(match: Match) -> Any:
    label = {"mpls_label": match.label, "mpls_tc": match.stage, "mpls_bos": match.single_label}
    fields: dict[str, int | str] = {k: int(v) for k, v in label.items() if v is not None}
    if fields:
        fields["eth_type"] = _MPLS
    if match.in_port is not None:
        fields["in_port"] = match.in_port
    if match.destination is not None:
        fields["eth_dst"] = host_mac(match.destination)
    return parser.OFPMatch(**fields)


def _action(action: Action) -> Any:
    match action:
        case Output(port):
            return parser.OFPActionOutput(port)
        case ToGroup(group):
            return parser.OFPActionGroup(group)
        case PushLabel():
            return parser.OFPActionPushMpls(_MPLS)
        case PopLabel(last):
            return parser.OFPActionPopMpls(_IPV4 if last else _MPLS)
        case AgeOnce():
            return parser.OFPActionDecNwTtl()
        case SetLabel(label):
            return parser.OFPActionSetField(mpls_label=label)
        case SetStage(stage):
            return parser.OFPActionSetField(mpls_tc=int(stage))
    assert_never(action)
