"""This module reads REPETITA graphs (Gay, Schaus and Vissicchio 2017)."""

import re
from pathlib import Path

from ..directions import merge_directions
from ..draft import Draft, DraftLink
from ..geography import Point, compare_with_fibre, looks_geographic
from ..units import Units
from .parsing.fields import point
from .parsing.lines import Lines, first_line
from .parsing.listing import Nodes
from .parsing.quantities import measure, number
from .parsing.rates import CapacityReader, unit_scale

_COUNT = r"\s+([0-9]{1,15})"


def is_repetita(path: Path, head: str) -> bool:
    """Return whether the file starts with the line `NODES n`."""
    return bool(re.fullmatch(f"NODES{_COUNT}", first_line(head)))


def read_repetita(path: Path, text: str, units: Units) -> Draft:
    """Return the network of a REPETITA file. The labels of its nodes tell the delays' unit."""
    lines, nodes = Lines(path, text), Nodes(path)
    points: dict[str, Point | None] = {}
    count = int(lines.expect(f"NODES{_COUNT}", "`NODES n`")[1])
    lines.expect(r"label\s+x\s+y", "`label x y`")
    for index, (*label, x, y) in enumerate(lines.records(count, "nodes", "`label x y`", 3)):
        nodes.add(str(index), " ".join(label), lines.place)
        at = point(x, y, lines.place)
        points[str(index)] = at if at != (0, 0) else None
    # The format names no unit. The part of the collection that was made from the Topology Zoo has
    # microseconds, and names like 0_Oslo; the rest has milliseconds.
    from_zoo = all(re.match(r"\d+_", label) for label in nodes.labels.values())
    part = "that come from the Topology Zoo" if from_zoo else "whose labels have no number"
    units.delay.assume("us" if from_zoo else "ms", f"as in the REPETITA files {part}")
    has_fillers = from_zoo and any(points.values())

    links, capacities, layout = [], CapacityReader(), "`label src dest weight bw delay`"
    count = int(lines.expect(f"EDGES{_COUNT}", "`EDGES n`")[1])
    lines.expect(r"label\s+src\s+dest\s+weight\s+bw\s+delay", layout)
    for _, a, b, weight, bw, delay, *_ in lines.records(count, "links", layout, 6):
        place = lines.place
        delay_ms = round(measure(delay, units.delay, place), 12)
        is_filler = has_fillers and not (points.get(a) and points.get(b))
        link = DraftLink(a, b, number(weight, "weight", place), delay_ms, place, is_filler)
        links.append(link._replace(capacity=capacities.read(bw, place, "bw", unit_scale("kbit/s"))))
    lines.expect_end("links")

    draft = nodes.draft(links)
    draft.positions, draft.capacity_notes = nodes.by_name(points), capacities.notes()
    draft.geographic = from_zoo and looks_geographic(draft.positions.values())
    merge_directions(draft)
    if any(link.estimated for link in draft.links):
        draft.notes.append("the file's delays to nodes without a position are placeholders")
    if draft.geographic:
        compare_with_fibre(draft)
    return draft
