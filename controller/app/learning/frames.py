"""The few parts of Ethernet frames that the controller writes and reads.

Only the headers that it needs are parsed. The library's `Packet` reads all that a host sends, and
a malformed frame can keep it looping until memory runs out.
"""

import secrets
import struct
from contextlib import suppress
from ipaddress import IPv4Address
from typing import NamedTuple

from ..framework import arp, ethernet, lldp

ARP = 0x0806
IPV6 = 0x86DD
LLDP = 0x88CC
BROADCAST = "ff:ff:ff:ff:ff:ff"
HEADER_BYTES = 14
LABELLED_MTU = 1504
LLDP_ADDRESS = lldp.LLDP_MAC_NEAREST_BRIDGE
REFLECT_ADDRESS = lldp.LLDP_MAC_NEAREST_NON_TPMR_BRIDGE
"""A switch with our rules sends an LLDP frame with this address back, even with no controller."""
_IPV4_OVER_ETHERNET = 1, 0x0800, 6, 4


class Arp(NamedTuple):
    """The two IPv4 addresses of an ARP request or reply."""

    sender: IPv4Address
    target: IPv4Address


def lldp_probe(switch: int, port: int) -> bytes:
    """Return an LLDP frame for a port. It has a random token, so no host can make up a link."""
    local = lldp.ChassisID.SUB_LOCALLY_ASSIGNED
    parts = [
        lldp.ChassisID(subtype=local, chassis_id=f"dpid:{switch:016x}".encode()),
        lldp.PortID(subtype=local, port_id=str(port).encode()),
        lldp.TTL(ttl=120),
        lldp.SystemDescription(system_description=f"swaplab {secrets.token_hex(8)}".encode()),
        lldp.End(),
    ]
    probe = ethernet.ethernet(LLDP_ADDRESS, "02:00:00:00:00:00", LLDP) / lldp.lldp(parts)
    probe.serialize()
    return bytes(probe.data)


def as_long_as_labelled(probe: bytes) -> bytes:
    """Return the probe, padded to the length of a full-size frame with one MPLS label."""
    return probe.ljust(HEADER_BYTES + LABELLED_MTU, b"\0")


def to_be_reflected(probe: bytes) -> bytes:
    """Return the probe, addressed so that a switch with our rules sends it back."""
    return bytes.fromhex(REFLECT_ADDRESS.replace(":", "")) + probe[6:]


def unpadded(probe: bytes) -> bytes:
    """Return a probe without trailing zeros, so that it compares equal however it was padded."""
    return probe.rstrip(b"\0")


def is_lldp(frame: bytes) -> bool:
    """Return whether a frame has the ethertype of LLDP."""
    return len(frame) >= HEADER_BYTES and ethernet.ethernet.parser(frame)[0].ethertype == LLDP


def destination_and_source(frame: bytes) -> tuple[str, str]:
    """Return the two MAC addresses of a frame that `has_sender`."""
    header, _, _ = ethernet.ethernet.parser(frame)
    return header.dst, header.src


def has_sender(frame: bytes) -> bool:
    """Return whether a frame has a whole header, with a unicast source that is not zero."""
    return len(frame) >= HEADER_BYTES and any(frame[6:12]) and not frame[6] & 1


def read_arp(frame: bytes) -> Arp | None:
    """Return a frame's ARP addresses, or None unless it is a whole ARP packet for IPv4."""
    with suppress(struct.error):  # cut short
        header, _, payload = ethernet.ethernet.parser(frame)
        if header.ethertype == ARP:
            found, _, _ = arp.arp.parser(payload)
            if (found.hwtype, found.proto, found.hlen, found.plen) == _IPV4_OVER_ETHERNET:
                return Arp(IPv4Address(found.src_ip), IPv4Address(found.dst_ip))
    return None
