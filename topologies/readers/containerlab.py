"""containerlab's topology files, such as `lab.clab.yml`."""

import re
from collections import Counter
from collections.abc import Mapping

from ..draft import Draft
from ..errors import InputError
from .parsing.lab import Lab
from .parsing.text import File

# A link to one of these leaves the lab.
_OUTSIDE = ("host", "mgmt-net", "macvlan")
_HOST = re.compile(r"h[-_]?\d+|(?:host|pc|client|server|srv|user)s?(?:[-_\d].*|[a-z])?", re.I)
_HOST_IMAGE = re.compile("multitool|netshoot|alpine|busybox|iperf|ubuntu|debian", re.IGNORECASE)


def is_containerlab(network: Mapping[str, object]) -> bool:
    """Return whether the nodes go by name, and a link has `endpoints`."""
    links = network.get("links") if isinstance(network.get("nodes"), dict) else None
    return isinstance(links, list) and any(isinstance(k, dict) and "endpoints" in k for k in links)


def read_containerlab(file: File, network: Mapping[str, object]) -> Draft:
    """Return the lab's routers and bridges. A link's `vars` and `labels` may give its values."""
    nodes, listed = _part(network, "nodes"), network["links"]
    assert isinstance(listed, list)
    links, path = [], file.path
    for number, link in enumerate(listed, 1):
        place, link = f"{path}, link {number}", link if isinstance(link, dict) else {}
        ends = [] if "endpoint" in link else _ends(link.get("endpoints"), place)
        if ends and not any(end in _OUTSIDE and end not in nodes for end in ends):
            options = {key: value for key, value in link.items() if key not in ("vars", "labels")}
            links.append((ends, options | _part(link, "labels") | _part(link, "vars"), place))

    lab, cables = Lab(file), Counter(end for ends, _, _ in links for end in ends)
    file.units.delay.assume("ms")
    described = {name: _described(network, _part(nodes, name)) for name in nodes}
    has_routers = any(not _is_plain(node) for node in described.values())
    for name, node in described.items():
        is_named = any(_HOST.fullmatch(str(word)) for word in (name, node.get("group")))
        is_leaf = cables[name] == 1 and (has_routers or _HOST_IMAGE.search(str(node.get("image"))))
        is_host = _is_plain(node) and (is_named or is_leaf or not cables[name])
        lab.add_node(name, {"type": "host" if is_host else "router"}, str(path))
    for (a, b), options, place in links:
        lab.add_cable(a, b, options, place)
    if lab.hosts:
        file.notes.append("hosts are told by their name, image or single link, and the kind linux")
    if outward := len(listed) - len(links):
        file.notes.append(f"left out {outward} link(s) that lead out of the lab")
    return lab.network()


def _part(parent: Mapping[str, object], key: object) -> dict[str, object]:
    found = parent.get(str(key))
    return found if isinstance(found, dict) else {}


def _described(network: Mapping[str, object], node: dict[str, object]) -> dict[str, object]:
    """Return a node's settings with those that it inherits."""
    defaults = _part(network, "defaults")
    own = _part(_part(network, "groups"), node.get("group")) | node
    return defaults | _part(_part(network, "kinds"), (defaults | own).get("kind")) | own


def _is_plain(node: Mapping[str, object]) -> bool:
    """Return whether a node is a container that is not known to route."""
    routes = re.search("frr|quagga|bird|gobgp|vyos|openvswitch", str(node.get("image")))
    return node.get("kind") in ("linux", None) and not routes


def _ends(endpoints: object, place: str) -> list[str]:
    ends = [
        end.get("node") if isinstance(end, dict) else ":" in str(end) and str(end).partition(":")[0]
        for end in (endpoints if isinstance(endpoints, list) else ())
    ]
    if len(ends) != 2 or not all(isinstance(end, str) for end in ends):
        raise InputError(f"{place}: a link needs two endpoints, such as [r1:eth1, r2:eth1]")
    return [str(end) for end in ends]
