"""Demands from a file: a table, a matrix, or SNDlib's or REPETITA's format."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from ..demand_list import DemandList
from ..errors import InputError, quoted
from ..model import Topology
from ..names import name_in
from . import repetita, sndlib
from .formats import format_of
from .matrix import Matrix, find_matrix, is_entry
from .named_rows import named_rows, spellings
from .parsing.fields import field_of
from .parsing.links import rate
from .parsing.quantities import RATE, marks_of, stated_units
from .parsing.rows import Row
from .parsing.table import Table, find_header, read_table
from .parsing.text import File, read_file

# Of these, the first that a table has gives the demands.
_FIELDS = "demand", "rate", "bandwidth", "volume"
Listed = Iterator[tuple[str, str, str, str, str]]  # source, target, value, unit and place


def read_demands(path: Path, topology: Topology) -> DemandList:
    """Return the demands in a file, between nodes of this topology."""
    file, demands, delimiter = read_file(path), DemandList(topology), ","
    if (format := format_of(file)) in ("sndlib", "sndlib-xml"):
        listed, demands.is_directed = list(sndlib.demands(file)), None
    elif format == "repetita":
        listed = list(repetita.demands(file, topology.nodes))
    elif find_header(file) or not (matrix := _find_matrix(file, topology)):
        table = read_table(file, "demands")
        listed, delimiter = list(_in_table(table, topology)), table.delimiter
    else:
        listed, delimiter = list(_in_matrix(matrix, topology)), matrix.delimiter
    marks = marks_of({value for _, _, value, _, _ in listed}, delimiter)
    demands.notes += file.notes
    for source, target, value, unit, place in listed:
        demands.add(source, target, rate(value, "demand", unit, place, marks), place)
    if any(value[-1:].isdigit() and value != "0" and not unit for _, _, value, unit, _ in listed):
        demands.notes.append("the demands have no unit and are taken as Mbit/s")
    return demands


def _in_table(table: Table, topology: Topology) -> Listed:
    if not (name := next((name for name in _FIELDS if name in table.fields), None)):
        raise InputError(f"{table.file.path}: no column gives the demands; call one mbit_per_s")
    own = ("source", "target", name, "unit", f"{name}_unit", "status", "failed")
    others = [title for title in table.titles if field_of(title).name not in own]
    firsts: dict[object, dict[str, str]] = {}
    for place, source, target, values, record in named_rows(table, topology, [name]):
        if not (source and target and name in values):
            raise InputError(f"{place}: the demand or an end is missing; fill it in")
        if name == "volume" and re.fullmatch("(?i).?b(?:its?)?", unit := values[name].unit):
            raise InputError(f"{place}: a volume in {unit} is no rate; give one such as {unit}/s")
        for title in others:
            # Demands at different times do not add up, nor need those of different classes.
            first = firsts.setdefault(field_of(title).name == "time" or (source, target), record)
            if first[title] != record[title]:
                raise InputError(
                    f"{place}: the demands differ in the column {title!r}, so they may not flow at "
                    "once; keep the rows of one value, or delete that column to add them up"
                )
        yield source, target, str(values[name].cell), values[name].unit, place


def _find_matrix(file: File, topology: Topology) -> Matrix | None:
    """Return the file's matrix, with names. One without them has the nodes in their order."""
    nodes, size = list(topology.nodes), len(topology.nodes)
    nodes = sorted(nodes, key=int) if all(re.fullmatch("[0-9]{1,9}", n) for n in nodes) else nodes
    lines = (line.strip(",; \t[]") for line in itertools.islice(file.data_lines(), 10_000))
    flat = [line for line in lines if len(re.findall("[,; \t]+", line)) == size * size - 1]
    if flat[1:] and size > 2:
        raise InputError(f"{file.path} holds {len(flat):,} matrices of demands; keep one line")
    if flat and all(map(is_entry, cells := re.split("[,; \t]+", flat[0]))):
        line = file.text.count("\n", 0, start := file.text.index(flat[0])) + 1
        rows = [Row(line, cells[at : at + size], None) for at in range(0, len(cells), size)]
        matrix: Matrix | None = Matrix(file, rows, [], [], heading=file.text[:start])
    else:
        matrix = find_matrix(file)
    if not matrix or matrix.across:
        return matrix and matrix._replace(down=matrix.down or matrix.across)
    # Three rows of three are a list, unless the diagonal is empty: a list would start with `0 0`.
    diagonal = "".join(cell for at, row in enumerate(matrix.rows) for cell in row.cells[at:][:1])
    if len(matrix.rows) != size or (size < 4 and not flat and diagonal.strip("0.-")):
        return None
    if not matrix.down:
        file.notes.append(f"the matrix names no nodes, so they go in the order {quoted(nodes)}")
    return matrix._replace(across=matrix.down or nodes, down=matrix.down or nodes)


def _in_matrix(matrix: Matrix, topology: Topology) -> Listed:
    file, spelled = matrix.file, spellings(topology)
    unit = field_of(matrix.corner).unit or stated_units(matrix.heading).get(RATE, "")
    file.notes.append(f"{file.path} is read as a matrix, with a row for each source")
    if len(matrix.down) != len(matrix.rows):
        raise InputError(f"{file.path}: the matrix is not square, and its rows have no names")
    targets = [spelled(name_in(name, str(file.path))) for name in matrix.across]
    for name, row, cells in zip(matrix.down, matrix.rows, matrix.values(), strict=True):
        source = spelled(name_in(name, place := file.place(row.line)))
        for target, cell in zip(targets, cells, strict=True):
            yield source, target, cell.rstrip("-") or "0", unit, place
