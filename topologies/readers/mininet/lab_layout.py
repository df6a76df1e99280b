"""Checking how a script plugs its lab together. Root will build it, so nothing is trusted."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from ipaddress import IPv4Interface
from typing import Any

from ...draft import Draft
from ...errors import InputError, quoted
from ...layout import Host, Layout, interface_name
from .host_setup import DEVICE, MAC, MOST_HOSTS, is_safe

_NAME = re.compile(r"[A-Za-z\d][\w.-]*", re.ASCII)
_LONGEST_INTERFACE = 15
_HIGHEST_PORT = 0xFEFF
_FOR_ZERO = 0x0200_0000_0000  # Open vSwitch takes no datapath id 0, and makes one up


def read_layout(draft: Draft, wiring: Any) -> Layout | str:
    """Return the layout of a script's network, or the reason why it cannot be built as written."""
    try:
        if wiring is None:
            raise InputError(f"it has more than {MOST_HOSTS} hosts or switches")
        return _layout(draft, wiring)
    except InputError as error:
        return str(error)


def _layout(draft: Draft, wiring: Any) -> Layout:
    switches, notes = tuple(draft.nodes), list(map(str, wiring["notes"]))
    if routers := [name for name in switches if name not in wiring["datapath_ids"]]:
        raise InputError(f"{quoted(routers)} would have to be OpenFlow switches, and are routers")
    cables: defaultdict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
    plugs: defaultdict[str, list[tuple[str, int]]] = defaultdict(list)
    for a, b, one, other in wiring["cables"]:
        if a == b:
            raise InputError(f"a link leads from {a!r} to itself")
        cables[a, b].append((int(one), int(other)))
        plugs[a].append((b, int(other)))
        plugs[b].append((a, int(one)))
    used = [end for ends in plugs.values() for end in ends if end[0] in switches]
    for name, port in used:
        _check_interface(name, port)
        if not 1 <= port <= _HIGHEST_PORT:
            raise InputError(
                f"{name!r} has the port {port}, and ports go from 1 to {_HIGHEST_PORT}"
            )
    for name in switches:
        _check_interface(name, 0)
    _require_distinct("port", ((name, f"{name} {port}") for name, port in used))
    ids = [_datapath_id(name, wiring["datapath_ids"][name]) for name in switches]
    _require_distinct("datapath id", zip(switches, ids, strict=True))
    if 0 in ids:
        notes.append(f"no switch can have the datapath id 0, so it is {_FOR_ZERO:016x} instead")
    hosts = _hosts(wiring["hosts"], plugs, switches)
    ports = tuple(port for link in draft.links for port in cables[link[:2]].pop(0))
    return Layout(switches, tuple(i or _FOR_ZERO for i in ids), ports, hosts, tuple(notes))


def _hosts(
    described: Any, plugs: dict[str, list[tuple[str, int]]], switches: tuple[str, ...]
) -> tuple[Host, ...]:
    hosts = []
    for name, address, mac, lines in described:
        if name not in plugs:
            continue
        (switch, port), *further = plugs[name]
        if further or switch not in switches:
            raise InputError(f"the host {name!r} must have exactly one link, to a switch")
        if address is None or mac is None:
            raise InputError(f"the host {name!r} has no IPv4 address")
        _check_interface(name, 0)
        if not MAC.fullmatch(mac) or not all(map(is_safe, lines)):
            raise ValueError(name)
        if int(mac[:2], 16) & 1 or not mac.strip("0:"):
            raise InputError(f"the host {name!r} has the MAC address {mac}, which no host can have")
        own, setup = (
            IPv4Interface(address),
            (s.replace(DEVICE, interface_name(name)) for s in lines),
        )
        place = switches.index(switch), port
        hosts.append(Host(name, *place, str(own.ip), mac, own.network.prefixlen, tuple(setup)))
    _require_distinct("IP address", ((host.name, host.ip) for host in hosts))
    _require_distinct("MAC address", ((host.name, host.mac) for host in hosts))
    if len({host.switch for host in hosts}) < 2:
        raise InputError("it has no two hosts on different switches")
    return tuple(hosts)


def _datapath_id(name: str, given: str | None) -> int:
    """Return a switch's id as Mininet does: that which is given, or the number in its name."""
    if given is None and (number := re.search(r"\d+", name)):
        return int(number[0])
    if given is None or not re.fullmatch(r"(?:0x)?[\da-fA-F]{1,16}", given.replace(":", "")):
        raise InputError(f"the switch {name!r} needs a dpid of up to 16 hexadecimal digits")
    return int(given.replace(":", ""), 16)


def _check_interface(name: str, port: int) -> None:
    if not _NAME.fullmatch(name) or len(interface_name(name, port)) > _LONGEST_INTERFACE:
        raise InputError(f"Linux allows no interface named {interface_name(name, port)[:40]!r}")


def _require_distinct(what: str, values: Iterable[tuple[str, Hashable]]) -> None:
    owners: dict[Hashable, str] = {}
    for name, value in values:
        if value in owners:
            both = f"{owners[value]!r} and {name!r}" if owners[value] != name else "two links"
            raise InputError(f"{both} have the same {what}, {value}")
        owners[value] = name
