"""Read a delimited text file whose rows are links, as editors and spreadsheets save it."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from .text import read_text

_HEADER_SEARCH_LINES = 20
_DELIMITERS = ",;\t|"
_SPELLINGS = {
    "source": ("source", "src", "from"),
    "target": ("target", "dst", "to", "destination"),
    "weight": ("weight", "cost", "metric"),
    "delay_ms": ("delayms", "delay", "latencyms", "latency"),
    "length_km": ("lengthkm", "distancekm", "distkm", "km"),
    "key": ("key",),
}
_COLUMN_OF = {spelling: column for column, group in _SPELLINGS.items() for spelling in group}


class Row(NamedTuple):
    place: str
    cells: dict[str, str]
    """The filled cells of the known columns. `source` and `target` are always there."""


class Table(NamedTuple):
    rows: list[Row]
    delimiter: str
    unknown_columns: list[str]


def read_table(path: Path) -> Table:
    lines = io.StringIO(read_text(path), newline="").readlines()
    start, delimiter, header = _find_header(path, lines)
    columns = [_column(title) for title in header]
    for column in _SPELLINGS:
        if columns.count(column) > 1:
            raise InputError(f"{path}, line {start + 1}: two columns give {column}; remove one")

    rows = []
    for place, cells in _records(path, lines, start + 1, delimiter):
        if any(cells[len(header) :]):
            raise InputError(
                f"{place}: {len(cells)} cells under {len(header)} column names; "
                f"put quotes around a cell that contains {delimiter!r}"
            )
        if [_column(cell) for cell in cells] == columns:
            continue  # the header again, as where two files were joined
        known = {column: cell for column, cell in zip(columns, cells, strict=False) if column}
        for end in ("source", "target"):
            if not known.get(end):
                raise InputError(f"{place}: the {end} is missing; name both ends of the link")
        rows.append(Row(place, {column: cell for column, cell in known.items() if cell}))
    unknown = [title.strip() for title in header if title.strip() and not _column(title)]
    return Table(rows, delimiter, unknown)


def _column(title: str) -> str | None:
    return _COLUMN_OF.get(re.sub(r"[\s_()\[\]-]", "", title).casefold())


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    for (number, line), delimiter in itertools.product(
        enumerate(lines[:_HEADER_SEARCH_LINES]), _DELIMITERS
    ):
        if len(line) < csv.field_size_limit():
            titles = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            if {"source", "target"} <= set(map(_column, titles)):
                return number, delimiter, titles
    raise InputError(
        f"{path}: found no header with the columns source and target; "
        "start the CSV file with the line source,target"
    )


def _records(
    path: Path, lines: list[str], start: int, delimiter: str
) -> Iterator[tuple[str, list[str]]]:
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    while True:
        place = f"{path}, line {start + reader.line_num + 1}"
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            raise InputError(f"{place}: {error}; check the quotes") from None
        if any("\n" in cell or "\r" in cell for cell in cells):
            raise InputError(f"{place}: a cell runs over the end of the line; close its quote")
        if any(cells := [cell.strip() for cell in cells]):
            yield place, cells
