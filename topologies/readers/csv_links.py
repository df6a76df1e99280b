"""CSV edge lists: `source,target` and optionally `weight`, `delay_ms` or `length_km`."""

import re
from collections import Counter
from pathlib import Path

from ..draft import MS_PER_KM, Draft, DraftLink, merge_directions
from ..errors import InputError
from .table import Row, read_table

_UNITS = {
    "weight": {"": 1.0},
    "delay_ms": {"": 1.0, "ms": 1.0, "s": 1e3, "us": 1e-3, "\N{GREEK SMALL LETTER MU}s": 1e-3},
    "length_km": {"": 1.0, "km": 1.0},
}
_QUANTITY = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*(\D*)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\s*\D*)")


def read_csv_links(path: Path) -> Draft:
    table = read_table(path)
    decimal_marks = _decimal_marks(table.rows, table.delimiter)
    links = []
    for row in table.rows:
        weight, delay, km = (_number(row, column, decimal_marks) for column in _UNITS)
        if delay is None and km is not None:
            delay = km * MS_PER_KM
        links.append(DraftLink(row.cells["source"], row.cells["target"], weight, delay, row.place))
    draft = Draft(str(path), links)
    if table.unknown_columns:
        draft.notes.append(f"ignored the column(s) {', '.join(map(repr, table.unknown_columns))}")
    directions = Counter((link.source, link.target) for link in links)
    if all(directions[b, a] == count for (a, b), count in directions.items()):
        merge_directions(draft)
    return draft


def _decimal_marks(rows: list[Row], delimiter: str) -> set[str]:
    """The marks that this file shows to be decimal ones, and not separators of thousands."""
    cells = [row.cells.get(column, "") for row in rows for column in _UNITS]
    plain = "".join(cell for cell in cells if not _THOUSANDS.fullmatch(cell))
    marks = {mark for mark in ".," if mark in plain}
    # Semicolons come from locales that write a thousand as 1.000.
    if delimiter != ";" and "," not in marks:
        marks.add(".")
    return marks


def _number(row: Row, column: str, decimal_marks: set[str]) -> float | None:
    cell = row.cells.get(column)
    if cell is None:
        return None
    match = _QUANTITY.fullmatch(cell.casefold().replace("\N{MINUS SIGN}", "-"))
    if not match or match[2] not in _UNITS[column]:
        raise InputError(f"{row.place}: {column} is {cell!r}; write a plain number such as 2.5")
    grouped = _THOUSANDS.fullmatch(cell)
    if grouped and grouped[1] not in decimal_marks:
        raise InputError(
            f"{row.place}: {column} {cell!r} could be a fraction or thousands; "
            "remove the separator, or add a fourth decimal place"
        )
    return float(match[1].replace(",", ".")) * _UNITS[column][match[2]]
