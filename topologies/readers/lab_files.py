"""The JSON of the P4 tutorials, p4-utils and MiniEdit, which all drive Mininet.

Each lists hosts and switches apart, and then the links between them.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..draft import Draft
from ..errors import InputError
from ..units import Units
from .node_link import LINK_LISTS, end_keys, flattened
from .parsing.graph import point
from .parsing.lab import Lab
from .parsing.text import File
from .parsing.trees import Number

_FORWARDS = {"switches": True, "routers": True, "hosts": False}
_POSITIONAL = ("delay", "bw", "weight")


def is_lab(network: Mapping[str, object]) -> bool:
    """Return whether the document lists switches or hosts in place of nodes."""
    return "nodes" not in network and any(
        isinstance(network.get(key), list | dict) for key in _FORWARDS
    )


def read_lab(file: File, network: Mapping[str, object]) -> Draft:
    """Return the lab's switches and routers, with the values of the links between them."""
    lab, path = Lab(str(file.path), file.units), file.path
    for key, forwards in _FORWARDS.items():
        for name, about, place in _devices(path, key, network.get(key)):
            at = point(about.get("x"), about.get("y"), place)
            lab.add_node(name, place, forwards=forwards, at=at)
    is_declared = any(lab.forwards.values())
    (links,) = (network[key] for key in LINK_LISTS if key in network)
    if not isinstance(links, list):
        raise InputError(f'{path}: the links must be a list, such as [["s1", "s2"]]')
    defaults = default if isinstance(default := network.get("default"), dict) else {}
    for number, link in enumerate(links, 1):
        ends, options = _link(link, place := f"{path}, link {number}", file.units)
        # The P4 tutorials write a switch's port after its name.
        a, b = (end if end in lab.forwards else re.sub(r"-p\d+$", "", end) for end in ends)
        for end in () if is_declared else dict.fromkeys((a, b)):
            if end not in lab.forwards:
                lab.add_node(end, place, forwards=True)
        lab.add_link(a, b, defaults | options, place)
    return lab.draft()


def _devices(
    path: Path, key: str, listed: object
) -> Iterator[tuple[str, Mapping[str, object], str]]:
    """Yield the name, the settings and the place of each device in a list or an object."""
    if not isinstance(listed, list | dict | None):
        raise InputError(f'{path}: "{key}" must be a list or an object')
    for entry in listed or ():
        about = listed[entry] if isinstance(listed, dict) else entry
        place = f'{path}, "{key}"'
        about = flattened(about) if isinstance(about, dict) else {}
        names = (entry, *map(about.get, ("hostname", "name", "id")))
        if (name := next((name for name in names if isinstance(name, str)), None)) is None:
            raise InputError(f'{place}: one of the "{key}" has no name; give it one')
        yield name, about, place


def _link(link: object, place: str, units: Units) -> tuple[list[str], dict[str, object]]:
    ends: list[object] = []
    options: dict[str, object] = {}
    if isinstance(link, dict):
        options = dict(flattened(link))
        ends = [options.pop(key) for key in end_keys(tuple(options), place)]
    elif isinstance(link, list) and len(link) == 3 and isinstance(link[2], dict):
        ends, options = link[:2], link[2]
    elif isinstance(link, list) and len(link) <= 2 + len(_POSITIONAL):
        ends, options = link[:2], dict(zip(_POSITIONAL, link[2:], strict=False))
        if isinstance(options.get("delay"), Number):
            units.delay.assume("ms", "as the P4 tutorials take them")
    if len(ends) != 2 or not all(isinstance(end, str) for end in ends):
        raise InputError(f'{place}: expected a link such as ["s1", "s2", {{"delay": "5ms"}}]')
    return [str(end) for end in ends], options
