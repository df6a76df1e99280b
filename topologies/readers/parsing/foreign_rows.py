"""This module refuses a table of links in which some rows seem to be nodes, demands or titles.

Such rows have the same form as links, so only their headings and the graph that they would make
give them away.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from ...errors import InputError
from .fields import field_of
from .header import NUMBER
from .sections import NODE_TITLE, names_demands, names_links, names_nodes
from .table import Row, Table

_VALUE = re.compile(
    rf"(?P<whole>\d+)|(?P<number>{NUMBER.pattern})"
    r"|(?P<address>[\d.]+[/:]\d+|(?:[\da-f]*+:){2,}[\da-f/]*)"
    "|(?P<state>up|down|on|off|true|false|yes|no|router|switch|host)",
    re.IGNORECASE,
)
_COUNT_WORD = re.compile(r"(?:n|m|nodes|vertices|links|edges|arcs)[:=]?", re.IGNORECASE)
_KEYWORDS = frozenset({"n", "v", "e", "E", "l", "node", "vertex", "link", "edge", "arc"})
_NUMBERED = re.compile(r"(\D+)\d+")


def refuse_foreign_rows(table: Table) -> None:
    """Raise an `InputError` that says what a row seems to be, if that is not a link.

    Where the rows stand in several blocks and nothing speaks against them, the table gets a note.
    """
    rows = table.rows
    if not rows or "source_index" in table.scales:  # an export, which says what each row is
        return
    sources = [row.cells["source"] for row in rows]
    targets = [row.cells["target"] for row in rows]
    uses = Counter(sources + targets)
    blocks = [range(*ends) for ends in pairwise([*table.headings, len(rows)])]
    _refuse_titles(table, sources, targets, uses)
    for block in blocks:
        heading, place = table.headings[block.start], rows[block.start].place
        if names_demands(heading):
            raise _seems(place, "demands, by the heading above", "the heading")
        if blocks[1:] and names_nodes(heading) and _lists_nodes(block, sources, targets, uses):
            raise _seems(place, "a section of nodes, by the heading above", "the heading")
    start = _node_section(table, sources, targets)
    if start is not None and not names_links(table.headings.get(start, "")):
        raise _seems(rows[start].place, "a section of nodes, each with a value", _remedy(table))
    if not table.has_header:
        _refuse_other_lists(rows, sources, targets)
    long = [block for block in blocks if len(block) > 1]
    if long[1:]:
        _refuse_second_values(table, blocks, sources, targets)
        table.notes.append(
            f"the rows stand in {len(blocks)} blocks, and all are read as links "
            f"(the second starts at {rows[blocks[1].start].place})"
        )


def _seems(place: str, what: str, remedy: str) -> InputError:
    fix = f"delete {remedy}" if remedy else "put them among the others, under source,target"
    return InputError(
        f"{place}: the rows from here seem to be {what}; delete them, or if they are links, {fix}"
    )


def _remedy(table: Table) -> str:
    return "the gap that sets them apart" if table.has_header and len(table.headings) > 1 else ""


def _refuse_titles(
    table: Table, sources: list[str], targets: list[str], uses: Counter[str]
) -> None:
    """Refuse a row such as `name,status`, `nodes 5` or a closing `0 0 0`."""
    words = [name for name in uses if not name.isdigit()]
    for at, (a, b) in enumerate(zip(sources, targets, strict=True)):
        if a == b and uses[a] == 2 and (not a.strip("-") or (a == "0" and at + 1 == len(sources))):
            raise InputError(
                f"{table.rows[at].place}: this row seems to be a filler or to mark the end, "
                f"and would make {a!r} a node; delete it"
            )
        if uses[a] > 1 or a[-1].isdigit():
            continue
        is_header = uses[b] == 1 and (NODE_TITLE.fullmatch(a) or (_is_end(a) and _is_end(b)))
        is_count = b.isdigit() and len(words) <= 2 < len(uses) and _COUNT_WORD.fullmatch(a)
        if (at and is_header) or is_count:
            raise InputError(
                f"{table.rows[at].place}: {a!r} and {b!r} seem to be a title, not a link; "
                "keep the links in one table, and in a file of their own"
            )


def _is_end(name: str) -> bool:
    field = field_of(name)
    return field is not None and field.name in ("source", "target") and not field.is_doubtful


def _lists_nodes(block: range, sources: list[str], targets: list[str], uses: Counter[str]) -> bool:
    """Return whether a block names each node once, and links none of them to a node elsewhere."""
    own, values = (names[block.start : block.stop] for names in (sources, targets))
    inside = Counter(values)
    is_apart = all(uses[name] == count for name, count in inside.items())
    return len(set(own)) == len(own) and (is_apart or all(map(_VALUE.fullmatch, inside)))


def _node_section(table: Table, sources: list[str], targets: list[str]) -> int | None:
    """Return the first of some adjacent rows that give nodes a value, where no heading says so."""
    nodes = set(sources)
    odd = [at for at, name in enumerate(targets) if name not in nodes]
    # Where all sources are words, say, a number or a state is no node.
    kinds = set(map(_kind, nodes))
    if kinds != {"whole"} or _are_leaves([targets[at] for at in odd], nodes):
        kinds.add(None)
    valued = [at for at in odd if _kind(targets[at]) not in kinds]
    starts = [*table.headings, len(sources)]
    if valued and len(valued) < len(sources) and _name_each_once(valued, sources):
        is_block = valued[0] in starts and len(starts) > 2
        if is_block or len(valued) >= (max(2, len(nodes)) if table.has_header else 2):
            return valued[0]
    # A section that lists every node leaves only its own values that are never a source.
    if not 2 < len(nodes) < len(sources) or 2 * len(odd) < len(nodes):
        return None
    if not _name_each_once(odd, sources) or _are_leaves([targets[at] for at in odd], nodes):
        return None
    for start, end in pairwise(starts):
        if start <= odd[0] and odd[-1] < end == start + len(nodes):
            return start
    is_announced = names_nodes(table.headings.get(odd[0], ""))
    if is_announced or (kinds <= {None, "whole"} and "whole" in kinds and len(odd) == len(nodes)):
        return odd[0]
    if len(odd) == len(nodes) and not table.has_header:
        table.notes.append(
            f"{len(odd)} rows from {table.rows[odd[0]].place} name every node once, as a section "
            "of nodes would, and are read as links"
        )
    return None


def _kind(name: str) -> str | None:
    match = _VALUE.fullmatch(name)
    return match.lastgroup if match else None


def _name_each_once(rows: list[int], sources: list[str]) -> bool:
    span = sources[rows[0] : rows[-1] + 1]
    return len(set(span)) == len(span)


def _are_leaves(names: Sequence[str], nodes: set[str]) -> bool:
    """Return whether names are numbered like hosts, or go on where the nodes' numbers end."""
    everything = nodes.union(names)
    if all(name.isdecimal() and len(name) < 10 for name in everything):
        numbers = list(map(int, everything))
        return max(numbers) - min(numbers) < len(numbers)
    stems = {match and match[1] for match in map(_NUMBERED.fullmatch, names)}
    return len(stems) == 1 and None not in stems


