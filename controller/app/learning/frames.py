"""This module writes and reads the few parts of Ethernet frames that the controller needs."""

import secrets
from ipaddress import IPv4Address
from typing import NamedTuple

ARP = 0x0806
IPV6 = 0x86DD
LLDP = 0x88CC
BROADCAST = "ff:ff:ff:ff:ff:ff"
HEADER_BYTES = 14
LABELLED_MTU = 1504
LLDP_ADDRESS = "01:80:c2:00:00:0e"
REFLECT_ADDRESS = "01:80:c2:00:00:03"
"""A switch with our rules sends an LLDP frame with this address back, even with no controller."""

_LLDP_HEADER = bytes.fromhex(LLDP_ADDRESS.replace(":", "") + "020000000000") + LLDP.to_bytes(2)
_CHASSIS, _PORT, _TIME_TO_LIVE, _DESCRIPTION = 1, 2, 3, 6
_LOCALLY_ASSIGNED = b"\x07"
_ARP_FOR_IPV4 = ARP.to_bytes(2) + bytes.fromhex("0001 0800 06 04")
_ARP_BYTES = 28


class Arp(NamedTuple):
    """These are the two IPv4 addresses of an ARP request or reply."""

    sender: IPv4Address
    target: IPv4Address


def lldp_probe(switch: int, port: int) -> bytes:
    """Return an LLDP frame for a port. It has a random token, so no host can make up a link."""
    parts = {
        _CHASSIS: _LOCALLY_ASSIGNED + f"dpid:{switch:016x}".encode(),
        _PORT: _LOCALLY_ASSIGNED + str(port).encode(),
        _TIME_TO_LIVE: (120).to_bytes(2),
        _DESCRIPTION: f"swaplab {secrets.token_hex(8)}".encode(),
    }
    body = b"".join((kind << 9 | len(value)).to_bytes(2) + value for kind, value in parts.items())
    return _LLDP_HEADER + body + bytes(2)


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
    return int.from_bytes(frame[12:HEADER_BYTES]) == LLDP


def destination_and_source(frame: bytes) -> tuple[str, str]:
    """Return a frame's two MAC addresses, as text with colons."""
    return frame[:6].hex(":"), frame[6:12].hex(":")


def has_sender(frame: bytes) -> bool:
    """Return whether a frame has a whole header, with a unicast source that is not zero."""
    return len(frame) >= HEADER_BYTES and any(frame[6:12]) and not frame[6] & 1


def read_arp(frame: bytes) -> Arp | None:
    """Return a frame's ARP addresses, or None unless it is a whole ARP packet for IPv4."""
    if not frame.startswith(_ARP_FOR_IPV4, 12) or len(frame) < HEADER_BYTES + _ARP_BYTES:
        return None
    return Arp(IPv4Address(frame[28:32]), IPv4Address(frame[38:42]))
