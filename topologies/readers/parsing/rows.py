"""The rows and cells of delimited text, without its comments and empty rows."""

import csv
import re
from typing import NamedTuple

from ...errors import InputError
from .text import File

DELIMITERS = "\t;|, "  # from the rarest in names to the commonest
_RULE = re.compile(r"[ |+:]*+[-=]{3}[-= \t|+:]*+\n")  # as under the header of a printed table


class Row(NamedTuple):
    """A line of a table, or several if a cell has line breaks."""

    line: int
    cells: list[str]
    gap: str | None
    """The comments between it and the row above. None if it follows directly on that."""


def split(line: str, delimiter: str) -> list[str]:
    """Return the cells at the start of one line."""
    line = _prepared(line[: csv.field_size_limit() - 1], delimiter)
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def filled(cells: list[str]) -> list[str]:
    """Return the cells without the empty ones at their end."""
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]


def split_rows(file: File, delimiter: str, header: int = 0) -> list[Row]:
    """Return the rows. The line `header` counts even if it is written as a comment."""
    lines = re.findall(r".*\n", f"{file.text}\n\n")
    if header:
        lines[header - 1] = lines[header - 1].lstrip("#% ")
    width = len(split(lines[header - 1], delimiter))
    comments = {}
    for at, line in enumerate(lines):
        if (bare := line.lstrip(" "))[0] in "#%":
            # Under a header, `#1,b` may be a link of the node #1.
            is_full = 0 < header <= at and len(split(bare, delimiter)) == width
            if not is_full or bare[1] == " " or bare.count('"') % 2:
                comments[at + 1], lines[at] = bare, "\n"
        elif bare[0] in "|+:-=" and _RULE.fullmatch(bare):
            lines[at] = "\n"
    rows, number = list[Row](), 1
    gap: list[str] | None = None
    prepared = (_prepared(line, delimiter) for line in lines)
    reader = csv.reader(prepared, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if (end := reader.line_num) > number and _swallows(lines[number - 1 : end], delimiter):
                raise csv.Error("a quote is not closed, or the file is cut off")
            if any(cells := list(map(str.strip, cells))):
                rows.append(Row(number, cells, None if gap is None else "".join(gap)))
                gap = None
            else:
                (gap := gap or []).append(comments.get(number, ""))
            number = end + 1
    except csv.Error as error:
        raise InputError(f"{file.place(number)}: {error}") from None
    return rows


def _prepared(line: str, delimiter: str) -> str:
    is_plain = delimiter != " " or ("#" not in line and "\t" not in line)
    return line if is_plain else re.sub(r"\s#\s.*", "", line.replace("\t", " "))


def _swallows(lines: list[str], delimiter: str) -> bool:
    """Return whether a row of several lines is the work of a stray quote, and not of a remark."""
    inner = [line.partition('"')[0] for line in lines[1:]]
    holds_a_row = any(line.count(delimiter) >= lines[0].count(delimiter) > 0 for line in inner)
    return holds_a_row or "".join(lines).count('"') % 2 == 1


def heading_of(rows: list[Row]) -> str:
    """Return the titles and comments that stand above the last of these rows."""
    above = "".join(f"{row.gap or ''}{' '.join(row.cells).strip()}\n" for row in rows[:-1])
    return above + (rows[-1].gap or "")
