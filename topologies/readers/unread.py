"""The known formats that are not read, and how to convert each.

Their lines could pass for links, or be refused for a reason that misleads.
"""

import re
from pathlib import Path

from ..errors import InputError, option

_AS_TABLE = "under the header source,target,weight"
_BY_NETWORKX = "convert it with NetworkX: write_graphml({}(FILE), 'net.graphml')"
_ADVICE = {
    "Pajek": _BY_NETWORKX.format("read_pajek"),
    "GEXF": _BY_NETWORKX.format("read_gexf"),
    "DIMACS": f"keep the lines that start with a or e, without that letter, {_AS_TABLE}",
    "SteinLib": f"keep the lines that start with E, without that letter, {_AS_TABLE}",
    "Matrix Market": f"delete the line of sizes, and put the entries {_AS_TABLE}",
    "TSPLIB": f"it has points and no links, so list the links {_AS_TABLE}",
    "Inet": f"delete the counts and the line of each node, and put the rest {_AS_TABLE}",
    "Kathará": "list each two devices that share a collision domain, under source,target",
    "netlab": "run `netlab create -p clab`, and name the clab.yml that it writes",
    "GNS3": "list the two nodes of each of its links, under the header source,target",
}
_COMMENTS = r"(?:\s++|(?:[#%]|//).*+)*+"
_STARTS = {
    "Matrix Market": r"\s*+%%?MatrixMarket",
    "Pajek": rf"{_COMMENTS}\*(?:network|vertices)\b",
    "DIMACS": rf"{_COMMENTS}(?:c(?:[ \t].*+)?\n\s*+)*+p [a-z]+ +\d+ +\d+",
    "SteinLib": rf"{_COMMENTS}(?:33D32945|SECTION +(?:Comment|Graph)\b)",
    "TSPLIB": rf"{_COMMENTS}(?:[A-Z_]++ *+:.*+\s++)++(?:NODE_COORD|EDGE_WEIGHT)_SECTION",
    "Kathará": rf"{_COMMENTS}(?:LAB_\w++=|\w++\[\w++\]=)",
    "GEXF": r"(?:<\?.*+\s*+)?<gexf\b",
    "netlab": r"(?ms).*?^(?:provider|module|defaults)[\w.]*+:",
}


def unread(path: Path, kind: str) -> InputError:
    """Return the error for a file of a format that is known and not read."""
    return InputError(f"{path} is in the {kind} format, which is not read; {_ADVICE[kind]}")


def refuse_unread(path: Path, head: str) -> None:
    """Raise an `InputError` if the file starts like one of these formats, after any comments."""
    if re.search(r"^(?:(?:from|import) mininet|topos *= *\{)", head, re.MULTILINE):
        raise InputError(f"{path} is Python code; to run it, use {option('custom', 'FILE')}")
    for kind, start in _STARTS.items():
        if re.match(start, head, re.IGNORECASE):
            raise unread(path, kind)
