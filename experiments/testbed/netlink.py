"""Requests to the kernel that must take microseconds. Starting `ip` or `tc` takes milliseconds."""

import os
import socket
import struct
from typing import NamedTuple

_RTM_SETLINK = 19
_NLM_F_REQUEST_ACK = 5
_IFLA_OPERSTATE = 16
_IF_OPER_DORMANT, _IF_OPER_UP = 5, 6


class Device(NamedTuple):
    """A network interface. Valid in any process and namespace that is given the descriptor."""

    netlink_fd: int
    ifindex: int

    @classmethod
    def named(cls, name: str) -> "Device":
        """In the current network namespace."""
        netlink = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        return cls(netlink.detach(), socket.if_nametoindex(name))

    def set_running(self, running: bool) -> None:
        """Show the switch a live or a dead link.

        Setting the operational state (RFC 2863) is announced at once. The kernel may hold back
        a change of carrier for a second, and taking a device down takes milliseconds.
        """
        state = attribute(_IFLA_OPERSTATE, bytes([_IF_OPER_UP if running else _IF_OPER_DORMANT]))
        self.request(_RTM_SETLINK, struct.pack("=4xi8x", self.ifindex) + state)

    def request(self, kind: int, body: bytes, flags: int = 0) -> None:
        header = struct.pack("=IHH8x", 16 + len(body), kind, _NLM_F_REQUEST_ACK | flags)
        os.write(self.netlink_fd, header + body)
        (error,) = struct.unpack_from("=i", os.read(self.netlink_fd, 4096), 16)
        if error:
            raise OSError(-error, os.strerror(-error))


def attribute(kind: int, value: bytes) -> bytes:
    return struct.pack("=HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)
