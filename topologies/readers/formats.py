"""This module chooses the reader by what a file holds. A new format is a module and a line here."""

import re
from collections.abc import Callable
from pathlib import Path

from ..draft import Draft
from ..errors import InputError, option
from . import brite, edge_list, gml, graphml, node_link, repetita, rocketfuel, sndlib
from .csv_links import read_csv_links
from .parsing.header import find_header
from .parsing.text import read_text
from .parsing.xml_elements import elements, root_tag

_HEAD = 2**16
# The first whose test accepts the start of the file reads it. What none accepts is a table.
FORMATS: tuple[tuple[Callable[[Path, str], bool], Callable[[Path, str], Draft]], ...] = (
    (graphml.is_graphml, graphml.read_graphml),
    (sndlib.is_sndlib_xml, sndlib.read_sndlib_xml),
    (sndlib.is_sndlib_native, sndlib.read_sndlib_native),
    (gml.is_gml, gml.read_gml),
    (node_link.is_json, node_link.read_node_link),
    (repetita.is_repetita, repetita.read_repetita),
    (brite.is_brite, brite.read_brite),
    (rocketfuel.is_map, rocketfuel.read_map),
    (rocketfuel.is_intra, rocketfuel.read_intra),
    (edge_list.is_edge_list, edge_list.read_edge_list),
)
# A file with such a name that its format's test refuses is damaged, and must not pass as a table.
_SUFFIXES = {
    ".gml": "GML",
    ".graphml": "GraphML",
    ".json": "node-link JSON",
    ".brite": "BRITE",
    ".cch": "a Rocketfuel map",
}


# Their lines could pass for links, or be refused for a reason that misleads.
_UNREAD = {
    "Pajek": r"\*(?:network|vertices)\b",
    "DOT": r"(?:strict +)?(?:di)?graph\b[^\n{]*\{",
    "DIMACS": r"(?:c(?: .*+)?\n)*+p [a-z]+ \d+ \d+",
}


def read_file(path: Path) -> Draft:
    """Return the network of a file in any known format, which may be compressed with gzip."""
    notes: list[str] = []
    text = read_text(path, notes)
    head = text[:_HEAD]
    reader = next((read for accepts, read in FORMATS if accepts(path, head)), _read_other)
    draft = reader(path, text)
    draft.notes[:0] = notes
    return draft


def _read_other(path: Path, text: str) -> Draft:
    head = text[:_HEAD].lstrip()
    if find_header(text, head.split("\n")):
        return read_csv_links(path, text)
    if re.search(r"^(?:(?:from|import) mininet|topos *= *\{)", head, re.MULTILINE):
        raise InputError(
            f"{path} is Python code; to run it, "
            f"use {option('custom', 'FILE')} and {option('topo', 'NAME')}"
        )
    for name, start in _UNREAD.items():
        if re.match(start, head, re.IGNORECASE):
            raise InputError(f"{path} is a {name} file, which is not read; save it as GraphML")
    if head.startswith("<"):
        if root_tag(head) != "html":
            list(elements(path, text, ()))  # names a cut or a DTD
        raise InputError(
            f"{path} holds <{root_tag(head)}>, which is neither GraphML nor an SNDlib network; "
            "save the network as GraphML"
        )
    kind = _SUFFIXES.get(Path(path.name.casefold().removesuffix(".gz")).suffix)
    if kind and head:
        raise InputError(
            f"{path}, line 1: this does not start like {kind}; the file is damaged or cut off, "
            "or needs another extension"
        )
    return read_csv_links(path, text)
