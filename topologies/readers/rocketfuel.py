"""This module reads Rocketfuel's maps, and the weights and latencies inferred for them.

The sources are Spring et al. (2002) and Mahajan et al. (2002).
"""

import re
from pathlib import Path

from ..directions import merge_directions
from ..draft import Draft, DraftLink, check_size
from ..errors import InputError
from ..units import Units
from .parsing.fields import clean_name
from .parsing.lines import Lines, first_line
from .parsing.listing import Nodes
from .parsing.quantities import measure, number

_ROUTER = re.compile(r"(\d++)\s++@[^>]*->((?:\s*+(?:<\d++>|\{-\d++\}))*+)\s*+=.*\sr\d++")
_EXTERNAL = re.compile(r"(-\d++)\s++=.*\sr\d++")


def is_map(path: Path, head: str) -> bool:
    """Return whether the file starts with a router's line of a `.cch` map."""
    line = first_line(head)
    return bool(re.match(r"\d++\s++@[^>]*\)[^>()]*+>", line) or _EXTERNAL.fullmatch(line))


def is_intra(path: Path, head: str) -> bool:
    """Return whether the file has `.intra` in its name, or routers like `Perth,+Australia4156`."""
    line = first_line(head)
    is_row = re.fullmatch(r"[^\s\d]\S*\d \S*\d [\d.]+", line[:300])
    return bool(is_row and ",+" in line) or ".intra" in path.name.casefold()


def read_map(path: Path, text: str, units: Units) -> Draft:
    """Return the network of a `.cch` file, which lists each router with its neighbours.

    Routers of other networks have negative ids.
    """
    check_size(str(path), text.count("->"), text.count("<"))
    lines, nodes = Lines(path, text), Nodes(path)
    links: list[DraftLink] = []
    outward: list[DraftLink] = []
    for line in lines:
        if not (router := _ROUTER.fullmatch(line) or _EXTERNAL.fullmatch(line)):
            raise lines.unexpected(line, "a router like `7 @Oslo (1) -> <8> =name r0`")
        nodes.add(router[1], "", lines.place)
        for other in re.findall(r"-?\d+", router[2]) if router.re is _ROUTER else ():
            link = DraftLink(router[1], other, place=lines.place)
            (outward if other.startswith("-") else links).append(link)
    for link in outward:
        if link.target not in nodes.labels:
            nodes.add(link.target, "", link.place)
    draft = nodes.draft(links)
    merge_directions(draft)
    draft.links += outward
    if external := sum(node.startswith("-") for node in draft.nodes):
        draft.notes.append(f"{external} node(s) with negative ids are routers of other networks")
    return draft


def read_intra(path: Path, text: str, units: Units) -> Draft:
    """Return the network of a `weights.intra` or `latencies.intra` file.

    The two look alike, and only the name tells them apart.
    """
    name = path.name.casefold()
    has_delays = "latenc" in name or "delay" in name
    units.delay.assume("ms", is_certain=True)
    lines, draft = Lines(path, text), Draft(str(path), [])
    for line in lines:
        if len(words := line.split()) != 3:
            raise lines.unexpected(line, "two routers and a number")
        place = lines.place
        a, b = (clean_name(word, place) for word in words[:2])
        if has_delays:
            link = DraftLink(a, b, None, measure(words[2], units.delay, place), place)
        else:
            link = DraftLink(a, b, number(words[2], "weight", place), None, place)
        draft.links.append(link)
    if not has_delays and "weight" not in name:
        draft.notes.append(
            "the numbers are read as weights; if they are delays, put 'latencies' in the file name"
        )
    listed = len(draft.links)
    if (one_way := merge_directions(draft)) and len(draft.links) < listed:
        raise InputError(
            f"{lines.place}: the file seems cut off, as {len(one_way)} link(s) lack their other "
            f"direction (first at {one_way[0].place}); Rocketfuel lists both"
        )
    return draft
