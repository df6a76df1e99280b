"""The capture of probes, with the kernel's timestamps.

Frames wait in the socket's buffer until the probing is over, so capture wakes no process.
"""

import ctypes
import socket
import struct
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from ..analysis.records import Frame
from ..testbed.linux import network_of

_ETH_P_ALL = 3
_SO_ATTACH_FILTER = 26
_SO_RCVBUFFORCE = 33
_SO_TIMESTAMPNS = 35
_SOL_PACKET = 263
_PACKET_STATISTICS = 6
_PACKET_IGNORE_OUTGOING = 23
_BUFFER_BYTES = 128 * 2**20  # a ceiling; memory is taken only as frames arrive
_FRAME_BYTES = 2048
_TIMESPEC = struct.Struct("@ll")
_CONTROL_BYTES = socket.CMSG_SPACE(_TIMESPEC.size)


class Capture:
    """A packet socket on all interfaces of the network namespace of the process `pid`.

    It keeps only the frames whose last four bytes are one of `kinds`.
    """

    def __init__(self, pid: int, kinds: list[int], *, outgoing: bool):
        with network_of(pid):
            self._socket = socket.socket(
                socket.AF_PACKET, socket.SOCK_RAW, socket.htons(_ETH_P_ALL)
            )
        self._attach_filter(kinds)
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER_BYTES)
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        self._socket.setsockopt(_SOL_PACKET, _PACKET_IGNORE_OUTGOING, not outgoing)
        self._socket.setblocking(False)
        with suppress(BlockingIOError):  # whatever came in before the filter was in place
            while self._socket.recv(1):
                pass

    def drain(self) -> Iterator[Frame]:
        """Yield the frames that wait in the buffer, until it is empty."""
        with suppress(BlockingIOError):
            while True:
                data, control, _, address = self._socket.recvmsg(_FRAME_BYTES, _CONTROL_BYTES)
                (interface, _, kind, *_), ((_, _, timestamp),) = address, control
                seconds, nanoseconds = _TIMESPEC.unpack(timestamp)
                outgoing = kind == socket.PACKET_OUTGOING
                yield Frame(seconds * 10**9 + nanoseconds, interface, outgoing, data)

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
        _, drops = struct.unpack("II", self._socket.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8))
        return int(drops)

    def _attach_filter(self, kinds: list[int]) -> None:
        """Attach classic BPF that keeps a frame if its last four bytes are one of `kinds`."""
        program = [
            (0x80, 0, 0, 0),  # A = length
            (0x14, 0, 0, 4),  # A -= 4
            (0x07, 0, 0, 0),  # X = A
            (0x40, 0, 0, 0),  # A = the word at X
            *((0x15, len(kinds) - i, 0, kind) for i, kind in enumerate(kinds)),  # equal: keep
            (0x06, 0, 0, 0),  # drop
            (0x06, 0, 0, 0xFFFF),  # keep
        ]
        code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *op) for op in program))
        reference = struct.pack("HP", len(program), ctypes.addressof(code))
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, reference)


def drain_all(captures: Iterable[Capture]) -> Iterator[Frame]:
    """Yield the frames that wait in any of these captures."""
    for capture in captures:
        yield from capture.drain()


def close_all(sockets: Collection[Capture | socket.socket]) -> None:
    """Close packet sockets side by side, since the kernel makes each wait for milliseconds."""
    with ThreadPoolExecutor(len(sockets)) as pool:
        list(pool.map(lambda each: each.close(), sockets))
