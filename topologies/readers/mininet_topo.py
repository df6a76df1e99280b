"""This module reads the network of a Mininet script, or of a `Topo` as `mn --topo` names it."""

import sys
from pathlib import Path

from ..draft import Draft
from ..errors import option
from ..units import Units
from .children.process import call
from .parsing.lab import Lab
from .parsing.text import read_text

SECONDS = 6


def read_topo(custom: str | None, topo: str | None, units: Units) -> Draft:
    """Return the switches and routers. This runs the `custom` file, but starts no network."""
    files = [] if custom is None else [custom] if Path(custom).is_file() else custom.split(",")
    place = custom or option("topo", topo) if topo is None else option("topo", topo)
    arguments = {
        "sources": {file: read_text(Path(file)) for file in files},
        "topo": topo,
        "flag": option("topo"),
        "place": place,
        "seconds": SECONDS,
    }
    found, printed = call("mininet_script", arguments, place, SECONDS)
    sys.stderr.write(printed)  # standard output may have to hold JSON only
    lab = Lab(found["name"], units)
    for node, forwards in found["nodes"]:
        lab.add_node(node, place, forwards=forwards)
    for a, b, one, other in found["links"]:
        lab.add_link(a, b, {"params1": one, "params2": other}, f"{place}, link {a} to {b}")
    lab.notes += found["notes"]
    return lab.draft()
