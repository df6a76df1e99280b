"""This module reads demands from a file: a table, a matrix, or SNDlib's or REPETITA's format."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from ..demand_list import DemandList
from ..errors import InputError
from ..model import Topology
from ..spreadsheets import unescape_formula
from . import sndlib
from .parsing.header import SEARCHED_LINES, TableLayout, find_header, split
from .parsing.limits import check_lines
from .parsing.lines import Lines, first_line
from .parsing.quantities import Marks, is_grouped, marks_of
from .parsing.rates import DEMAND_TITLES, has_unit, rate, unit_scale
from .parsing.table import read_table
from .parsing.text import read_text

_HEAD = 2**16
_REPETITA = r"DEMANDS\s+([0-9]{1,15})"
_NO_UNIT = "the demands have no unit and are taken as Mbit/s"


def read_demands(path: Path, topology: Topology) -> DemandList:
    """Return the demands in a file, between nodes of this topology."""
    demands = DemandList(topology)
    text = read_text(path, demands.notes)
    head = text[:_HEAD]
    if sndlib.is_sndlib_xml(path, head):
        _read_sndlib(*sndlib.demands_in_xml(path, text), demands)
    elif sndlib.is_sndlib_native(path, head):
        _read_sndlib(*sndlib.native_demands(path, text), demands)
    elif re.fullmatch(_REPETITA, first_line(head)):
        _read_repetita(Lines(path, text), demands)
    elif layout := _find_matrix(head, topology):
        _read_matrix(path, text, layout, demands)
    else:
        _read_list(path, text, demands)
    return demands


def _read_sndlib(listed: list[sndlib.Demand], unit: str | None, demands: DemandList) -> None:
    demands.is_directed = None
    if not (scale := unit_scale(unit or "")):
        demands.notes.append(f"the unit {unit!r} is unknown; {_NO_UNIT}" if unit else _NO_UNIT)
    for source, target, value, place in listed:
        demands.add(source, target, rate(value, "demand", place, scale, Marks()), place)


def _read_repetita(lines: Lines, demands: DemandList) -> None:
    names, layout = demands.topology.nodes, "`label src dest bw`"
    count = int(lines.expect(_REPETITA, "`DEMANDS n`")[1])
    lines.expect(r"label\s+src\s+dest\s+bw", layout)
    name_of = {str(position): name for position, name in enumerate(names)}
    for _, a, b, value, *_ in lines.records(count, "demands", layout, 4):
        if unknown := next((end for end in (a, b) if end not in name_of), None):
            raise InputError(
                f"{lines.place}: {demands.topology.name} has no node number {unknown[:20]}; "
                f"they go from 0 to {len(names) - 1}"
            )
        mbit_per_s = rate(value, "demand", lines.place, unit_scale("kbit/s"), Marks())
        demands.add(name_of[a], name_of[b], mbit_per_s, lines.place)
    lines.expect_end("demands")
    demands.notes.append("REPETITA's demands are in kbit/s, and number the nodes in their order")


def _read_list(path: Path, text: str, demands: DemandList) -> None:
    if not text.strip():
        raise InputError(f"{path} is empty; start it with the line source,target,mbit_per_s")
    table = read_table(path, text, rate_titles=DEMAND_TITLES, subject="demands")
    if "rate" not in table.scales:
        raise InputError(
            f"{path}: no column gives the demands; use the header source,target,mbit_per_s"
        )
    demands.notes += table.notes
    cells = []
    for place, row in table.rows:
        if "rate" not in row or "target" not in row:
            raise InputError(f"{place}: the demand is missing; write a rate, or delete the row")
        cells.append((row["source"], row["target"], row["rate"], place))
    _add_cells(cells, table.delimiter, table.scales["rate"], demands)


def _find_matrix(head: str, topology: Topology) -> TableLayout | None:
    """Return the layout if a corner and mostly names of nodes stand above the first node's row."""
    lines, names = head.split("\n")[:SEARCHED_LINES], {name.casefold() for name in topology.nodes}
    if find_header(head, lines):
        return None
    for (number, line), delimiter in itertools.product(enumerate(lines, 1), ",;\t"):
        corner, *across = map(unescape_formula, split(line, delimiter) or [""])
        if corner.casefold() in names:
            break
        targets = list(itertools.takewhile(bool, across))
        if targets[1:] and 2 * sum(name.casefold() in names for name in targets) > len(targets):
            return TableLayout(delimiter, targets, number)
    return None


def _read_matrix(path: Path, text: str, layout: TableLayout, demands: DemandList) -> None:
    check_lines(path, text)
    delimiter, targets, start, _ = layout
    rows = (
        (f"{path}, line {number}", cells)
        for number, line in enumerate(text.split("\n")[start:], start + 1)
        if not line.startswith("#") and any(cells := split(line, delimiter))
    )
    for name in targets:
        demands.node(name, f"{path}, line {start}")

    def entries() -> Iterator[tuple[str, str, str, str]]:
        for place, (source, *values) in rows:
            if len(values) < len(targets) or any(values[len(targets) :]):
                raise InputError(
                    f"{place}: {len(values)} values, but the matrix has {len(targets)} columns"
                )
            for target, value in zip(targets, values, strict=False):
                yield unescape_formula(source), target, value.rstrip("-") or "0", place

    demands.notes.append(f"{path} is read as a matrix, with a row for each source")
    _add_cells(list(entries()), delimiter, None, demands)


def _add_cells(
    cells: list[tuple[str, str, str, str]], delimiter: str, scale: float | None, demands: DemandList
) -> None:
    values = dict.fromkeys(value for _, _, value, _ in cells)
    marks = marks_of(values, delimiter)
    for source, target, value, place in cells:
        demands.add(source, target, rate(value, "demand", place, scale, marks), place)
    if grouped := next((value for value in values if is_grouped(value, marks)), None):
        demands.notes.append(f"the demand {grouped!r} is read as thousands")
    if scale is None and not all(map(has_unit, values)):
        demands.notes.append(_NO_UNIT)
