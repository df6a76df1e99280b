"""Stand-ins for Mininet's nodes and links, which record what they get."""

from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

from ...draft import check_size
from .host_setup import HostSetup

_COMMANDS = ("cmd", "cmdPrint", "sendCmd", "popen", "pexec", "dpctl", "vsctl", "tc")


class _Record:
    """This holds all that the script has made."""

    on_start: Callable[[object], None]
    on_prompt: Callable[[object], NoReturn]

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.networks: list[Any] = []
        self.topos: list[Any] = []
        self.links: list[Link] = []
        self.commands: list[str] = []
        self.followed: set[int] = set()
        """The positions of the commands that have set up a host."""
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
        self.forwards = forwards(type(self))
        self.host_setup = HostSetup()
        self.highest_port = 0 if isinstance(self, Switch) else -1

    def cmd(self, *words: Any, **_: object) -> str:
        record.skip(*(words[0] if len(words) == 1 and isinstance(words[0], list) else words))
        if not self.forwards and self.configure(record.commands[-1]):
            record.followed.add(len(record.commands) - 1)
        return ""

    cmdPrint = sendCmd = cmd

    def configure(self, command: str) -> bool:
        return self.host_setup.run(command, self.intf().name)

    def configDefault(self, **params: object) -> None:
        self.params |= params
        if mac := self.params.get("mac"):
            self.setMAC(mac)
        if ip := self.params.get("ip"):
            self.setIP(ip)
        if route := self.params.get("defaultRoute"):
            self.setDefaultRoute(route)

    def setIP(self, ip: object, prefixLen: object = 8, intf: object = None, **_: object) -> None:
        self.configure(
            f"ifconfig {self.intf(intf)} {ip if '/' in str(ip) else f'{ip}/{prefixLen}'}"
        )

    def setMAC(self, mac: object, intf: object = None) -> None:
        self.configure(
            f"ifconfig {self.intf(intf)} down; ifconfig {self.intf(intf)} hw ether {mac}"
        )

    def setARP(self, ip: object, mac: object) -> None:
        self.configure(f"arp -s {ip} {mac}")

    def setHostRoute(self, ip: object, intf: object) -> None:
        self.configure(f"route add -host {ip} dev {intf}")

    def setDefaultRoute(self, intf: object = None) -> None:
        way = intf if " " in str(intf) else f"dev {intf}"
        self.configure(f"ip route del default; ip route add default {way}")

    def IP(self, intf: object = None) -> str:
        return str(self.host_setup.address.ip) if self.host_setup.address else ""

    def MAC(self, intf: object = None) -> str:
        return self.host_setup.mac or ""

    def newPort(self) -> int:
        return self.highest_port + 1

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

    def stop(self, *_: object, **__: object) -> None:
        record.links[:] = (k for k in record.links if self not in (k.intf1.node, k.intf2.node))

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
            self.port = node.newPort() if port is None else port
            node.intfs[self.port] = self
            node.highest_port = max(node.highest_port, int(self.port))

    def __getattr__(self, name: str) -> Any:
        if name in ("IP", "MAC", "setIP", "setMAC") and self.node:
            return partial(getattr(self.node, name), intf=self)
        return super().__getattr__(name)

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
            name = name or f"{node}-eth{node.newPort() if port is None else port}"
            options = {**(options or {}), **params, "port": port}
            ends.append((cls or default)(name=name, node=node, link=self, **options))
            if (mac := options.get(f"addr{side}") or options.get("mac")) and not node.forwards:
                node.setMAC(mac)
        self.intf1, self.intf2 = ends
        record.links.append(self)

    def delete(self) -> None:
        record.links.remove(self)


class CLI(metaclass=_Lenient):
    """This is the prompt, which ends the script."""

    def __init__(self, mininet: object = None, *_: object, **__: object) -> None:
        record.on_prompt(mininet)


def forwards(cls: object) -> bool:
    """Return whether a class makes switches or routers.

    Mininet has no routers; by custom they are hosts of a class like LinuxRouter.
    """
    cls = getattr(cls, "func", cls) if not isinstance(cls, type) else cls
    kinds = cls.__mro__ if isinstance(cls, type) else [cls]
    return Switch in kinds or any("router" in getattr(k, "__name__", "").casefold() for k in kinds)
