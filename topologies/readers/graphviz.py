"""Graphviz's own parser of DOT, for a child process: it prints its faults, and has no limits."""

import tempfile
from typing import Any

import pygraphviz
from pygraphviz import graphviz

from ..draft import check_size

_NODE, _EDGE = 1, 2


def read(name: str, text: str) -> dict[str, Any] | None:
    """Return the nodes, edges and clusters of a graph, or None if the parser refuses it."""
    with tempfile.TemporaryFile() as file:
        file.write(text.encode())
        file.seek(0)
        graph = pygraphviz.AGraph()
        try:
            graph.read(file)
        except (pygraphviz.DotError, UnicodeError):
            return None
    handle = graph.handle
    check_size(name, graphviz.agnnodes(handle), graphviz.agnedges(handle))
    of_nodes, of_edges = _attributes(handle, _NODE), _attributes(handle, _EDGE)
    nodes, edges = [], list[object]()
    for node in graph.nodes_iter():
        nodes.append((str(node), _values(node.handle, of_nodes)))
        edges += (
            (str(node), str(edge[1]), _values(edge.handle, of_edges))
            for edge in graph.out_edges_iter(node)
        )
    groups = [group.name for group in graph.subgraphs_iter()]
    clusters = [name for name in groups if name and name.startswith("cluster")]
    return {"directed": graph.directed, "nodes": nodes, "edges": edges, "clusters": clusters}


def _attributes(graph: object, kind: int) -> dict[str, object]:
    found, symbol = dict[str, object](), None
    while True:
        try:
            symbol = graphviz.agnxtattr(graph, kind, symbol)
        except StopIteration:
            return found
        if symbol is None:
            return found
        found[_text(graphviz.agattrname(symbol))] = symbol


def _values(item: object, attributes: dict[str, object]) -> dict[str, str]:
    """Return an item's attributes. PyGraphviz's own view would lack those of `edge [...]`."""
    values = ((title, graphviz.agxget(item, symbol)) for title, symbol in attributes.items())
    return {title: _text(value) for title, value in values if value}


def _text(value: bytes | str) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else value
