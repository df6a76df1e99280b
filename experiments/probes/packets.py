"""This module builds the probe packet, and finds the labels on one that was captured."""

import struct
from functools import cache
from socket import inet_aton
from typing import ClassVar, NamedTuple

from scapy.data import ETH_P_IP
from scapy.fields import IntEnumField, IntField, XIntField
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import ARP, Ether
from scapy.packet import Packet, bind_layers
from scapy.utils import checksum, mac2str

from swaplab.controller.rules.model import TTL
from swaplab.controller.rules.wiring import HostPair

from ..spec.settings import FRAME_BYTES
from ..testbed.loop_guard import TRACED
from ..testbed.wires import TRAFFIC

UDP_PORT = 47000
TRACE = TRACED  # recorded at every switch, to learn its path
STREAM = 0x53575354  # "SWST": recorded at the hosts only, so that capture does not slow it


class ProbeId(NamedTuple):
    """A probe is identified by its batch, its train in the batch (`flow`), and its place there."""

    batch: int
    flow: int
    sequence: int


class Probe(Packet):
    """A probe is this UDP payload. It ends the frame, so it is found without parsing any labels."""

    name = "swaplab probe"
    fields_desc: ClassVar = [
        XIntField("reserved", 0),  # brings the frame past 60 bytes, so that nothing pads it
        IntField("batch", 0),
        IntField("flow", 0),
        IntField("sequence", 0),
        IntEnumField("kind", TRACE, {TRACE: "trace", STREAM: "stream"}),
    ]


bind_layers(UDP, Probe, dport=UDP_PORT)
PROBE_BYTES = len(Probe())
_ETHERNET_BYTES = 14
_BARE_BYTES = _ETHERNET_BYTES + 20 + 8 + PROBE_BYTES
_MOST_LABEL_BYTES = 24
_CHECKSUM_AT = 10  # in the IP header; the two addresses follow it


def build(
    pair: HostPair, probe: ProbeId, kind: int, gateway: str | None = None, ttl: int = TTL
) -> bytes:
    """Return the Ethernet frame of a probe between two hosts.

    It is addressed to the MAC address `gateway`, or else to the target's own.
    """
    blank = _blank(pair, kind, gateway, ttl)
    return blank[:-16] + struct.pack("!III", *probe) + blank[-4:]


def arp_request(pair: HostPair) -> bytes:
    """Return the broadcast by which the source asks for the target's MAC address."""
    question = ARP(hwsrc=pair.source.mac, psrc=pair.source.ip, pdst=pair.target.ip)
    return bytes(Ether(src=pair.source.mac, dst="ff:ff:ff:ff:ff:ff") / question)


def renumbered(frame: bytes, sequence: int) -> bytes:
    """Return a probe's frame with another sequence number."""
    return frame[:-8] + sequence.to_bytes(4) + frame[-4:]


def labels_of(frame: bytes) -> bytes | None:
    """Return the labels or tags of a probe, or None for a router's ICMP error, which quotes one."""
    size = len(frame) - _BARE_BYTES
    return frame[_ETHERNET_BYTES:][:size] if size <= _MOST_LABEL_BYTES else None


@cache
def _blank(pair: HostPair, kind: int, gateway: str | None, ttl: int) -> bytes:
    """Return a pair's frame with no probe id, since Scapy is too slow to build each probe.

    Without a UDP checksum, few of their bytes differ.
    """
    template = _template(kind, ttl)
    addresses = inet_aton(pair.source.ip) + inet_aton(pair.target.ip)
    start = template[:_CHECKSUM_AT]
    header = start + checksum(start + bytes(2) + addresses).to_bytes(2) + addresses
    macs = mac2str(gateway or pair.target.mac) + mac2str(pair.source.mac)
    return macs + ETH_P_IP.to_bytes(2) + header + template[len(header) :]


@cache
def _template(kind: int, ttl: int) -> bytes:
    nobody = "0.0.0.0"
    udp = UDP(sport=UDP_PORT, dport=UDP_PORT, chksum=0)
    size = FRAME_BYTES - _BARE_BYTES if kind == TRAFFIC else 0
    filling = (TRAFFIC.to_bytes(4) * size)[:size]
    return bytes(IP(src=nobody, dst=nobody, ttl=ttl) / udp / (filling + bytes(Probe(kind=kind))))
