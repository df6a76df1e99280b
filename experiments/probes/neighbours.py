"""Keeping the hosts' ARP entries from filling the one table that Linux has for all namespaces."""

import fcntl
import socket
import struct
from pathlib import Path

from ..testbed.linux import Interface, network_of

MOST_HOSTS_UNPINNED = 20
"""With more, their entries could pass the 1,024 that the whole machine may have by default."""
_SIOCSARP = 0x8955
_ETHERNET = 1
_COMPLETE, _PERMANENT = 2, 4


def pin_neighbours(interface: Interface) -> None:
    """Make static the entries that a host has learnt. Those do not count against the limit."""
    rows = map(str.split, Path(f"/proc/{interface.pid}/net/arp").read_text().splitlines()[1:])
    if learnt := [(ip, mac) for ip, _, flags, mac, *_ in rows if int(flags, 16) == _COMPLETE]:
        with network_of(interface.pid), socket.socket(type=socket.SOCK_DGRAM) as any_socket:
            for ip, mac in learnt:
                addresses = (
                    socket.AF_INET,
                    socket.inet_aton(ip),
                    _ETHERNET,
                    bytes.fromhex(mac.replace(":", "")),
                )
                flags, name = _COMPLETE | _PERMANENT, interface.name.encode()
                fcntl.ioctl(
                    any_socket,
                    _SIOCSARP,
                    struct.pack("H2x4s8xH14si16x16s", *addresses, flags, name),
                )
