"""This module is the control channel: a process that joins the switches to the controller.

Switches reach it through a Unix socket, which crosses namespaces. An IP address would give each
switch routes, and Open vSwitch rereads all of those before it acts on a dead port.
"""

import select
import socket
import time
from collections import deque
from contextlib import suppress

from .child import Parent
from .linux import wake_on_time

_CHUNK = 2**16
_CONNECT_TRIES = 100


def carry_messages(parent: Parent, path: str, controller: tuple[str, int], delay_s: float) -> None:
    """Join each switch that connects at `path` to the controller, and delay the bytes both ways."""
    wake_on_time()
    listener = socket.create_server(path, family=socket.AF_UNIX, backlog=1024)
    poller = select.epoll()
    poller.register(listener, select.EPOLLIN)
    parent(True)
    ends: dict[int, tuple[socket.socket, socket.socket]] = {}
    under_way: deque[tuple[float, socket.socket, bytes]] = deque()
    tries = _CONNECT_TRIES  # only at first, while the controller may still be opening its port
    while True:
        while under_way and under_way[0][0] <= time.monotonic():
            _, receiver, data = under_way.popleft()
            with suppress(OSError):  # it has gone, as its own side will find
                receiver.sendall(data) if data else receiver.shutdown(socket.SHUT_RDWR)
        wait_s = max(0, under_way[0][0] - time.monotonic()) if under_way else None
        # epoll waits in whole milliseconds; select on the epoll object waits in microseconds.
        select.select([poller], [], [], wait_s)
        for fd, _ in poller.poll(0):
            if fd != listener.fileno():
                sender, receiver = ends[fd]
                data = b""
                with suppress(OSError):
                    data = sender.recv(_CHUNK)
                under_way.append((time.monotonic() + delay_s, receiver, data))
                if not data:
                    poller.unregister(fd)
                    del ends[fd]
                continue
            switch, upstream = listener.accept()[0], _connect(controller, tries)
            if upstream is None:
                switch.close()
                continue
            tries = 1
            for pair in ((switch, upstream), (upstream, switch)):
                ends[pair[0].fileno()] = pair
                poller.register(pair[0], select.EPOLLIN)


def _connect(address: tuple[str, int], tries: int) -> socket.socket | None:
    for attempt in range(tries):
        time.sleep(0.05 if attempt else 0)
        with suppress(ConnectionRefusedError):
            connection = socket.create_connection(address)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return connection
    return None
