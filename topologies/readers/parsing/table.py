"""The one reader of tables, for links, demands, groups and trees. A header is believed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...errors import InputError
from .fields import ENDS, KIND_OF, choose_fields, field_of, quoted
from .headless import find_columns, join_units
from .quantities import NUMBER, Marks, kind_of, marks_of
from .rows import DELIMITERS, Row, filled, plain, split, split_rows
from .text import File

_SEARCHED_LINES = 100
_DEMANDS = re.compile(r"demands?\b|commodities|traffic.matri|^\W*(?:traffic|flows)\b(?! eng)", re.M)
_NODES = re.compile(r"\b(?:node|device|router|switche|vertice|site)s\b")
_LINKS = re.compile(r"link|edges\b|interface|topolog|network|graph|\barcs?\b")
_ID = re.compile(r"(?:link|edge|node)?.?(?:id|name|)|group|srlg|time", re.IGNORECASE)


class Header(NamedTuple):
    """Where a header stands, and what separates its cells."""

    line: int
    delimiter: str


@dataclass
class Table:
    """Rows under their titles, each with a cell for every title."""

    file: File
    delimiter: str
    titles: list[str]
    rows: list[Row]
    heading: str = ""
    """The titles and comments above it."""
    line: int = 0
    """That of the header, or 0 if there is none."""
    nodes: "Table | None" = None
    """The file's table of nodes, if it has one."""

    @property
    def fields(self) -> set[str]:
        """The names of what the titles stand for."""
        return {field_of(title).name for title in self.titles}

    @property
    def subject(self) -> str:
        """Whether its titles or its heading say that it holds `links`, `demands` or `nodes`."""
        fields, is_of_demands = self.fields, names_demands(self.heading)
        if not fields.issuperset(ENDS):
            return "nodes"
        if fields & {"weight", "delay", "length", "capacity"}:
            return "links"
        has_amounts = any(
            re.match("volume|amount|flow|bytes|packets", t.lower()) for t in self.titles
        )
        has_demands = ("demand" in fields or has_amounts) and "bandwidth" not in fields
        return "demands" if is_of_demands or has_demands else "links"

    def column(self, name: str) -> int | None:
        """Return the position of a field, or None."""
        title = choose_fields(self.titles, [name], self.file.place(self.line or 1)).get(name)
        return None if title is None else self.titles.index(title)

    def marks(self, *names: str) -> Marks:
        """Return the decimal marks that these fields show."""
        columns = [at for at, title in enumerate(self.titles) if field_of(title).name in names]
        return marks_of({row.cells[at] for at in columns for row in self.rows}, self.delimiter)

    def records(self) -> Iterator[tuple[str, dict[str, str]]]:
        """Yield the place of each row, and its cells by title."""
        for row in self.rows:
            yield self.file.place(row.line), dict(zip(self.titles, row.cells, strict=False))


def names_demands(heading: str) -> bool:
    """Return whether a title or a short comment announces demands."""
    lines = (line for line in _words(heading).split("\n") if len(line.split()) <= 8)
    return any(_DEMANDS.search(line) and not _LINKS.search(line) for line in lines)


def _words(heading: str) -> str:
    return heading.casefold().replace("_", " ")


def find_header(file: File) -> Header | None:
    """Return the first line near the top whose cells name both ends of a link, or None."""
    lines = file.text.split("\n", _SEARCHED_LINES)[:_SEARCHED_LINES]
    for number, line in enumerate(lines, 1):
        for delimiter in DELIMITERS:
            titles = split(line[:10_000].lstrip("#% "), delimiter)[:200]
            if not (ends := _ends_among(titles, delimiter)):
                continue
            if not all(field_of(title).is_doubtful for title in ends):
                return Header(number, delimiter)
            # `node1 node2` is a link if these nodes come again.
            others = file.text.replace(line, "")
            again = (re.search(rf"(?<![^\s,;|\"]){re.escape(t)}(?!\w)", others) for t in ends)
            if any(field_of(t).name in ("weight", *KIND_OF) for t in titles) or not any(again):
                return Header(number, delimiter)
    return None


def _ends_among(titles: list[str], delimiter: str) -> list[str]:
    """Return the titles of the two ends, or of a group and a node, if the cells are a header."""
    if any(map(NUMBER.fullmatch, titles)):
        return []
    if delimiter == " " and titles:  # or else "links from A to B" would be a header
        titles = titles[bool(_ID.fullmatch(titles[0])) :][:2] + titles[:1]
    title_of = {field_of(title).name.replace("srlg", "group"): title for title in titles}
    pairs = (pair for pair in (ENDS, ("group", "node")) if title_of.keys() >= {*pair})
    return [title_of[name] for name in next(pairs, ())]


def read_table(file: File, header: Header | None, subject: str = "links") -> Table:
    """Return the file's table, or of several the one about `subject`: `links` or `demands`."""
    if header is None:
        delimiter, titles, rows, heading = find_columns(file, subject)
        return _checked(Table(file, delimiter, titles, rows, heading))
    rows = split_rows(file, header.delimiter, header.line)
    tables = _tables(file, header, rows)
    wanted = [table for table in tables if table.subject == subject and table.rows]
    if wanted[1:]:
        is_named = names_demands if subject == "demands" else lambda h: _LINKS.search(_words(h))
        if len(named := [table for table in wanted if is_named(table.heading)]) != 1:
            raise InputError(
                f"{file.place(wanted[1].line)}: a second table starts here; "
                f"keep the {subject} in one table, and in a file of their own"
            )
        wanted = named
    table = wanted[0] if wanted else next(t for t in tables if t.line == header.line)
    nodes = (t for t in tables if t.subject == "nodes" and t is not table and subject == "links")
    table.nodes = next(map(_checked, nodes), None)
    file.notes += (
        f"skipped the table of {quoted(other.titles)} in line {other.line}"
        for other in tables
        if other is not table and other is not table.nodes
    )
    if file.columns:
        table.titles = [title.strip() for title in file.columns.split(",")]
    _account_for([row for row in rows[:_SEARCHED_LINES] if row.line < tables[0].line], table)
    return _checked(table)


