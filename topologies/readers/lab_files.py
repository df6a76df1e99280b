"""The JSON of the P4 tutorials, p4-utils and MiniEdit, which all drive Mininet.

Each lists hosts and switches apart, and then the links between them.
"""

import re
from collections.abc import Iterator, Mapping

from ..draft import Draft
from ..errors import InputError
from ..units import Units
from .node_link import LINK_LISTS, end_keys, flattened
from .parsing.lab import Lab
from .parsing.text import File
from .parsing.trees import Number

_KINDS = {"switches": "switch", "routers": "router", "hosts": "host"}
_POSITIONAL = ("delay", "bw", "weight")


def is_lab(network: Mapping[str, object]) -> bool:
    """Return whether the document lists switches or hosts in place of nodes."""
    return "nodes" not in network and any(isinstance(network.get(k), list | dict) for k in _KINDS)


def read_lab(file: File, network: Mapping[str, object]) -> Draft:
    """Return the lab's switches and routers, with the values of the links between them."""
    lab, path = Lab(file), file.path
    for key, kind in _KINDS.items():
        for name, about in _devices(network.get(key), place := f'{path}, "{key}"'):
            lab.add_node(name, {"type": kind, "x": about.get("x"), "y": about.get("y")}, place)
    is_declared = len(lab.labels) > len(lab.hosts)
    (links,) = (network[key] for key in LINK_LISTS if key in network)
    if not isinstance(links, list):
        raise InputError(f'{path}: the links must be a list, such as [["s1", "s2"]]')
    defaults = default if isinstance(default := network.get("default"), dict) else {}
    for number, link in enumerate(links, 1):
        ends, options = _link(link, place := f"{path}, link {number}", file.units)
        # The P4 tutorials write a switch's port after its name.
        a, b = (end if end in lab.labels else re.sub(r"-p\d+$", "", end) for end in ends)
        lab.add_ends(() if is_declared else (a, b), place)
        lab.add_cable(a, b, defaults | options, place)
    return lab.network()


def _devices(listed: object, place: str) -> Iterator[tuple[str, Mapping[str, object]]]:
    """Yield the name and the settings of each device in a list or an object."""
    if not isinstance(listed, list | dict | None):
        raise InputError(f"{place}: this must be a list or an object")
    for entry in listed or ():
        about = listed[entry] if isinstance(listed, dict) else entry
        about = flattened(about) if isinstance(about, dict) else {}
        names = (entry, *map(about.get, ("hostname", "name", "id")))
        if (name := next((name for name in names if isinstance(name, str)), None)) is None:
            raise InputError(f"{place}: a device has no name; give it one")
        yield name, about


def _link(link: object, place: str, units: Units) -> tuple[list[str], dict[str, object]]:
    ends: list[object] = []
    options: dict[str, object] = {}
    if isinstance(link, dict):
        options = dict(flattened(link))
        ends = [options.pop(key) for key in end_keys(options, place)]
    elif isinstance(link, list) and len(link) == 3 and isinstance(link[2], dict):
        ends, options = link[:2], link[2]
    elif isinstance(link, list) and len(link) <= 2 + len(_POSITIONAL):
        ends, options = link[:2], dict(zip(_POSITIONAL, link[2:], strict=False))
        if isinstance(options.get("delay"), Number):
            units.delay.assume("ms", "as the P4 tutorials take them")
    if len(ends) != 2 or not all(isinstance(end, str) for end in ends):
        raise InputError(f'{place}: expected a link such as ["s1", "s2", {{"delay": "5ms"}}]')
    return [str(end) for end in ends], options
