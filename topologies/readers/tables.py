"""CSV, TSV and plain edge lists, which have a link on each row."""

import math
import re

from ..draft import Draft, check_size
from ..errors import InputError, option
from .bare_lists import refuse_other_readings, take_counts
from .parsing.fields import ENDS, field_of
from .parsing.graph import NODE_FIELDS, Graph
from .parsing.links import CAPACITIES, VALUES
from .parsing.quantities import NUMBER, marks_of, number
from .parsing.rows import name_in, plain
from .parsing.table import Table, find_header, read_table
from .parsing.text import File

FORMATS = {"edges": None, "directed": True, "multigraph": False, "counted": None}
"""The formats of a table of links, and whether each makes `a,b` and `b,a` one link."""
_ABOUT_AN_END = re.compile(
    r"(?:(source|src|from)|target|dst|dest(?:ination)?|tgt|to)[\W_]*(.+)", re.I
)
_MAY_BE_WEIGHTS = re.compile(r"ospf|is.?is|igp|wt?", re.IGNORECASE)
_EXPORT = re.compile(r'source,target,weight,delay_ms.*\n"')
_OTHER_ROWS = re.compile(r"^\W*(?:list of )?(demands?|traffic(?: matrix)?|nodes)\W*\Z", re.I | re.M)


def read_links(file: File) -> Draft:
    """Return the network of a table that names a source and a target on each row."""
    table = read_table(file, find_header(file))
    source, target = map(table.column, ENDS)
    if source is None or target is None:
        raise InputError(f"{file.path}: no columns are called source and target; name them")
    counted = [] if table.line else take_counts(table)
    cells = dict.fromkeys(row.cells[end] for row in table.rows for end in (source, target))
    check_size(str(file.path), len(cells), 0)
    if file.format is None:
        _refuse_other_subjects(table)
    if file.format is None and not table.line and not file.columns:
        refuse_other_readings(table)
    _take_weights(table)
    _refuse_snapshots(table, source, target)
    about = [_about_an_end(title) for title in table.titles]
    for at in (at for at, found in enumerate(about) if found):
        table.titles[at] = "-"
    graph = Graph(file, table.marks(*VALUES), table.heading)
    graph.links.rate_marks = table.marks(*VALUES, *CAPACITIES)
    names = _Names(table, source, target)
    for (place, record), row in zip(table.records(), table.rows, strict=True):
        ends = [names.add(row.cells[end], place) for end in (source, target)]
        for cell, found in zip(row.cells, about, strict=True):
            if found and cell:
                names.describe(ends[found[0]], found[1], cell, place)
        if all(ends):
            graph.add_link(*ends, record, place)
        elif (
            not ends[0] or "index" not in names.nodes[ends[0]][1]
        ):  # as an export lists a lone node
            missing = ENDS[ends.index("")]
            raise InputError(f"{place}: the {missing} is missing; name it, or delete the row")
    for name in counted:
        names.add(name, str(file.path))
    names.declare(graph)
    formats = (option("format", name) for name in ("directed", "multigraph"))
    advice = "give {} if rows are directions, or {} if each is a link".format(*formats)
    return graph.draft(directed=FORMATS.get(file.format or ""), advice=advice)


def read_as_relationships(file: File) -> Draft:
    """Return CAIDA's AS relationships (Luckie et al. 2013), in serial 1 or 2, as plain links."""
    is_serial_2 = next(file.data_lines(), "").count("|") > 2
    file.columns = "source,target,-" + ",-" * is_serial_2
    file.notes.append("these are AS relationships; each is a link, so paths ignore BGP's policies")
    return read_links(file)


