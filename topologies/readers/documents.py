"""This module tells which kind of network a JSON or YAML document describes, and has it read."""

import re
from pathlib import Path

from ..draft import Draft
from ..errors import InputError
from ..units import Units
from . import matrix
from .containerlab import is_containerlab, read_containerlab
from .lab_files import is_lab, read_lab
from .node_link import LINK_LISTS, read_node_link
from .parsing.fields import quoted
from .parsing.json_tree import Object, parse_json
from .parsing.lines import first_line
from .parsing.yaml_tree import parse_yaml
from .unread import unread

_WRAPPERS = ("topology", "elements", "network", "graph", "data", "targets", "multiswitch")
_TOP_KEY = re.compile(r"^(?:topology|nodes|links|edges|switches):(?:\s|\Z)", re.MULTILINE)


def is_json(path: Path, head: str) -> bool:
    """Return whether the file starts like JSON.

    Comments and single quotes count, so that the parser gets to name them.
    """
    start = r'(?:\s++|//.*+|#.*+)*+(?:\{\s*+(?:["\'}/]|\Z)|\[\s*+(?:[\[\]{]|[-\d."][\w."]*+\s*,))'
    return bool(re.match(start, head))


def is_yaml(path: Path, head: str) -> bool:
    """Return whether the file starts like YAML, and has the name or a key of a network."""
    is_named = path.name.casefold().removesuffix(".gz").endswith((".yml", ".yaml"))
    starts = re.match(r"--- *(?:#|$)|[\w.-]+:(?:\s|$)", first_line(head))
    return bool(starts and (is_named or _TOP_KEY.search(head)))


def read_json(path: Path, text: str, units: Units) -> Draft:
    """Return the network of a JSON file in any of the known layouts."""
    return _read(path, parse_json(str(path), text), units)


def read_yaml(path: Path, text: str, units: Units) -> Draft:
    """Return the network of a containerlab file, or of YAML in one of JSON's layouts."""
    document = parse_yaml(str(path), text)
    if _is_netlab(document):
        raise unread(path, "netlab")
    return _read(path, document, units)


def _read(path: Path, document: object, units: Units) -> Draft:
    if isinstance(document, list):
        if draft := matrix.from_lists(path, document, units):
            return draft
        document = Object(links=document)
    network = _unwrapped(document)
    if _is_gns3(document, network):
        raise unread(path, "GNS3")
    if network is None or sum(key in network for key in LINK_LISTS) != 1:
        raise InputError(
            f'{path}: not a network in a known layout; it needs either "edges" or "links", '
            'as a list of objects such as {"source": "a", "target": "b"}'
        )
    if is_containerlab(network):
        return read_containerlab(path, network, units)
    draft = (read_lab if is_lab(network) else read_node_link)(path, network, units)
    known = (*LINK_LISTS, "nodes", "hosts", "switches", "routers")
    if lists := [k for k, v in network.items() if v and isinstance(v, list) and k not in known]:
        draft.notes.append(f"ignored the list(s) {quoted(lists)}")
    return draft


def _unwrapped(document: object) -> dict[str, object] | None:
    """Return the object that holds the links, which may lie within others."""
    if not isinstance(document, dict):
        return None
    if any(key in document for key in LINK_LISTS):
        return document
    return next(filter(None, (_unwrapped(document.get(key)) for key in _WRAPPERS)), None)


def _is_gns3(document: object, network: dict[str, object] | None) -> bool:
    nodes = network and network.get("nodes")
    first = nodes[0] if isinstance(nodes, list) and nodes else None
    is_wrapped = isinstance(document, dict) and "topology" in document
    return (
        isinstance(document, dict)
        and is_wrapped
        and ("project_id" in document or (isinstance(first, dict) and "node_id" in first))
    )


def _is_netlab(document: object) -> bool:
    if not isinstance(document, dict) or "nodes" not in document:
        return False
    links = document.get("links")
    is_short = isinstance(links, list) and any(isinstance(link, str) for link in links)
    has_own_key = any(re.match("provider$|module$|defaults", key) for key in document)
    return is_short or has_own_key or isinstance(document["nodes"], dict)
