"""This module builds OpenFlow 1.3 messages as bytes, which can be cached and joined."""

import itertools
import struct
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from ..rules.model import HAS_TAG, VLAN
from ..rules.wiring import TAG_OFFSET
from .framework import ProtocolDesc, ofproto, parser

IPV4 = 0x0800
OPTIONAL_XID = 2**32 - 2
"""A switch may answer a message that has this transaction id with an error."""
PROTOCOL = ProtocolDesc(ofproto.OFP_VERSION)
_HEADER = struct.Struct(ofproto.OFP_HEADER_PACK_STR)
_FLOW_MOD = struct.Struct(ofproto.OFP_FLOW_MOD_PACK_STR0)
_GROUP_MOD = struct.Struct(ofproto.OFP_GROUP_MOD_PACK_STR)
_MATCH = struct.Struct("!HH")

_OWNER, _OWNER_BITS = 0x5357 << 48, range(48, 64)  # "SW" begins the cookie of each of our rules

Fields = dict[str, Any]
"""These are the fields of a match, under the framework's names."""
ANY_TAG: Fields = {"vlan_vid": (HAS_TAG, HAS_TAG)}
TWO_TAGS: Fields = {**ANY_TAG, "eth_type": VLAN}


def hide_tag(field: str, address: str) -> list[Any]:
    """Return the actions that write an address, move the VLAN tag into it, and pop the tag.

    OpenFlow 1.3 cannot copy a field, so that takes an extension of Open vSwitch.
    """
    move = parser.NXActionRegMove("vlan_tci", field, 16, dst_ofs=TAG_OFFSET)
    return [parser.OFPActionSetField(**{field: address}), move, parser.OFPActionPopVlan()]


def show_tag(field: str) -> Any:
    """Return the action that gives a frame the tag which is hidden in one of its addresses."""
    return parser.NXActionRegMove(field, "vlan_tci", 16, src_ofs=TAG_OFFSET)


def own_cookie(cookie: int) -> int:
    """Return the cookie that `add_flow` was given, from the one that a switch reports."""
    return cookie ^ _OWNER


def instructions(
    actions: list[Any], next_table: int | None = None, metadata: int | None = None
) -> bytes:
    """Return what a rule does: these actions, and perhaps writing metadata and going on."""
    steps = [parser.OFPInstructionActions(ofproto.OFPIT_APPLY_ACTIONS, actions)] if actions else []
    if metadata is not None:
        steps.append(parser.OFPInstructionWriteMetadata(metadata, 2**64 - 1))
    if next_table is not None:
        steps.append(parser.OFPInstructionGotoTable(next_table))
    return b"".join(map(_part, steps))


def add_flow(table: int, priority: int, fields: Fields, steps: bytes, cookie: int = 0) -> bytes:
    """Return a flow-mod that adds a rule. Its `steps` come from `instructions`."""
    return _flow_mod(ofproto.OFPFC_ADD, table, priority, fields, steps, _OWNER | cookie)


def delete_flow(table: int, priority: int, fields: Fields) -> bytes:
    """Return a flow-mod that deletes the one rule with exactly this priority and match."""
    return _flow_mod(ofproto.OFPFC_DELETE_STRICT, table, priority, fields, b"", 0)


def deletion_of(entry: Any) -> bytes:
    """Return a flow-mod that deletes a flow entry that a switch has reported."""
    return delete_flow(entry.table_id, entry.priority, dict(entry.match.items()))


def bucket(watch_port: int, actions: list[Any]) -> bytes:
    """Return a bucket that takes these actions, and is live while that port is."""
    return _part(parser.OFPBucket(watch_port=watch_port, actions=actions))


def add_failover_group(group: int, buckets: Iterable[bytes]) -> bytes:
    """Return a group-mod that adds a fast-failover group. Its `buckets` come from `bucket`."""
    fixed = _GROUP_MOD.pack(ofproto.OFPGC_ADD, ofproto.OFPGT_FF, group)
    return _message(ofproto.OFPT_GROUP_MOD, fixed + b"".join(buckets))


