"""Telling the messages of OpenFlow 1.0 and 1.3 apart, as they pass through the control channel."""

from collections import Counter
from collections.abc import Iterator

from ..analysis.control import Kind
from .ring import Ring

_HEADER_BYTES = 8
_PORT_STATUS_1_3, _MODIFIED, _LINK_DOWN = b"\x04\x0c", 2, b"\x01"
_FEATURES_REPLY = 6
_COMMON = {10: Kind.PACKET_IN, 12: Kind.PORT_STATUS, 13: Kind.PACKET_OUT, 14: Kind.FLOW_MOD}
_OF_1_0 = _COMMON | {15: Kind.PORT_MOD}
_OF_1_3 = _COMMON | {15: Kind.GROUP_MOD, 16: Kind.PORT_MOD}
_OF_DISCOVERY = b"\x88\xcc", b"\x89\x42"  # LLDP, and its broadcast form BDDP
_TO_BRIDGES = b"\x01\x80\xc2"  # such as a spanning tree's BPDU


class _Splitter:
    """It cuts one direction of one connection into whole messages."""

    _rest = b""

    def _split(self, data: bytes) -> Iterator[bytes]:
        data, at = self._rest + data, 0
        while at + _HEADER_BYTES <= len(data):
            if (end := at + max(data[at + 2] << 8 | data[at + 3], _HEADER_BYTES)) > len(data):
                break
            yield data[at:end]
            at = end
        self._rest = data[at:]


class MessageReader(_Splitter):
    """It enters the messages into a ring."""

    def __init__(self, ring: Ring) -> None:
        self._ring, self._switch = ring, 0

    def read(self, data: bytes, time_ns: int) -> None:
        """Take the next bytes, which were at the controller's end at this time."""
        counts: Counter[Kind] = Counter()
        for message in self._split(data):
            kind = (_OF_1_0 if message[0] == 1 else _OF_1_3).get(message[1])
            if kind is Kind.PACKET_IN and (port := _port_discovered(message)) is not None:
                self._ring.add(time_ns, Kind.DISCOVERY, 1, self._switch, port)
            elif kind is not None:
                counts[kind] += 1
            elif message[1] == _FEATURES_REPLY:
                self._switch = int.from_bytes(message[8:16])
                self._ring.add(time_ns, Kind.JOINED, 1, self._switch)
        for kind, count in counts.items():
            self._ring.add(time_ns, kind, count, self._switch)


class PortReports(_Splitter):
    """It makes one report of the two in which Open vSwitch tells of a dead link.

    The first has the port neither live nor down. Ryu's spanning tree takes that for a link that has
    come up, forgets its root port, and never recovers.
    """

    def __init__(self) -> None:
        self._reported: dict[bytes, bytes] = {}

    def merged(self, data: bytes) -> bytes:
        """Take the next bytes from a switch, and return those for the controller."""
        return b"".join(map(self._corrected, self._split(data)))

    def _corrected(self, message: bytes) -> bytes:
        if message[:2] != _PORT_STATUS_1_3 or message[8] != _MODIFIED:
            return message
        if not any(message[52:56]):
            message = message[:55] + _LINK_DOWN + message[56:]
        port, config_and_state = message[16:20], message[48:56]
        is_news = self._reported.get(port) != config_and_state
        self._reported[port] = config_and_state
        return message if is_news else b""


def _port_discovered(packet_in: bytes) -> int | None:
    """Return the ingress port, if the frame is one by which a controller learns of a link."""
    if packet_in[0] == 1:
        port, frame = packet_in[14:16], packet_in[18:]
    else:  # Open vSwitch begins the match with the port
        match_bytes = -(-int.from_bytes(packet_in[26:28]) // 8) * 8
        port, frame = packet_in[32:36], packet_in[24 + match_bytes + 2 :]
    is_discovery = frame[12:14] in _OF_DISCOVERY or frame.startswith(_TO_BRIDGES)
    return int.from_bytes(port) if is_discovery else None
