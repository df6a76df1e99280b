"""The network of a Mininet script, or of a `Topo` as `mn --topo` names it."""

import sys
from pathlib import Path

from ..children.process import call, garbled
from ..draft import Draft
from ..errors import InputError, option
from ..units import Units
from .mininet.lab_layout import read_layout
from .parsing.lab import Lab
from .parsing.text import File, read_file

SECONDS = 6


def read_topo(custom: str | None, topo: str | None, units: Units, encoding: str | None) -> Draft:
    """Return the switches and routers. This runs the `custom` file, but starts no network."""
    files = [] if custom is None else [custom] if Path(custom).is_file() else custom.split(",")
    place = custom or option("topo", topo) if topo is None else option("topo", topo)
    sources = {file: read_file(Path(file), encoding).text for file in files}
    arguments = {"sources": sources, "topo": topo, "flag": option("topo"), "place": place}
    found, printed = call(f"{__package__}.mininet.script", arguments, place, SECONDS, files)
    sys.stderr.write(printed)  # standard output may have to hold JSON only
    try:
        lab = Lab(File(Path(found["name"]), "", list(map(str, found["notes"])), units))
        for name, forwards in found["nodes"]:
            lab.add_node(str(name), {"type": "switch" if forwards else "host"}, place)
        for a, b, one, other in found["links"]:
            lab.add_cable(a, b, {"params1": one, "params2": other}, f"{place}, link {a} to {b}")
        draft = lab.network()
        draft.script_layout = read_layout(draft, found["wiring"])
    except InputError:
        raise
    except (TypeError, ValueError, LookupError, AttributeError):
        raise garbled(place) from None
    return draft
