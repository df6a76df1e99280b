"""GraphML, as the Topology Zoo, NetworkX, igraph, Gephi, OSMnx and yEd write it.

NetworkX's reader gives no line numbers, expands entities, and reorders links.
"""

import re
from xml.etree.ElementTree import Element

from ..draft import Draft
from ..errors import InputError
from .parsing.graph import Graph, check_export
from .parsing.text import File
from .parsing.trees import PLACE, parse_xml


def read_graphml(file: File) -> Draft:
    """Return the network of a GraphML file, which must hold one graph and no hyperedge."""
    root, graph, text = parse_xml(file), Graph(file), file.text
    if from_osmnx := ">OSMnx " in text or 'attr.name="osmid"' in text:
        file.units.length.assume("m", is_certain=True)
    in_degrees = from_osmnx and re.search(r">[^<>]{0,30}epsg:4326", text, re.IGNORECASE)
    axes = {"x": "longitude", "y": "latitude"} if in_degrees else {}
    titles: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    for key in root.iter("key"):
        title = key.get("attr.name", key.get("id", ""))
        title = titles[key.get("id", "")] = axes.get(title, title)
        for owner in (owner for owner in defaults if key.get("for", "all") in (owner, "all")):
            defaults[owner] |= {title: default} if (default := _text(key, "default")) else {}
    for second in root.findall("graph")[1:]:
        raise InputError(f"{second.attrib[PLACE]}: a second graph; keep one in each file")
    for edge in root.iter("hyperedge"):
        raise InputError(f"{edge.attrib[PLACE]}: a hyperedge; replace it with a node and links")
    for node in root.iter("node"):
        shape, label = node.find("data//Geometry"), _text(node, "data//NodeLabel")
        drawn = {} if shape is None else {axis: shape.get(axis, "") for axis in "xy"}
        values = (
            drawn | ({"label": label} if label else {}) | defaults["node"] | _data(node, titles)
        )
        graph.add_node(node.get("id", ""), values, node.attrib[PLACE])
        if "yfiles.foldertype" in node.attrib or node.find("graph") is not None:
            graph.groups.add(node.get("id", ""))
    usual: dict[Element, str] = {}
    for part in root.iter("graph"):
        check_export(file, _data(part, titles))
        usual |= dict.fromkeys(part, str(part.get("edgedefault") == "directed").lower())
    for edge in root.iter("edge"):
        drawn = {"label": label} if (label := _text(edge, "data//EdgeLabel")) else {}
        values = drawn | defaults["edge"] | _data(edge, titles)
        graph.add_link(edge.get("source"), edge.get("target"), values, edge.attrib[PLACE])
    directed = all(e.get("directed", usual.get(e, "")) in ("true", "1") for e in root.iter("edge"))
    return graph.draft(directed=directed or None)


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _data(element: Element, titles: dict[str, str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for child in element.iterfind("data"):
        title, text = titles.get(key := child.get("key", ""), key), (child.text or "").strip()
        if text and values.setdefault(title, text) != text and element.tag == "edge":
            raise InputError(f"{child.attrib[PLACE]}: the edge has two values for {title!r}")
    return values
