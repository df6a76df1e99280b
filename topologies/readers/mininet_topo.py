"""The network of a Mininet script, or of a `Topo` as `mn --topo` names it."""

import sys
from pathlib import Path

from ..children.process import call, garbled
from ..draft import Draft
from ..errors import option
from ..units import Units
from .parsing.lab import Lab
from .parsing.text import read_file

SECONDS = 6


def read_topo(custom: str | None, topo: str | None, units: Units, encoding: str | None) -> Draft:
    """Return the switches and routers. This runs the `custom` file, but starts no network."""
    files = [] if custom is None else [custom] if Path(custom).is_file() else custom.split(",")
    place = custom or option("topo", topo) if topo is None else option("topo", topo)
    sources = {file: read_file(Path(file), encoding).text for file in files}
    arguments = {"sources": sources, "topo": topo, "flag": option("topo"), "place": place}
    found, printed = call(f"{__package__}.mininet.script", arguments, place, SECONDS, files)
    sys.stderr.write(printed)  # standard output may have to hold JSON only
    match found:
        case {"name": str(name), "nodes": list(nodes), "links": list(links), "notes": list(notes)}:
            lab = Lab(name, units)
        case _:
            raise garbled(place)
    for node in nodes:
        match node:
            case [str(name), bool(forwards)]:
                lab.add_node(name, place, forwards=forwards)
            case _:
                raise garbled(place)
    for link in links:
        match link:
            case [str(a), str(b), dict(one), dict(other)]:
                lab.add_link(a, b, {"params1": one, "params2": other}, f"{place}, link {a} to {b}")
            case _:
                raise garbled(place)
    lab.notes += map(str, notes)
    return lab.draft()