@lru_cache(2**16)
def delete_group(group: int) -> bytes:
    """Return a group-mod that deletes a group."""
    return serialised(parser.OFPGroupMod(PROTOCOL, ofproto.OFPGC_DELETE, group_id=group))


def send_frame(frame: bytes, ports: Iterable[int]) -> bytes:
    """Return a packet-out that sends a frame out of each of these ports."""
    outputs = [parser.OFPActionOutput(port) for port in ports]
    origin = ofproto.OFP_NO_BUFFER, ofproto.OFPP_CONTROLLER
    return serialised(parser.OFPPacketOut(PROTOCOL, *origin, outputs, frame))


def run_through_tables(frame: bytes) -> bytes:
    """Return a packet-out that lets the switch's own rules handle a frame."""
    return send_frame(frame, [ofproto.OFPP_TABLE])


@lru_cache(1)
def request_flow_dump() -> bytes:
    """Return the requests for a switch's groups and flow entries, answered in that order.

    Others' rules are deleted first, by each bit in which a cookie can differ from ours. They may
    match fields that the framework can neither read nor write.
    """
    anywhere = {"out_port": ofproto.OFPP_ANY, "out_group": ofproto.OFPG_ANY}
    every = ofproto.OFPTT_ALL, ofproto.OFPFC_DELETE
    deletions = (
        parser.OFPFlowMod(PROTOCOL, ~_OWNER & 1 << bit, 1 << bit, *every, **anywhere)
        for bit in _OWNER_BITS
    )
    groups, flows = parser.OFPGroupDescStatsRequest(PROTOCOL), parser.OFPFlowStatsRequest(PROTOCOL)
    return in_order(b"".join(map(serialised, deletions)), serialised(groups), serialised(flows))


def optional(message: bytes) -> bytes:
    """Return one message with `OPTIONAL_XID`."""
    return message[:4] + OPTIONAL_XID.to_bytes(4) + message[_HEADER.size :]


@lru_cache(2)
def barrier(xid: int) -> bytes:
    """Return a barrier request, whose reply will carry the transaction id `xid`."""
    return serialised(parser.OFPBarrierRequest(PROTOCOL), xid)


def in_order(*stages: bytes) -> bytes:
    """Join stages of messages with barriers, across which a switch may not reorder them."""
    return barrier(0).join(filter(None, stages))


def _flow_mod(
    command: int, table: int, priority: int, fields: Fields, steps: bytes, cookie: int
) -> bytes:
    """Join a flow-mod from cached parts. The framework would take ten times as long for a whole."""
    # In the order of their numbers, each field follows those that it depends on.
    encoded = b"".join(sorted(itertools.starmap(_field, fields.items())))
    match = _MATCH.pack(ofproto.OFPMT_OXM, _MATCH.size + len(encoded)) + encoded
    anywhere = ofproto.OFP_NO_BUFFER, ofproto.OFPP_ANY, ofproto.OFPG_ANY
    fixed = _FLOW_MOD.pack(cookie, 0, table, command, 0, 0, priority, *anywhere, 0)
    return _message(ofproto.OFPT_FLOW_MOD, fixed + match + bytes(-len(match) % 8) + steps)


def _message(kind: int, body: bytes) -> bytes:
    return _HEADER.pack(ofproto.OFP_VERSION, kind, _HEADER.size + len(body), 0) + body


@lru_cache(2**16)
def _field(name: str, value: Any) -> bytes:
    alone = _part(parser.OFPMatch(**{name: value}))
    return alone[_MATCH.size : _MATCH.unpack_from(alone)[1]]


def _part(part: Any) -> bytes:
    buffer = bytearray()
    part.serialize(buffer, 0)
    return bytes(buffer)


def serialised(message: Any, xid: int = 0) -> bytes:
    """Return one of the framework's messages as bytes."""
    message.set_xid(xid)
    message.serialize()
    return bytes(message.buf)