def _tables(file: File, header: Header, rows: list[Row]) -> list[Table]:
    """Return the tables of a file. A further one has a title of one cell, and then a header."""
    starts = [at for at, row in enumerate(rows[:_SEARCHED_LINES]) if row.line == header.line]
    for at in (at for at in range(1, len(rows)) if not any(rows[at - 1].cells[1:])):
        titles = rows[at].cells
        is_title = field_of(titles[0]).name == "node" or _ID.fullmatch(titles[0])
        is_of_nodes = is_title and _NODES.search(_words(rows[at - 1].cells[0]))
        if at not in starts and (is_of_nodes or _ends_among(titles, header.delimiter)):
            starts.append(at)
            if len(starts) > _SEARCHED_LINES:
                raise InputError(f"{file.path} holds too many tables; keep one")
    if not any(rows[at].line == header.line for at in starts):
        raise InputError(f"{file.place(header.line)}: a quote above the header is not closed")
    starts.sort()
    tables, above = [], 0
    for at, after in zip(starts, [*starts[1:], len(rows) + 1], strict=True):
        end = after - 1 if after > len(rows) or not any(rows[after - 1].cells[1:]) else after
        heading = "".join(f"{r.gap or ''}{' '.join(r.cells).strip()}\n" for r in rows[above:at])
        heading, titles, above = heading + (rows[at].gap or ""), rows[at].cells, end
        if header.delimiter == " ":  # a unit in brackets belongs to the title before it
            titles = re.sub(r"\n(?=[(\[])", " ", "\n".join(titles)).split("\n")
        tables.append(
            Table(file, header.delimiter, titles, rows[at + 1 : end], heading, rows[at].line)
        )
    return tables


def _account_for(above: list[Row], table: Table) -> None:
    """Note what stands above the header, or refuse it if it names the table's nodes."""
    ends = [at for at in map(table.column, ENDS) if at is not None]
    names = {cell for row in table.rows * bool(above) for cell in _cells_at(row, ends)}
    for row in above:
        named = _cells_at(row, ends)
        is_alike = len(filled(row.cells)) == len(filled(table.titles)) and len(named) == 2
        others = row.cells if table.delimiter != " " else named
        if len(names.intersection(others)) > 1 or (is_alike and names.intersection(named)):
            raise InputError(
                f"{table.file.place(row.line)}: this row names nodes, and stands above the header "
                f"of line {table.line}; move the header to the top, or delete the row"
            )
    if above:
        first = " ".join(above[0].cells).strip()[:40]
        table.file.notes.append(f"skipped {len(above)} line(s) above the header, first {first!r}")


def _cells_at(row: Row, columns: list[int]) -> list[str]:
    return [row.cells[at] for at in columns if at < len(row.cells) and row.cells[at]]


def _checked(table: Table) -> Table:
    """Return the table with rows as wide as its titles, and without rows that are no records."""
    file, titles, width = table.file, table.titles, len(table.titles)
    last, rows = table.rows[-2:], []
    if (
        last[1:]
        and not file.text.endswith("\n")
        and len(last[1].cells) < len(last[0].cells) == width
    ):
        raise InputError(f"{file.place(last[1].line)}: the file is cut off within this row")
    lowered = [title.casefold() for title in titles]
    for row in table.rows:
        cells = row.cells
        if len(cells) != width:
            cells[:] = join_units(cells) if len(cells) > width and table.delimiter == " " else cells
            if any(cells[width:]):
                raise InputError(
                    f"{file.place(row.line)}: {len(filled(cells))} cells, but {width} columns; "
                    f"name them all, and put quotes around a cell that holds {table.delimiter!r}"
                )
            cells[:] = (cells + [""] * width)[:width]
        if cells[0].casefold() != lowered[0] or [c.casefold() for c in cells] != lowered:
            rows.append(row)  # or else it is the header again, as where two files were joined
    table.rows = _without_comments(table, rows)
    units = [cell.strip("()[] ") for row in rows[:1] for cell in row.cells]
    measured = [
        at for at, unit in enumerate(units) if unit and field_of(titles[at]).name in KIND_OF
    ]
    if measured and all(kind_of(units[at]) for at in measured):
        del table.rows[0]
        for at in measured:
            titles[at] = f"{field_of(titles[at]).name} ({units[at]})"
    return table


def _without_comments(table: Table, rows: list[Row]) -> list[Row]:
    """Leave out a row such as `#a,b` if it is one of the node `a` that was commented out."""
    if not (marked := [row for row in rows if row.cells[0].startswith(("#", "%"))]):
        return rows
    ends = [at for at in map(table.column, ENDS) if at is not None]
    named = {plain(r.cells[at]) for r in rows for at in ends if at or r.cells[0][:1] not in "#%"}
    lines, comments = table.file.text.split("\n"), set[int]()
    for line, (first, *_), _ in marked:
        is_of_a_node = plain(first) not in named and plain(first[1:]) in named
        is_comment = is_of_a_node if 0 in ends else len(marked) < len(rows)
        comments.update([line] if is_comment and lines[line - 1].lstrip()[0] != '"' else [])
    if comments:
        table.file.notes.append(
            f"{len(comments)} row(s) are commented out, first line {min(comments)}"
        )
    return [row for row in rows if row.line not in comments]
