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
LLDP = 0x88CC
BROADCAST = "ff:ff:ff:ff:ff:ff"
HEADER_BYTES = 14
FULL_BYTES = HEADER_BYTES + 1500
LLDP_ADDRESS = lldp.LLDP_MAC_NEAREST_BRIDGE
REFLECT_ADDRESS = lldp.LLDP_MAC_NEAREST_NON_TPMR_BRIDGE
"""A switch with our rules sends an LLDP frame with this address back, even with no controller."""
_TAG_TYPES = b"\x81\x00", b"\x88\xa8"
_A_TAG = _TAG_TYPES[0] + b"\0\1"
_LINK_LOCAL = bytes.fromhex("0180c20000")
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
    """Return the probe as a full-size frame with a VLAN tag."""
    return _with_tags(probe.ljust(FULL_BYTES, b"\0"), _A_TAG)


def with_two_tags(probe: bytes) -> bytes:
    """Return the probe as a frame that has been repaired once too often."""
    return _with_tags(probe, 2 * _A_TAG)


def to_be_reflected(probe: bytes) -> bytes:
    """Return the probe, addressed so that a switch with our rules sends it back."""
    return _addressed_to(REFLECT_ADDRESS, probe)


def to_be_bridged(probe: bytes, tags: bytes) -> bytes:
    """Return the probe as a broadcast with these tags. An ordinary bridge stops the others."""
    return _with_tags(_addressed_to(BROADCAST, probe), tags)


def content_of(probe: bytes) -> bytes:
    """Return what is the same in a probe however it was addressed, tagged and padded."""
    return _untagged(probe)[HEADER_BYTES:].rstrip(b"\0")


def tags_of(frame: bytes) -> bytes:
    """Return a frame's VLAN tags."""
    end = 12
    while frame[end : end + 2] in _TAG_TYPES:
        end += 4
    return frame[12:end]


def is_lldp(frame: bytes) -> bool:
    """Return whether a frame has the ethertype of LLDP."""
    return _untagged(frame)[12:HEADER_BYTES] == LLDP.to_bytes(2)


def destination_and_source(frame: bytes) -> tuple[str, str]:
    """Return the two MAC addresses of a frame with a whole header."""
    header, _, _ = ethernet.ethernet.parser(frame)
    return header.dst, header.src


def is_for_relaying(frame: bytes) -> bool:
    """Return whether a frame has a whole header and a sender, and may leave its cable.

    Of the addresses that IEEE 802.1Q keeps to one link, only the spanning tree's passes: the
    network takes no part in that protocol, so bridges around it must hear each other.
    """
    if len(frame) < HEADER_BYTES or (frame.startswith(_LINK_LOCAL) and 0 < frame[5] < 16):
        return False
    return any(frame[6:12]) and not frame[6] & 1


def read_arp(frame: bytes) -> Arp | None:
    """Return a frame's ARP addresses, or None unless it is a whole ARP packet for IPv4."""
    with suppress(struct.error):  # cut short
        header, _, payload = ethernet.ethernet.parser(_untagged(frame))
        if header.ethertype == ARP:
            found, _, _ = arp.arp.parser(payload)
            if (found.hwtype, found.proto, found.hlen, found.plen) == _IPV4_OVER_ETHERNET:
                return Arp(IPv4Address(found.src_ip), IPv4Address(found.dst_ip))
    return None


def _untagged(frame: bytes) -> bytes:
    return frame[:12] + frame[12 + len(tags_of(frame)) :]


def _with_tags(frame: bytes, tags: bytes) -> bytes:
    return frame[:12] + tags + frame[12:]


def _addressed_to(mac: str, frame: bytes) -> bytes:
    return bytes.fromhex(mac.replace(":", "")) + frame[6:]
