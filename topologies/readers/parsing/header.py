"""This module finds how a table of links is laid out: its delimiter, and any header."""

import csv
import itertools
import re
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from .fields import field_of
from .quantities import MILLISECONDS
from .rates import unit_scale

SEARCHED_LINES = 100
_DELIMITERS = ",;\t| "
_WITH_UNIT = re.compile(r"[\d.,]+(?:e[-+]?\d+)? ?([^\W\d_][^\d]*)")
_COUNTS = re.compile(r"\s*([0-9]{1,15})(?:[ \t,;]+([0-9]{1,15}))?[\s,;]*(?:#.*\s*)?")
_EXAMPLE_TITLES = ("source", "target", "weight", "delay_ms", "capacity")
NUMBER = re.compile(r"[-+]?(?:[.,]?\d[\d.,]*(?:e[-+]?\d+)?|nan|inf(?:inity)?)", re.IGNORECASE)


class TableLayout(NamedTuple):
    """A table's layout is its delimiter and its columns' titles, whether stated or assumed."""

    delimiter: str
    titles: list[str]
    header_line: int
    """Lines count from 1 here, and a table without a header has 0."""
    counts: tuple[int, ...] = ()
    """These are the whole numbers that stand above a table without a header."""


def find_header(text: str, lines: list[str]) -> TableLayout | None:
    """Return the layout of the first line near the top that names both ends of a link, or None."""
    for index, line in enumerate(lines[:SEARCHED_LINES]):
        for delimiter in _DELIMITERS:
            titles = split(line.lstrip("#% "), delimiter)
            if _is_header(titles, delimiter, line, text):
                return TableLayout(delimiter, titles, index + 1)
    return None


def find_layout(path: Path, text: str, lines: list[str], third: str) -> TableLayout:
    """Return a table's layout from its header, or else from its first row. Refuse other files.

    `third` is the title that a third column of numbers gets if there is no header. Lines of counts
    are emptied.
    """
    if layout := find_header(text, lines):
        return layout
    rows = (at for at, line in enumerate(lines) if line.strip() and line.lstrip()[0] not in "#%")
    top = list(itertools.islice(rows, 3))
    counts: list[int] = []
    while top[1:] and len(counts) < 2 and (match := _COUNTS.fullmatch(lines[top[0]])):
        if match[2] and (
            counts or not re.search(r"\S[ \t,;]+[^\s,;#]+[ \t,;]+[^\s,;#]", lines[top[1]])
        ):
            break  # it has the form of the rows below it
        counts += map(int, filter(None, match.groups()))
        lines[top.pop(0)] = "\n"
    first = re.sub(r"\s#\s.*", "", lines[top[0]]) if top else ""
    options = []
    for delimiter in "\t;,| ":
        cells = split(first, delimiter)
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > 1 and not (delimiter == " " and re.search("[,;]", cells[0] + cells[1])):
            options.append((delimiter, [_title_of(cell, third) for cell in join_units(cells)[2:]]))
    for delimiter, titles in sorted(options, key=lambda option: not option[1]):
        if not all(titles):
            continue
        if titles[1:] and (third in titles or len(set(titles)) < len(titles)):
            more = (f"other{at}" for at in range(1, 4))
            header = delimiter.join([*_EXAMPLE_TITLES, *more][: len(titles) + 2])
            raise InputError(
                f"{path}, line {top[0] + 1}: {len(titles) + 2} columns, and no header says what "
                f"the numbers are; start with a line that names all of them, such as "
                f"`{header.expandtabs(1)}`"
            )
        return TableLayout(delimiter, ["source", "target", *titles], 0, tuple(counts))
    raise no_header(path, text)


def join_units(cells: list[str]) -> list[str]:
    """Return the cells of a link, in which a number and the unit after it are one."""
    joined = cells[:3]
    for cell in cells[3:]:
        if NUMBER.fullmatch(joined[-1]) and cell[:1].isalpha() and _title_of(f"1{cell}", ""):
            joined[-1] += cell
        else:
            joined.append(cell)
    return joined


def _title_of(cell: str, bare: str) -> str:
    """Return the title of the column that a value's unit points to, or nothing if it is none."""
    if NUMBER.fullmatch(cell):
        return bare
    if not (match := _WITH_UNIT.fullmatch(cell)):
        return ""
    unit = match[1]
    if unit.casefold() in MILLISECONDS:
        return "delay"
    return "length" if unit == "km" else "bandwidth" if unit_scale(unit) or unit in "MG" else ""


def no_header(path: Path, text: str) -> InputError:
    """Return the error for a file that is empty, or in no format that is known."""
    if not text.strip():
        return InputError(f"{path} is empty; it has no header and no links")
    return InputError(
        f"{path}: not in a known format, and no header names the columns source and target; "
        "start a table of links with the line source,target"
    )


def split(line: str, delimiter: str) -> list[str]:
    """Return the stripped cells of one line, or none if it is too long for the CSV parser."""
    if len(line) >= csv.field_size_limit():
        return []
    line = line.replace("\t", " ") if delimiter == " " else line
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_header(titles: list[str], delimiter: str, line: str, text: str) -> bool:
    # Split at spaces, the sentence "links from A to B" would be a header.
    candidates = titles[:2] if delimiter == " " else titles[:1000]
    fields = {title: field for title in candidates if (field := field_of(title))}
    ends = {title: field for title, field in fields.items() if field.name in ("source", "target")}
    if len({field.name for field in ends.values()}) < 2:
        return False
    if not all(field.is_doubtful for field in ends.values()):
        return True
    if any(map(NUMBER.fullmatch, titles)):
        return False
    rest = text.replace(line, "")
    return len(fields) > 2 or not any(
        re.search(rf"(?<!\w){re.escape(title)}(?!\w)", rest) for title in ends
    )
