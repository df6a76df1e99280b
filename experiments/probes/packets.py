"""The probe packet."""

import struct
from functools import cache
from typing import ClassVar, NamedTuple

from scapy.fields import IntEnumField, IntField, XIntField
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from scapy.packet import Packet, bind_layers

from swaplab.controller.rules.wiring import host_ip, host_mac

UDP_PORT = 47000
TRACE = 0x53575452  # "SWTR": recorded at every switch, to learn its path
STREAM = 0x53575354  # "SWST": recorded at the hosts only, so that capture does not slow it


class ProbeId(NamedTuple):
    batch: int
    flow: int
    sequence: int


class Probe(Packet):
    """The UDP payload. It ends the frame, so it is found without parsing any labels."""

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
_FRAME_BYTES = _ETHERNET_BYTES + 20 + 8 + PROBE_BYTES
_MOST_LABEL_BYTES = 24


def build(source: int, target: int, probe: ProbeId, kind: int, gateway: str | None = None) -> bytes:
    blank = _blank(source, target, kind, gateway)
    return blank[:-16] + struct.pack("!III", *probe) + blank[-4:]


def renumbered(frame: bytes, sequence: int) -> bytes:
    return frame[:-8] + sequence.to_bytes(4) + frame[-4:]


def labels_of(frame: bytes) -> bytes | None:
    """The MPLS labels of a probe. None for a router's ICMP error, which quotes a probe."""
    size = len(frame) - _FRAME_BYTES
    return frame[_ETHERNET_BYTES:][:size] if size <= _MOST_LABEL_BYTES else None


@cache
def _blank(source: int, target: int, kind: int, gateway: str | None) -> bytes:
    """Scapy is too slow to build each probe. Without a UDP checksum, only their numbers differ."""
    return bytes(
        Ether(src=host_mac(source), dst=gateway or host_mac(target))
        / IP(src=host_ip(source), dst=host_ip(target))
        / UDP(sport=UDP_PORT, dport=UDP_PORT, chksum=0)
        / Probe(kind=kind)
    )
