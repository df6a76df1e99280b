"""Lay out a topology in Mininet: a switch and a host per node, and a pair of taps per link."""

from collections.abc import Iterable
from typing import Any

from mininet.link import Link
from mininet.net import Mininet

from swaplab.controller.rules.wiring import HOST_PORT, datapath_id, host_ip, host_mac, ports
from swaplab.topologies.model import Hop, Topology

from .daemons import DaemonHost
from .linux import Tap, call, disable_ipv6, ip_commands, network_of

_CORE_MTU = 1600  # room for labels on full-size packets


class TapLink(Link):
    """Two tap devices. The relay carries frames from one to the other."""

    def makeIntfPair(
        self, name1: str, name2: str, _mac1: str, _mac2: str, node1: Any, node2: Any, **_: Any
    ) -> None:
        self.taps = []
        for name, node in ((name1, node1), (name2, node2)):
            with network_of(node.pid):
                self.taps.append(Tap.create(name))


def build_network(
    topology: Topology, node_class: type[DaemonHost], gateway_mac: str | None
) -> tuple[Any, dict[Hop, Tap]]:
    """The Mininet object, with hosts and switches in node order, and the tap of each hop."""
    Mininet.inited = True  # skips fixLimits, which changes sysctls of the whole machine
    net = Mininet(switch=node_class, controller=None, build=False)
    for node in range(len(topology.nodes)):
        switch = net.addSwitch(f"s{node + 1}", dpid=f"{datapath_id(node):x}")
        host = net.addHost(f"h{node + 1}", ip=f"{host_ip(node)}/8")
        for member in (switch, host):
            with network_of(member.pid):
                disable_ipv6()
        net.addLink(host, switch, port2=HOST_PORT, addr1=host_mac(node))

    port, taps = ports(topology), {}
    for index, link in enumerate(topology.links):
        hop = topology.hop(index, link.a)
        ends = net.switches[hop.tail], net.switches[hop.head]
        wire = net.addLink(*ends, port[hop], port[hop.reverse()], TapLink, addr1=None, addr2=None)
        taps[hop], taps[hop.reverse()] = wire.taps
    net.build()

    for node, (switch, host) in enumerate(zip(net.switches, net.hosts, strict=True)):
        _configure_switch(switch)
        _configure_host(
            host, (other for other in range(len(net.hosts)) if other != node), gateway_mac
        )
    return net, taps


def _configure_switch(switch: Any) -> None:
    core_ports = [intf.name for port, intf in switch.intfs.items() if port != HOST_PORT]
    with network_of(switch.pid):
        ip_commands(f"link set {name} mtu {_CORE_MTU}" for name in core_ports)


def _configure_host(host: Any, others: Iterable[int], gateway_mac: str | None) -> None:
    name = host.defaultIntf().name
    with network_of(host.pid):
        # The userspace datapath would forward segments with their checksums still unfilled.
        call("ethtool", "--offload", name, "tx", "off")
        ip_commands(
            f"neighbour add {host_ip(n)} lladdr {gateway_mac or host_mac(n)} dev {name}"
            for n in others
        )
