"""The output of the BRITE generator (Medina et al. 2001)."""

from ..draft import Draft
from .parsing.graph import Graph
from .parsing.lines import Lines
from .parsing.quantities import number
from .parsing.text import File

_COUNT = r"\s*:?\s*\(\s*([0-9]{1,15})\s*\)\s*:?"
_NO_DELAY = -1


def read_brite(file: File) -> Draft:
    """Return the network, with its delays, capacities and positions."""
    lines, graph, count, directed = Lines(file), Graph(file), None, True
    file.units.delay.assume("ms", is_certain=True)
    while count is None:
        count = lines.expect(f"(?:Topology|Model).*|Nodes{_COUNT}", "`Nodes: ( n )`")[1]
    for node, x, y, *_ in lines.records(int(count), "nodes", "id x y"):
        graph.add_node(node, {"x": x, "y": y}, lines.place)
    count = lines.expect(f"Edges{_COUNT}", "`Edges: ( n )`")[1]
    layout = "id from to length delay bandwidth"
    for _, a, b, _, delay, *rest in lines.records(int(count), "links", layout):
        given = None if number(delay, "delay", lines.place) == _NO_DELAY else delay
        graph.add_link(a, b, {"delay": given, "bw (Mbit/s)": rest[0]}, lines.place)
        directed &= rest[-1] == "D"
    lines.expect_end("links")
    return graph.draft(directed=directed)
