"""Read a delimited text file whose rows are links, as editors and spreadsheets save it."""

import codecs
import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError

MAX_FILE_BYTES = 256 * 2**20
_HEADER_SEARCH_LINES = 20
_DELIMITERS = ",;\t|"
# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
    lines = io.StringIO(_read_text(path), newline="").readlines()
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


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is too large; the limit is {MAX_FILE_BYTES // 2**20} MiB")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the text is not {encoding.removesuffix('-sig').upper()}; "
            "save the file as CSV in UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{path} is not plain text; save it as CSV in UTF-8")
    # Otherwise two spellings of one accented name would be two nodes.
    return unicodedata.normalize("NFC", text).rstrip("\x1a")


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
