"""This module chooses the reader by what a file holds. A new format is a module and a line here."""

import re
from collections.abc import Callable
from pathlib import Path

from ..draft import Draft
from ..errors import InputError, option
from ..units import Units
from . import (
    as_relationships,
    brite,
    documents,
    dot,
    edge_list,
    gml,
    graphml,
    repetita,
    rocketfuel,
    sndlib,
)
from .csv_links import read_csv_links
from .matrix import read_matrix
from .parsing.header import find_header
from .parsing.limits import check_lines
from .parsing.text import read_text
from .parsing.xml_elements import elements, root_tag
from .unread import refuse_unread, unread

_HEAD = 2**16
# The first whose test accepts the start of the file reads it. What none accepts is a table.
FORMATS: tuple[tuple[Callable[[Path, str], bool], Callable[[Path, str, Units], Draft]], ...] = (
    (graphml.is_graphml, graphml.read_graphml),
    (sndlib.is_sndlib_xml, sndlib.read_sndlib_xml),
    (sndlib.is_sndlib_native, sndlib.read_sndlib_native),
    (gml.is_gml, gml.read_gml),
    (documents.is_json, documents.read_json),
    (dot.is_dot, dot.read_dot),
    (repetita.is_repetita, repetita.read_repetita),
    (brite.is_brite, brite.read_brite),
    (documents.is_yaml, documents.read_yaml),
    (as_relationships.is_as_relationships, as_relationships.read_as_relationships),
    (rocketfuel.is_map, rocketfuel.read_map),
    (rocketfuel.is_intra, rocketfuel.read_intra),
    (edge_list.is_edge_list, edge_list.read_edge_list),
)
# A file with such a name that its format's test refuses is damaged, and must not pass as a table.
_SUFFIXES = {
    ".gml": "GML",
    ".graphml": "GraphML",
    ".json": "node-link JSON",
    ".dot": "DOT",
    ".gv": "DOT",
    ".yml": "YAML",
    ".yaml": "YAML",
    ".brite": "BRITE",
    ".cch": "a Rocketfuel map",
}


def read_file(path: Path, units: Units) -> Draft:
    """Return the network of a file in any known format, which may be compressed with gzip."""
    notes: list[str] = []
    text = read_text(path, notes)
    head = text[:_HEAD]
    reader = next((read for accepts, read in FORMATS if accepts(path, head)), _read_other)
    draft = reader(path, text, units)
    draft.notes[:0] = notes
    return draft


def _read_other(path: Path, text: str, units: Units) -> Draft:
    head = text[:_HEAD].lstrip()
    refuse_unread(path, head)
    if re.search(r"^(?:(?:from|import) mininet|topos *= *\{)", head, re.MULTILINE):
        raise InputError(f"{path} is Python code; to run it, use {option('custom', 'FILE')}")
    if not head.startswith("<"):
        check_lines(path, text)
    if matrix := read_matrix(path, text, text[:_HEAD], units):
        return matrix
    if find_header(text, head.split("\n")):
        return read_csv_links(path, text, units)
    if head.startswith("<"):
        if root_tag(head) == "gexf":
            raise unread(path, "GEXF")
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
    return read_csv_links(path, text, units)
