"""Matrices, with the nodes' names along either edge, both, or none."""

import itertools
import re
from statistics import fmean
from typing import NamedTuple

from ..draft import Draft
from ..errors import InputError, option, quoted
from ..names import name_in, plain
from .parsing.fields import field_of
from .parsing.graph import Graph
from .parsing.quantities import NUMBER, RATE, kind_of, marks_of, split_unit, stated_units
from .parsing.rows import DELIMITERS, Row, filled, heading_of, split, split_rows
from .parsing.table import names_demands
from .parsing.text import File

MAX_ROWS = 2000
_TOP = 8
_ZERO = re.compile(r"[-+]?(?=[.,]?0)0*+[.,]?0*+(?:e[-+]?\d+)?(?: ?[mnuµ]?s)?")
_INFINITE = re.compile(r"inf|infinity|∞", re.IGNORECASE)
_BLANK = re.compile(r"|-1(?:[.,]0*)?|-+|nan?|n/a|x|none|null", re.IGNORECASE)
_NO_LINK = re.compile(f"{_ZERO.pattern}|{_INFINITE.pattern}|{_BLANK.pattern}", re.IGNORECASE)


class Matrix(NamedTuple):
    """Rows of values. The names across the top and down the side are empty where there are none."""

    file: File
    rows: list[Row]
    across: list[str]
    down: list[str]
    corner: str = ""
    heading: str = ""
    delimiter: str = ","

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.across or self.rows)

    def is_certain(self) -> bool:
        """Return whether it cannot be a list of links. Refuse three rows that could be either."""
        if len({*map(plain, self.across)} & {*map(plain, self.down)}) > 1:
            return True
        grid, size = [row.cells for row in self.rows], len(self.rows)
        if size < 3 or self.width != size or any(len(c) < size or any(c[size:]) for c in grid):
            return False
        diagonal = {cells[at] for at, cells in enumerate(grid)}
        is_symmetric = all(grid[i][j] == grid[j][i] for i in range(size) for j in range(i))
        is_empty = all(map(_NO_LINK.fullmatch, diagonal)) or (is_symmetric and len(diagonal) == 1)
        if size == 3 and not (self.across or self.down) and is_empty != is_symmetric:
            edges, matrix = (option("format", name) for name in ("edges", "matrix"))
            raise InputError(f"{self.file.path} may be links or a matrix; give {edges} or {matrix}")
        return is_empty or is_symmetric

    def values(self) -> list[list[str]]:
        """Return the cells, or raise an `InputError` if a row has too few or too many."""
        for line, cells, _ in self.rows:
            if len(cells) < self.width or any(cells[self.width :]):
                place = self.file.place(line)
                raise InputError(f"{place}: {len(cells)} values, in a matrix {self.width} wide")
        return [row.cells[: self.width] for row in self.rows]


def is_entry(cell: str) -> bool:
    """Return whether a cell is a value, or says that there is none."""
    digits, unit = split_unit(cell)
    is_value = NUMBER.fullmatch(digits) and (not unit or kind_of(unit))
    return bool(is_value or _NO_LINK.fullmatch(cell))


def find_matrix(file: File) -> Matrix | None:
    """Return a file as a matrix, or None if its rows are not values, perhaps after a name."""
    top = list(itertools.islice(file.data_lines(), _TOP))
    splits = ((split(line, d), d) for line in top[::-1] for d in DELIMITERS)
    of_values = ((cells, d) for cells, d in splits if cells[2:] and all(map(is_entry, cells[1:9])))
    cells, delimiter = next(of_values, ([], ""))
    if len(cells) > MAX_ROWS + 2:
        raise InputError(f"{file.path} is too large; the limit for a matrix is {MAX_ROWS:,} rows")
    if not cells or next(itertools.islice(file.data_lines(), MAX_ROWS + _TOP, None), None):
        return None
    rows = split_rows(file, delimiter)
    wide = [at for at, row in enumerate(rows) if any(row.cells[1:]) and row.cells[len(cells) - 2 :]]
    first = next((at for at in wide if fmean(map(is_entry, rows[at].cells[1:9])) > 0.6), 0)
    while first and not any(rows[first - 1].cells[1:]) and wide[0] < first - 1:
        first -= 1  # the empty rows of a triangle
    first += _has_numbered_nodes(file, rows[first:])
    body, across = rows[first:], filled(rows[first - 1].cells) if first - 1 in wide else []
    down = [row.cells[0] for row in body]
    is_named = not all(map(is_entry, down)) or across[:1] == [""] or across[-len(down) :] == down
    has_corner = is_named and bool(across) and plain(across[0]) not in map(plain, down)
    corner, across = (across[0], across[1:]) if has_corner else ("", across)
    if len(across) != len(body) and not is_named:
        across = []  # a title of several words
    heading = heading_of(rows[: first + (not across)]) + corner
    if is_named:
        body = [row._replace(cells=row.cells[1:]) for row in body]
    return Matrix(file, body, across, down if is_named else [], corner, heading, delimiter)


