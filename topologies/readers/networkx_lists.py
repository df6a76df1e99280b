"""What NetworkX's `write_edgelist` writes by default: `a b {'weight': 2}`."""

import ast
import re
import warnings

from ..draft import Draft
from ..errors import InputError
from .parsing.graph import Graph
from .parsing.lines import Lines
from .parsing.text import File

_LINK = r"(\([^()]*+\)|[^\s,;]++)[\s,;]++(\([^()]*+\)|[^\s,;]++)[\s,;]++(\{.*\})"
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")


def read_list(file: File) -> Draft:
    """Return the network of such a list. Its dictionaries are parsed, and never run."""
    lines, graph, pairs = Lines(file), Graph(file), set[tuple[str, str]]()
    with warnings.catch_warnings(action="ignore"):  # about the syntax of a damaged line
        for line in lines:
            a, b, text = lines.match(_LINK, line, "two names, then {'weight': 2} or {}").groups()
            try:
                given = ast.literal_eval(_NUMPY_SCALAR.sub(r"\1", text)).items()
            except (ValueError, SyntaxError, TypeError, AttributeError, MemoryError):
                raise InputError(f"{lines.place}: {text[:60]} is no plain dictionary") from None
            graph.add_ends((a, b), lines.place)
            graph.add_link(a, b, {str(k): str(v) for k, v in given if v is not None}, lines.place)
            pairs.add((a, b))
    # An undirected graph's edges are written one way round.
    return graph.draft(directed=any(a != b and (b, a) in pairs for a, b in pairs))
