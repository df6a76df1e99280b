"""This module reads GraphML, as the Topology Zoo, NetworkX, igraph, Gephi, OSMnx and yEd write it.

NetworkX's reader gives no line numbers, expands entities, and reorders links.
"""

import re
from pathlib import Path

from ..draft import Draft
from ..errors import InputError
from ..units import Units
from .parsing.listing import AttributeGraph, check_format
from .parsing.xml_elements import Element, elements, root_tag


def is_graphml(path: Path, head: str) -> bool:
    """Return whether the file is XML with the root element `graphml`."""
    return root_tag(head) == "graphml"


def read_graphml(path: Path, text: str, units: Units) -> Draft:
    """Return the network of a GraphML file, which must hold one graph and no hyperedge."""
    name = str(path)
    # The graph's own attributes may follow its nodes and links.
    from_osmnx = ">OSMnx " in text or 'attr.name="osmid"' in text
    in_degrees = from_osmnx and re.search(r">[^<>]{0,30}epsg:4326", text, re.IGNORECASE)
    axes = {"x": "longitude", "y": "latitude"} if in_degrees else {}
    if from_osmnx:
        units.length.assume("m", is_certain=True)
    graph = AttributeGraph(path, units)
    titles: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "graph": {}}
    directions, graphs = set(), 0
    for element in elements(path, text, {"key", "hyperedge", *defaults}):
        place, given = f"{name}, line {element.line}", element.attributes
        if element.tag == "key":
            title = given.get("attr.name", given.get("id", ""))
            title = titles[given.get("id", "")] = axes.get(title, title)
            for owner in defaults:
                if given.get("for", "all") in (owner, "all") and element.text_of("default"):
                    defaults[owner][title] = element.text_of("default") or ""
            continue
        if element.tag == "hyperedge":
            raise InputError(f"{place}: a hyperedge; replace it with a node and a link to each end")
        values = defaults[element.tag] | _data(element, titles, place)
        if element.tag == "node":
            graph.add_node(given.get("id", ""), _drawn_by_yed(element) | values, place)
            if "yfiles.foldertype" in given:
                graph.groups.add(given.get("id", ""))
        elif element.tag == "edge":
            if label := element.text_of("EdgeLabel"):
                values.setdefault("label", label)
            directions.add(_is_directed(element))
            graph.add_link(given.get("source"), given.get("target"), values, place)
        elif element.parent and element.parent.tag == "node":
            graph.groups.add(element.parent.attributes.get("id", ""))
        elif element.parent and element.parent.tag == "graphml":
            check_format(path, values)
            if (graphs := graphs + 1) > 1:
                raise InputError(f"{place}: a second graph; keep one in each file")
    return graph.draft(directed=True if directions == {True} else None)


def _data(element: Element, titles: dict[str, str], place: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for child in element.children:
        if child.tag == "data" and (text := child.text):
            key = child.attributes.get("key", "")
            title = titles.get(key, key)
            if values.setdefault(title, text) != text and element.tag == "edge":
                raise InputError(f"{place}: the edge has two values for {title!r}; remove one")
    return values


def _is_directed(edge: Element) -> bool:
    if "directed" in edge.attributes:
        return edge.attributes["directed"] in ("true", "1")
    return edge.parent is not None and edge.parent.attributes.get("edgedefault") == "directed"


def _drawn_by_yed(node: Element) -> dict[str, str]:
    shape, label = node.find("Geometry"), node.text_of("NodeLabel")
    position = {axis: shape.attributes.get(axis, "") for axis in "xy"} if shape else {}
    return position | ({"label": label} if label else {})
