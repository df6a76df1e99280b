"""OpenFlow 1.3 messages as bytes, which can be kept and joined."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from .framework import ProtocolDesc, ofproto, parser

IPV4 = 0x0800
MPLS = 0x8847
PROTOCOL = ProtocolDesc(ofproto.OFP_VERSION)
_ANYWHERE = {"out_port": ofproto.OFPP_ANY, "out_group": ofproto.OFPG_ANY}

Fields = Mapping[str, Any]
"""Of a match, under the framework's names."""


def add_flow(
    table: int,
    priority: int,
    fields: Fields,
    actions: list[Any],
    next_table: int | None = None,
    metadata: int | None = None,
    cookie: int = 0,
) -> bytes:
    steps = [parser.OFPInstructionActions(ofproto.OFPIT_APPLY_ACTIONS, actions)] if actions else []
    if metadata is not None:
        steps.append(parser.OFPInstructionWriteMetadata(metadata, 2**64 - 1))
    if next_table is not None:
        steps.append(parser.OFPInstructionGotoTable(next_table))
    return _flow_mod(table, priority, fields, instructions=steps, cookie=cookie)


def delete_flow(table: int, priority: int, fields: Fields) -> bytes:
    return _flow_mod(table, priority, fields, command=ofproto.OFPFC_DELETE_STRICT, **_ANYWHERE)


def deletion_of(entry: Any) -> bytes:
    """`entry` is a switch's report of one flow."""
    return delete_flow(entry.table_id, entry.priority, dict(entry.match.items()))


def add_failover_group(group: int, buckets: list[Any]) -> bytes:
    return _bytes(parser.OFPGroupMod(PROTOCOL, ofproto.OFPGC_ADD, ofproto.OFPGT_FF, group, buckets))


def delete_group(group: int) -> bytes:
    return _bytes(parser.OFPGroupMod(PROTOCOL, ofproto.OFPGC_DELETE, group_id=group))


def send_frame(frame: bytes, ports: Iterable[int]) -> bytes:
    outputs = [parser.OFPActionOutput(port) for port in ports]
    origin = ofproto.OFP_NO_BUFFER, ofproto.OFPP_CONTROLLER
    return _bytes(parser.OFPPacketOut(PROTOCOL, *origin, outputs, frame))


def ask_for_rules() -> bytes:
    """The answer about flows comes last."""
    groups, flows = parser.OFPGroupDescStatsRequest(PROTOCOL), parser.OFPFlowStatsRequest(PROTOCOL)
    return _bytes(groups) + barrier(0) + _bytes(flows)


@lru_cache(2)
def barrier(xid: int) -> bytes:
    return _bytes(parser.OFPBarrierRequest(PROTOCOL), xid)


def in_order(*stages: bytes) -> bytes:
    """A switch may reorder messages, but not over a barrier."""
    return barrier(0).join(filter(None, stages))


def _flow_mod(table: int, priority: int, fields: Fields, **rest: Any) -> bytes:
    match = parser.OFPMatch(**fields)
    return _bytes(
        parser.OFPFlowMod(PROTOCOL, table_id=table, priority=priority, match=match, **rest)
    )


def _bytes(message: Any, xid: int = 0) -> bytes:
    message.set_xid(xid)
    message.serialize()
    return bytes(message.buf)
