"""This module reads CSV, TSV and plain edge lists, which have a link on each row."""

import math
import re
import unicodedata
from pathlib import Path

from ..directions import merge_if_mirrored
from ..draft import Draft
from ..errors import InputError, option
from ..geography import Point, locate
from ..units import Units
from .parsing.counts import take_counts
from .parsing.fields import UNITS, LinkReader, point
from .parsing.foreign_rows import refuse_foreign_rows
from .parsing.quantities import Marks, is_grouped, marks_of, number
from .parsing.rates import CAPACITY_TITLES, CapacityReader
from .parsing.table import ABOUT_ENDS, ENDS, Table, read_table

_WHOLE_NUMBER = re.compile(r"(\d++)(?:\.0)?")


def read_csv_links(path: Path, text: str, units: Units) -> Draft:
    """Return the network of a `source,target` table, which may give weights, delays or lengths."""
    table = read_table(path, text, rate_titles=CAPACITY_TITLES, takes_counts=True)
    if table.subject == "demands":
        raise InputError(
            f"{path} seems to be a table of demands; give it with {option('demands')}, or if the "
            "rows are links, call a column weight, delay_ms or capacity"
        )
    if not table.has_header:
        take_counts(path, table)
    refuse_foreign_rows(table)
    numeric = [name for name in table.scales if name in ("weight", *UNITS) or _is_about_end(name)]
    numbers = dict.fromkeys(row.cells.get(name, "") for row in table.rows for name in numeric)
    marks = marks_of(numbers, table.delimiter)
    rates = (row.cells.get("rate", "") for row in table.rows)
    reader = LinkReader(units, marks)  # a doubtful capacity must not put the weights in doubt
    capacities = CapacityReader(marks_of({**numbers, **dict.fromkeys(rates)}, table.delimiter))
    title, scale = table.rate_title, table.scales.get("rate")
    for place, cells in table.rows:
        if "target" in cells:
            capacity = capacities.read(cells.get("rate"), place, title, scale)
            reader.add(cells["source"], cells["target"], cells, table.scales, place, capacity)
    draft = Draft(str(path), reader.links, table.names, [*table.notes, *reader.notes()])
    draft.metric, draft.capacity_notes = reader.metric(), capacities.notes()
    if grouped := next((cell for cell in numbers if is_grouped(cell, marks)), None):
        draft.notes.append(
            f"{grouped!r} is read as thousands, as other numbers have a decimal {marks.decimal!r}"
        )
    if "weight" in table.scales and all(link.weight is None for link in draft.links):
        draft.notes.append("the column of weights is empty")
    _note_lookalikes(draft)
    merge_if_mirrored(draft, reader.keys)
    if any(map(_is_about_end, table.scales)):
        _describe_nodes(draft, table, marks)
    return draft


def _is_about_end(column: str) -> bool:
    return column.partition("_")[2] in ABOUT_ENDS


def _note_lookalikes(draft: Draft) -> None:
    """Note two names that are nearly the same, since in a table a typing slip makes a new node."""
    seen: dict[str, str] = {}
    for name in draft.nodes:
        plain = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
        if whole := _WHOLE_NUMBER.fullmatch(plain):  # spreadsheets turn 7 into 7.0, and 07 into 7
            plain = whole[1].lstrip("0")
        if seen.setdefault(plain, name) != name:
            draft.notes.append(
                f"{seen[plain]!r} and {name!r} are two nodes; if they are one, spell them alike"
            )
            return


def _describe_nodes(draft: Draft, table: Table, marks: Marks) -> None:
    order: dict[str, float] = {}
    degrees: dict[str, Point] = {}
    seen = set()
    for place, cells in table.rows:
        for end in ENDS:
            about = tuple(cells.get(f"{end}_{what}") for what in ABOUT_ENDS)
            if (name := cells.get(end)) is None or (name, about) in seen:
                continue
            seen.add((name, about))
            index, longitude, latitude, x, y = about
            if index is not None:
                order.setdefault(name, number(index, f"{end}_index", place, marks=marks))
            if at := point(longitude, latitude, place, marks):
                if degrees.setdefault(name, at) != at:
                    raise InputError(
                        f"{place}: {name!r} is at {at} here, and at {degrees[name]} above; "
                        "give it one position"
                    )
            elif at := point(x, y, place, marks):
                draft.positions.setdefault(name, at)
    draft.nodes.sort(key=lambda name: order.get(name, math.inf))
    if degrees:
        locate(draft, degrees)
