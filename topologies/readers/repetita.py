"""REPETITA's graphs and demands (Gay, Schaus and Vissicchio 2017)."""

import re
from collections.abc import Iterator, Sequence

from ..draft import Draft
from ..errors import InputError
from ..geography import compare_with_fibre, looks_geographic
from .parsing.graph import Graph, point
from .parsing.lines import Lines
from .parsing.text import File


def read_repetita(file: File) -> Draft:
    """Return the network. The labels of its nodes tell the delays' unit."""
    lines, graph, placed = Lines(file), Graph(file), set[str]()
    for index, (*label, x, y) in enumerate(_section(lines, "nodes", "label x y")):
        at = {"x": x, "y": y} if any(point(x, y, lines.place) or ()) else {}
        graph.add_node(str(index), {"label": " ".join(label), **at}, lines.place)
        placed.update([str(index)] if at else [])
    # The format names no unit. The part of the collection that was made from the Topology Zoo has
    # microseconds, and names like 0_Oslo; the rest has milliseconds.
    from_zoo = all(re.match(r"\d+_", label) for label in graph.labels.values())
    part = "that come from the Topology Zoo" if from_zoo else "whose labels have no number"
    file.units.delay.assume("us" if from_zoo else "ms", f"as in the REPETITA files {part}")
    edges = _section(lines, "edges", "label src dest weight bw delay")
    for _, a, b, weight, bw, delay, *_ in edges:
        is_filler = from_zoo and bool(placed) and not placed >= {a, b}
        values = {"weight": weight, "bw (kbit/s)": bw, "delay": delay, "delay_estimated": is_filler}
        graph.add_link(a, b, values, lines.place)
    lines.expect_end("links")
    links = graph.links.links
    links[:] = (link._replace(delay_ms=round(link.delay_ms or 0, 12)) for link in links)
    draft = graph.draft(directed=True)
    draft.geographic = from_zoo and looks_geographic(draft.positions.values())
    if any(link.estimated for link in draft.links):
        draft.notes.append("the file's delays to nodes without a position are placeholders")
    if draft.geographic:
        compare_with_fibre(draft)
    return draft


def demands(file: File, names: Sequence[str]) -> Iterator[tuple[str, str, str, str, str]]:
    """Yield the source, target, value, unit and place of each demand between these nodes."""
    lines, name_of = Lines(file), {str(at): name for at, name in enumerate(names)}
    for _, a, b, value, *_ in _section(lines, "demands", "label src dest bw"):
        for unknown in {a, b} - name_of.keys():
            raise InputError(f"{lines.place}: no node number {unknown[:20]}; they count from 0")
        yield name_of[a], name_of[b], value, "kbit/s", lines.place
    lines.expect_end("demands")
    file.notes.append("REPETITA's demands are in kbit/s, and number the nodes in their order")


def _section(lines: Lines, kind: str, layout: str) -> Iterator[list[str]]:
    count = int(lines.expect(rf"{kind}\s+([0-9]{{1,15}})", f"`{kind.upper()} n`")[1])
    lines.expect(layout.replace(" ", r"\s+"), f"`{layout}`")
    return lines.records(count, kind, layout)
