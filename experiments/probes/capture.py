"""The capture of probes, with the kernel's timestamps.

Frames wait in the socket's buffer until the probing is over, so capture wakes no process.
"""

import ctypes
import socket
import struct
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from ..analysis.records import Frame
from ..testbed.linux import (
    ETH_P_ALL,
    PACKET_IGNORE_OUTGOING,
    SO_RCVBUFFORCE,
    SO_SNDBUFFORCE,
    SOL_PACKET,
    Interface,
    network_of,
)

_SO_ATTACH_FILTER = 26
_SO_TIMESTAMPNS = 35
_PACKET_STATISTICS = 6
_BUFFER_BYTES = 128 * 2**20  # a ceiling; memory is taken only as frames arrive
_FRAME_BYTES = 2048
_LOOPBACK_BYTES = 2**17
_TIMESPEC = struct.Struct("@ll")
_PACKET_AUXDATA = 8
_AUXDATA = struct.Struct("@I12xHH")  # the status, and the VLAN tag's control bits and type
_HAS_TAG = 0x10
_CONTROL_BYTES = socket.CMSG_SPACE(_TIMESPEC.size) + socket.CMSG_SPACE(_AUXDATA.size)
_INTERFACE_INDEX = 2**32 - 0x1000 + 8  # where BPF finds it

_Filter = list[tuple[int, int, int, int]]


def _keep_timed(receiver: socket.socket) -> None:
    receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, _BUFFER_BYTES)
    receiver.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    receiver.setblocking(False)


def _waiting(receiver: socket.socket, most_bytes: int) -> Iterator[tuple[int, bytes, Any]]:
    """Yield the time, the bytes and the address of all that waits in a socket's buffer."""
    with suppress(BlockingIOError):
        while True:
            data, (timestamp, *more), _, address = receiver.recvmsg(most_bytes, _CONTROL_BYTES)
            seconds, nanoseconds = _TIMESPEC.unpack(timestamp[2])
            for status, control, kind in (_AUXDATA.unpack(part[2]) for part in more):
                if status & _HAS_TAG:  # the kernel has taken it out of the frame
                    data = data[:12] + struct.pack("!HH", kind, control) + data[12:]
            yield seconds * 10**9 + nanoseconds, data, address


class HostSocket:
    """A host's UDP socket. What it sends needs a route and ARP, and what it gets was accepted."""

    def __init__(self, interface: Interface, port: int, is_used: bool) -> None:
        with network_of(interface.pid):
            self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("", port))
        if is_used:
            # What waits for ARP takes room here, and must not hold up the probes to other hosts.
            self._socket.setsockopt(socket.SOL_SOCKET, SO_SNDBUFFORCE, _BUFFER_BYTES)
            _keep_timed(self._socket)
        self.name, self._port = f"socket of {interface.name}", port

    def send(self, payload: bytes, ip: str) -> None:
        """Send to the same port of another host, if this one has a route to it."""
        with suppress(OSError):
            self._socket.sendto(payload, (ip, self._port))

    def drain(self) -> Iterator[Frame]:
        """Yield the payloads that have arrived."""
        for time_ns, data, _ in _waiting(self._socket, _FRAME_BYTES):
            yield Frame(time_ns, self.name, False, data)


class Capture:
    """A packet socket on all interfaces of the network namespace of the process `pid`.

    It keeps only the frames whose last four bytes are one of `kinds`, or without them all that
    cross the loopback device.
    """

    def __init__(self, pid: int, kinds: list[int] | None, *, outgoing: bool):
        with network_of(pid):
            self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETH_P_ALL))
        self._most_bytes = _FRAME_BYTES if kinds else _LOOPBACK_BYTES
        last_word = [
            (0x80, 0, 0, 0),  # A = length
            (0x14, 0, 0, 4),  # A -= 4
            (0x07, 0, 0, 0),  # X = A
            (0x40, 0, 0, 0),  # A = the word at X
        ]
        self._keep(last_word if kinds else [(0x20, 0, 0, _INTERFACE_INDEX)], kinds or [1])
        self._socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, not outgoing)
        self._socket.setsockopt(SOL_PACKET, _PACKET_AUXDATA, True)
        _keep_timed(self._socket)
        with suppress(BlockingIOError):  # whatever came in before the filter was in place
            while self._socket.recv(1):
                pass

    def drain(self) -> Iterator[Frame]:
        """Yield the frames that wait in the buffer, until it is empty."""
        for time_ns, data, (interface, _, kind, *_) in _waiting(self._socket, self._most_bytes):
            yield Frame(time_ns, interface, kind == socket.PACKET_OUTGOING, data)

    def send(self, frame: bytes, interface: str) -> None:
        """Send a raw frame out of an interface of the capture's namespace."""
        self._socket.sendto(frame, (interface, 0))

    def close(self) -> None:
        """Close the socket."""
        self._socket.close()

    def take_drops(self) -> int:
        """Return how many frames did not fit the buffer since the last call.

        They are not loss in the network.
        """
        _, drops = struct.unpack("II", self._socket.getsockopt(SOL_PACKET, _PACKET_STATISTICS, 8))
        return int(drops)

    def _keep(self, load: _Filter, kinds: list[int]) -> None:
        """Attach classic BPF that keeps a frame if the word that it loads is one of `kinds`."""
        program = [
            *load,
            *((0x15, len(kinds) - i, 0, kind) for i, kind in enumerate(kinds)),  # equal: keep
            (0x06, 0, 0, 0),  # drop
            (0x06, 0, 0, _LOOPBACK_BYTES),  # keep
        ]
        code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *op) for op in program))
        reference = struct.pack("HP", len(program), ctypes.addressof(code))
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, reference)


def drain_all(captures: Iterable[Capture | HostSocket]) -> Iterator[Frame]:
    """Yield the frames that wait in any of these captures."""
    for capture in captures:
        yield from capture.drain()


def close_all(sockets: Collection[Capture | socket.socket]) -> None:
    """Close packet sockets side by side, since the kernel makes each wait for milliseconds."""
    with ThreadPoolExecutor(len(sockets)) as pool:
        list(pool.map(lambda each: each.close(), sockets))
