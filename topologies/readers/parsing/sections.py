"""This module finds the wanted table in a file that also holds titles or other tables."""

import re
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from .fields import field_of, quoted, words_of
from .header import NUMBER, TableLayout, split
from .rates import CAPACITY_TITLES, rate_title

NODE_TITLE = re.compile(
    r"(?:node|device|router|switch|host|vertex|site|city)?[ _]?(?:id|name|)", re.IGNORECASE
)
_LINKS = re.compile(r"link|edges\b|connect|interface|cable|adjacen|topolog|network|graph|\barcs?\b")
_DEMANDS = re.compile(
    r"\b(?:demands?|commodities|traffic matrix)\b"
    r"|^(?:(?:list|table) of )?(?:traffic|flows|requests|tm)(?:$| (?:in|table|section|flows)\b)"
)
_NODES = re.compile(
    r"\b(?:node|device|router|switche|host|vertice|site|citie|coordinate|position)s\b"
)
_DEMAND_TITLES = (
    "(?:traffic)?(?:demands?|traffic|volume|amount|flow)(?:value)?",
    "(?:(?=mbitpers$)|bytes|packets|flow(?:id|size)|starttime)",
)
_MAY_BE_HEADER = re.compile(r"source|src|from|node|name|id|device|router|switch", re.IGNORECASE)
_LONGEST_HEADING = 6  # words; what is longer is a remark
_MOST_TABLES = 20


class _Section(NamedTuple):
    start: int
    """This is the index of its first line, which is its title if it has one."""
    layout: TableLayout
    heading: str


def names_links(heading: str) -> bool:
    """Return whether a title or a comment speaks of links."""
    return bool(_LINKS.search(" ".join(words_of(heading))))


def names_demands(heading: str) -> bool:
    """Return whether a title or a comment announces demands."""
    return _announces(_DEMANDS, heading)


def names_nodes(heading: str) -> bool:
    """Return whether a title or a comment announces nodes."""
    return _announces(_NODES, heading)


def _announces(subject: re.Pattern[str], heading: str) -> bool:
    return any(
        len(words := words_of(line)) <= _LONGEST_HEADING
        and subject.search(" ".join(words))
        and not names_links(line)
        for line in heading.split("\n")
    )


def subject_of(titles: list[str], heading: str) -> str:
    """Return `links` or `demands` if a table's titles or its heading tell which it holds."""
    fields = {field.name for field in map(field_of, titles) if field}
    if not fields >= {"source", "target"}:
        return "other"
    if fields & {"weight", "delay_ms", "length_km"}:
        return "links"
    if not names_demands(heading) and rate_title(tuple(titles), CAPACITY_TITLES):
        return "links"
    if names_demands(heading) or rate_title(tuple(titles), _DEMAND_TITLES):
        return "demands"
    return "other" if heading and heading[0] not in "#%" and not names_links(heading) else "links"


def keep_one_table(
    path: Path, lines: list[str], first: TableLayout, subject: str, notes: list[str]
) -> tuple[TableLayout, str]:
    """Return the layout and heading of the table about `subject`, and empty others' lines.

    Another table is skipped only if none of its rows could belong to this one.
    """
    sections = _sections(path, lines, first)
    ends = [section.start for section in sections[1:]] + [len(lines)]
    if len(sections) == 1:
        return first, sections[0].heading
    rows = {s.start: _widths(lines, s.layout, end) for s, end in zip(sections, ends, strict=True)}
    filled = [section for section in sections if rows[section.start]] or sections[:1]
    wanted = [s for s in filled if subject_of(s.layout.titles, s.heading) == subject] or filled[:1]
    kept = wanted[0]
    for section, end in zip(sections, ends, strict=True):
        if section is kept:
            continue
        widths, own = rows[section.start], len(section.layout.titles)
        if section in wanted or widths & rows[kept.start] or max(widths, default=0) > own:
            line = max(section.layout.header_line, kept.layout.header_line)
            raise InputError(
                f"{path}, line {line}: a second table starts here; "
                f"keep the {subject} in one table, and in a file of their own"
            )
        titles = quoted(section.layout.titles)
        notes.append(f"skipped lines {section.start + 1} to {end}, a table of {titles}")
        lines[section.start : end] = ["\n"] * (end - section.start)
    return kept.layout, kept.heading


