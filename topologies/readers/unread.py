"""The known formats that are not read, and how to convert each."""

import re
from pathlib import Path

from ..errors import InputError, option

_TABLE = "under the header source,target,weight"
_CONVERT = "convert it with NetworkX: write_graphml({}(FILE), 'net.graphml')"
# How a file starts after any comments, and the advice.
_UNREAD = {
    "Pajek": (r"\*(?:network|vertices)\b", _CONVERT.format("read_pajek")),
    "GEXF": (r"(?:<\?.*+\s*+)?<gexf\b", _CONVERT.format("read_gexf")),
    "DIMACS": (r"(?:c\b.*+\s++)*+p [a-z]+ +\d+ +\d", f"put its lines a or e, less that, {_TABLE}"),
    "SteinLib": (r"33D32945|SECTION +(?:Comment|Graph)\b", f"put its lines E, less that, {_TABLE}"),
    "Matrix Market": (r"%%?MatrixMarket", f"put the entries, without the sizes, {_TABLE}"),
    "TSPLIB": (r"(?:[A-Z_]++ *+:.*+\s++)++\w+_SECTION", f"it has no links, so list them {_TABLE}"),
    "Kathará": (r"LAB_\w++=|\w++\[\w++\]=", f"list the devices that share a domain {_TABLE}"),
    "netlab": (r"(?ms:.*?^(?:provider|module|defaults)[\w.]*+:)", "run `netlab create -p clab`"),
    "GNS3": ("(?!)", f"list the two nodes of each of its links {_TABLE}"),
}


def unread(path: Path, kind: str) -> InputError:
    """Return the error for a file of a format that is known and not read."""
    return InputError(f"{path} is in the {kind} format, which is not read; {_UNREAD[kind][1]}")


def refuse_unread(path: Path, head: str) -> None:
    """Raise an `InputError` if the file starts like one of these formats."""
    if re.search(r"^(?:(?:from|import) mininet|topos *= *\{)", head, re.MULTILINE):
        raise InputError(f"{path} is Python code; to run it, use {option('custom', 'FILE')}")
    for kind, (start, _) in _UNREAD.items():
        if re.match(rf"(?i)(?:\s++|(?:#|//|%(?!%?MatrixMarket)).*+)*+(?:{start})", head):
            raise unread(path, kind)