def _has_numbered_nodes(file: File, rows: list[Row]) -> bool:
    """Return whether the first row, though it is numbers, holds the names of the other rows."""
    top, down = filled(rows[0].cells), [row.cells[0] for row in rows[1:]]
    if len(down) < 2 or top[-len(down) :] != down or len({*down}) < len(down):
        return False
    if len(top) == len(down):
        return len(down) > 2 and len(rows[1].cells) > len(down)
    is_counted = down in ([str(start + at) for at in range(len(down))] for start in (0, 1))
    is_blank = not any("".join(row.cells[at : at + 1]) for at, row in enumerate(rows))
    if is_blank and not (is_counted and down[2:]):
        raise InputError(
            f"{file.place(rows[0].line)}: this could be names or values; "
            "write `node` in the corner, and the names across the top and down the side"
        )
    return not top[0] or not is_entry(top[0])


def read_matrix(file: File, found: Matrix | None = None) -> Draft:
    """Return the network of an adjacency matrix."""
    if (matrix := found or find_matrix(file)) is None:
        raise InputError(f"{file.path} is no matrix of up to {MAX_ROWS:,} rows of numbers")
    grid, size, place = matrix.values(), matrix.width, file.place(matrix.rows[-1].line)
    names = matrix.across or matrix.down or list(map(str, range(size)))
    if len(grid) != size or size > MAX_ROWS:
        raise InputError(f"{place}: the matrix has {size} columns, but {len(grid)} rows")
    if (stated := re.match(r"\d{1,9}\b", matrix.heading)) and int(stated[0]) != size:
        raise InputError(f"{file.path}: {stated[0]} stands above the matrix, and is not its size")
    places = [file.place(row.line) for row in matrix.rows]
    if matrix.down and matrix.down != names:
        row_of = {plain(name): at for at, name in enumerate(matrix.down)}
        if sorted(row_of) != sorted(map(plain, names)):
            raise InputError(f"{place}: the matrix has other names at its top than at its side")
        order = [row_of[plain(name)] for name in names]
        grid, places = [grid[at] for at in order], [places[at] for at in order]
    pairs = list(itertools.combinations(range(size), 2))
    halves = [{grid[i][j] for i, j in pairs}, {grid[j][i] for i, j in pairs}]
    given = [not all(_BLANK.fullmatch(c) or _ZERO.fullmatch(c) for c in half) for half in halves]
    entries = {cell for half in itertools.compress(halves, given) for cell in half}
    absent = _absent(file, entries, {grid[at][at] for at in range(size)})
    is_symmetric = all(grid[i][j] == grid[j][i] for i, j in pairs)
    title = _title(matrix, entries - absent, is_full=all(given) and not absent and not is_symmetric)
    graph = Graph(file, marks_of(entries - absent, matrix.delimiter), matrix.heading)
    for name in names:
        graph.add_node(name_in(name, places[0]), {}, places[0])
    ids = list(graph.labels)
    for i, j in itertools.permutations(range(size), 2):
        if given[i > j] and grid[i][j] not in absent and not (is_symmetric and i > j):
            graph.add_link(ids[i], ids[j], {title: grid[i][j]}, places[i])
    rest = f"{quoted(sorted(absent))} is taken for no link" if absent else "all pairs get a link"
    file.notes.append(f"this is read as an adjacency matrix of {title or 'links'}; {rest}")
    return graph.draft(directed=all(given) and not is_symmetric)


def _absent(file: File, entries: set[str], diagonal: set[str]) -> set[str]:
    """Return the cells that mean no link. 0 is one only where nothing stands for infinity."""
    zeros, blank, infinite = ({*filter(p.fullmatch, entries)} for p in (_ZERO, _BLANK, _INFINITE))
    sizes = {cell: float(cell) for cell in entries - zeros if re.fullmatch(r"\d+\.?\d*", cell)}
    *_, second, largest = sorted({0.0, -1.0, *sizes.values()})
    # Programs write 9999 or 65535 for infinity, and where nothing else marks a gap, also 1000.
    forms = "9{3,}|65535|2147483647|4294967295" + "|99|10{3,}" * (not zeros | blank | infinite)
    if second > 0 and largest >= 5 * second and re.fullmatch(forms, f"{largest:.17g}"):
        blank |= {cell for cell, size in sizes.items() if size == largest}
    if infinite or all(map(_INFINITE.fullmatch, diagonal)):
        return infinite | blank
    if zeros and blank:
        raise InputError(
            f"{file.path}: {quoted(sorted(zeros | blank))} could each mean no link, or 0 could be "
            "a weight; mark all missing links alike, with inf if 0 is a weight"
        )
    return zeros | blank


def _title(matrix: Matrix, values: set[str], *, is_full: bool) -> str:
    """Return the title that a column of the matrix's values would have. Refuse demands."""
    kinds = {*stated_units(matrix.heading), *(kind_of(split_unit(cell)[1]) for cell in values)}
    kinds -= {None}
    if field_of(matrix.corner).name in ("weight", "delay", "length", "capacity", "bandwidth"):
        return matrix.corner
    if kinds == {RATE} and re.search("(?i)capacit|bandwidth", matrix.heading):
        return "capacity"
    if not matrix.file.format and (RATE in kinds or is_full or names_demands(matrix.heading)):
        raise InputError(
            f"{matrix.file.path} could be a matrix of demands, for {option('demands')}, or of "
            f"links; for links, give {option('format', 'matrix')}"
        )
    if len(kinds) > 1:
        raise InputError(f"{matrix.file.path} names several units; write one in the corner")
    is_binary = all(re.fullmatch(r"1(?:[.,]0*)?(?:e\+?0+)?", cell) for cell in values)
    return str(kinds.pop()).replace(RATE, "capacity") if kinds else "" if is_binary else "weight"
