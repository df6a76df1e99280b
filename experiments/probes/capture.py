"""This module captures probes, with the kernel's timestamps.

Frames wait in the socket's buffer until the probing is over, so capture wakes no process. They are
then read in batches.
"""

import ctypes
import errno
import os
import select
import socket
import struct
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from ..testbed.linux import network_of

_ETH_P_ALL = 3
_SO_ATTACH_FILTER = 26
_SO_RCVBUFFORCE = 33
_SO_TIMESTAMPNS = 35
_SOL_PACKET = 263
_PACKET_STATISTICS = 6
_PACKET_IGNORE_OUTGOING = 23
_BUFFER_BYTES = 128 * 2**20  # a ceiling; memory is taken only as frames arrive
_BATCH = 256
_FRAME_BYTES = 2048
# For each frame, recvmmsg(2) fills in a struct mmsghdr, a sockaddr_ll and a control message.
_HEADER = struct.Struct("@PIPNPNi0PI0P")
_ADDRESS = struct.Struct("@4xi2xB13x")
_TIMESTAMP = struct.Struct("@Niill")


class Frame(NamedTuple):
    """A frame is one sighting of a packet on an interface, timed by the wall clock."""

    time_ns: int
    interface: str
    outgoing: bool
    data: bytes


class Capture:
    """A packet socket on all interfaces of the network namespace of the process `pid`.

    They must exist by then. It keeps only the frames whose last four bytes are one of `kinds`.
    """

    def __init__(self, pid: int, kinds: list[int], *, outgoing: bool):
        with network_of(pid):
            self._socket = socket.socket(
                socket.AF_PACKET, socket.SOCK_RAW, socket.htons(_ETH_P_ALL)
            )
            self._interfaces = dict(socket.if_nameindex())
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
        count = _BATCH
        while count == _BATCH:
            frames = _reader().read(self._socket.fileno(), self._interfaces)
            count = len(frames)
            yield from frames

    def fileno(self) -> int:
        """Return the socket's descriptor."""
        return self._socket.fileno()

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
    """Yield the frames that wait in any of these captures. Most hold none, and are not read."""
    by_descriptor, poller = {capture.fileno(): capture for capture in captures}, select.poll()
    for descriptor in by_descriptor:
        poller.register(descriptor, select.POLLIN)
    for descriptor, _ in poller.poll(0):
        yield from by_descriptor[descriptor].drain()


def close_all(sockets: Collection[Capture | socket.socket]) -> None:
    """Close packet sockets side by side, since the kernel makes each wait for milliseconds."""
    with ThreadPoolExecutor(len(sockets)) as pool:
        list(pool.map(lambda each: each.close(), sockets))


class _BatchReader:
    """This reads many frames with one call of recvmmsg(2), which Python does not wrap."""

    def __init__(self) -> None:
        sizes = _FRAME_BYTES, _ADDRESS.size, _TIMESTAMP.size, struct.calcsize("PN")
        self._buffers = [ctypes.create_string_buffer(size * _BATCH) for size in sizes]
        headers = []
        for i in range(_BATCH):
            data, address, timestamp, vector = (
                ctypes.addressof(buffer) + i * size
                for buffer, size in zip(self._buffers, sizes, strict=True)
            )
            struct.pack_into("PN", self._buffers[3], i * sizes[3], data, _FRAME_BYTES)
            headers.append(_HEADER.pack(address, sizes[1], vector, 1, timestamp, sizes[2], 0, 0))
        self._blank_headers = b"".join(headers)
        self._recvmmsg = ctypes.CDLL(None, use_errno=True).recvmmsg

    def read(self, descriptor: int, interfaces: dict[int, str]) -> list[Frame]:
        """Return up to one batch of the frames that wait in a socket."""
        headers = ctypes.create_string_buffer(self._blank_headers, len(self._blank_headers))
        count = self._recvmmsg(descriptor, headers, _BATCH, 0, None)
        if count < 0 and (code := ctypes.get_errno()) != errno.EAGAIN:
            raise OSError(code, os.strerror(code))
        data, addresses, timestamps, _ = (memoryview(buffer) for buffer in self._buffers)
        return [
            Frame(
                seconds * 10**9 + nanoseconds,
                interfaces[index],
                kind == socket.PACKET_OUTGOING,
                data[start : start + header[-1]].tobytes(),
            )
            for start, header, (index, kind), (_, _, _, seconds, nanoseconds) in zip(
                range(0, count * _FRAME_BYTES, _FRAME_BYTES),
                _HEADER.iter_unpack(headers),
                _ADDRESS.iter_unpack(addresses),
                _TIMESTAMP.iter_unpack(timestamps),
                strict=False,
            )
        ]


_reader = cache(_BatchReader)
