"""The columns of a table without a header, where its rows allow only one reading."""

import itertools
import re

from ...errors import InputError, option
from .quantities import NUMBER, RATE, kind_of, split_unit, stated_units
from .rows import DELIMITERS, Row, filled, split, split_rows
from .text import File

_EXAMPLE = "source", "target", "weight", "delay_ms"
_COUNTS = re.compile(r"\s*([0-9]{1,9}(?:[ \t,;]+[0-9]{1,9})?)[\s,;]*(?:#.*)?")


def find_columns(file: File, subject: str) -> tuple[str, list[str], list[Row], str]:
    """Return the delimiter, the titles, the rows and the comments above them.

    A list of links may start with counts, whose rows are narrower than the others.
    """
    top = [line[:10_000] for line in itertools.islice(file.data_lines(), 50)]
    if not top:
        raise InputError(f"{file.path} is empty; it has no header and no {subject}")
    given = [title.strip() for title in file.columns.split(",")] if file.columns else None
    top = [line for at, line in enumerate(top) if at > 1 or not _COUNTS.fullmatch(line)] or top[-1:]
    readings = {d: titles for d in DELIMITERS if (titles := _titles(top[0], d, given))}
    for line in top[1:]:
        readings = {d: t for d, t in readings.items() if _titles(line, d, given) == t} or readings
    if not readings:
        raise no_header(file)
    delimiter, titles = next(iter(readings.items()))
    rows = split_rows(file, delimiter)
    heading, place = rows[0].gap or "", file.place(rows[0].line)
    example = ",".join([*_EXAMPLE, *"-" * len(titles)][: max(map(len, readings.values()))])
    advice = f"name all the columns in a header, or with {option('columns', example)}"
    if len({tuple(filled(split(top[0], d))) for d in readings}) > 1:
        ways = " or at ".join(f"{d!r} into {len(t)} columns" for d, t in readings.items())
        raise InputError(f"{place}: the rows could be split at {ways}; {advice}")
    if given:
        return delimiter, given, rows, heading
    if "" in titles and (titles[3:] or (subject == "links" and stated_units(heading))):
        raise InputError(f"{place}: the numbers could be weights, delays or rates; {advice}")
    titles = [title or ("weight" if subject == "links" else "demand") for title in titles]
    if titles[2:]:
        file.notes.append(f"there is no header; the columns are read as {', '.join(titles)}")
    return delimiter, titles, rows, heading


def _titles(line: str, delimiter: str, given: list[str] | None) -> list[str] | None:
    """Return the titles of a row that this delimiter makes a link. A bare number has an empty one."""
    cells = filled(split(line, delimiter))
    stronger = DELIMITERS.partition(delimiter)[0].strip("\t" if delimiter == " " else "")
    if len(cells) < 2 or ('"' not in line and any(d in cells[0] + cells[1] for d in stronger)):
        return None
    if given:
        return given if len(given) in (len(cells), len(join_units(cells))) else None
    values = [split_unit(cell) for cell in join_units(cells)[2:]]
    if not all(NUMBER.fullmatch(digits) and (not u or kind_of(u)) for digits, u in values):
        return None
    return [*_EXAMPLE[:2], *((kind_of(u) or "").replace(RATE, "bandwidth") for _, u in values)]


def join_units(cells: list[str]) -> list[str]:
    """Return the cells of a row, in which a number and the unit after it are one."""
    joined = cells[:3]
    for cell in cells[3:]:
        if NUMBER.fullmatch(joined[-1]) and kind_of(cell):
            joined[-1] += cell
        else:
            joined.append(cell)
    return joined


def no_header(file: File) -> InputError:
    """Return the error for a file that is neither a list nor anything else that is known."""
    if file.columns:
        return InputError(
            f"{file.path}: its rows do not have the {option('columns', file.columns)}"
        )
    return InputError(
        f"{file.path}: not in a known format, and no header names the columns source and target; "
        f"start a table with the line source,target, or name its columns with {option('columns')}"
    )
