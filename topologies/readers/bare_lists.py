"""What else than links the rows of a table without a header could be."""

import re
from collections import Counter

from ..draft import check_size
from ..errors import InputError, option
from .parsing.rows import Row, filled
from .parsing.table import Table
from .unread import unread


def take_counts(table: Table) -> list[str]:
    """Take the numbers of nodes and links off the top, and return the nodes that no link names."""
    file, rows, counts = table.file, table.rows, list[int]()
    while rows[1:] and len(counts) < 2:
        numbers = _numbers(" ".join(rows[0].cells).split())
        is_said = file.format == "counted" and not counts
        if not numbers or not (
            is_said or len(numbers) < len(table.titles) or _must_be_counts(table)
        ):
            break
        counts += numbers
        del rows[0]
    names = {cell for row in rows for cell in row.cells[:2]} if counts else set()
    if not counts or (counts == [len(rows)] and len(names) != len(rows)):
        return []
    nodes, links, ids = counts[0], counts[1:], _numbers(list(names))
    if links == [len(rows) - nodes] and [r.cells[0] for r in rows[:nodes]] == [
        *map(str, range(nodes))
    ]:
        raise unread(file.path, "Inet")
    check_size(str(file.path), nodes, 0)
    start, is_short = min([1, *ids]), bool(links and ids) and len(names) < nodes
    spare = sorted({*range(start, start + nodes)} - {*ids}) if is_short else []
    if len(names) + len(spare) != nodes or any(len(rows) not in (n, 2 * n) for n in links):
        raise InputError(
            f"{file.path} starts with the count(s) {' and '.join(map(str, counts))}, but has "
            f"{len(names)} nodes and {len(rows)} rows; it is cut off, or holds more than links"
        )
    file.notes.append(f"the file starts with the count(s) {' and '.join(map(str, counts))}")
    return list(map(str, spare))


def _numbers(cells: list[str]) -> list[int]:
    return list(map(int, cells)) if all(re.fullmatch("0|[1-9][0-9]{0,8}", c) for c in cells) else []


def _could_be_counts(rows: list[Row]) -> bool:
    """Return whether the first row starts with the numbers of the other rows' nodes and links."""
    first = _numbers(rows[0].cells[:2])
    if len(first) < 2 or first[1] < len(rows) - 1:
        return False
    names = {cell for row in rows[1:] for cell in row.cells[:2]}
    ids = _numbers(list(names)) or [0]
    if first[1] == len(rows) - 1:
        return first[0] == len(names) or len(names) < first[0] >= max(ids) > 0
    return first[0] == len(names) > 2 and first[1] > max(ids) + 1  # as in a file that is cut off


def _must_be_counts(table: Table) -> bool:
    """Return whether it could be counts, and as a link would lead nowhere."""
    (_, (a, b, *more), _), *others = table.rows
    if table.file.format or more or not _could_be_counts(table.rows):
        return False
    return a == b or not any(b in row.cells for row in others)


def refuse_other_readings(table: Table) -> None:
    """Raise an `InputError` that names another reading of the rows, if they allow one."""
    if found := _other_reading(table.rows):
        raise InputError(
            f"{table.file.place(found[0].line)}: this could be a link, or {found[1]}; "
            f"if all rows are links, give {option('format', 'edges')}"
        )


def _other_reading(rows: list[Row]) -> tuple[Row, str] | None:
    sources, targets = ({row.cells[end] for row in rows} for end in (0, 1))
    uses = Counter(cell for row in rows for cell in row.cells[:2])
    first, thirds = rows[0], {cell for row in rows for cell in row.cells[2:3]}
    if _could_be_counts(rows):
        return first, f"the numbers of nodes and links ({option('format', 'counted')})"
    if (
        rows[1:]
        and not thirds
        and all(uses[c] == 1 for c in first.cells)
        and not _numbers(first.cells)
    ):
        return first, f"a header that does not say source and target ({option('columns')})"
    if sources.isdisjoint(targets) and not thirds.isdisjoint(uses):
        return first, f"a record whose ends are in other columns ({option('columns')})"
    lists = [filled(row.cells) for row in rows] if len(sources) == len(rows) > 2 and thirds else []
    if lists and all(len({*cells}) == len(cells) and sources >= {*cells} for cells in lists):
        return first, "a node and its neighbours"
    # A section of nodes names each once, beside a value that is no node. Hosts are numbered.
    valued = [row for row in rows if row.cells[1] not in sources]
    is_section = len({row.cells[0] for row in valued}) == len(valued) == len(sources) > 2
    if is_section and not all(re.fullmatch(r"[^\W\d]+.?\d+", row.cells[1]) for row in valued):
        return valued[0], "the start of a section of nodes, each with a value"
    block, blocks = 0, dict[tuple[str, ...], int]()
    for row in rows:
        block += row.gap is not None
        if (
            row.cells[0] == row.cells[1]
            and uses[row.cells[0]] == 2
            and not row.cells[0].strip("0-")
        ):
            return row, "a mark of the end"
        if blocks.setdefault((row.cells[0], row.cells[1]), block) != block:
            return row, "a row of a second table, such as a demand"
    return None
