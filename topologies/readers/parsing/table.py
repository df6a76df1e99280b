"""The one reader of tables, for links, demands, groups and trees. A header is believed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ...errors import InputError, quoted
from ...names import plain
from .fields import ENDS, KIND_OF, choose_fields, field_of
from .headless import find_columns, join_units
from .quantities import NUMBER, kind_of
from .rows import DELIMITERS, Row, filled, heading_of, split, split_rows
from .text import File

_SEARCHED_LINES = 100
_DEMANDS = re.compile(r"demand|commodities|traffic.matri|^\W*(?:traffic|flows)\b(?! eng)", re.I)
_NODES = re.compile("nodes|devices|routers|switches|vertices|sites", re.I)
_LINKS = re.compile(r"link|edges\b|interface|topolog|network|graph|\barcs?\b", re.I)
_AMOUNT = re.compile("volume|amount|flow|bytes|packets", re.I)
_ID = re.compile(r"(?:link|edge|node)?.?(?:id|name|)|router|switch|device|group|srlg|time", re.I)


@dataclass
class Table:
    """Rows under their titles, each with a cell for every title."""

    file: File
    delimiter: str
    titles: list[str]
    rows: list[Row]
    heading: str  # the titles and comments above it
    line: int = 0  # of the header, if there is one
    nodes: "Table | None" = None  # the file's table of nodes

    @property
    def fields(self) -> list[str]:
        """What each title stands for."""
        return [field_of(title).name for title in self.titles]

    @property
    def ends(self) -> list[int]:
        """The columns of the source and the target, if it has both."""
        found = choose_fields(self.titles, ENDS, self.file.place(self.line or 1))
        return [self.titles.index(found[end]) for end in ENDS] if len(found) == 2 else []

    @property
    def subject(self) -> str:
        """Whether its titles or its heading say that it holds `links`, `demands` or `nodes`."""
        fields = set(self.fields)
        if fields & {"weight", "delay", "length", "capacity"} or not fields.issuperset(ENDS):
            return "links" if fields.issuperset(ENDS) else "nodes"
        has_demands = "demand" in fields or any(map(_AMOUNT.match, self.titles))
        is_of_demands = names_demands(self.heading) or (has_demands and "bandwidth" not in fields)
        return "demands" if is_of_demands else "links"

    def records(self) -> Iterator[tuple[str, dict[str, str]]]:
        """Yield the place of each row, and its cells by title."""
        for row in self.rows:
            yield self.file.place(row.line), dict(zip(self.titles, row.cells, strict=False))


def names_demands(heading: str) -> bool:
    """Return whether a title or a short comment announces demands."""
    lines = (line for line in heading.split("\n") if len(line.split()) <= 8)
    return any(_DEMANDS.search(line) and not _LINKS.search(line) for line in lines)


def find_header(file: File) -> tuple[int, str] | None:
    """Return the number and the delimiter of the first line that names both ends of a link."""
    for number, line in enumerate(file.text.split("\n", _SEARCHED_LINES)[:_SEARCHED_LINES], 1):
        for delimiter in DELIMITERS:
            titles = split(line[:10_000].lstrip("#% "), delimiter)[:200]
            ends = _ends_among(titles, delimiter)
            is_sure = any(field_of(title).name in ("weight", *KIND_OF) for title in titles)
            if ends and (is_sure or not all(field_of(title).is_doubtful for title in ends)):
                return number, delimiter
            # `node1 node2` is a link if these nodes come again.
            again = rf"(?i)(?<![^\s,;|\"])(?:{'|'.join(map(re.escape, ends))})(?![^\s,;|\"])"
            if ends and not re.search(again, file.text.replace(line, "")):
                return number, delimiter
    return None


def _ends_among(titles: list[str], delimiter: str) -> list[str]:
    """Return the titles of the two ends, or of a group and a node, if the cells are a header."""
    near = titles
    if delimiter == " " and titles:  # or else "links from A to B" would be a header
        near = titles[:3] if _ID.fullmatch(titles[0]) else titles[:2]
    title_of = {field_of(t).name.replace("srlg", "group"): t for t in near}
    pairs = [pair for pair in (ENDS, ("group", "node")) if title_of.keys() >= set(pair)]
    is_header = pairs and not any(map(NUMBER.fullmatch, titles))
    return [title_of[name] for name in pairs[0]] if is_header else []


def read_table(file: File, subject: str = "links") -> Table:
    """Return the file's table, or of several the one about `subject`: `links` or `demands`."""
    if not (header := find_header(file)):
        return _checked(Table(file, *find_columns(file, subject)))
    rows = split_rows(file, header[1], header[0])
    tables = _tables(file, rows, *header)
    wanted = [table for table in tables if table.subject == subject and table.rows]
    named = [table for table in wanted if subject == "links" and _LINKS.search(table.heading)]
    if (named or wanted)[1:]:
        raise InputError(f"{file.place(wanted[1].line)}: a second table of {subject}; keep one")
    table = next(iter(named or wanted or (t for t in tables if t.line == header[0])))
    for other in (other for other in tables if other is not table):
        if subject == "links" and other.subject == "nodes" and not table.nodes:
            table.nodes = _checked(other)
        else:
            file.notes.append(f"skipped the table of {quoted(other.titles)} in line {other.line}")
    table.titles = file.columns or table.titles
    if above := [row for row in rows[:_SEARCHED_LINES] if row.line < tables[0].line]:
        _skip_titles(above, table)
    return _checked(table)


