"""GML (Himsolt 1997), as the Topology Zoo, NetworkX, igraph and yEd write it.

NetworkX's reader refuses repeated labels, undeclared parallel links and non-ASCII text.
"""

import html
import re
from collections.abc import Iterator

from ..draft import Draft
from ..errors import InputError
from .parsing.graph import Graph
from .parsing.text import MAX_NESTING, File

Block = dict[str, object]
_GAP = r"(?:\s++|#[^\n]*+)*+"
# The second kind of string has quotes inside it, and ends with its line.
_STRING = r'"([^"]*+)"(?![^\s\]#])|"([^\n]*)"(?=[ \t]*+\n)'
_ITEM = re.compile(rf'{_GAP}(?:(\]|\Z)|(\w[\w.-]*+){_GAP}(?:(\[)|{_STRING}|([^\s\[\]"]++)))')
_ENTITY = re.compile(r"&#?\w{1,30};")


def read_gml(file: File) -> Draft:
    """Return the network of a GML file, which must hold one graph."""
    graph = Graph(file)
    graphs: list[Block] = []
    for kind, block, place in _blocks(file):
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
    flags = {flag for block in graphs for flag, value in block.items() if value == "1"}
    return graph.draft(directed="directed" in flags if flags & {"directed", "multigraph"} else None)


def _blocks(file: File) -> Iterator[tuple[str, Block, str]]:
    """Yield each graph, and its nodes and edges, as they close. A repeated key gives a list."""
    block: Block = {}
    stack: list[tuple[str, Block, int]] = []
    at, line, counted, text = 0, 1, 0, file.text
    while item := _ITEM.match(text, at):
        at = item.end()
        closes, key, opens, quoted, loosely_quoted, bare = item.groups()
        value: object
        if opens:
            line, counted = line + text.count("\n", counted, at), at
            stack.append((key.lower(), block, line))
            if len(stack) > MAX_NESTING:
                raise file.too_deep()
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
                yield key, value, file.place(opened)
                continue
        if isinstance(earlier := block.get(key), list):
            earlier.append(value)
        else:
            block[key] = value if earlier is None else [earlier, value]
    rest = text[item.start() if item else at :].lstrip()
    place = file.place_at(min(len(text) - len(rest), len(text) - 1))
    if stack and "]" not in rest:
        raise InputError(
            f"{place}: the file is cut off; the {stack[-1][0]} of line {stack[-1][2]} has no ]"
        )
    found = rest[:40].partition("\n")[0]
    raise InputError(f"{place}: {found!r} is not a GML key and value; check quotes and brackets")


def _unescape(text: str) -> str:
    """Replace character entities. A bare & stays, as in "Trinidad & Tobago"."""
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text) if "&" in text else text
