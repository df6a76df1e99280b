"""The hosts, and the ports, addresses and datapath ids that the rules and the testbed share.

The defaults come from indices, never from a node's name.
"""

from ipaddress import IPv4Address
from typing import NamedTuple

from swaplab.topologies.model import Hop, Topology

HOST_PORT = 1
_FIRST_MAC = 0x02_00_00_00_00_01


class Host(NamedTuple):
    """A host on one port of a node's switch. A switch may have any number of them."""

    name: str
    switch: int
    port: int
    ip: str
    mac: str
    prefix_length: int = 8


class HostPair(NamedTuple):
    """The two hosts between which packets are sent."""

    source: Host
    target: Host


def default_hosts(topology: Topology) -> list[Host]:
    """Return one host per switch. These are the hosts to which the compiled rules deliver."""
    nodes = range(len(topology.nodes))
    return [Host(f"h{n + 1}", n, HOST_PORT, host_ip(n), host_mac(n)) for n in nodes]


def ports(topology: Topology) -> dict[Hop, int]:
    """Return the port by which each hop leaves its switch. Links follow the host, in order."""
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
