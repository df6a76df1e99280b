"""This module reads a delimited file whose rows are links, as editors and spreadsheets save it."""

import itertools
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from ...draft import check_size
from ...errors import InputError
from ...model import Topology
from ...spreadsheets import unescape_formula
from .fields import UNITS, Field, LinkReader, choose_fields, clean_name, words_of
from .header import SEARCHED_LINES, find_layout, no_header
from .limits import check_lines
from .lines import check_rows, each_line
from .rates import rate_title, unit_scale
from .records import records
from .sections import account_for_lines_above, keep_one_table, subject_of
from .text import read_text

ENDS = ("source", "target")
ABOUT_ENDS = ("index", "longitude", "latitude", "x", "y")
_COLUMNS = (*ENDS, *LinkReader.FIELDS, *(f"{end}_{what}" for end in ENDS for what in ABOUT_ENDS))
_COST = re.compile(r"[1-9][\d.,]*(?:[eE][-+]?\d+)?")  # 0 is more likely an area
_MAY_BE_WEIGHTS = ("ospf", "isis", "igp", "w", "wt")


class Row(NamedTuple):
    """A row is one record of a table, with its file and line for error messages."""

    place: str
    cells: dict[str, str]
    """These are the filled cells of known columns. Only a node without links has no `target`."""

    def links_in(self, topology: Topology) -> list[int]:
        """Return the links that the row names, or raise an `InputError` with its place."""
        cells = self.cells
        try:
            return topology.find_links(cells["source"], cells["target"], cells.get("key"))
        except InputError as error:
            raise InputError(f"{self.place}: {error}") from None


class Table(NamedTuple):
    """A table is a file's rows, with the node names in their order and the notes on reading it."""

    rows: list[Row]
    delimiter: str
    scales: dict[str, float | None]
    """These are the known columns, each with the size of its unit if the header names one."""
    names: list[str]
    notes: list[str]
    rate_title: str
    """This is the title of the column `rate`, if there is one."""
    has_header: bool
    subject: str
    """This is `demands` if the header shows that the rows are such."""
    counts: tuple[int, ...]
    """These are the whole numbers that stand above a table without a header."""
    headings: dict[int, str]
    """These are the rows that start a block, by index, each with the comments above it."""


def read_table(
    path: Path,
    text: str | None = None,
    own_columns: Mapping[str, Collection[str]] = {},
    rate_titles: tuple[str, ...] = (),
    subject: str = "links",
    *,
    takes_counts: bool = False,
) -> Table:
    """Return the table in a file, or in `text` if that has been read already.

    `own_columns` are further columns of text, each with its possible titles in lower case.
    `rate_titles` are the spellings of a column of bit rates, which gets the name `rate`.
    `subject` is `links` or `demands`. It chooses among several tables, and tells what a third
    column of numbers is in a table without a header.
    `takes_counts` says that the caller checks the numbers that may stand above such a table.
    """
    text = read_text(path) if text is None else text
    check_lines(path, text)
    check_rows(path, text, SEARCHED_LINES)
    lines, notes, heading = list(each_line(text)), list[str](), ""
    layout = find_layout(path, text, lines, "weight" if subject == "links" else "mbit_per_s")
    if layout.counts and not takes_counts:
        raise InputError(f"{path} starts with a count, not with a link; delete that line")
    if layout.header_line:
        layout, heading = keep_one_table(path, lines, layout, subject, notes)
    titles = layout.titles
    fields = choose_fields(titles, _COLUMNS, f"{path}, line {layout.header_line}")
    for name, spellings in own_columns.items():
        own = [i for i, title in enumerate(titles) if " ".join(words_of(title)) in spellings]
        if own[1:]:
            raise InputError(f"{path}, line {layout.header_line}: two columns give the {name}")
        fields |= dict.fromkeys(own, Field(name))
    if rates := rate_title(tuple(titles), rate_titles):
        fields[rates.position] = Field("rate", rates.scale)
    rows = records(path, lines, layout, notes)
    top = list(itertools.islice(rows, 1))
    notes += _take_weights(titles, fields, top[0][1] if top else [])
    columns = [(position, field.name) for position, field in fields.items()]
    scales = {field.name: field.scale for field in fields.values()}
    table = Table(
        *([], layout.delimiter, scales, [], notes, rates.text if rates else ""),
        *(bool(layout.header_line), subject_of(titles, heading), layout.counts, {0: ""}),
    )
    if ignored := [title for i, title in enumerate(titles) if title and i not in fields]:
        table.notes.append(f"ignored the column(s) {', '.join(map(repr, ignored))}")

    names: dict[str, str] = {}
    for place, cells, comments in itertools.chain(top, rows):
        if comments is not None:
            table.headings[len(table.rows)] = comments
        if layout.header_line and cells[: len(titles)] == titles:
            continue  # the header again, as where two files were joined
        known = {name: cells[i] for i, name in columns if i < len(cells) and cells[i]}
        if not table.rows and _take_units(known, table.scales):
            continue
        for end in ENDS:
            if (cell := known.get(end)) is None:
                if end == "target" and "source_index" in known and "target_index" not in known:
                    continue
            elif cell not in names:
                names[cell] = clean_name(unescape_formula(cell), place)
                check_size(str(path), len(names), 0)
            if cell is None or not names[cell]:
                raise InputError(
                    f"{place}: the {end} is missing; name both ends of the link, or delete the row"
                    + ("" if any(cells[1:]) else ", and any section that it heads")
                )
            known[end] = names[cell]
        for name in known.keys() & own_columns.keys():
            known[name] = clean_name(unescape_formula(known[name]), place)
        table.rows.append(Row(place, known))
    table.names.extend(dict.fromkeys(names.values()))
    table.headings.pop(len(table.rows), None)
    if layout.header_line:
        ends = [i for i, name in columns if name in ENDS]
        notes += account_for_lines_above(path, lines, layout, ends, set(names))
    else:
        _check_first_row(path, text, table, titles)
    return table


def _take_units(cells: dict[str, str], scales: dict[str, float | None]) -> bool:
    """Take a row of units under the header into `scales`, and return whether this is one."""
    units = {
        name: UNITS[name].get(cells[name].strip("()[] ").casefold())
        for name in UNITS.keys() & cells.keys()
    }
    if "rate" in cells and (scale := unit_scale(cells["rate"])):
        units["rate"] = scale
    if not units or not all(units.values()):
        return False
    scales.update(units)
    return True


def _take_weights(titles: list[str], fields: dict[int, Field], row: list[str]) -> list[str]:
    """Take a column of numbers with a title such as OSPF or w as the weights, and note that."""
    for at, (title, cell) in enumerate(zip(titles, row, strict=False)):
        is_free = Field("weight") not in fields.values()
        if is_free and "".join(words_of(title)) in _MAY_BE_WEIGHTS and _COST.fullmatch(cell):
            fields[at] = Field("weight")
            return [f"the column {title!r} is read as the weights"]
    return []


def _check_first_row(path: Path, text: str, table: Table, titles: list[str]) -> None:
    """Refuse a first row that may be an unknown header, and note what the columns are taken for."""
    if not table.rows:
        raise no_header(path, text)
    (_, first), *rest = table.rows
    a, b = first["source"], first["target"]
    others = (row.cells[end] for row in rest for end in ENDS)
    if titles[2:]:
        table.notes.append(
            f"there is no header; the columns are read as {', '.join(titles[:-1])} and {titles[-1]}"
        )
    elif rest and not (a + b).isdigit() and {a, b}.isdisjoint(others):
        raise no_header(path, text)
