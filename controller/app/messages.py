"""Rules as OpenFlow 1.3 messages."""

from collections.abc import Iterator
from typing import Any, assert_never

from ..rules.model import (
    Action,
    Match,
    Output,
    PopLabel,
    PushLabel,
    SetLabel,
    SetStage,
    SwitchRules,
    ToGroup,
)
from ..rules.wiring import host_mac
from .framework import ofproto, parser

_IPV4 = 0x0800
_MPLS = 0x8847


def installation(datapath: Any, rules: SwitchRules) -> Iterator[Any]:
    """Replace all that a switch holds. A switch may reorder messages, but not over a barrier."""
    yield parser.OFPFlowMod(
        datapath,
        table_id=ofproto.OFPTT_ALL,
        command=ofproto.OFPFC_DELETE,
        out_port=ofproto.OFPP_ANY,
        out_group=ofproto.OFPG_ANY,
    )
    yield parser.OFPGroupMod(datapath, ofproto.OFPGC_DELETE, group_id=ofproto.OFPG_ALL)
    yield parser.OFPBarrierRequest(datapath)
    for group, buckets in rules.groups.items():
        encoded = [
            parser.OFPBucket(watch_port=port, actions=list(map(_action, actions)))
            for port, actions in buckets
        ]
        yield parser.OFPGroupMod(datapath, ofproto.OFPGC_ADD, ofproto.OFPGT_FF, group, encoded)
    yield parser.OFPBarrierRequest(datapath)
    for priority, match, actions in rules.flows:
        apply = parser.OFPInstructionActions(
            ofproto.OFPIT_APPLY_ACTIONS, list(map(_action, actions))
        )
        yield parser.OFPFlowMod(
            datapath, priority=priority, match=_match(match), instructions=[apply]
        )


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
        case PopLabel():
            return parser.OFPActionPopMpls(_IPV4)
        case SetLabel(label):
            return parser.OFPActionSetField(mpls_label=label)
        case SetStage(stage):
            return parser.OFPActionSetField(mpls_tc=int(stage))
    assert_never(action)
