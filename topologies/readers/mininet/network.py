"""Mininet's own network class on the stand-ins. Its start ends the script."""

import re
from typing import Any, NoReturn

from mininet.net import Mininet as Real

from .stand_in import Controller, Node, Switch, forwards, nothing, record

_STARTS = re.compile(r"start.*|run.*|interact|ping.*|iperf.*|waitConn.*|monitor|stop|configLink.*")


class Mininet(Real):  # type: ignore[misc]
    """It makes no class of the user's but links, since a constructor may look for programs."""

    built: bool

    def __init__(self, *arguments: object, **options: object) -> None:
        record.networks.append(self)
        known = Real.__init__.__code__.co_varnames  # forks take further options
        super().__init__(*arguments, **{k: v for k, v in options.items() if k in known})

    configHosts = staticArp = startTerms = configureControlNetwork = randMac = nothing

    def start(self, *_: object, **__: object) -> NoReturn:
        record.on_start(self)

    def build(self) -> None:
        if self.topo and not self.built:
            self.buildFromTopo(self.topo)
        self.built = True

    def buildFromTopo(self, topo: Any) -> None:
        record.nodes = 0
        if self.controller and not self.controllers:
            self.addController()
        for name in topo.nodes():
            if name in vars(topo).get("declared", ()):
                add = self.addSwitch if topo.isSwitch(name) else self.addHost
                add(name, cls=topo.nodeInfo(name).get("cls"))
        for _, _, options in topo.links(sort=True, withInfo=True):
            self.addLink(**options)

    def addHost(self, name: object, cls: object = None, **params: object) -> Any:
        node = super().addHost(self._new(name), Node, **params)
        node.forwards = forwards(cls or self.host)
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


for _name in filter(_STARTS.fullmatch, vars(Real)):
    setattr(Mininet, _name, Mininet.start)


def describe(network: object) -> dict[str, list[tuple[object, ...]]]:
    """Return the nodes and links of a `Topo` or a `Mininet`, with the nodes made outside of any."""
    own = network if isinstance(network, Mininet) else Mininet(network)
    own.build()
    others = {node for other in record.networks if other is not own for node in other.values()}
    nodes = dict.fromkeys(n for n in own.nameToNode.values() if not isinstance(n, Controller))
    links: list[tuple[object, ...]] = []
    for link in record.links:
        a, b = link.intf1, link.intf2
        if a.node and b.node and others.isdisjoint((a.node, b.node)):
            nodes |= dict.fromkeys((a.node, b.node))
            links.append((a.node.name, b.node.name, a.params, b.params))
    return {"nodes": [(node.name, node.forwards) for node in nodes], "links": links}
