"""This module reads GML (Himsolt 1997), as the Topology Zoo, NetworkX, igraph and yEd write it.

NetworkX's reader refuses repeated labels, undeclared parallel links and non-ASCII text.
"""

import html
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..draft import Draft, check_size
from ..errors import InputError
from ..units import Units
from .parsing.limits import FREE_VALUES, MAX_NESTING, check_bulk, line_at, too_deep
from .parsing.listing import AttributeGraph

Block = dict[str, object]
_GAP = r"(?:\s++|#[^\n]*+)*+"
# The second kind of string has quotes inside it, and ends with its line.
_STRING = r'"([^"]*+)"(?![^\s\]#])|"([^\n]*)"(?=[ \t]*+\n)'
_ITEM = re.compile(rf'{_GAP}(?:(\]|\Z)|(\w[\w.-]*+){_GAP}(?:(\[)|{_STRING}|([^\s\[\]"]++)))')
_OPENINGS, _CHUNK = ("[", " [", "\t[", "\n"), 2**22
_ENTITY = re.compile(r"&#?\w{1,30};")
_START = re.compile(rf'(?:{_GAP}\w++[ \t]++(?:"[^"]*+"|[\d.]++))*+{_GAP}graph\s*+\[', re.IGNORECASE)


def is_gml(path: Path, head: str) -> bool:
    """Return whether the file opens a `graph [`, after any comments and simple keys."""
    return bool(_START.match(head))


def read_gml(path: Path, text: str, units: Units) -> Draft:
    """Return the network of a GML file, which must hold one graph."""
    _check_counts(str(path), text)
    graph = AttributeGraph(path, units)
    graphs: list[Block] = []
    for kind, block, place in _blocks(path, text):
        if kind == "edge":
            if isinstance(drawn := block.get("labelgraphics"), dict) and "text" in drawn:
                block.setdefault("label", drawn["text"])
            graph.add_link(block.get("source"), block.get("target"), block, place)
        elif kind == "node":
            node, drawn = block.get("id"), block.get("graphics")
            if not isinstance(node, str):
                raise InputError(f"{place}: a node needs one id")
            if isinstance(drawn, dict):
                block = {axis: drawn[axis] for axis in "xy" if axis in drawn} | block
            graph.add_node(node, block, place)
            if block.get("isgroup") == "1":
                graph.groups.add(node)
        elif graphs:
            raise InputError(f"{place}: a second graph; keep one in each file")
        else:
            graphs.append(block)
    directed, multigraph = (
        any(block.get(flag) == "1" for block in graphs) for flag in ("directed", "multigraph")
    )
    return graph.draft(directed=directed if directed or multigraph else None)


def _check_counts(name: str, text: str) -> None:
    """Refuse at a glance what would take long to count while reading."""
    if len(text) > 4 * FREE_VALUES:  # a shorter text is quickly read
        text, words = text.lower(), 0
        for at in range(0, len(text), _CHUNK):
            is_gap = np.frombuffer(text[at : at + _CHUNK].encode(), np.uint8) <= ord(" ")
            words += int(np.count_nonzero(is_gap[:-1] > is_gap[1:]))
        nodes, links = (sum(text.count(k + gap) for gap in _OPENINGS) for k in ("node", "edge"))
        check_size(name, nodes, links)
        check_bulk(name, words // 2, nodes + links)


def _blocks(path: Path, text: str) -> Iterator[tuple[str, Block, str]]:
    """Yield each graph, and its nodes and edges, as they close. A repeated key gives a list."""
    block: Block = {}
    stack: list[tuple[str, Block, int]] = []
    at, line, counted, name = 0, 1, 0, str(path)
    values = records = allowed = 0
    while item := _ITEM.match(text, at):
        at = item.end()
        if (values := values + 1) > allowed:
            allowed = check_bulk(f"{name}, line {line}", values, records)
        closes, key, opens, quoted, loosely_quoted, bare = item.groups()
        value: object
        if opens:
            line, counted = line + text.count("\n", counted, at), at
            stack.append((key.lower(), block, line))
            if len(stack) > MAX_NESTING:
                raise too_deep(f"{name}, line {line}")
            block = {}
            continue
        if key:
            key, value = key.lower(), bare or _unescape(quoted or loosely_quoted or "")
        elif not closes and not stack:
            return
        elif not closes or not stack:
            break
        else:
            value = block
            key, block, opened = stack.pop()
            in_graph = len(stack) == 1 and stack[0][0] == "graph"
            if key in ("node", "edge") if in_graph else key == "graph" and not stack:
                records += 1
                yield key, value, f"{name}, line {opened}"
                continue
        if key not in block:
            block[key] = value
        elif isinstance(earlier := block[key], list):
            earlier.append(value)
        else:
            block[key] = [earlier, value]
    rest = text[item.start() if item else at :].lstrip()
    place = f"{name}, line {line_at(text, min(len(text) - len(rest), len(text) - 1))}"
    if stack and "]" not in rest:
        raise InputError(
            f"{place}: the file is cut off; the {stack[-1][0]} of line {stack[-1][2]} has no ]"
        )
    found = rest[:40].partition("\n")[0]
    raise InputError(f"{place}: {found!r} is not a GML key and value; check quotes and brackets")


def _unescape(text: str) -> str:
    """Replace character entities. A bare & stays, as in "Trinidad & Tobago"."""
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text) if "&" in text else text
