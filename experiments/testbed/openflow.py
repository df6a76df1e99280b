"""Telling the messages of OpenFlow 1.0 and 1.3 apart, as they pass through the control channel."""

import struct
from collections import Counter

from ..analysis.control import Kind
from .ring import Ring

_HEADER = struct.Struct("!BBH4x")
_FEATURES_REPLY = 6
_COMMON = {10: Kind.PACKET_IN, 12: Kind.PORT_STATUS, 13: Kind.PACKET_OUT, 14: Kind.FLOW_MOD}
_OF_1_0 = _COMMON | {15: Kind.PORT_MOD}
_OF_1_3 = _COMMON | {15: Kind.GROUP_MOD, 16: Kind.PORT_MOD}
_OF_DISCOVERY = b"\x88\xcc", b"\x89\x42"  # LLDP, and its broadcast form BDDP
_TO_BRIDGES = b"\x01\x80\xc2"  # such as a spanning tree's BPDU


class MessageReader:
    """It follows one direction of one connection, and enters the messages into a ring."""

    def __init__(self, ring: Ring) -> None:
        self._ring, self._rest, self._switch = ring, b"", 0

    def read(self, data: bytes, time_ns: int) -> None:
        """Take the next bytes, which were at the controller's end at this time."""
        data, at = self._rest + data, 0
        counts: Counter[Kind] = Counter()
        while at + _HEADER.size <= len(data):
            version, number, length = _HEADER.unpack_from(data, at)
            if (end := at + max(length, _HEADER.size)) > len(data):
                break
            kind = (_OF_1_0 if version == 1 else _OF_1_3).get(number)
            if kind is Kind.PACKET_IN and (port := _port_discovered(data[at:end])) is not None:
                self._ring.add(time_ns, Kind.DISCOVERY, 1, self._switch, port)
            elif kind is not None:
                counts[kind] += 1
            elif number == _FEATURES_REPLY:
                self._switch = int.from_bytes(data[at + 8 : at + 16])
                self._ring.add(time_ns, Kind.JOINED, 1, self._switch)
            at = end
        self._rest = data[at:]
        for kind, count in counts.items():
            self._ring.add(time_ns, kind, count, self._switch)


def _port_discovered(packet_in: bytes) -> int | None:
    """Return the ingress port, if the frame is one by which a controller learns of a link."""
    if packet_in[0] == 1:
        port, frame = packet_in[14:16], packet_in[18:]
    else:  # Open vSwitch begins the match with the port
        match_bytes = -(-int.from_bytes(packet_in[26:28]) // 8) * 8
        port, frame = packet_in[32:36], packet_in[24 + match_bytes + 2 :]
    is_discovery = frame[12:14] in _OF_DISCOVERY or frame.startswith(_TO_BRIDGES)
    return int.from_bytes(port) if is_discovery else None