class _Names:
    """A table's nodes, each under its first spelling, with what the rows say about it."""

    def __init__(self, table: Table, source: int, target: int) -> None:
        self.nodes: dict[str, tuple[str, dict[str, str]]] = {}
        self._table, self._names, self._first = table, {"": ""}, dict[str, str]()
        pairs = ((row.cells[source], row.cells[target]) for row in table.rows)
        # A link from `a` to `A` shows that spellings matter here.
        self._is_exact = bool(_EXPORT.match(table.file.text)) or any(
            a != b and a[:1].lower() == b[:1].lower() and plain(a) == plain(b) for a, b in pairs
        )

    def add(self, cell: str, place: str) -> str:
        """Return the name of the node in a cell, which may be new."""
        if cell not in self._names:
            name = name_in(cell, place)
            first = self._names[cell] = self._first.setdefault(
                name if self._is_exact else plain(name), name
            )
            self.nodes.setdefault(first, (place, {}))
            if first != name and not any("one node" in note for note in self._table.file.notes):
                self._table.file.notes.append(f"{first!r} and {name!r} are taken for one node")
        return self._names[cell]

    def describe(self, name: str, title: str, cell: str, place: str) -> None:
        """Keep a cell that is about a node. Refuse one that contradicts an earlier one."""
        if name and (first := self.nodes[name][1].setdefault(title, cell)) != cell:
            if title in ("x", "y") or plain(first.rstrip("0")) == plain(cell.rstrip("0")):
                return
            raise InputError(f"{place}: the {title} of {name!r} is {cell}, and above it is {first}")

    def declare(self, graph: Graph) -> None:
        """Add the nodes to a graph, with those of the file's table of nodes."""
        table = self._table
        for place, record in table.nodes.records() if table.nodes else ():
            (_, cell), *others = record.items()
            self.nodes.get(self.add(cell, place), (place, {}))[1].update(others)
        order = {
            name: number(about.pop("index"), "an index", place)
            for name, (place, about) in self.nodes.items()
            if "index" in about
        }
        cells = (cell for _, about in self.nodes.values() for cell in about.values())
        graph.node_marks = marks_of(filter(NUMBER.fullmatch, cells), table.delimiter)
        for name in sorted(filter(None, self.nodes), key=lambda name: order.get(name, math.inf)):
            place, about = self.nodes[name]
            graph.add_node(name, about, place, labelled=False)


def _about_an_end(title: str) -> tuple[int, str] | None:
    """Return the end and the node's field that a title such as `source_lon` stands for."""
    match = _ABOUT_AN_END.fullmatch(title)
    name = field_of(match[2]).name if match and not field_of(title).name else ""
    return (not match[1], name) if match and name in (*NODE_FIELDS[2:], "index") else None


def _take_weights(table: Table) -> None:
    """Take a column of numbers with a title such as OSPF or w as the weights, if there are none."""
    for at, title in enumerate(table.titles * bool(table.rows)):
        is_cost = re.fullmatch(r"[1-9][\d.,]*(e[-+]?\d+)?", table.rows[0].cells[at])  # 0 is an area
        if _MAY_BE_WEIGHTS.fullmatch(title) and is_cost and "weight" not in table.fields:
            table.titles[at] = "weight"
            table.file.notes.append(f"the column {title!r} is read as the weights")


def _refuse_other_subjects(table: Table) -> None:
    """Refuse a table whose titles or comments say that some rows are not links."""
    file, as_links = table.file, f"if they are links, give {option('format', 'edges')}"
    if table.subject == "demands":
        raise InputError(f"{file.path} is a table of demands, for {option('demands')}; {as_links}")
    for row in table.rows:
        if row.gap and (heading := _OTHER_ROWS.search(row.gap)):
            raise InputError(
                f"{file.place(row.line)}: the comment above calls these rows {heading[1]}; "
                f"delete them, or {as_links}"
            )


def _refuse_snapshots(table: Table, source: int, target: int) -> None:
    for at in (at for at, title in enumerate(table.titles) if field_of(title).name == "time"):
        times: dict[frozenset[str], str] = {}
        for line, cells, _ in table.rows:
            if times.setdefault(frozenset((cells[source], cells[target])), cells[at]) != cells[at]:
                raise InputError(
                    f"{table.file.place(line)}: a link comes again at another "
                    f"{table.titles[at]!r}; keep the rows of one, or call that column - "
                    f"in {option('columns')} if these are parallel links"
                )