def _tables(file: File, rows: list[Row], line: int, delimiter: str) -> list[Table]:
    """Return the tables. A further one has a header, below a gap or a title of one cell."""
    tables, start, is_titled = list[Table](), 0, False
    for at, row in enumerate(rows):
        first = row.cells[0]
        of_nodes = is_titled and _NODES.search(rows[at - 1].cells[0]) and _ID.fullmatch(first)
        is_apart = row.gap is not None and tables and row.cells != tables[-1].titles
        may_start = is_titled or (is_apart and not field_of(first).is_doubtful)
        if row.line == line or of_nodes or (may_start and _ends_among(row.cells, delimiter)):
            if tables:
                tables[-1].rows, start = rows[start : at - is_titled], at - is_titled
            # Among spaces, a unit in brackets belongs to the title before it.
            titles = re.split(r"\n(?![(\[])" if delimiter == " " else "\n", "\n".join(row.cells))
            heading, start = heading_of(rows[start : at + 1]), at + 1
            tables.append(Table(file, delimiter, titles, [], heading, row.line))
        is_titled = not any(row.cells[1:])
    if not any(table.line == line for table in tables):
        raise InputError(f"{file.place(line)}: a quote above the header is not closed")
    tables[-1].rows = rows[start:]
    return tables


def _skip_titles(above: list[Row], table: Table) -> None:
    """Note what stands above the header, or refuse it if it names the table's nodes."""
    ends = table.ends
    names = {cell for row in table.rows for at in ends for cell in row.cells[at : at + 1]} - {""}
    for line, cells, _ in above:
        known = names.intersection(cells[:2] if table.delimiter == " " else cells)
        if len(known) + (len(filled(cells)) == len(filled(table.titles))) > 1:
            raise InputError(
                f"{table.file.place(line)}: this row names nodes, and stands above the header of "
                f"line {table.line}; move the header to the top, or delete the row"
            )
    table.file.notes.append(f"skipped {len(above)} line(s) above the header of line {table.line}")


def _checked(table: Table) -> Table:
    """Return the table with rows as wide as its titles, and without rows that are no records."""
    file, titles, rows, width = table.file, table.titles, table.rows, len(table.titles)
    if rows[1:] and file.text[-1] != "\n" and len(rows[-1].cells) < len(rows[-2].cells) == width:
        raise InputError(f"{file.place(rows[-1].line)}: the file is cut off within this row")
    for line, cells, _ in (row for row in rows if len(row.cells) != width):
        joined = join_units(cells) if cells[width:] and table.delimiter == " " else cells
        if any(joined[width:]):
            raise InputError(
                f"{file.place(line)}: {len(filled(joined))} cells, but {width} columns; name them "
                f"all, and put quotes around a cell that holds {table.delimiter!r}"
            )
        cells[:] = (joined + [""] * width)[:width]
    # Where two files were joined the header comes again, but nodes may be called source too.
    others = [row for row in rows if row.cells != titles]
    if others != rows and not any(c and c in titles for row in others for c in row.cells[:2]):
        rows[:] = others
    _drop_comments(table)
    units = {at: cell.strip("()[] ") for row in rows[:1] for at, cell in enumerate(row.cells)}
    units = {at: unit for at, unit in units.items() if unit and table.fields[at] in KIND_OF}
    if units and all(map(kind_of, units.values())):
        del rows[0]
        for at, unit in units.items():
            is_stated = field_of(titles[at]).unit and kind_of(unit) != KIND_OF[table.fields[at]]
            titles[at] = titles[at] if is_stated else f"{table.fields[at]} ({unit})"
    return table


def _drop_comments(table: Table) -> None:
    """Leave out a row such as `#a,b` if `a` starts other rows or is a node, and `#a` is none."""
    if marked := [row for row in table.rows if row.cells[0].startswith(("#", "%"))]:
        ends, lines = table.ends, table.file.text.split("\n")
        named = {plain(row.cells[at]) for row in table.rows for at in ends if at}
        known = named | {plain(row.cells[0]) for row in table.rows}
        comments = {
            line
            for line, (first, *_), _ in marked
            if plain(first[1:]) in known and plain(first) not in named and lines[line - 1][0] != '"'
        }
        table.rows[:] = (row for row in table.rows if row.line not in comments)
        read = len(marked) - len(comments)
        table.file.notes.append(f"of {len(marked)} row(s) that start with # or %, {read} are read")
