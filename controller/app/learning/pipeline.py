"""This module builds the tables around the compiled rules, which take packets from and to hosts."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from ipaddress import IPv4Address
from typing import Any

from .. import messages
from ..framework import ofproto, parser
from ..messages import ANY_TAG, TWO_TAGS, Fields, hide_tag, show_tag
from ..sessions import FlowDump
from .discovery import Port
from .frames import ARP, BROADCAST, LLDP, LLDP_ADDRESS, REFLECT_ADDRESS
from .hosts import MAX_HOSTS, Host

ADMIT, LOCATE, ROUTE, DELIVER = range(4)
COPY = 1
"""This is the cookie of the rules that forward a frame and also copy it to the controller."""
PROBE = 2
"""This is the cookie of the rule that takes a frame for LLDP."""

Flows = dict[bytes, bytes]
"""This holds the message that adds each rule, under the message that deletes it."""

_MISS, _ALIAS, _HOST, _ARP, _ANY_TAG, _HOST_TAG, _ARP_TAG, _TWO_TAGS = 0, 9, 10, 11, 12, 13, 14, 15
_TRUNK, _PROBE = 20, 30
_ARP_REQUEST = 1
_FROM_HOST: Fields = {"metadata": 1}
_FIRST_ALIAS, _ALIAS_MASK = 0x06_10_00_53_00_00, "ff:10:00:ff:ff:ff"
_TO_CONTROLLER = parser.OFPActionOutput(ofproto.OFPP_CONTROLLER, ofproto.OFPCML_NO_BUFFER)


def probing_flows() -> Flows:
    """Return the rules that send LLDP probes to the controller, or reflect them."""
    back = _address_to(LLDP_ADDRESS), parser.OFPActionOutput(ofproto.OFPP_IN_PORT)
    reflecting = _flow(ADMIT, _PROBE + 1, {"eth_type": LLDP, "eth_dst": REFLECT_ADDRESS}, *back)
    return _flow(ADMIT, _PROBE, {"eth_type": LLDP}, _TO_CONTROLLER, cookie=PROBE) | reflecting


def fixed_flows(trunks: Iterable[int]) -> Flows:
    """Return a switch's rules outside the compiled table that are not for one host."""
    flows = probing_flows() | _flow(ADMIT, _MISS, {}, _TO_CONTROLLER)
    flows |= _flow(LOCATE, _MISS, {}, _TO_CONTROLLER)
    # A tag that stayed on a host's frame would be taken for a repair.
    flows |= _flow(LOCATE, _ANY_TAG, _FROM_HOST | ANY_TAG, _TO_CONTROLLER)
    flows |= _flow(LOCATE, _TWO_TAGS, _FROM_HOST | TWO_TAGS, _TO_CONTROLLER)
    for number in trunks:
        flows |= _flow(ADMIT, _TRUNK, {"in_port": number}, next_table=LOCATE)
    return flows


def host_flows(switch: int, hosts: Iterable[Host], routed: bool, hides_tags: bool) -> Flows:
    """Return a switch's rules for these hosts.

    A switch that is not `routed` has no compiled rules, and joins only its own hosts.
    """
    flows: Flows = {}
    for host in hosts:
        if host.port.switch == switch:
            sender = {"in_port": host.port.number, "eth_src": host.mac}
            flows |= _flow(
                ADMIT, _HOST, sender, next_table=LOCATE, cookie=host.number, **_FROM_HOST
            )
            flows |= _delivering_flows(host, hides_tags)
        if routed or host.port.switch == switch:
            flows |= _locating_flows(host, ROUTE if routed else DELIVER, hides_tags)
    return flows


def flows_for_known(switch: int, hosts: Iterable[Host], hides_tags: bool) -> Flows:
    """Return the fewer rules that do where all hosts are known, and need no ARP."""
    flows = _flow(LOCATE, _TWO_TAGS, TWO_TAGS) if hides_tags else {}
    for host in hosts:
        to_host, onward = {"eth_dst": host.mac}, {"next_table": ROUTE, "metadata": host.port.switch}
        flows |= _flow(ADMIT, _HOST, to_host, **onward)
        if hides_tags:
            flows |= _flow(ADMIT, _ALIAS, _to_alias(host), **onward)
            flows |= _flow(LOCATE, _HOST_TAG, to_host | ANY_TAG, *_hiding(host), **onward)
        if host.port.switch == switch:
            flows |= _delivering_flows(host, hides_tags)
            if hides_tags:
                tagged = {"in_port": host.port.number, **ANY_TAG}
                flows |= _flow(ADMIT, _ANY_TAG, tagged, next_table=LOCATE)
    return flows