def _refuse_other_lists(rows: list[Row], sources: list[str], targets: list[str]) -> None:
    """Refuse rows without a header that are, all of them, something other than `a b 10`."""
    thirds = [row.cells.get("weight") for row in rows]
    nodes, what = set(sources), ""
    if any(not re.search(r"\w", name) for name in {*targets}) or all(
        a.endswith(":") for a in nodes
    ):
        what = "links or neighbours with a sign between the names"
    elif nodes <= _KEYWORDS and set(targets).intersection(thirds):
        what = f"records that start with a keyword such as {sources[0]!r}"
    elif len(nodes) == len(rows) > 2 and _are_neighbours(sources, targets, thirds):
        what = "an adjacency list, with each node's neighbours"
    elif len(nodes) == len(rows) > 1 + sources[0].isdigit() and _are_values(targets, nodes):
        what = "nodes, each with a value"
    elif len(nodes) > 3 and len(rows) == len(nodes) * (len(nodes) - 1):
        given = dict(zip(zip(sources, targets, strict=True), thirds, strict=True))
        if 2 * sum(given.get((b, a), value) != value for (a, b), value in given.items()) > len(
            rows
        ):
            what = "demands, since they give every pair a value of its own for each direction"
    if what:
        raise InputError(
            f"{rows[0].place}: the rows seem to be {what}; "
            "list a link on each row, under the header source,target"
        )


def _are_neighbours(sources: list[str], targets: list[str], thirds: list[str | None]) -> bool:
    lists = {a: {b, c} - {None} for a, b, c in zip(sources, targets, thirds, strict=True)}
    is_mutual = all(a in lists.get(b or "", ()) for a in lists for b in lists[a])
    is_ragged = None in thirds and set(filter(None, thirds)) <= {*sources, *targets}
    return any(thirds) and (is_mutual or is_ragged)


def _are_values(targets: list[str], nodes: set[str]) -> bool:
    are_apart = 2 * sum(b in nodes for b in targets) < len(targets) and len({*targets} - nodes) > 1
    return are_apart and all(map(_VALUE.fullmatch, targets)) and not _are_leaves(targets, nodes)


def _refuse_second_values(
    table: Table, blocks: list[range], sources: list[str], targets: list[str]
) -> None:
    """Refuse a block that gives other values to the pairs of an earlier one, as demands would."""
    pairs = set(zip(sources, targets, strict=True))
    is_directed = all((b, a) in pairs for a, b in pairs)
    seen: dict[tuple[str, ...], tuple[range, tuple[str | None, ...]]] = {}
    for block in blocks:
        for at in block:
            pair, cells = (sources[at], targets[at]), table.rows[at].cells
            values = tuple(map(cells.get, ("weight", "delay_ms", "length_km", "rate")))
            first, before = seen.setdefault(
                pair if is_directed else tuple(sorted(pair)), (block, values)
            )
            is_named = all(names_links(table.headings[b.start]) for b in (first, block) if b.start)
            if first is not block and values != before and "key" not in cells and not is_named:
                raise _seems(
                    table.rows[block.start].place,
                    f"demands or a second table, since they name {pair[0]!r} and {pair[1]!r} again",
                    "the gap above them",
                )
