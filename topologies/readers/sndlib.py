"""This module reads SNDlib networks (Orlowski et al. 2010), in the native format and in XML.

A file states a design problem. Its costs are not routing weights, and a link's capacity is only
what is installed already, without the modules that could be bought.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..directions import merge_if_mirrored
from ..draft import Draft, DraftLink
from ..errors import InputError
from ..geography import Point, estimate_from_drawing, locate, looks_geographic
from ..units import Units
from .parsing.fields import point
from .parsing.lines import Lines, first_line
from .parsing.listing import Nodes
from .parsing.rates import CapacityReader, unit_scale
from .parsing.xml_elements import elements, root_tag

_WORD = r"([^\s(),]++)"
_SECTION = re.compile(r"([A-Z_]++)\s*+\(\s*+(\))?")
_NODE = re.compile(rf"{_WORD}(?:\s*+\(\s*+(?:{_WORD}[\s,]++{_WORD}\s*+)?\))?")
_LINK = re.compile(rf"[^\s()]++\s*+\(\s*+{_WORD}\s++{_WORD}\s*+\)([^()]*+)(?:\([^()]*+\))?")
_DEMAND = re.compile(rf"[^\s()]++\s*+\(\s*+{_WORD}\s++{_WORD}\s*+\)\s*+\S++\s++(\S++)(?:\s++\S++)?")
_UNIT = re.compile(r"^\s*+unit\s*+=\s*+(\S++)|<unit>\s*+([^<\s]++)", re.MULTILINE)


class Demand(NamedTuple):
    """This is a demand as the file writes it."""

    source: str
    target: str
    value: str
    place: str


def is_sndlib_native(path: Path, head: str) -> bool:
    """Return whether the file starts with SNDlib's signature, or a META or NODES section."""
    return bool(re.match(r"\?SNDlib|(?:META|NODES)\s*\(", first_line(head)))


def is_sndlib_xml(path: Path, head: str) -> bool:
    """Return whether the file is XML with SNDlib's root element `network`."""
    return root_tag(head) == "network" and ("sndlib" in head or "networkStructure" in head)


def read_sndlib_native(path: Path, text: str, units: Units) -> Draft:
    """Return the network of the sections NODES and LINKS, with delays from the coordinates."""
    lines, nodes, links = Lines(path, text), Nodes(path), []
    points: dict[str, Point | None] = {}
    capacities, scale = CapacityReader(), unit_scale(_unit(text) or "")
    for section, line in _sections(lines, "LINKS"):
        if section == "NODES":
            if not (node := _NODE.fullmatch(line)):
                raise lines.unexpected(line, "a node like `Oslo ( 10.7 59.9 )`")
            nodes.add(node[1], "", lines.place)
            points[node[1]] = point(node[2], node[3], lines.place)
        elif section == "LINKS":
            if not (link := _LINK.fullmatch(line)):
                raise lines.unexpected(line, "a link like `L1 ( Oslo Bergen ) 0 0 0 0 ( )`")
            installed = next(iter(link[3].split()), None)
            capacity = capacities.read(installed, lines.place, "LINKS", scale)
            links.append(DraftLink(link[1], link[2], place=lines.place, capacity=capacity))
    return _draft(nodes, links, points, capacities, is_drawing=False)


def native_demands(path: Path, text: str) -> tuple[list[Demand], str | None]:
    """Return the demands of the section DEMANDS, and the unit if the file names one."""
    lines, demands = Lines(path, text), []
    for section, line in _sections(lines, "DEMANDS"):
        if section == "DEMANDS":
            if not (demand := _DEMAND.fullmatch(line)):
                raise lines.unexpected(line, "a demand like `D1 ( Oslo Bergen ) 1 34 UNLIMITED`")
            demands.append(Demand(demand[1], demand[2], demand[3], lines.place))
    return demands, _unit(text)


def demands_in_xml(path: Path, text: str) -> tuple[list[Demand], str | None]:
    """Return the same for the `demand` elements."""
    demands = []
    for element in elements(path, text, ("node", "link", "demand")):
        if element.tag == "demand":
            a, b, value = (element.text_of(t) or "" for t in ("source", "target", "demandValue"))
            demands.append(Demand(a, b, value, f"{path}, line {element.line}"))
    return demands, _unit(text)


def _unit(text: str) -> str | None:
    match = _UNIT.search(text, 0, 2**13)
    return match and (match[1] or match[2])


def _sections(lines: Lines, needed: str) -> Iterator[tuple[str, str]]:
    section, depth, seen = "", 0, set()
    for raw in lines:
        line = raw.partition("#")[0].rstrip()
        if depth:
            if line != ")" or depth > 1:
                yield section, line
            depth += line.count("(") - line.count(")")
        elif opening := _SECTION.fullmatch(line):
            section, depth = opening[1], 0 if opening[2] else 1
            seen.add(section)
        elif not line.startswith("?"):
            raise lines.unexpected(line, "a section like `NODES (`")
    if depth:
        raise InputError(f"{lines.place}: the file is cut off; its {section} section has no )")
    if needed not in seen:
        raise InputError(f"{lines.place}: no {needed} section; the file is cut off, or has none")


def read_sndlib_xml(path: Path, text: str, units: Units) -> Draft:
    """Return the network of the `node` and `link` elements, with delays from the coordinates."""
    name = str(path)
    nodes, links, is_drawing = Nodes(path), [], False
    points: dict[str, Point | None] = {}
    capacities, scale = CapacityReader(), unit_scale(_unit(text) or "")
    for element in elements(path, text, ("nodes", "node", "link", "demand")):
        place = f"{name}, line {element.line}"
        if element.tag == "nodes":
            is_drawing = element.attributes.get("coordinatesType") == "pixel"
        elif element.tag == "node":
            node = element.attributes.get("id", "").strip()
            nodes.add(node, "", place)
            points[node] = point(element.text_of("x"), element.text_of("y"), place)
        elif element.tag == "link":
            source, target = element.text_of("source"), element.text_of("target")
            module = element.find("preInstalledModule")
            capacity = capacities.read(module and module.text_of("capacity"), place, "link", scale)
            links.append(DraftLink(source or "", target or "", place=place, capacity=capacity))
    return _draft(nodes, links, points, capacities, is_drawing=is_drawing)


def _draft(
    nodes: Nodes,
    links: list[DraftLink],
    points: dict[str, Point | None],
    capacities: CapacityReader,
    *,
    is_drawing: bool,
) -> Draft:
    draft = nodes.draft(links)
    draft.capacity_notes = capacities.notes()
    merge_if_mirrored(draft)
    if bare := sum(link.capacity is None for link in draft.links):
        draft.capacity_notes.append(
            f"{bare} link(s) have no installed capacity; modules that could be bought do not count"
        )
    draft.positions = nodes.by_name(points)
    if not is_drawing and looks_geographic(draft.positions.values()):
        locate(draft, draft.positions)
    else:
        estimate_from_drawing(draft)
    return draft
