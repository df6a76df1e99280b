"""Lay out a topology in Mininet: a switch and a host per node, and a wire per link."""

from collections.abc import Iterable
from typing import Any

from mininet.link import Link
from mininet.net import Mininet

from swaplab.controller.rules.wiring import HOST_PORT, datapath_id, host_ip, host_mac, ports
from swaplab.topologies.model import Topology

from .daemons import DaemonHost
from .linux import call, disable_ipv6, ip_commands, network_of
from .wires import CORE_MTU, Wires


class _WiredLink(Link):
    def makeIntfPair(self, *_: Any, **__: Any) -> None:
        """The wires have made both interfaces."""


def build_network(
    topology: Topology, node_class: type[DaemonHost], gateway_mac: str | None, wires: Wires
) -> Any:
    """The Mininet object, with hosts and switches in node order. Starts the wires."""
    Mininet.inited = True  # skips fixLimits, which changes sysctls of the whole machine
    net = Mininet(switch=node_class, controller=None, build=False)
    for node in range(len(topology.nodes)):
        switch = net.addSwitch(f"s{node + 1}", dpid=f"{datapath_id(node):x}")
        host = net.addHost(f"h{node + 1}", ip=f"{host_ip(node)}/8")
        for member in (switch, host):
            with network_of(member.pid):
                disable_ipv6()
        net.addLink(host, switch, port2=HOST_PORT, addr1=host_mac(node))

    port = ports(topology)
    for index, link in enumerate(topology.links):
        hop = topology.hop(index, link.a)
        for way in (hop, hop.reverse()):
            switch = net.switches[way.tail]
            wires.add_port(way, f"{switch.name}-eth{port[way]}", switch.pid)
        ends = net.switches[hop.tail], net.switches[hop.head]
        net.addLink(*ends, port[hop], port[hop.reverse()], _WiredLink, addr1=None, addr2=None)
    net.build()

    for node, (switch, host) in enumerate(zip(net.switches, net.hosts, strict=True)):
        _configure_switch(switch)
        _configure_host(
            host, (other for other in range(len(net.hosts)) if other != node), gateway_mac
        )
    wires.start({hop: topology.links[hop.link].delay_ms for hop in port})
    return net


def _configure_switch(switch: Any) -> None:
    core_ports = [intf.name for port, intf in switch.intfs.items() if port != HOST_PORT]
    with network_of(switch.pid):
        ip_commands(f"link set {name} mtu {CORE_MTU}" for name in core_ports)


def _configure_host(host: Any, others: Iterable[int], gateway_mac: str | None) -> None:
    name = host.defaultIntf().name
    with network_of(host.pid):
        # The userspace datapath would forward segments with their checksums still unfilled.
        call("ethtool", "--offload", name, "tx", "off")
        ip_commands(
            f"neighbour add {host_ip(n)} lladdr {gateway_mac or host_mac(n)} dev {name}"
            for n in others
        )
