"""This module encodes compiled rules as OpenFlow messages, and decodes what a switch reports.

The compiler numbers nodes and ports as `rules/wiring.py` does. A codec translates those numbers
into the switch's own.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any, assert_never

from ..rules.model import (
    HAS_TAG,
    MPLS,
    VLAN,
    Action,
    Bucket,
    Change,
    DecTtl,
    Flow,
    Match,
    Output,
    PopLabel,
    PopTag,
    PushLabel,
    PushTag,
    SetLabel,
    SetStage,
    SetTag,
    Stage,
    SwitchRules,
    ToGroup,
)
from ..rules.wiring import host_mac, node_with_mac
from . import messages
from .framework import ofproto, parser
from .messages import IPV4, Fields
from .sessions import FlowDump

_CACHE_SIZE = 2**17


class RuleCodec:
    """A codec translates between compiled rules and one switch's OpenFlow messages.

    This one is for the testbed, which is wired as the compiler assumes.
    """

    table = 0

    def __init__(self) -> None:
        # The framework takes longer to serialise a rule than a switch takes to install it.
        self._group_addition = lru_cache(_CACHE_SIZE)(self._add_group)
        self._flow_addition = lru_cache(_CACHE_SIZE)(self._add_flow)
        self._flow_deletion = lru_cache(_CACHE_SIZE)(self._delete_flow)
        self._instructions = lru_cache(_CACHE_SIZE)(self._apply)
        self._bucket = lru_cache(_CACHE_SIZE)(self._watch)

    def real_port(self, port: int) -> int:
        """Return the switch's number for a port of the compiled rules."""
        return port

    def compiled_port(self, real: int) -> int:
        """Return the compiled rules' number for a port of the switch."""
        return real

    def fields_for(self, destination: int) -> Fields:
        """Return the match fields that select the packets for a destination node."""
        return {"eth_dst": host_mac(destination)}

    def destination_in(self, fields: Fields) -> int | None:
        """Return the destination node that these match fields select, if any."""
        address = fields.get("eth_dst")
        return node_with_mac(address) if isinstance(address, str) else None

    def encode(self, change: Change) -> bytes:
        """Return the messages for a change, with barriers that keep its steps in order."""
        return messages.in_order(
            b"".join(itertools.starmap(self._group_addition, change.add_groups)),
            *_by_priority(self._flow_addition, change.add_flows),
            *_by_priority(self._flow_deletion, change.delete_flows),
            b"".join(map(messages.delete_group, change.delete_groups)),
        )

    def decode(self, dump: FlowDump) -> tuple[SwitchRules, bytes]:
        """Return a switch's compiled rules, and messages that delete those it cannot read."""
        flows, foreign = [], []
        for entry in dump.flows:
            if entry.table_id != self.table or messages.own_cookie(entry.cookie):
                continue
            try:
                flows.append(self._read_flow(entry))
            except ValueError:
                foreign.append(messages.deletion_of(entry))
        groups = {}
        for entry in dump.groups:
            try:
                groups[entry.group_id] = self._read_buckets(entry)
            except ValueError:
                foreign.append(messages.delete_group(entry.group_id))
        return SwitchRules(tuple(flows), groups), b"".join(foreign)

    def _add_group(self, group: int, buckets: tuple[Bucket, ...]) -> bytes:
        return messages.add_failover_group(group, map(self._bucket, buckets))

    def _watch(self, bucket: Bucket) -> bytes:
        actions = list(map(self._action, bucket.actions))
        return messages.bucket(self.real_port(bucket.watch_port), actions)

    def _add_flow(self, flow: Flow) -> bytes:
        steps = self._instructions(flow.actions)
        return messages.add_flow(self.table, flow.priority, self._fields(flow.match), steps)

    def _apply(self, actions: tuple[Action, ...]) -> bytes:
        return messages.instructions(list(map(self._action, actions)))

    def _delete_flow(self, flow: Flow) -> bytes:
        return messages.delete_flow(self.table, flow.priority, self._fields(flow.match))

    def _fields(self, match: Match) -> Fields:
        fields: Fields = match.label_fields
        if match.in_port is not None:
            fields["in_port"] = self.real_port(match.in_port)
        if match.destination is not None:
            fields.update(self.fields_for(match.destination))
        return fields

    def _action(self, action: Action) -> Any:
        match action:
            case Output(port):
                return parser.OFPActionOutput(self.real_port(port))
            case ToGroup(group):
                return parser.OFPActionGroup(group)
            case PushLabel():
                return parser.OFPActionPushMpls(MPLS)
            case PopLabel(last):
                return parser.OFPActionPopMpls(IPV4 if last else MPLS)
            case DecTtl():
                return parser.OFPActionDecNwTtl()
            case SetLabel(label):
                return parser.OFPActionSetField(mpls_label=label)
            case PushTag():
                return parser.OFPActionPushVlan(VLAN)
            case PopTag():
                return parser.OFPActionPopVlan()
            case SetTag(label):
                return parser.OFPActionSetField(vlan_vid=HAS_TAG | label)
            case SetStage(stage):
                return parser.OFPActionSetField(vlan_pcp=int(stage))
        assert_never(action)

    def _read_flow(self, entry: Any) -> Flow:
        fields = dict(entry.match.items())
        tag, stage = fields.get("vlan_vid"), fields.get("vlan_pcp")
        is_single = False if fields.get("eth_type") == VLAN else fields.get("mpls_bos")
        match = Match(
            self.compiled_port(fields["in_port"]) if "in_port" in fields else None,
            self.destination_in(fields),
            tag & ~HAS_TAG if isinstance(tag, int) else fields.get("mpls_label"),
            None if stage is None else Stage(stage),
            None if is_single is None else bool(is_single),
            True if tag and stage is None else None,
        )
        if self._fields(match) != fields:
            raise ValueError(entry)
        return Flow(entry.priority, match, self._read_instructions(entry.instructions))

    def _read_instructions(self, steps: list[Any]) -> tuple[Action, ...]:
        if any(step.type != ofproto.OFPIT_APPLY_ACTIONS for step in steps):
            raise ValueError(steps)
        return tuple(self._read_action(action) for step in steps for action in step.actions)

    def _read_buckets(self, entry: Any) -> tuple[Bucket, ...]:
        if entry.type != ofproto.OFPGT_FF:
            raise ValueError(entry)
        return tuple(
            Bucket(self.compiled_port(b.watch_port), tuple(map(self._read_action, b.actions)))
            for b in entry.buckets
        )

    def _read_action(self, action: Any) -> Action:
        match action.type:
            case ofproto.OFPAT_OUTPUT:
                return Output(self.compiled_port(action.port))
            case ofproto.OFPAT_GROUP:
                return ToGroup(action.group_id)
            case ofproto.OFPAT_PUSH_MPLS:
                return PushLabel()
            case ofproto.OFPAT_POP_MPLS:
                return PopLabel(action.ethertype != MPLS)
            case ofproto.OFPAT_DEC_NW_TTL:
                return DecTtl()
            case ofproto.OFPAT_SET_FIELD if action.key == "mpls_label":
                return SetLabel(action.value)
            case ofproto.OFPAT_PUSH_VLAN:
                return PushTag()
            case ofproto.OFPAT_POP_VLAN:
                return PopTag()
            case ofproto.OFPAT_SET_FIELD if action.key == "vlan_vid":
                return SetTag(action.value & ~HAS_TAG)
            case ofproto.OFPAT_SET_FIELD if action.key == "vlan_pcp":
                return SetStage(Stage(action.value))
        raise ValueError(action)


def _by_priority(encode: Callable[[Flow], bytes], flows: Iterable[Flow]) -> Iterator[bytes]:
    for _, same in itertools.groupby(flows, lambda flow: flow.priority):
        yield b"".join(map(encode, same))
