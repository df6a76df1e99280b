"""This module reads what NetworkX's `write_edgelist` writes by default: `a b {'weight': 2}`."""

import ast
import re
import warnings
from pathlib import Path

from ..draft import Draft
from ..units import Units
from .parsing.lines import Lines, check_rows, first_line
from .parsing.listing import AttributeGraph

_LONGEST_LINE = 10_000
_LINK = re.compile(r"(\([^()]*\)|[^\s,;]+)[\s,;]+(\([^()]*\)|[^\s,;]+)[\s,;]+(\{.*\})")
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")


def is_edge_list(path: Path, head: str) -> bool:
    """Return whether the file's first line ends in a Python dictionary."""
    return bool(re.search(r"[\s,;]\{(?:'.*)?\}$", first_line(head)[:_LONGEST_LINE]))


def read_edge_list(path: Path, text: str, units: Units) -> Draft:
    """Return the network of such a list. Its dictionaries are parsed, and never run."""
    lines, graph = Lines(path, text), AttributeGraph(path, units)
    check_rows(path, text)
    with warnings.catch_warnings(action="ignore"):  # about the syntax of a damaged line
        for line in lines:
            link = _LINK.fullmatch(line) if len(line) <= _LONGEST_LINE else None
            if not link or (attributes := _literal(link[3])) is None:
                raise lines.unexpected(line, "two names without spaces, then {'weight': 2} or {}")
            for end in link[1], link[2]:
                if end not in graph.nodes.labels:
                    graph.add_node(end, {}, lines.place)
            graph.add_link(link[1], link[2], attributes, lines.place)
    return graph.draft(directed=None)


def _literal(text: str) -> dict[str, object] | None:
    try:
        pairs = ast.literal_eval(_NUMPY_SCALAR.sub(r"\1", text)).items()
        return {str(key): str(value) for key, value in pairs if value is not None}
    except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
        return None
