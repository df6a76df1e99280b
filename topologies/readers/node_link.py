"""Lists of links in JSON, as NetworkX, D3, Cytoscape, topohub, Ryu and ONOS write them."""

import re
from collections.abc import Collection, Mapping

from ..draft import Draft
from ..errors import InputError
from ..geography import judge_positions
from .parsing.fields import ENDS, choose_fields
from .parsing.graph import Graph, check_export
from .parsing.text import File

LINK_LISTS = ("edges", "links")
# An object under one of these keys holds further attributes.
_NESTED = {"properties", "attributes", "attrs", "data", "metadata", "metrics"}
_NESTED |= {"opts", "options", "params", "annotations", "basic"}
_SWITCH_KEYS = ("dpid", "device")  # of a link's end, for Ryu and for ONOS
_ONOS_LINK = re.compile(r"(\S+?)/\d+-(\S+)/\d+")

Listed = list[tuple[Mapping[str, object], str]]


def read_node_link(file: File, document: Mapping[str, object]) -> Draft:
    """Return the network of an object that has either `edges` or `links`, and perhaps `nodes`."""
    name, units = str(file.path), file.units
    if isinstance(about := document.get("graph"), dict):
        check_export(file, about)
    (key,) = (key for key in LINK_LISTS if key in document)
    nodes, links = _nodes(name, document.get("nodes", [])), _links(name, key, document[key])
    ports = [[link[key] for key in end_keys(link, place)] for link, place in links]
    ends = [list(map(_id, pair)) for pair in ports]
    first, port = (links[0][0], ports[0][0]) if links else ({}, None)
    switch_key = next((k for k in _SWITCH_KEYS if isinstance(port, dict) and k in port), None)
    is_topohub = "dist" in first and bool(nodes) and "pos" in nodes[0][0]
    if is_topohub:
        units.length.assume("km", is_certain=True)
    if switch_key == "device":
        units.delay.assume("ns", "as ONOS takes them")

    graph = Graph(file)
    _add_nodes(graph, name, nodes, ends)
    for (link, place), (source, target) in zip(links, ends, strict=True):
        graph.add_link(source, target, link, place)
    flags = {flag for flag, value in document.items() if value in (True, "1", "true", "True")}
    directed = "directed" in flags or bool(switch_key)  # controllers list each direction
    advice = 'write "directed": true or "multigraph": true beside the list'
    draft = graph.draft(
        directed=directed if directed or "multigraph" in flags else None, advice=advice
    )
    if is_topohub and not draft.geographic:
        judge_positions(draft)
    return draft


def flattened(item: Mapping[str, object]) -> Mapping[str, object]:
    """Return the attributes with those of `properties` and the like among them."""
    if _NESTED.isdisjoint(item):
        return item
    flat = {k: v for k, v in item.items() if k not in _NESTED or not isinstance(v, dict)}
    for key, inner in item.items():
        if key in _NESTED and isinstance(inner, dict):
            for title, value in inner.items():
                flat[title if flat.get(title, value) == value else f"{key}.{title}"] = value
    return flat


def end_keys(keys: Collection[str], place: str) -> tuple[str, str]:
    """Return those two of a link's keys that name its source and its target."""
    if "source" in keys and "target" in keys:
        return ENDS
    if len(found := choose_fields(keys, ENDS, place)) < 2:
        raise InputError(f"{place}: a link needs one source and one target")
    return found["source"], found["target"]


def _nodes(name: str, listed: object) -> Listed:
    if isinstance(listed, dict) and all(isinstance(v, dict | None) for v in listed.values()):
        listed = [{**(about or {}), "id": node} for node, about in listed.items()]
    if not isinstance(listed, list) or not all(isinstance(item, dict | str) for item in listed):
        raise InputError(f'{name}: "nodes" must be a list of objects such as {{"id": "a"}}')
    nodes = (flattened(item) if isinstance(item, dict) else {"id": item} for item in listed)
    return [(node, f"{name}, node {number}") for number, node in enumerate(nodes, 1)]


def _links(name: str, key: str, listed: object) -> Listed:
    if isinstance(listed, dict) and all(map(_ONOS_LINK.fullmatch, listed)):
        # ONOS's configuration becomes what its REST interface would list.
        ends = (({"device": end} for end in _ONOS_LINK.findall(name)[0]) for name in listed)
        listed = [[*pair, about] for pair, about in zip(ends, listed.values(), strict=True)]
    example = '{"source": "a", "target": "b"}'
    if not isinstance(listed, list):
        raise InputError(f'{name}: "{key}" must be a list of objects such as {example}')
    links: Listed = []
    for number, item in enumerate(listed, 1):
        place = f"{name}, link {number}"
        if isinstance(item, list) and len(item) in (2, 3):
            more = item[2] if item[2:] else {}
            values = more if isinstance(more, dict) else {"label": more}
            item = {**values, "source": item[0], "target": item[1]}
        if not isinstance(item, dict):
            raise InputError(f"{place}: expected a link such as {example}")
        links.append((flattened(item), place))
    return links


def _add_nodes(graph: Graph, name: str, nodes: Listed, ends: list[list[str | None]]) -> None:
    ids = [_id(node.get("id")) for node, _ in nodes]
    named = dict.fromkeys(end for pair in ends for end in pair if end is not None)
    if not any(ids):  # D3 goes by name, or by position
        ids = [_id(node.get("name")) for node, _ in nodes]
    # So does NetworkX 1, whose files have ids all the same.
    by_position = all(map(str.isdigit, named)) and not any(i and i.isdigit() for i in ids)
    labelled = all(i is None or i.isdigit() for i in ids)  # or else the ids are the names
    for position, ((node, place), given) in enumerate(zip(nodes, ids, strict=True)):
        values = {**node, "label": given} if by_position and given else node
        key = str(position) if by_position else given or ""
        graph.add_node(key, values, place, labelled=labelled or by_position)
    graph.add_ends(() if nodes else named, name)


def _id(value: object) -> str | None:
    """Return a node's id as text. NetworkX writes a node that is a tuple as a list."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, list):
        return f"({', '.join(str(_id(part)) for part in value)})"
    if isinstance(value, dict):  # a port, or the whole node
        keys = (*_SWITCH_KEYS, "node", "id", "name")
        return next((_id(value[key]) for key in keys if key in value), None)
    return None
