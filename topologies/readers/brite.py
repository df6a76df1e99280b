"""This module reads the output of the BRITE generator (Medina et al. 2001)."""

import re
from pathlib import Path

from ..directions import merge_directions
from ..draft import Draft, DraftLink
from ..geography import Point
from ..units import Units
from .parsing.fields import point
from .parsing.lines import Lines, first_line
from .parsing.listing import Nodes
from .parsing.quantities import measure, number
from .parsing.rates import CapacityReader

_COUNT = r"\s*:?\s*\(\s*([0-9]{1,15})\s*\)\s*:?"
_NO_DELAY = -1


def is_brite(path: Path, head: str) -> bool:
    """Return whether the file starts with BRITE's line `Topology: ( n Nodes`."""
    return bool(re.match(r"Topology:\s*\(\s*\d+\s*Nodes", first_line(head)))


def read_brite(path: Path, text: str, units: Units) -> Draft:
    """Return the network of a BRITE file, with its delays, capacities and positions."""
    lines, nodes = Lines(path, text), Nodes(path)
    points: dict[str, Point | None] = {}
    count = None
    while count is None:
        count = lines.expect(f"(?:Topology|Model).*|Nodes{_COUNT}", "`Nodes: ( n )`")[1]
    for node, x, y, *_ in lines.records(int(count), "nodes", "`id x y ...`", 3):
        nodes.add(node, "", lines.place)
        points[node] = point(x, y, lines.place)

    units.delay.assume("ms", is_certain=True)
    links, directed, capacities = [], True, CapacityReader()
    count = lines.expect(f"Edges{_COUNT}", "`Edges: ( n )`")[1]
    layout = "`id from to length delay bandwidth ...`"
    for _, a, b, _, delay, *rest in lines.records(int(count), "links", layout, 6):
        is_given = number(delay, "delay", lines.place) != _NO_DELAY
        delay_ms = measure(delay, units.delay, lines.place) if is_given else None
        link = DraftLink(a, b, None, delay_ms, lines.place)
        links.append(link._replace(capacity=capacities.read(rest[0], lines.place, "bandwidth", 1)))
        directed &= rest[-1] == "D"
    lines.expect_end("links")
    draft = nodes.draft(links)
    draft.positions, draft.capacity_notes = nodes.by_name(points), capacities.notes()
    if directed:
        merge_directions(draft)
    return draft
