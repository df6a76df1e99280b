"""Mininet's own network class on the stand-ins. It starts nothing."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from mininet.net import Mininet as Real

from ...errors import quoted
from .host_setup import MOST_HOSTS
from .stand_in import Controller, Link, Node, Switch, forwards, nothing, record

_STARTS = re.compile(r"start|ping.*|iperf.*|waitConn.*")
_ENDS = re.compile(r"run.*|interact|monitor|stop|configLink.*")


class Mininet(Real):  # type: ignore[misc]
    """It makes no class of the user's but links, since a constructor may look for programs."""

    built: bool

    def __init__(self, *arguments: object, **options: object) -> None:
        record.networks.append(self)
        known = Real.__init__.__code__.co_varnames  # forks take further options
        super().__init__(*arguments, **{k: v for k, v in options.items() if k in known})

    startTerms = configureControlNetwork = randMac = nothing

    def start(self, *_: object, **__: object) -> int:
        record.on_start(self)
        return 0

    def stop(self, *_: object, **__: object) -> NoReturn:
        record.on_prompt(self)

    def configHosts(self) -> None:
        hosts = self.hosts[:MOST_HOSTS]
        given = {str(host.params.get("mac") or host.MAC()).lower() for host in hosts}
        for number, host in enumerate(hosts, 1):
            if not host.MAC():  # Mininet would draw one; these are those of `mn --mac`
                mac = number.to_bytes(6).hex(":")
                host.setMAC(f"02{mac[2:]}" if mac in given else mac)
            host.configDefault()

    def staticArp(self) -> None:
        known = [(host, host.IP(), host.MAC()) for host in self.hosts[:MOST_HOSTS] if host.IP()]
        for (host, _, _), (_, ip, mac) in itertools.permutations(known, 2):
            host.host_setup.add_neighbour(ip, mac)

    def build(self) -> None:
        if self.topo and not self.built:
            self.buildFromTopo(self.topo)
        self.configHosts()
        if self.autoStaticArp:
            self.staticArp()
        self.built = True

    def buildFromTopo(self, topo: Any) -> None:
        record.nodes = 0
        if self.controller and not self.controllers:
            self.addController()
        for name in topo.nodes():
            if name in vars(topo).get("declared", ()):
                add = self.addSwitch if topo.isSwitch(name) else self.addHost
                add(name, **topo.nodeInfo(name))
        for _, _, options in topo.links(sort=True, withInfo=True):
            self.addLink(**options)

    def addHost(self, name: object, cls: object = None, **params: object) -> Any:
        node = super().addHost(self._new(name), Node, **params)
        node.forwards, node.made_by = forwards(cls or self.host), cls or self.host
        return node

    addDocker = addHost

    def addSwitch(self, name: object, cls: object = None, **params: object) -> Any:
        return super().addSwitch(self._new(name), Switch, **params)

    def addController(self, name: object = "c0", *_: object, **__: object) -> Any:
        return super().addController(name, Controller)

    def _new(self, name: object) -> str:
        if str(name) in self.nameToNode:
            raise ValueError(f"a second node is named {name!r}")
        record.count_node()
        return str(name)


for _name in vars(Real):
    if _STARTS.fullmatch(_name) or _ENDS.fullmatch(_name):
        setattr(Mininet, _name, Mininet.start if _STARTS.fullmatch(_name) else Mininet.stop)


class Started:
    """The nodes and links of a `Topo` or a `Mininet` as it starts, and those made outside any."""

    def __init__(self, network: object) -> None:
        own = network if isinstance(network, Mininet) else Mininet(network)
        if not own.built:
            own.build()
        others = {node for other in record.networks if other is not own for node in other.values()}
        nodes = dict.fromkeys(n for n in own.nameToNode.values() if not isinstance(n, Controller))
        self._links: list[Link] = []
        links: list[tuple[object, ...]] = []
        for link in record.links:
            a, b = link.intf1, link.intf2
            if a.node and b.node and others.isdisjoint((a.node, b.node)):
                nodes |= dict.fromkeys((a.node, b.node))
                self._links.append(link)
                links.append((a.node.name, b.node.name, dict(a.params), dict(b.params)))
        self._nodes = list(nodes)
        self.graph = {"nodes": [(node.name, node.forwards) for node in nodes], "links": links}

    def wiring(self, *notes: str) -> dict[str, object] | None:
        """Return the ports, the datapath ids and the hosts as they are now, unless too many."""
        switches = [node for node in self._nodes if isinstance(node, Switch)]
        hosts = [node for node in self._nodes if not isinstance(node, Switch)]
        if max(len(switches), len(hosts)) > MOST_HOSTS:
            return None
        ids = {s.name: vars(s).get("dpid") or s.params.get("dpid") for s in switches}
        ends = [(link.intf1, link.intf2) for link in self._links]
        setups = {host.name: host.host_setup for host in hosts}
        return {
            "datapath_ids": {name: str(given) if given else None for name, given in ids.items()},
            "cables": [(str(a.node), str(b.node), a.port, b.port) for a, b in ends],
            "hosts": [(name, own.address, own.mac, own.lines) for name, own in setups.items()],
            "notes": [*notes, *_left_out(switches, hosts)],
        }


def _left_out(switches: list[Switch], hosts: list[Node]) -> Iterator[str]:
    """Yield a note on each thing that the script asks of its lab, and that the lab will lack."""
    skipped = [text for at, text in enumerate(record.commands) if at not in record.followed]
    if skipped:
        yield (
            f"the hosts have the script's addresses, routes and ARP entries, but {len(skipped)} "
            f"other command(s) are not run, such as {skipped[0][:60]!r}"
        )
    lacking: dict[str, Sequence[Node]] = {
        "the delay or loss of the links to": [
            host for host in hosts if any(map(host.intf().params.get, ("delay", "loss")))
        ],
        "the script's own `config` method of": [
            host for host in hosts if getattr(host.made_by, "config", nothing) is not nothing
        ],
        "spanning tree or standalone mode on": [
            s for s in switches if s.params.get("stp") or s.params.get("failMode") == "standalone"
        ],
    }
    for what, nodes in lacking.items():
        if nodes:
            yield f"left out {what} {quoted((node.name for node in nodes), 3)}"
