"""This module checks the numbers of nodes and links with which an edge list may start."""

from pathlib import Path

from ...draft import check_size
from ...errors import InputError
from ..unread import unread
from .table import ENDS, Table


def take_counts(path: Path, table: Table) -> None:
    """Compare a table without a header with its counts, and add the nodes that have no link.

    Counts that look like a link are taken out of the rows, or refused if they may well be one.
    """
    counts = table.counts or _counts_in_first_row(table)
    if not counts:
        return
    rows, names = len(table.rows), table.names
    nodes, links = counts[0], counts[-1]
    if counts[1:] and rows == nodes + links and nodes:
        ids = [row.cells["source"] for row in table.rows[:nodes]]
        if ids == [str(at) for at in range(nodes)]:
            raise unread(path, "Inet")
    if not counts[1:] and links == rows and nodes != len(names):
        table.notes.append(f"the {links} at the top is taken for the number of links")
        return
    is_short = nodes > len(names) and not counts[1:]  # or else a count of links, in a cut file
    if (counts[1:] and rows not in (links, 2 * links)) or is_short or not _fill(names, nodes):
        raise InputError(
            f"{path} starts with the count(s) {' and '.join(map(str, counts))}, but has "
            f"{len(names)} nodes and {rows} rows; the file is cut off, or holds more than links"
        )
    stated = "numbers of nodes and links" if counts[1:] else "number of nodes"
    table.notes.append(f"the file starts with the {stated}, {' and '.join(map(str, counts))}")


def _counts_in_first_row(table: Table) -> tuple[int, ...]:
    (place, first), *rest = table.rows
    a, b = first["source"], first["target"]
    if not rest or not (a + b).isdecimal() or len(a + b) > 18:
        return ()
    names = dict.fromkeys(row.cells[end] for row in rest for end in ENDS)
    ids = _numbers(list(names))
    fits_nodes = int(a) == len(names) or bool(ids and len(ids) < int(a) and max(ids) <= int(a))
    if not fits_nodes:
        return ()
    if int(b) != len(rest):
        is_cut = int(a) == len(names) > 2 and int(b) > max(len(rest), max(ids, default=0) + 1)
        if not is_cut or len(first) > 2:
            return ()
    elif len(first) == 2 and (a == b or b not in names):
        table.rows[:], table.names[:] = rest, names
        starts = {max(at - 1, 0): heading for at, heading in table.headings.items()}
        table.headings.clear()
        table.headings.update(starts)
        return int(a), int(b)
    raise InputError(
        f"{place}: this could be a link, or the numbers of nodes and links; "
        "delete the line, or put the header source,target above it"
    )


def _numbers(names: list[str]) -> list[int]:
    are_plain = all(n.isascii() and n.isdigit() and len(n) < 10 and str(int(n)) == n for n in names)
    return list(map(int, names)) if are_plain else []


def _fill(names: list[str], count: int) -> bool:
    """Add the nodes that are counted and have no link, and return whether that makes the count."""
    ids = _numbers(names)
    if len(names) < count and ids:
        check_size("the count of nodes", count, 0)
        start = min(1, *ids)
        if max(ids) < start + count:
            names += map(str, sorted(set(range(start, start + count)).difference(ids)))
    return len(names) == count