def installed_flows(dump: FlowDump) -> Flows:
    """Return the rules outside the compiled table that a switch has reported.

    Their actions are left blank, so that each is written again or deleted.
    """
    return {messages.deletion_of(entry): b"" for entry in dump.flows if entry.table_id != ROUTE}


def read_learnt(switch: int, dump: FlowDump) -> tuple[list[Port], list[Host]]:
    """Return the trunks and hosts that an earlier controller had learnt, from a switch's rules."""
    trunks, hosts, ips = [], [], defaultdict(list)
    for entry in dump.flows:
        fields, place = dict(entry.match.items()), (entry.table_id, entry.priority)
        if place == (ADMIT, _TRUNK) and fields.keys() == {"in_port"}:
            trunks.append(Port(switch, fields["in_port"]))
        elif place == (ADMIT, _HOST) and fields.keys() == {"in_port", "eth_src"}:
            number = messages.own_cookie(entry.cookie)
            hosts.append(Host(fields["eth_src"], Port(switch, fields["in_port"]), number))
        elif place == (LOCATE, _ARP) and "arp_tpa" in fields:
            _, addressing = entry.instructions[0].actions
            ips[addressing.value].append(IPv4Address(fields["arp_tpa"]))
    return trunks, [host._replace(ips=tuple(ips[host.mac])) for host in hosts]


@lru_cache(2 * MAX_HOSTS)
def _locating_flows(host: Host, next_table: int, hides_tags: bool) -> Flows:
    def locate(priority: int, fields: Fields, *actions: Any, cookie: int = 0) -> Flows:
        onward = {"next_table": next_table, "metadata": host.port.switch, "cookie": cookie}
        return _flow(LOCATE, priority, fields, *actions, **onward)

    to_host: Fields = {"eth_dst": host.mac}
    question = {"eth_dst": BROADCAST, "arp_op": _ARP_REQUEST}
    flows = locate(_HOST, to_host)
    if hides_tags:
        flows |= locate(_ALIAS, _to_alias(host))
        flows |= locate(_HOST_TAG, _FROM_HOST | to_host | ANY_TAG, *_hiding(host))
    for own in (to_host, *({**question, "arp_tpa": str(ip)} for ip in host.ips)):
        fields = {**_FROM_HOST, "eth_type": ARP, **own}
        flows |= locate(_ARP, fields, _TO_CONTROLLER, _address_to(host.mac), cookie=COPY)
        if hides_tags:
            flows |= locate(_ARP_TAG, fields | ANY_TAG, _TO_CONTROLLER, *_hiding(host), cookie=COPY)
    return flows


def _delivering_flows(host: Host, hides_tags: bool) -> Flows:
    output = parser.OFPActionOutput(host.port.number)
    flows = _flow(DELIVER, _HOST, {"eth_dst": host.mac}, output)
    if hides_tags:
        restoring = show_tag("eth_dst"), _address_to(host.mac)
        flows |= _flow(DELIVER, _ALIAS, _to_alias(host), *restoring, output)
    return flows


def _alias(host: Host) -> str:
    """Return an address that names the host, and has room for a tag."""
    return (_FIRST_ALIAS + host.number).to_bytes(6).hex(":")


def _to_alias(host: Host) -> Fields:
    return {"eth_dst": (_alias(host), _ALIAS_MASK)}


def _hiding(host: Host) -> list[Any]:
    return hide_tag("eth_dst", _alias(host))


def _address_to(mac: str) -> Any:
    return parser.OFPActionSetField(eth_dst=mac)


def _flow(
    table: int, priority: int, fields: Fields, *actions: Any, cookie: int = 0, **onward: int
) -> Flows:
    steps = messages.instructions(list(actions), **onward)
    addition = messages.add_flow(table, priority, fields, steps, cookie)
    return {messages.delete_flow(table, priority, fields): addition}