def _sections(path: Path, lines: list[str], first: TableLayout) -> list[_Section]:
    sections = [_section(lines, first)]
    same = [title.casefold() for title in first.titles]
    for index in range(first.header_line, len(lines)):
        line, above = lines[index], lines[index - 1]
        if not _MAY_BE_HEADER.search(line):
            continue
        cells = _cells(above, first.delimiter)
        is_comment = above.startswith(("#", "%")) or line.startswith(("#", "%"))
        if len(cells) > 1 and not is_comment:
            continue
        titles = split(line.lstrip("#% "), first.delimiter)
        if [title.casefold() for title in titles] == same or any(map(NUMBER.fullmatch, titles)):
            continue
        if _is_header(titles, first.delimiter, is_titled=len(cells) == 1 and not is_comment):
            sections.append(_section(lines, TableLayout(first.delimiter, titles, index + 1)))
            if len(sections) > _MOST_TABLES:
                raise InputError(f"{path} holds more than {_MOST_TABLES} tables; keep one")
    return sections


def _is_header(titles: list[str], delimiter: str, *, is_titled: bool) -> bool:
    fields = filter(None, map(field_of, titles[:2] if delimiter == " " else titles[:100]))
    if {field.name for field in fields if is_titled or not field.is_doubtful} >= {
        "source",
        "target",
    }:
        return True
    return is_titled and len(titles) > 1 and bool(titles[0] and NODE_TITLE.fullmatch(titles[0]))


def _section(lines: list[str], layout: TableLayout) -> _Section:
    index = layout.header_line - 1
    above = lines[index - 1] if index else ""
    cells = _cells(above, layout.delimiter)
    if above.startswith(("#", "%")):
        return _Section(index, layout, above.strip())
    return _Section(index - 1, layout, cells[0]) if len(cells) == 1 else _Section(index, layout, "")


def _cells(line: str, delimiter: str) -> list[str]:
    return list(filter(None, split(line, delimiter)))


def _widths(lines: list[str], layout: TableLayout, end: int) -> set[int]:
    """Return how many cells the rows of a table fill."""
    rows = (line for line in lines[layout.header_line : end] if not line.startswith(("#", "%")))
    return {len(_cells(line, layout.delimiter)) for line in rows} - {0}


def account_for_lines_above(
    path: Path, lines: list[str], layout: TableLayout, ends: list[int], names: set[str]
) -> list[str]:
    """Return the note on what stands above the header. Refuse it if it may be links.

    `ends` are the columns of source and target, and `names` the nodes of the table.
    """
    above = {
        number: cells
        for number, line in enumerate(lines[: layout.header_line - 1], 1)
        if line[0] not in "#%" and any(cells := split(line, layout.delimiter))
    }
    firsts = {cells[0] for cells in above.values() if any(cells[1:])}
    for number, cells in above.items():
        named = [cells[end] for end in ends if end < len(cells) and cells[end]]
        known = len(names.intersection(named))
        if known == 2 or (known and len(named) == 2 and len(cells) == len(layout.titles)):
            raise InputError(
                f"{path}, line {number}: a link stands above the header of line "
                f"{layout.header_line}; move the header to the top"
            )
        is_chained = cells[0] and any(c != cells[0] and c in firsts - {""} for c in cells[1:2])
        if is_chained or (layout.delimiter != " " and len(names.intersection(cells)) > 1):
            raise InputError(
                f"{path}, line {number}: another table stands above the header of line "
                f"{layout.header_line}; keep one, under a header that names source and target"
            )
    if not above:
        return []
    start = lines[min(above) - 1].strip()[:40]
    return [f"skipped {len(above)} line(s) above the header, the first of them {start!r}"]
