"""This module splits the lines of a table into cells, and leaves out comments and empty rows."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError
from .header import TableLayout, join_units, split

_RULE = re.compile(r"[ |+:]*+[-=]{3}[-= \t|+:]*+\n?")  # as under the header of a printed table
_HEADING = 5  # lines


def records(
    path: Path, lines: list[str], layout: TableLayout, notes: list[str]
) -> Iterator[tuple[str, list[str], str | None]]:
    """Yield the place and the cells of each row, and the comments in the gap above it.

    Those are None where a row follows directly on another.
    """
    name, delimiter, width = str(path), layout.delimiter, len(layout.titles)
    start, was_full = layout.header_line, False
    gap: list[str] | None = []
    body = _without_comments(name, lines[start:], layout, notes)
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    while True:
        number = start + reader.line_num + 1
        place = f"{name}, line {number}"
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            raise InputError(f"{place}: {error}; check the quotes") from None
        if start + reader.line_num > number or (cells and "\n" in cells[-1]):
            _check_quotes(place, lines[number - 1 : start + reader.line_num], cells, layout)
        if not any(cells := [cell.strip() for cell in cells]) or _RULE.fullmatch(lines[number - 1]):
            gap = gap or []
            gap.append(lines[number - 1].strip())
            continue
        if not start and len(cells) > width:
            cells = join_units(cells)
        if any(cells[width:]):
            raise InputError(
                f"{place}: {len(cells)} cells, but {width} columns; "
                f"put quotes around a cell that contains {delimiter!r}"
                + ("" if start else ", or add a header such as source,target,weight,delay_ms")
            )
        last = lines[number - 1]
        if not last.endswith("\n"):
            is_open = last.count('"') % 2 and split(f"{last}{delimiter}.", delimiter)[-1:] != ["."]
            if is_open or (was_full and len(cells) < width):
                raise InputError(f"{place}: the file is cut off within this row")
        was_full = len(cells) >= width
        yield place, cells, None if gap is None else "\n".join(filter(None, gap[-_HEADING:]))
        gap = None


def _check_quotes(place: str, raw: list[str], cells: list[str], layout: TableLayout) -> None:
    """Refuse a stray quote, which would swallow links. A remark may still hold line breaks."""
    swallows = any(
        line.count(layout.delimiter) >= len(layout.titles) - 1
        for cell in cells
        if "\n" in cell
        for line in cell.split("\n")[1:]
    )
    if swallows or "".join(raw).count('"') % 2:
        raise InputError(f"{place}: a cell runs over the end of the line; close its quote")


def _without_comments(
    name: str, lines: list[str], layout: TableLayout, notes: list[str]
) -> list[str]:
    """Return the lines with comments made empty. A row that starts with #1 may name a node."""
    doubtful: dict[str, list[int]] = {"skipped as comments": [], "read as links": []}
    for index, line in enumerate(lines):
        if layout.delimiter == " ":
            line = lines[index] = re.sub(r"\s#\s.*", "", line.replace("\t", " "))
        if (bare := line.lstrip(" ")).startswith(("#", "%")):
            is_row = len(split(bare.lstrip("#% "), layout.delimiter)) == len(layout.titles)
            is_comment = not is_row or not layout.header_line or bare[1] == " "
            if is_comment:
                lines[index] = "\n"
            if is_row and (layout.header_line or bare[1] != " "):
                verdict = "skipped as comments" if is_comment else "read as links"
                doubtful[verdict].append(layout.header_line + index + 1)
    notes += (
        f"{len(found)} row(s) that start with # or % are {verdict} "
        f"(first at {name}, line {found[0]})"
        for verdict, found in doubtful.items()
        if found
    )
    return lines
