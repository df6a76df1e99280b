"""Rocketfuel's maps (Spring et al. 2002), with weights and latencies (Mahajan et al. 2002)."""

import re

from ..directions import merge_directions
from ..draft import Draft, DraftLink
from ..errors import InputError, option
from .parsing.graph import Graph
from .parsing.lines import Lines
from .parsing.text import File

_ROUTER = r"(?:(\d++)\s++@[^>]*->((?:\s*+(?:<\d++>|\{-\d++\}))*+)\s*+|(-\d++)\s++)=.*\sr\d++"


def read_map(file: File) -> Draft:
    """Return the network of a `.cch` file. Routers of other networks have negative ids."""
    lines, graph, outward = Lines(file), Graph(file), list[DraftLink]()
    for line in lines:
        router = lines.match(_ROUTER, line, "a router like `7 @Oslo (1) -> <8> =name r0`")
        graph.add_node(router[1] or router[3], {}, lines.place)
        for other in re.findall(r"-?\d+", router[2] or ""):
            if other.startswith("-"):
                outward.append(DraftLink(router[1], other, place=lines.place))
            else:
                graph.add_link(router[1], other, {}, lines.place)
    draft = graph.draft(directed=True)
    draft.links += outward
    if outward:
        draft.notes.append("the nodes with negative ids are routers of other networks")
    return draft


def kind_of_intra(file: File) -> str | None:
    """Return the format of an `.intra` file. The two look alike, so only the name can tell."""
    line, name = next(file.data_lines(), "")[:300], file.path.name.casefold()
    if not (".intra" in name or (",+" in line and re.fullmatch(r"\D\S*\d \S*\d [\d.]+", line))):
        return None
    if (has_delays := "latenc" in name or "delay" in name) != ("weight" in name):
        return "rocketfuel-latencies" if has_delays else "rocketfuel-weights"
    formats = (option("format", f"rocketfuel-{kind}") for kind in ("weights", "latencies"))
    raise InputError(f"{file.path} could hold weights or latencies; give {' or '.join(formats)}")


def read_intra(file: File) -> Draft:
    """Return the network of a `weights.intra` or `latencies.intra` file."""
    lines, graph = Lines(file), Graph(file)
    title = "delay" if file.format == "rocketfuel-latencies" else "weight"
    file.units.delay.assume("ms", is_certain=True)
    for line in lines:
        a, b, value = lines.match(r"\S+\s+\S+\s+\S+", line, "two routers and a number")[0].split()
        graph.add_ends((a, b), lines.place)
        graph.add_link(a, b, {title: value}, lines.place)
    draft = graph.draft(directed=False)
    listed = len(draft.links)
    if (one_way := merge_directions(draft)) and len(draft.links) < listed:
        raise InputError(
            f"{lines.place}: the file seems cut off, as {len(one_way)} link(s) lack their other "
            f"direction (first at {one_way[0].place}); Rocketfuel lists both"
        )
    return draft
