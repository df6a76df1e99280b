"""CSV, TSV and plain edge lists, which have a link on each row."""

import math
import re

from ..draft import Draft, check_size
from ..errors import InputError, option
from ..names import name_in, plain
from .parsing.fields import ENDS, field_of
from .parsing.graph import Graph
from .parsing.headless import other_reading, take_counts
from .parsing.links import CAPACITIES, VALUES
from .parsing.quantities import NUMBER, marks_of, number
from .parsing.table import Table, read_table
from .parsing.text import File

FORMATS = {"edges": None, "counted": None, "directed": True, "multigraph": False}
"""The formats of a table of links, and whether each makes `a,b` and `b,a` one link."""
_ABOUT_AN_END = re.compile(r"(?i)(?:(source|src|from)|target|dst|dest(?:ination)?|tgt|to)(.+)")
_OF_A_NODE = "longitude", "latitude", "x", "y", "type", "index"
_MAY_BE_WEIGHTS = re.compile(r"(?i)ospf|is.?is|igp|wt?")
_EXPORT = re.compile(r'source,target,weight,delay_ms.*\n"')
_OTHER_ROWS = re.compile(r"(?im)^\W*(?:list of )?(demands?|traffic(?: matrix)?|nodes)\W*\Z")


def read_links(file: File) -> Draft:
    """Return the network of a table that names a source and a target on each row."""
    table = read_table(file)
    if not (ends := table.ends):
        raise InputError(f"{file.path}: no columns are called source and target; name them")
    spare = [] if table.line else take_counts(file, table.rows, len(table.titles))
    names = _names(table, spare)
    if file.format is None:
        _refuse_other_rows(table)
    _refuse_snapshots(table)
    _take_weights(table)
    nodes = _describe_nodes(table, names)
    fields = list(enumerate(table.fields))
    values, rates = (
        {row.cells[at] for at, name in fields if name in wanted for row in table.rows}
        for wanted in (VALUES, CAPACITIES)
    )
    graph = Graph(file, marks_of(values, table.delimiter), table.heading)
    graph.links.rate_marks = marks_of(values | rates, table.delimiter)
    about = (cell for about in nodes.values() for cell in about.values())
    graph.node_marks = marks_of(filter(NUMBER.fullmatch, about), table.delimiter)
    order = {
        n: number(c.pop("index"), "index", str(file.path)) for n, c in nodes.items() if "index" in c
    }
    for name in sorted(filter(None, nodes), key=lambda name: order.get(name, math.inf)):
        graph.add_node(name, nodes[name], str(file.path), labelled=False)
    for (place, record), row in zip(table.records(), table.rows, strict=True):
        a, b = names[row.cells[ends[0]]], names[row.cells[ends[1]]]
        if a and b:
            graph.add_link(a, b, record, place)
        elif a not in order:  # an export lists a node without links so
            raise InputError(f"{place}: the {ENDS[bool(a)]} is missing; name it, or delete the row")
    directed, multigraph = (option("format", name) for name in ("directed", "multigraph"))
    advice = f"give {directed} if the rows are directions, or {multigraph} if each is a link"
    return graph.draft(directed=FORMATS.get(file.format or ""), advice=advice)


def read_as_relationships(file: File) -> Draft:
    """Return CAIDA's AS relationships (Luckie et al. 2013), in serial 1 or 2, as plain links."""
    file.columns = [*ENDS, "-", *"-" * (next(file.data_lines(), "").count("|") > 2)]
    file.notes.append("these are AS relationships; each is a link, so paths ignore BGP's policies")
    return read_links(file)


def _names(table: Table, spare: list[str]) -> dict[str, str]:
    """Return the node that each cell names, under the first of its spellings."""
    file, (a, b) = table.file, table.ends
    lines = {cell: row.line for row in table.rows for cell in (row.cells[a], row.cells[b])}
    lines |= {row.cells[0]: row.line for row in (table.nodes.rows if table.nodes else ())}
    check_size(str(file.path), len(lines), 0)
    names = {cell: name_in(cell, file.place(line)) for cell, line in lines.items()}
    for cell, parts in ((cell, re.split(" *[;,|] *", cell)) for cell in lines):
        if parts[1:] and all(part and part in lines for part in parts):
            raise InputError(f"{file.place(lines[cell])}: {cell!r} lists nodes; give each its row")
    first: dict[str, str] = {}
    merged = {cell: first.setdefault(plain(name), name) for cell, name in names.items()}
    if odd := next((cell for cell in names if merged[cell] != names[cell]), None):
        # A link from `a` to `A` shows that spellings matter here.
        pairs = ((row.cells[a], row.cells[b]) for row in table.rows)
        if _EXPORT.match(file.text) or any(merged[x] == merged[y] and x != y for x, y in pairs):
            return names
        file.notes.append(f"{merged[odd]!r} and {names[odd]!r} are taken for one node")
    return merged | {name: name for name in spare}


def _describe_nodes(table: Table, names: dict[str, str]) -> dict[str, dict[str, str]]:
    """Return each node's attributes, from a table of nodes and from columns such as source_lon."""
    nodes: dict[str, dict[str, str]] = {name: {} for name in names.values()}
    for _, record in table.nodes.records() if table.nodes else ():
        nodes[names[record.pop(next(iter(record)))]] |= record
    for at, match in enumerate(map(_ABOUT_AN_END.fullmatch, table.titles)):
        if match and (field := field_of(match[2]).name) in _OF_A_NODE:
            end, table.titles[at] = table.ends[not match[1]], "-"
            for line, cells, _ in (row for row in table.rows if row.cells[at]):
                first = nodes[names[cells[end]]].setdefault(field, cells[at])
                if plain(first.rstrip("0")) != plain(cells[at].rstrip("0")):
                    place = table.file.place(line)
                    raise InputError(f"{place}: above, the {field} of {cells[end]!r} is {first}")
    return nodes


def _take_weights(table: Table) -> None:
    """Take a column of numbers with a title such as OSPF or w as the weights, if there are none."""
    for at, cell in enumerate(table.rows[0].cells if table.rows else ()):
        is_cost = NUMBER.fullmatch(cell) and cell.strip("0.")  # 0 is more likely an area
        if _MAY_BE_WEIGHTS.fullmatch(table.titles[at]) and is_cost and "weight" not in table.fields:
            table.file.notes.append(f"the column {table.titles[at]!r} is read as the weights")
            table.titles[at] = "weight"


def _refuse_other_rows(table: Table) -> None:
    """Refuse rows that the file calls something else, or that without a header could be."""
    file, advice = table.file, f"if all rows are links, give {option('format', 'edges')}"
    if table.subject == "demands":
        raise InputError(f"{file.path} is a table of demands, for {option('demands')}; {advice}")
    for line, _, gap in table.rows:
        if gap and (title := _OTHER_ROWS.search(gap[-200:])):
            raise InputError(f"{file.place(line)}: a comment calls these rows {title[1]}; {advice}")
    if not table.line and not file.columns and (found := other_reading(table.rows)):
        raise InputError(
            f"{file.place(found[0].line)}: this could be a link, or {found[1]}; {advice}"
        )


def _refuse_snapshots(table: Table) -> None:
    (a, b), times = table.ends, dict[object, str]()
    for at in (at for at, name in enumerate(table.fields) if name == "time"):
        for line, cells, _ in table.rows:
            if times.setdefault((at, frozenset((cells[a], cells[b]))), cells[at]) != cells[at]:
                raise InputError(
                    f"{table.file.place(line)}: a link repeats at another {table.titles[at]!r}; "
                    f"keep the rows of one, or for parallel links call it - in {option('columns')}"
                )
