"""This module asks a switch what it can do, and judges whether that is enough."""

from typing import Any

from ...rules.model import SwitchRules
from .. import messages
from ..framework import ofproto, parser
from ..sessions import FlowDump
from .pipeline import DELIVER, LOCATE, ROUTE

_TRIAL = 1  # the priority of a rule that no frame matches
_MATCHED = "in_port", "metadata", "vlan_vid", "vlan_pcp"
_ACTIONS = {"push a VLAN tag": ofproto.OFPAT_PUSH_VLAN, "set a field": ofproto.OFPAT_SET_FIELD}


def questions() -> bytes:
    """Return what to send ahead of a flow dump, so that it has the answers.

    No request lists a switch's extensions, so the one that copies a field is tried in a rule.
    """
    steps = messages.instructions([messages.show_tag("eth_dst")])
    trial = messages.add_flow(DELIVER, _TRIAL, {"eth_src": "ff:ff:ff:ff:ff:ff"}, steps)
    requests = parser.OFPTableFeaturesStatsRequest, parser.OFPGroupFeaturesStatsRequest
    asked = (messages.serialised(request(messages.PROTOCOL, 0)) for request in requests)
    return b"".join(map(messages.optional, (trial, *asked))) + messages.barrier(0)


class Features:
    """These are a switch's answers. Where it has given none, it is taken on trial."""

    def __init__(self, dump: FlowDump) -> None:
        self._tables = {table.table_id: table for table in dump.tables if table.table_id <= DELIVER}
        self._groups = dump.group_features[0] if dump.group_features else None
        self.copies_fields = any((e.table_id, e.priority) == (DELIVER, _TRIAL) for e in dump.flows)

    def shortcoming(self) -> str | None:
        """Return what the switch lacks for any plan, to follow its name in a sentence."""
        if self._groups:
            if not self._groups.types >> ofproto.OFPGT_FF & 1:
                return "has no fast-failover groups"
            for deed, action in _ACTIONS.items():
                if not self._groups.actions[ofproto.OFPGT_FF] >> action & 1:
                    return f"cannot {deed} in a fast-failover group"
        if not self._tables:
            return None
        if len(self._tables) <= DELIVER:
            return f"has fewer than {DELIVER + 1} tables"
        if self._tables[LOCATE].metadata_write != 2**64 - 1:
            return f"cannot write all of the metadata in table {LOCATE}"
        for listed in filter(_lists_matches, self._tables[ROUTE].properties):
            if missing := sorted(set(_MATCHED) - {field.type for field in listed.oxm_ids}):
                return f"cannot match {' or '.join(missing)} in table {ROUTE}"
        return None

    def lack_of_room(self, rules: SwitchRules) -> str | None:
        """Return which of these compiled rules do not fit, in the same form."""
        if ROUTE in self._tables and (room := self._tables[ROUTE].max_entries) < len(rules.flows):
            return f"has room for {room} rules in table {ROUTE}, and needs {len(rules.flows)}"
        if self._groups and (room := self._groups.max_groups[ofproto.OFPGT_FF]) < len(rules.groups):
            return f"has room for {room} fast-failover groups, and needs {len(rules.groups)}"
        return None


def _lists_matches(feature: Any) -> bool:
    return bool(feature.type == ofproto.OFPTFPT_MATCH)
