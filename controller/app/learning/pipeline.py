"""This module builds the tables around the compiled rules, which take packets from and to hosts."""

import hashlib
from collections.abc import Iterable
from functools import lru_cache
from ipaddress import IPv4Address
from typing import Any

from .. import messages
from ..framework import ofproto, parser
from ..messages import IPV4, MPLS, Fields
from ..sessions import FlowDump
from .discovery import Port
from .frames import ARP, BROADCAST, IPV6, LLDP, LLDP_ADDRESS, REFLECT_ADDRESS
from .hosts import MAX_HOSTS, Host

ADMIT, LOCATE, ROUTE, DELIVER = range(4)
COPY = 1
"""This is the cookie of the rules that forward a frame and also copy it to the controller."""

Flows = dict[bytes, bytes]
"""This holds the message that adds each rule, under the message that deletes it."""

_MISS, _HOST, _LABELLED, _TRUNK, _PROBE = 0, 10, 15, 20, 30
_ARP_REQUEST = 1
# A label hides the ethertype, so between switches the first byte of an alias stands for it.
_ALIAS_PREFIX = {ARP: 0x06, IPV6: 0x0A}
_EITHER_PREFIX, _EITHER_MASK = 0x02, "f3:ff:ff:ff:ff:ff"
_TO_CONTROLLER = parser.OFPActionOutput(ofproto.OFPP_CONTROLLER, ofproto.OFPCML_NO_BUFFER)


def probing_flows() -> Flows:
    """Return the rules that send LLDP probes to the controller, or reflect them."""
    back = _address_to(LLDP_ADDRESS), parser.OFPActionOutput(ofproto.OFPP_IN_PORT)
    reflecting = _flow(ADMIT, _PROBE + 1, {"eth_type": LLDP, "eth_dst": REFLECT_ADDRESS}, *back)
    return _flow(ADMIT, _PROBE, {"eth_type": LLDP}, _TO_CONTROLLER) | reflecting


def flows_for(switch: int, trunks: Iterable[int], hosts: Iterable[Host], routed: bool) -> Flows:
    """Return all of a switch's rules outside the compiled table.

    A switch that is not `routed` has no compiled rules, and joins only its own hosts.
    """
    flows = dict(_fixed_flows())
    for number in trunks:
        flows |= _trunk_flow(number)
    for host in hosts:
        if host.port.switch == switch:
            flows |= _home_flows(host)
        if routed or host.port.switch == switch:
            flows |= _locating_flows(host, ROUTE if routed else DELIVER)
    return flows


def flows_for_known(switch: int, hosts: Iterable[Host]) -> Flows:
    """Return the fewer rules that do where all hosts are known, and send only IPv4."""
    flows: Flows = {}
    for host in hosts:
        to_host, output = {"eth_dst": host.mac}, parser.OFPActionOutput(host.port.number)
        flows |= _flow(ADMIT, _HOST, {**to_host}, next_table=ROUTE, metadata=host.port.switch)
        if host.port.switch == switch:
            pop = parser.OFPActionPopMpls(IPV4)
            flows |= _flow(DELIVER, _HOST, {**to_host}, output)
            flows |= _flow(DELIVER, _LABELLED, {**to_host, "eth_type": MPLS}, pop, output)
    return flows


def installed_flows(dump: FlowDump) -> Flows:
    """Return the rules outside the compiled table that a switch has reported.

    Their actions are left blank, so that each is written again or deleted.
    """
    return {messages.deletion_of(entry): b"" for entry in dump.flows if entry.table_id != ROUTE}


