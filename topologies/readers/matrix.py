"""This module reads adjacency matrices, with the nodes' names along either edge, both, or none."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..directions import merge_directions
from ..draft import Draft
from ..errors import InputError
from ..spreadsheets import unescape_formula
from ..units import Units
from .parsing.fields import Field, LinkReader, clean_name, field_of, quoted
from .parsing.header import find_header, split
from .parsing.lines import each_line
from .parsing.quantities import marks_of
from .parsing.sections import names_demands

MAX_ROWS = 2000
_MOST_TITLES = 3
_NO_LINK = re.compile(
    r"|[-+]?0*[.,]?0+(?:e[-+]?\d+)?|-1(?:[.,]0*)?|-+|inf|infinity|∞|nan?|n/a|x|none|null"
)
_VALUE = re.compile(r"[-+]?[.,]?\d[\d.,]*(?:e[-+]?\d+)? ?(?P<unit>[mnu\N{MICRO SIGN}]?s)?")
_PLAIN = re.compile(r"\d+\.?\d*(?:[eE][-+]?\d\d?)?")
_INSTEAD = "list a link on each row, under source,target"

_Row = tuple[str, list[str]]


class _Matrix(NamedTuple):
    names: list[str]
    rows: list[_Row]
    """Each row has its place, and a cell for each name in their order."""
    corner: str = ""


def read_matrix(path: Path, text: str, head: str, units: Units) -> Draft | None:
    """Return the network of a matrix, or None if the file is no matrix.

    Once a file is seen to be a matrix, it is read or refused, and never passes as a table.
    """
    top = [line for _, line in itertools.islice(_lines(path, head), _MOST_TITLES + 3)]
    has_header = find_header(head, top) is not None
    for skipped, delimiter in itertools.product(range(_MOST_TITLES + 1), ",;\t| "):
        first = [split(line, delimiter) for line in top[skipped : skipped + 2]]
        if len(first) < 2 or not any(first[0]) or (width := len(first[1])) < 3:
            continue
        titles = [line.strip() for line in top[:skipped]]
        if any(len(_filled(split(line, delimiter))) >= max(width - 1, 3) for line in titles):
            continue
        has_values = all(map(_is_entry, first[1][1:]))
        if width > MAX_ROWS + 2:
            if has_values:
                raise _too_large(path)
            continue
        lines = itertools.islice(_lines(path, text), skipped, skipped + width + 2)
        rows = [(place, split(line, delimiter)) for place, line in lines]
        if has_values and (matrix := _only_reading(path, rows, has_header=has_header)):
            comments = re.findall(r"^[#%].*", head[: head.index(top[skipped])], re.MULTILINE)
            if any(map(names_demands, [*titles, *comments, matrix.corner])):
                raise _of_demands(path)
            notes = _above(path, titles, len(matrix.names))
            return _draft(path, matrix, delimiter, units, notes)
        if abs(len(first[0]) - width) <= 1:
            _refuse_damaged(rows)
    return None


def from_lists(path: Path, document: list[object], units: Units) -> Draft | None:
    """Return the network of a JSON list of rows, or None if that is no matrix."""
    rows = [row for row in document if isinstance(row, list) and len(row) == len(document)]
    if not rows or len(rows) < len(document):
        return None
    if len(rows) > MAX_ROWS:
        raise _too_large(path)
    placed = [(f"{path}, row {at}", list(map(str, row))) for at, row in enumerate(rows, 1)]
    matrix = _only_reading(path, placed, has_header=False)
    return matrix and _draft(path, matrix, ",", units, [])


def _lines(path: Path, text: str) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(each_line(text), 1):
        if line.strip(",;\t| \n\f") and line.lstrip()[0] not in "#%":
            yield f"{path}, line {number}", line


def _is_entry(cell: str) -> bool:
    return bool(_NO_LINK.fullmatch(cell.casefold()) or _VALUE.fullmatch(cell.casefold()))


def _only_reading(path: Path, rows: list[_Row], *, has_header: bool) -> _Matrix | None:
    labelled = _labelled(rows)
    found = list(filter(None, (labelled, *_half_labelled(rows, has_header=has_header))))
    whole = [matrix for matrix in found if not _fault(matrix)]
    if whole[1:] and not (whole[0] is labelled and _are_counted(labelled.names)):
        raise InputError(
            f"{path} is an adjacency matrix whose first row could be names or values; "
            "write `node` in the corner, and the names across the top and down the side"
        )
    if found and not whole:
        raise InputError(_fault(found[0]))
    return whole[0] if whole else None


def _are_counted(names: list[str]) -> bool:
    runs = ([str(start + at) for at in range(len(names))] for start in (0, 1))
    return len(names) > 2 and names in runs


def _filled(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]


def _labelled(rows: list[_Row]) -> _Matrix | None:
    """Return the matrix if the first rows start with names that also stand across the top."""
    (_, top), *body = rows
    top = _filled(top)
    down = ["".join(cells[:1]) for _, cells in body]
    has_corner = not top[0] or all(len(_filled(cells)) <= len(top) for _, cells in body)
    corner, names = (top[0], top[1:]) if has_corner else ("", top)
    if not all(names) or len(set(names)) < len(names) or len(set(down[:3]) & set(names)) < 2:
        return None
    if all(map(_is_entry, names)):  # they could as well be a row of values, or a link
        are_ids = all(map(str.isdecimal, names)) and "0" not in names
        if (corner and _is_entry(corner)) or not (are_ids or _are_counted(names)):
            return None
        if top[0] and len(names) < 3:
            return None
    if sorted(down) == sorted(names):
        body.sort(key=lambda row: names.index(row[1][0]))
    elif len(body) == len(names):
        raise InputError(
            f"{rows[0][0]}: the adjacency matrix has other names across the top than down "
            "the side; spell them alike"
        )
    return _Matrix(names, [(place, cells[1:]) for place, cells in body], corner)


def _refuse_damaged(rows: list[_Row]) -> None:
    """Refuse a table whose titles come again down a column. Its `u` and `v` would pass for ends."""
    (place, top), *body = rows
    names = {name.casefold() for name in top if not _is_entry(name) or name.isalpha()}
    for column in itertools.zip_longest(*(cells for _, cells in body), fillvalue=""):
        if len(names.intersection(map(str.casefold, column))) > max(2, len(names) // 2):
            raise InputError(
                f"{place}: this seems to be an adjacency matrix, but not one with the same names "
                "across the top and down the first column, and numbers between; "
                f"mend it, or {_INSTEAD}"
            )


def _half_labelled(rows: list[_Row], *, has_header: bool) -> Iterator[_Matrix | None]:
    """Yield the readings that rest on the diagonal: without names, or with names along one edge."""
    first, width = _filled(rows[0][1]), len(rows[1][1])
    width -= width > len(rows) and not any(cells[width - 1 :] != [""] for _, cells in rows)
    down = [(place, cells[1:]) for place, cells in rows]
    for names, body in (
        ([str(at) for at in range(width)], rows),
        (first, rows[1:]),
        (["".join(cells[:1]) for _, cells in rows[: width - 1]], down),
    ):
        size, square = len(names), [cells for _, cells in body[: len(names)]]
        if size < 3 or len(square) < min(size, 4) or len(set(names)) < size or not all(names):
            continue
        if all(map(_is_entry, names)) and not _are_counted(names):
            continue
        if any(len(cells) < size or any(cells[size:]) for cells in square[:3]):
            continue
        diagonal = {cells[at] for at, cells in enumerate(square) if at < len(cells)}
        corner = [cells[:4] for cells in square[:4]]
        if not all(_is_entry(cell) for cells in corner for cell in cells):
            continue
        is_empty = all(_NO_LINK.fullmatch(cell.casefold()) for cell in diagonal)
        is_symmetric = all(
            cell == corner[j][i]
            for i, cells in enumerate(corner)
            for j, cell in enumerate(cells[: len(corner)])
            if i < len(corner[j])
        )
        if (is_symmetric and (is_empty or len(diagonal) == 1)) or (
            is_empty and size > 3 and not has_header
        ):
            yield _Matrix(names, body)
        elif is_empty and body is rows and len(rows) == size and not has_header:
            raise InputError(
                f"{rows[0][0]}: this could be three links or an adjacency matrix; put the header "
                "source,target,weight above links, or the nodes' names around a matrix"
            )


def _fault(matrix: _Matrix) -> str:
    """Return why a matrix is not square, or nothing if it is."""
    size = len(matrix.names)
    for place, cells in matrix.rows[:size]:
        if len(cells) < size or any(cells[size:]):
            return f"{place}: {len(cells)} values, but the adjacency matrix has {size} columns"
    if len(matrix.rows) < size:
        return (
            f"{matrix.rows[-1][0]}: the adjacency matrix is cut off after {len(matrix.rows)} of "
            f"{size} rows"
        )
    if matrix.rows[size:]:
        return (
            f"{matrix.rows[size][0]}: more follows an adjacency matrix of {size} rows; "
            f"delete it, or {_INSTEAD}"
        )
    return ""


def _above(path: Path, titles: list[str], size: int) -> list[str]:
    for title in titles:
        if (first := re.match(r"\d{1,9}(?![^\s,;])", title)) and int(first[0]) != size:
            raise InputError(
                f"{path}: {title[:40]!r} stands above an adjacency matrix of {size} rows, and is "
                "not its size; correct or delete that line"
            )
    return [f"skipped {quoted(titles)} above the matrix"] * bool(titles)


def _draft(path: Path, matrix: _Matrix, delimiter: str, units: Units, notes: list[str]) -> Draft:
    size, rows = len(matrix.names), matrix.rows
    if size > MAX_ROWS:
        raise _too_large(path)
    names = [clean_name(unescape_formula(name), rows[0][0]) for name in matrix.names]
    grid = [cells[:size] for _, cells in rows]
    entries = {cell for i, cells in enumerate(grid) for cell in cells[:i] + cells[i + 1 :]}
    absent = {cell for cell in entries if _NO_LINK.fullmatch(cell.casefold())}
    absent |= _infinite(entries - absent, is_alone=not absent)
    values = entries - absent
    meant = {cell: float(cell) for cell in values if _PLAIN.fullmatch(cell)} | dict.fromkeys(
        absent, -1
    )
    is_symmetric = all(
        a == b or meant.get(a, a) == meant.get(b, b)
        for row, column in zip(grid, zip(*grid, strict=True), strict=True)
        for a, b in zip(row, column, strict=True)
    )
    if not absent and not is_symmetric and not field_of(matrix.corner):
        raise _of_demands(path)

    field = _meaning(matrix.corner, values)
    reader = LinkReader(units, marks_of(values, delimiter))
    scales = {field.name: field.scale}
    for i, (place, _) in enumerate(rows):
        for j in range(i + 1 if is_symmetric else 0, size):
            if i != j and grid[i][j] not in absent:
                reader.add(names[i], names[j], {field.name: grid[i][j]}, scales, place, None)
    what = {"weight": "weights", "delay_ms": "delays", "length_km": "lengths"}.get(field.name)
    notes.append(
        "this is read as an adjacency matrix"
        + (f" of {what}" if what else "")
        + (f"; {quoted(sorted(absent))} is taken for no link" if absent else "")
    )
    if not absent:
        notes.append("every two nodes get a link; if these are the lengths of paths, " + _INSTEAD)
    if loops := sum(not _NO_LINK.fullmatch(grid[i][i].casefold()) for i in range(size)):
        notes.append(f"ignored {loops} value(s) on the diagonal")
    draft = Draft(str(path), reader.links, names, notes)
    if not is_symmetric:
        merge_directions(draft)
    return draft


def _meaning(corner: str, values: set[str]) -> Field:
    if (field := field_of(corner)) and field.name in ("weight", "delay_ms", "length_km"):
        return field
    if any((match := _VALUE.fullmatch(cell.casefold())) and match["unit"] for cell in values):
        return Field("delay_ms")
    is_binary = all(re.fullmatch(r"1(?:[.,]0*)?(?:e\+?0+)?", cell) for cell in values)
    return Field("" if is_binary else "weight")


def _infinite(cells: set[str], *, is_alone: bool) -> set[str]:
    """Return the cells that hold the largest value, if that is one that programs use for infinity.

    `is_alone` says that nothing else marks a missing link, so that a smaller number may do so.
    """
    sizes = {cell: float(cell) for cell in cells if _PLAIN.fullmatch(cell)}
    top = sorted(set(sizes.values()))[-2:]
    if len(top) < 2 or not top[1].is_integer():
        return set()
    largest = int(top[1])
    is_full = set(str(largest)) == {"9"} or (largest > 2**14 and not largest & (largest + 1))
    is_round = largest >= 1000 and str(largest).rstrip("0") == "1"
    is_far = largest >= (2 if is_alone and is_full else 5) * top[0]
    if is_far and ((is_full and largest >= (99 if is_alone else 999)) or (is_round and is_alone)):
        return {cell for cell, size in sizes.items() if size == top[1]}
    return set()


def _too_large(path: Path) -> InputError:
    return InputError(f"{path} is too large; the limit for a matrix is {MAX_ROWS:,} rows")


def _of_demands(path: Path) -> InputError:
    return InputError(
        f"{path} seems to be a matrix of demands, not of links; if it is a network, write `weight` "
        f"in its corner and drop any title, or {_INSTEAD}"
    )
