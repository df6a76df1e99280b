"""The choice of a reader, by a file's signature. A new format is a module and a line here."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..draft import Draft
from ..errors import InputError, option
from ..units import Units
from . import (
    brite,
    documents,
    dot,
    gml,
    graphml,
    networkx_lists,
    repetita,
    rocketfuel,
    sndlib,
    tables,
)
from .matrix import find_matrix, read_matrix
from .parsing.table import find_header
from .parsing.text import MAX_MIB, File, read_file
from .unread import refuse_unread

_HEAD = 2**16
_COMMENTS = r"(?:\s++|[#%].*+)*+"
_XML = r"(?:\s++|<!--(?s:.*?)-->|<(?!!--)[?!][^<>]*+>?|\]>)*+<(?:[\w.-]++:)?"
_GML = rf'(?:{_COMMENTS}\w++[ \t]++(?:"[^"]*+"|[\d.]++))*+{_COMMENTS}(?i:graph)\s*+\['
# Comments and single quotes count, so that the parser gets to name them.
_JSON = r"""(?:\s++|//.*+|#.*+)*+(?:\{\s*+(?:["'}/]|\Z)|\[\s*+(?:[\[\]{]|[-\d."][\w."]*+\s*,))"""
_YAML = rf"(?={_COMMENTS}(?:---|[\w.-]++:\s))(?s:.*?)^(?:topology|nodes|links|edges|switches):\s"
_CCH = rf"{_COMMENTS}(?:\d++\s++@[^>\n]*\)[^>()]*+>|-\d++ ++=.* r\d)"
_NETWORKX = rf"{_COMMENTS}.{{0,2000}}[ \t,;]\{{(?:'.*)?\}}[ \t]*$"
_CAIDA = rf"{_COMMENTS}(?:\d++\|\d++\|0(?:\|.*+)?\n)*+\d++\|\d++\|-1\b"


class Format(NamedTuple):
    """How a format's files are read, how they start, and how large they may be."""

    read: Callable[[File], Draft]
    signature: str = "(?!)"
    mib: int = 16
    suffixes: tuple[str, ...] = ()  # such a file without the signature is damaged, and no table


FORMATS = {
    "graphml": Format(graphml.read_graphml, rf"{_XML}graphml\b", suffixes=(".graphml",)),
    "sndlib-xml": Format(sndlib.read_xml, rf"{_XML}network\b(?s:.*)(?:sndlib|networkStructure)"),
    "sndlib": Format(sndlib.read_native, rf"{_COMMENTS}(?:\?SNDlib|(?:META|NODES)\s*\()"),
    "gml": Format(gml.read_gml, _GML, suffixes=(".gml",)),
    "json": Format(documents.read_json, _JSON, suffixes=(".json",)),
    "dot": Format(dot.read_dot, dot.SIGNATURE, suffixes=(".dot", ".gv")),
    "repetita": Format(repetita.read_repetita, rf"{_COMMENTS}(?:NODES|DEMANDS)[ \t]+\d+\s*$"),
    "brite": Format(brite.read_brite, rf"{_COMMENTS}Topology:\s*\(\s*\d", suffixes=(".brite",)),
    "yaml": Format(documents.read_yaml, _YAML, 2, (".yml", ".yaml")),
    "caida": Format(tables.read_as_relationships, _CAIDA, MAX_MIB),
    "rocketfuel-map": Format(rocketfuel.read_map, _CCH, suffixes=(".cch",)),
    "rocketfuel-weights": Format(rocketfuel.read_intra),
    "rocketfuel-latencies": Format(rocketfuel.read_intra),
    "networkx": Format(networkx_lists.read_list, _NETWORKX, 5),
    **dict.fromkeys(tables.FORMATS, Format(tables.read_links, mib=MAX_MIB)),
    "matrix": Format(read_matrix, mib=MAX_MIB),
}


def read_topology(
    path: Path, units: Units, format: str | None, columns: str | None, encoding: str | None
) -> Draft:
    """Return the network of a file, which may be compressed with gzip."""
    file = read_file(path, encoding)
    file.units, file.format, file.takes_options = units, format, True
    file.columns = [title.strip() for title in columns.split(",")] if columns else []
    if (name := format_of(file)) is None:
        return _read_unsigned(file)
    if columns and name not in tables.FORMATS:
        raise InputError(f"{path} is in the format {name}; {option('columns')} is for tables")
    try:
        return FORMATS[name].read(file)
    except RecursionError:
        raise file.too_deep() from None


def format_of(file: File) -> str | None:
    """Return the format that the user or a signature names. Refuse a file too large for it."""
    head = file.text[:_HEAD]
    signed = (name for name, known in FORMATS.items() if re.match(known.signature, head, re.M))
    file.format = file.format or next(signed, None) or rocketfuel.kind_of_intra(file)
    if file.format and len(file.text) > (mib := FORMATS[file.format].mib) * 2**20:
        raise InputError(f"{file.path} is too large; the limit for {file.format} is {mib} MiB")
    return file.format


def _read_unsigned(file: File) -> Draft:
    if file.columns or find_header(file):
        return tables.read_links(file)
    head, path = file.text[:_HEAD].lstrip(), file.path
    refuse_unread(path, head)
    if root := re.match(rf"{_XML}([\w.-]++)", head):
        raise InputError(f"{path} holds <{root[1]}>, which is neither GraphML nor SNDlib's XML")
    suffix = Path(path.name.casefold().removesuffix(".gz")).suffix
    for name in (name for name, known in FORMATS.items() if head and suffix in known.suffixes):
        raise InputError(f"{path} does not start like {name}; mend it, or give {option('format')}")
    matrix = find_matrix(file)
    return read_matrix(file, matrix) if matrix and matrix.is_certain() else tables.read_links(file)
