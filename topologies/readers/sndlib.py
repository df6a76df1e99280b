"""SNDlib's networks and demands (Orlowski et al. 2010), in the native format and in XML.

A file states a design problem. Its costs are not routing weights, and a link's capacity is only
what is installed already, without the modules that could be bought.
"""

import re
from collections.abc import Iterator

from ..draft import Draft
from ..errors import InputError
from ..geography import estimate_from_drawing, locate, looks_geographic
from .parsing.fields import ENDS
from .parsing.graph import Graph
from .parsing.lines import Lines
from .parsing.text import File
from .parsing.trees import PLACE, parse_xml

_WORD = r"([^\s(),]++)"
_NODE = rf"{_WORD}(?:\s*+\(\s*+(?:{_WORD}[\s,]++{_WORD}\s*+)?\))?"
_ENDS = rf"[^\s()]++\s*+\(\s*+{_WORD}\s++{_WORD}\s*+\)\s*+"
_LINK = rf"{_ENDS}([^\s()]*+)[^()]*+(?:\([^()]*+\))?"
_DEMAND = rf"{_ENDS}\S++\s++(\S++)(?:\s++\S++)?"
_UNIT = re.compile(r"^\s*+unit\s*+=\s*+(\S++)|<unit>\s*+([^<\s]++)", re.MULTILINE)


def read_native(file: File) -> Draft:
    """Return the network of the sections NODES and LINKS, with delays from the coordinates."""
    lines, graph, unit = Lines(file), Graph(file), _unit(file)
    for section, line in _sections(lines, "LINKS"):
        if section == "NODES":
            node, x, y = lines.match(_NODE, line, "a node like `Oslo ( 10.7 59.9 )`").groups()
            graph.add_node(node, {"x": x, "y": y}, lines.place)
        elif section == "LINKS":
            a, b, rate = lines.match(_LINK, line, "a link like `L1 ( a b ) 0 0 0 0 ( )`").groups()
            graph.add_link(a, b, {"capacity": rate, "unit": unit}, lines.place)
    return _draft(graph, is_drawing=False)


def read_xml(file: File) -> Draft:
    """Return the network of the `node` and `link` elements, with delays from the coordinates."""
    root, graph, unit = parse_xml(file), Graph(file), _unit(file)
    for node in root.iter("node"):
        at = {axis: node.findtext(f".//{axis}") for axis in "xy"}
        graph.add_node(node.get("id", "").strip(), at, node.attrib[PLACE])
    for link in root.iter("link"):
        a, b = (link.findtext(end, "").strip() for end in ENDS)
        rate = link.findtext("preInstalledModule/capacity")
        graph.add_link(a, b, {"capacity": rate, "unit": unit}, link.attrib[PLACE])
    return _draft(graph, is_drawing=root.find(".//nodes[@coordinatesType='pixel']") is not None)


def demands(file: File) -> Iterator[tuple[str, str, str, str, str]]:
    """Yield the source, target, value, unit and place of each demand."""
    unit = _unit(file)
    if file.format == "sndlib-xml":
        for demand in parse_xml(file).iter("demand"):
            a, b, value = (demand.findtext(tag, "").strip() for tag in (*ENDS, "demandValue"))
            yield a, b, value, unit, demand.attrib[PLACE]
        return
    for section, line in _sections(lines := Lines(file), "DEMANDS"):
        if section == "DEMANDS":
            a, b, value = lines.match(_DEMAND, line, "a demand like `D1 ( a b ) 1 34 5`").groups()
            yield a, b, value, unit, lines.place


def _unit(file: File) -> str:
    match = _UNIT.search(file.text, 0, 2**13)
    return match[1] or match[2] if match else ""


def _sections(lines: Lines, needed: str) -> Iterator[tuple[str, str]]:
    section, depth, seen = "", 0, set()
    for raw in lines:
        line = raw.partition("#")[0].rstrip()
        if depth:
            if line != ")" or depth > 1:
                yield section, line
            depth += line.count("(") - line.count(")")
        elif not line.startswith("?"):
            opening = lines.match(r"([A-Z_]++)\s*+\(\s*+(\))?", line, "a section like `NODES (`")
            section, depth = opening[1], 0 if opening[2] else 1
            seen.add(section)
    if depth:
        raise InputError(f"{lines.place}: the file is cut off; its {section} section has no )")
    if needed not in seen:
        raise InputError(f"{lines.place}: no {needed} section; the file is cut off, or has none")


def _draft(graph: Graph, *, is_drawing: bool) -> Draft:
    draft = graph.draft(directed=None)
    if bare := sum(link.capacity is None for link in draft.links):
        draft.capacity_notes.append(
            f"{bare} link(s) have no installed capacity; modules that could be bought do not count"
        )
    if not is_drawing and looks_geographic(draft.positions.values()):
        locate(draft, draft.positions)
    else:
        estimate_from_drawing(draft)
    return draft
