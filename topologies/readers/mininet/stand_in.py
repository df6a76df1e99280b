"""This module stands in for Mininet's nodes, links and networks, and records what they get."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from ...draft import check_size

_STARTS = re.compile(
    r"start\w*|run\w*|interact|ping\w*|iperf\w*|waitConnected|monitor|stop|configLinkStatus"
)
_COMMANDS = ("cmd", "cmdPrint", "sendCmd", "popen", "pexec", "dpctl", "vsctl", "tc")


class _Record:
    """This holds all that the script has made."""

    on_start: Callable[[object], NoReturn]

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.networks: list[Mininet] = []
        self.topos: list[Any] = []
        self.links: list[Link] = []
        self.commands: list[str] = []
        self.nodes = 0

    def count_node(self) -> None:
        self.nodes += 1
        check_size("the network, with its hosts,", self.nodes, 0)

    def skip(self, *words: object, **_: object) -> str:
        self.commands.append(" ".join(map(str, words)))
        return ""


record = _Record()


def nothing(*_: object, **__: object) -> str:
    """Stand in for a function that would only configure or ask the system."""
    return ""


class _Lenient(type):
    """This gives a class every method, such as `OVSSwitch.setup`."""

    def __getattr__(cls, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return nothing


class _Device(metaclass=_Lenient):
    name = ""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return record.skip if name in _COMMANDS else nothing

    def __str__(self) -> str:
        return self.name


class Node(_Device):
    """This is a host, unless it `forwards`."""

    forwards = False

    def __init__(self, name: object, *_: object, **params: object) -> None:
        self.name, self.params = str(name), params
        self.intfs: dict[int, Intf] = {}
        self.forwards = _forwards(type(self))

    def intfList(self) -> list["Intf"]:
        return list(self.intfs.values())

    def intfNames(self) -> list[str]:
        return list(map(str, self.intfs.values()))

    def intf(self, intf: object = None) -> "Intf":
        named = (own for own in self.intfs.values() if intf is None or own.name == str(intf))
        return next(named, None) or Intf(str(intf))

    defaultIntf = intf

    def connectionsTo(self, node: object) -> list[tuple["Intf", "Intf"]]:
        ends = ((link.intf1, link.intf2) for link in record.links)
        both = (pair for a, b in ends for pair in ((a, b), (b, a)))
        return [(a, b) for a, b in both if a.node is self and b.node is node]

    def linkTo(self, node: "Node", link: Any = None) -> Any:
        return (link or Link)(self, node)


class Switch(Node):
    """This is a switch of any kind."""


class Controller(Node):
    """This is a controller, which is no part of the network."""

    def __init__(self, name: object = "c0", *_: object, **params: object) -> None:
        super().__init__(name, **params)


class Intf(_Device):
    """This is one end of a link. It holds the options for what leaves through it."""

    def __init__(
        self,
        name: str,
        node: Node | None = None,
        port: int | None = None,
        link: object = None,
        **params: object,
    ) -> None:
        self.name, self.node, self.link, self.params = name, node, link, params
        if node:
            node.intfs[len(node.intfs) + node.forwards if port is None else port] = self

    def config(self, **params: object) -> dict[str, object]:
        if params.keys() & {"bw", "delay", "loss", "jitter", "max_queue_size"}:
            # Mininet builds the queues anew, without the earlier values.
            self.params = {k: v for k, v in self.params.items() if k not in ("bw", "delay")}
        self.params |= params
        return {}


class Link(_Device):
    """This is a link of any kind."""

    def __init__(
        self,
        node1: Node,
        node2: Node,
        port1: int | None = None,
        port2: int | None = None,
        *_: object,
        **params: Any,
    ) -> None:
        default = params.pop("intf", None) or Intf
        own = {
            side: [params.pop(f"{key}{side}", None) for key in ("cls", "intfName", "params")]
            for side in (1, 2)
        }
        ends = []
        for side, node, port in (1, node1, port1), (2, node2, port2):
            if not isinstance(node, Node):
                raise TypeError(f"a link needs two nodes, and {node!r} is none")
            cls, name, options = own[side]
            name = name or f"{node}-eth{len(node.intfs) + node.forwards if port is None else port}"
            options = {**(options or {}), **params, "port": port}
            ends.append((cls or default)(name=name, node=node, link=self, **options))
        self.intf1, self.intf2 = ends
        record.links.append(self)

    def delete(self) -> None:
        record.links.remove(self)


class Mininet:
    """This is a network that can be built, but ends the script when it is started."""

    def __init__(
        self,
        topo: Any = None,
        switch: object = None,
        host: object = None,
        controller: object = None,
        link: Any = None,
        intf: Any = None,
        build: bool = True,
        *_: object,
        **__: object,
    ) -> None:
        self.topo, self.built = topo, False
        self.switch, self.host, self.controller = switch or Switch, host or Node, controller
        self.link, self.intf = link or Link, intf
        self.nameToNode: dict[str, Node] = {}
        self.hosts: list[Node] = []
        self.switches: list[Node] = []
        self.controllers: list[Node] = []
        self.links: list[Link] = []
        self.terms: list[object] = []
        record.networks.append(self)
        if topo and build:
            self.build()

    init = staticmethod(nothing)
    staticArp = configHosts = nothing

    def __getattr__(self, name: str) -> Any:
        if _STARTS.fullmatch(name):
            return self.start
        raise AttributeError(f"the stand-in for Mininet has no {name!r}")

    def start(self, *_: object, **__: object) -> NoReturn:
        record.on_start(self)

    def build(self) -> None:
        if self.topo and not self.built:
            self.buildFromTopo(self.topo)
        self.built = True

    def buildFromTopo(self, topo: Any) -> None:
        record.nodes = 0
        if self.controller and not self.controllers:
            self.controllers.append(Controller())
        for name in topo.nodes():
            if name in vars(topo).get("declared", ()):
                add = self.addSwitch if topo.isSwitch(name) else self.addHost
                add(name, cls=topo.nodeInfo(name).get("cls"))
        for _, _, options in topo.links(sort=True, withInfo=True):
            self.addLink(**options)

    def addHost(self, name: object, cls: object = None, **params: object) -> Node:
        # The user's class is not made, since its constructor may look for programs.
        node = self._add(Node(name, **params), self.hosts)
        node.forwards = _forwards(cls or self.host)
        return node

    addDocker = addHost

    def addSwitch(self, name: object, cls: object = None, **params: object) -> Node:
        return self._add(Switch(name, **params), self.switches)

    def addController(self, name: object = "c0", *_: object, **__: object) -> Node:
        self.controllers.append(name if isinstance(name, Node) else Controller(name))
        return self.controllers[-1]

    def addNAT(self, name: str = "nat0", *_: object, **__: object) -> Node:
        return self.addHost(name, Node)

    def _add(self, node: Node, kind: list[Node]) -> Node:
        if node.name in self.nameToNode:
            raise ValueError(f"a second node is named {node.name!r}")
        record.count_node()
        self.nameToNode[node.name] = node
        kind.append(node)
        return node

    def addLink(
        self,
        node1: object,
        node2: object,
        port1: object = None,
        port2: object = None,
        cls: Any = None,
        **params: object,
    ) -> Any:
        ends = (node if isinstance(node, Node) else self[str(node)] for node in (node1, node2))
        params.setdefault("intf", self.intf)
        make: Any = cls or self.link
        self.links.append(make(*ends, port1=port1, port2=port2, **params))
        return self.links[-1]

    def linksBetween(self, node1: Node, node2: Node) -> list[Link]:
        return [link for link in self.links if {link.intf1.node, link.intf2.node} == {node1, node2}]

    def delLink(self, link: Link) -> None:
        self.links.remove(link)
        link.delete()

    def delLinkBetween(
        self, node1: Node, node2: Node, index: int = 0, allLinks: bool = False
    ) -> list[Link]:
        links = self.linksBetween(node1, node2)
        for link in (links := links if allLinks else [links[index]]):
            self.delLink(link)
        return links

    def delNode(self, node: Node, *_: object) -> None:
        for link in [link for link in self.links if node in (link.intf1.node, link.intf2.node)]:
            self.delLink(link)
        self.nameToNode.pop(node.name, None)
        for kind in self.hosts, self.switches, self.controllers:
            kind[:] = (other for other in kind if other is not node)

    delHost = delSwitch = delController = delNode

    def __getitem__(self, name: str) -> Node:
        found = self.nameToNode.get(name) or next(
            (c for c in self.controllers if c.name == name), None
        )
        if found is None:
            raise LookupError(f"the network has no node {name!r}")
        return found

    def get(self, *names: str) -> Node | list[Node]:
        return self[names[0]] if len(names) == 1 else [self[name] for name in names]

    getNodeByName = get

    def values(self) -> list[Node]:
        return [*self.hosts, *self.switches, *self.controllers]

    def keys(self) -> list[str]:
        return list(map(str, self.values()))

    def items(self) -> list[tuple[str, Node]]:
        return list(zip(self.keys(), self.values(), strict=True))

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __len__(self) -> int:
        return len(self.values())


class CLI(metaclass=_Lenient):
    """This is the prompt, which ends the script."""

    def __init__(self, mininet: object = None, *_: object, **__: object) -> None:
        record.on_start(mininet)


def _forwards(cls: object) -> bool:
    """Return whether a class makes switches or routers.

    Mininet has no routers; by custom they are hosts of a class like LinuxRouter.
    """
    cls = getattr(cls, "func", cls) if not isinstance(cls, type) else cls
    kinds = cls.__mro__ if isinstance(cls, type) else [cls]
    return Switch in kinds or any("router" in getattr(k, "__name__", "").casefold() for k in kinds)


def describe(network: object) -> dict[str, list[tuple[object, ...]]]:
    """Return the nodes and links of a `Topo` or a `Mininet`, with the nodes made outside of any."""
    net = network if isinstance(network, Mininet) else Mininet(network)
    if not net.built:
        net.build()
    others = {node for other in record.networks if other is not net for node in other.values()}
    nodes, links = dict.fromkeys(net.nameToNode.values()), list[tuple[object, ...]]()
    for link in record.links:
        a, b = link.intf1, link.intf2
        if a.node and b.node and others.isdisjoint((a.node, b.node)):
            nodes |= dict.fromkeys((a.node, b.node))
            links.append((a.node.name, b.node.name, a.params, b.params))
    return {"nodes": [(node.name, node.forwards) for node in nodes], "links": links}
