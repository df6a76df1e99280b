"""How a network is plugged together: its switches' names and ids, their ports, and the hosts."""

from typing import NamedTuple


class Host(NamedTuple):
    """A host on one port of a node's switch. A switch may have any number of them."""

    name: str
    switch: int
    port: int
    ip: str
    mac: str
    prefix_length: int = 8
    setup: tuple[str, ...] = ()
    """The routes, static ARP entries and further addresses that its script gives it, for `ip`."""


class Layout(NamedTuple):
    """What an emulation needs beyond the graph. Switches go by node, and ports by arc."""

    switches: tuple[str, ...]
    datapath_ids: tuple[int, ...]
    ports: tuple[int, ...]
    hosts: tuple[Host, ...]
    notes: tuple[str, ...] = ()

    def hosts_at(self, node: int) -> list[Host]:
        """Return the hosts of one switch."""
        return [host for host in self.hosts if host.switch == node]


def interface_name(device: str, port: int = 0) -> str:
    """Return the name that Mininet gives a port of a switch, or a host's only one."""
    return f"{device}-eth{port}"