def read_learnt(switch: int, dump: FlowDump) -> tuple[list[Port], list[Host]]:
    """Return the trunks and hosts that an earlier controller had learnt, from a switch's rules."""
    trunks, hosts = [], []
    for entry in dump.flows:
        fields = dict(entry.match.items())
        steps = [(step.type, getattr(step, "table_id", None)) for step in entry.instructions]
        if entry.table_id != ADMIT or steps != [(ofproto.OFPIT_GOTO_TABLE, LOCATE)]:
            continue
        if entry.priority == _TRUNK and fields.keys() == {"in_port"}:
            trunks.append(Port(switch, fields["in_port"]))
        elif entry.priority == _HOST and fields.keys() == {"in_port", "eth_src"}:
            ip = IPv4Address(entry.cookie) if 0 < entry.cookie < 2**32 else None
            if isinstance(mac := fields["eth_src"], str):  # and not a masked one
                hosts.append(Host(mac, Port(switch, fields["in_port"]), ip))
    return trunks, hosts


@lru_cache(1)
def _fixed_flows() -> Flows:
    return (
        probing_flows()
        # A host's own label would be taken for a repair.
        | _flow(ADMIT, _LABELLED, {"eth_type": MPLS}, _TO_CONTROLLER)
        | _flow(ADMIT, _MISS, {}, _TO_CONTROLLER)
        | _flow(LOCATE, _MISS, {}, _TO_CONTROLLER)
    )


@lru_cache(1024)
def _trunk_flow(number: int) -> Flows:
    return _flow(ADMIT, _TRUNK, {"in_port": number}, next_table=LOCATE)


@lru_cache(2 * MAX_HOSTS)
def _locating_flows(host: Host, next_table: int) -> Flows:
    def locate(fields: Fields, *actions: Any, cookie: int = 0) -> Flows:
        onward = {"next_table": next_table, "metadata": host.port.switch, "cookie": cookie}
        return _flow(LOCATE, _HOST, fields, *actions, **onward)

    to_host, question = {"eth_dst": host.mac}, {"eth_dst": BROADCAST, "arp_op": _ARP_REQUEST}
    as_arp, as_ipv6 = (_address_to(_alias(host, _ALIAS_PREFIX[kind])) for kind in (ARP, IPV6))
    flows = (
        locate({**to_host, "eth_type": IPV4})
        | locate({**to_host, "eth_type": MPLS})
        | locate({**to_host, "eth_type": IPV6}, as_ipv6)
        | locate({**to_host, "eth_type": ARP}, _TO_CONTROLLER, as_arp, cookie=COPY)
        | locate({"eth_dst": (_alias(host, _EITHER_PREFIX), _EITHER_MASK)})
    )
    if host.ip:
        fields = {**question, "eth_type": ARP, "arp_tpa": str(host.ip)}
        flows |= locate(fields, _TO_CONTROLLER, as_arp, cookie=COPY)
    return flows


@lru_cache(2 * MAX_HOSTS)
def _home_flows(host: Host) -> Flows:
    sender = {"in_port": host.port.number, "eth_src": host.mac}
    flows = _flow(ADMIT, _HOST, sender, next_table=LOCATE, cookie=int(host.ip or 0))
    output = parser.OFPActionOutput(host.port.number)
    for kind in (IPV4, *_ALIAS_PREFIX):
        fields = {"eth_dst": host.mac if kind == IPV4 else _alias(host, _ALIAS_PREFIX[kind])}
        restore = [] if kind == IPV4 else [_address_to(host.mac)]
        pop = parser.OFPActionPopMpls(kind)
        flows |= _flow(DELIVER, _HOST, fields, *restore, output)
        flows |= _flow(DELIVER, _LABELLED, {**fields, "eth_type": MPLS}, *restore, pop, output)
    return flows


def _alias(host: Host, prefix: int) -> str:
    return (bytes([prefix]) + hashlib.sha256(host.mac.encode()).digest()[:5]).hex(":")


def _address_to(mac: str) -> Any:
    return parser.OFPActionSetField(eth_dst=mac)


def _flow(
    table: int, priority: int, fields: Fields, *actions: Any, cookie: int = 0, **onward: int
) -> Flows:
    steps = messages.instructions(list(actions), **onward)
    addition = messages.add_flow(table, priority, fields, steps, cookie)
    return {messages.delete_flow(table, priority, fields): addition}
