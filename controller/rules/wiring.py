"""The hosts, and the ports, addresses and datapath ids that the rules and the testbed share.

The defaults come from indices, never from a node's name.
"""

from ipaddress import IPv4Address
from typing import NamedTuple

from swaplab.topologies.layout import Host, Layout
from swaplab.topologies.model import Hop, Topology

HOST_PORT = 1
_FIRST_MAC = 0x02_00_00_00_00_01
TAG_OFFSET = 24
"""Between switches, a host's own VLAN tag is in the 16 bits of a MAC address from this one up."""
HIDING_SOURCE = "02:10:00:00:00:00", "ff:10:00:ff:00:00"
"""This value and mask select the default hosts' addresses that hold such a tag."""


class HostPair(NamedTuple):
    """The two hosts between which packets are sent."""

    source: Host
    target: Host


def layout_of(topology: Topology) -> Layout:
    """Return the layout that was chosen, or else that which the compiled rules assume."""
    if topology.layout:
        return topology.layout
    nodes, port = range(len(topology.nodes)), ports(topology)
    return Layout(
        tuple(f"s{node + 1}" for node in nodes),
        tuple(map(datapath_id, nodes)),
        tuple(port[hop] for hop in topology.arcs),
        tuple(Host(f"h{n + 1}", n, HOST_PORT, host_ip(n), host_mac(n)) for n in nodes),
    )


def real_ports(topology: Topology) -> dict[Hop, int]:
    """Return the port by which each hop leaves its switch in that layout."""
    return dict(zip(topology.arcs, layout_of(topology).ports, strict=True))


def ports(topology: Topology) -> dict[Hop, int]:
    """Return the compiled rules' port for each hop. Links follow the host, in order."""
    return {
        hop: port
        for leaving in topology.hops
        for port, hop in enumerate(leaving, start=HOST_PORT + 1)
    }


def datapath_id(node: int) -> int:
    """Return the OpenFlow datapath id of a node's switch. They count from 1."""
    return node + 1


def host_ip(node: int) -> str:
    """Return the IPv4 address of a node's default host. They count from 10.0.0.1."""
    return str(IPv4Address("10.0.0.1") + node)


def host_mac(node: int) -> str:
    """Return the MAC address of a node's default host. They count from 02:00:00:00:00:01."""
    return (_FIRST_MAC + node).to_bytes(6).hex(":")


def node_with_mac(address: str) -> int:
    """Return the node that `host_mac` would give this address. It may be out of range."""
    return int(address.replace(":", ""), 16) - _FIRST_MAC
