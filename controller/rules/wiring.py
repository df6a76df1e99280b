"""The ports, addresses and datapath ids that the rules and the testbed agree on.

All come from indices, never from a node's name.
"""

from ipaddress import IPv4Address

from swaplab.topologies.model import Hop, Topology

HOST_PORT = 1
_FIRST_MAC = 0x02_00_00_00_00_01


def ports(topology: Topology) -> dict[Hop, int]:
    """The port by which each hop leaves its switch."""
    return {
        hop: port
        for leaving in topology.hops
        for port, hop in enumerate(leaving, start=HOST_PORT + 1)
    }


def datapath_id(node: int) -> int:
    return node + 1


def host_ip(node: int) -> str:
    return str(IPv4Address("10.0.0.1") + node)


def host_mac(node: int) -> str:
    return (_FIRST_MAC + node).to_bytes(6).hex(":")


def node_with_mac(address: str) -> int:
    return int(address.replace(":", ""), 16) - _FIRST_MAC
