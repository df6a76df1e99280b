"""Which kind of network a JSON or YAML document describes."""

import re

from ..draft import Draft
from ..errors import InputError, quoted
from .containerlab import is_containerlab, read_containerlab
from .lab_files import is_lab, read_lab
from .matrix import Matrix, read_matrix
from .node_link import LINK_LISTS, read_node_link
from .parsing.rows import Row
from .parsing.text import File
from .parsing.trees import parse_json, parse_yaml
from .unread import unread

_WRAPPERS = ("topology", "elements", "network", "graph", "data", "targets", "multiswitch")
_GNS3 = r'"(?:project|node)_id"'


def read_json(file: File) -> Draft:
    """Return the network of a JSON file in any of the known layouts."""
    return _read(file, parse_json(file))


def read_yaml(file: File) -> Draft:
    """Return the network of a containerlab file, or of YAML in one of JSON's layouts."""
    if _is_netlab(document := parse_yaml(file)):
        raise unread(file.path, "netlab")
    return _read(file, document)


def _read(file: File, document: object) -> Draft:
    if isinstance(document, list):
        if all(isinstance(row, list) and len(row) == len(document) for row in document):
            rows = [Row(1, list(map(str, row)), None) for row in document]
            file.format = None  # so that demands are not taken for links
            if (matrix := Matrix(file, rows, [], [])).is_certain():
                return read_matrix(file, matrix)
        document = {"links": document}
    path, network = file.path, _unwrapped(document)
    if isinstance(document, dict) and "topology" in document and re.search(_GNS3, file.text):
        raise unread(path, "GNS3")
    if network is None or sum(key in network for key in LINK_LISTS) != 1:
        raise InputError(
            f'{path}: not a network in a known layout; it needs either "edges" or "links", '
            'as a list of objects such as {"source": "a", "target": "b"}'
        )
    if is_containerlab(network):
        return read_containerlab(file, network)
    draft = (read_lab if is_lab(network) else read_node_link)(file, network)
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


def _is_netlab(document: object) -> bool:
    if not isinstance(document, dict) or "nodes" not in document:
        return False
    links = document.get("links")
    is_short = isinstance(links, list) and any(isinstance(link, str) for link in links)
    has_own_key = any(re.match("provider$|module$|defaults", key) for key in document)
    return is_short or has_own_key or isinstance(document["nodes"], dict)
