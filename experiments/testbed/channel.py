"""This module is the control channel: a process that joins the switches to the controller.

Switches reach it through a Unix socket, which crosses namespaces. An IP address would give each
switch routes, and Open vSwitch rereads all of those before it acts on a dead port.
"""

import select
import socket
import time
from collections import deque
from contextlib import suppress
from typing import NamedTuple

from ..analysis.control import Kind
from .child import Parent
from .linux import SO_SNDBUFFORCE, wake_on_time
from .openflow import MessageReader, PortReports
from .ring import Ring

_CHUNK = 2**16
_CONNECT_TRIES = 100
_BUFFER_BYTES = 2**24  # so that a controller that pauses holds up no other message


class _Way(NamedTuple):
    sender: socket.socket
    receiver: socket.socket
    reader: MessageReader
    lag_ns: int
    """The bytes are at the controller's end this long after they are read."""
    reports: PortReports | None


def carry_messages(
    parent: Parent, path: str, delay_s: float, silent: bool, ring_descriptor: int
) -> None:
    """Join each switch that connects at `path` to the controller, and delay the bytes both ways.

    It begins once the parent has sent the controller's address. The ring learns of each message.
    """
    wake_on_time()
    ring, controller = Ring(ring_descriptor), parent.receive()
    listener = socket.create_server(path, family=socket.AF_UNIX, backlog=1024)
    poller = select.epoll()
    poller.register(listener, select.EPOLLIN)
    parent(True)
    ways: dict[int, _Way] = {}
    under_way: deque[tuple[float, int, _Way, bytes]] = deque()
    tries = _CONNECT_TRIES  # only at first, while the controller may still be opening its port
    while True:
        passed = []
        while under_way and under_way[0][0] <= time.monotonic():
            _, read_ns, way, data = under_way.popleft()
            with suppress(OSError):  # it has gone, as its own side will find
                way.receiver.sendall(data) if data else way.receiver.shutdown(socket.SHUT_RDWR)
            passed.append((way.reader, data, read_ns + way.lag_ns))
        for reader, data, time_ns in passed:  # only now, so that no message waits for this
            reader.read(data, time_ns)
        wait_s = max(0, under_way[0][0] - time.monotonic()) if under_way else None
        # epoll waits in whole milliseconds; select on the epoll object waits in microseconds.
        select.select([poller], [], [], wait_s)
        for fd, _ in poller.poll(0):
            if fd != listener.fileno():
                way, data = ways[fd], b""
                with suppress(OSError):
                    data = way.sender.recv(_CHUNK)
                onward = way.reports.merged(data) if way.reports else data
                if onward or not data:
                    under_way.append((time.monotonic() + delay_s, time.time_ns(), way, onward))
                if not data:
                    poller.unregister(fd)
                    del ways[fd]
                continue
            switch, upstream = listener.accept()[0], _connect(controller, tries)
            tries = 1
            ring.add(time.time_ns(), Kind.ACCEPTED if upstream else Kind.REFUSED)
            if upstream is None:
                switch.close()
                continue
            reports = None if silent else PortReports()  # under BFD, a port can be up and not live
            for way in (
                _Way(switch, upstream, MessageReader(ring), int(delay_s * 1e9), reports),
                _Way(upstream, switch, MessageReader(ring), 0, None),
            ):
                with suppress(PermissionError):
                    way.receiver.setsockopt(socket.SOL_SOCKET, SO_SNDBUFFORCE, _BUFFER_BYTES)
                ways[way.sender.fileno()] = way
                poller.register(way.sender, select.EPOLLIN)


def _connect(address: tuple[str, int], tries: int) -> socket.socket | None:
    for attempt in range(tries):
        time.sleep(0.05 if attempt else 0)
        with suppress(ConnectionError):
            connection = socket.create_connection(address)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return connection
    return None
