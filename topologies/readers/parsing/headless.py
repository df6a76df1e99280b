"""A table without a header, which is read only where its rows allow one reading."""

import itertools
import re
from collections import Counter

from ...errors import InputError, option
from .quantities import NUMBER, RATE, kind_of, split_unit, stated_units
from .rows import DELIMITERS, Row, filled, split, split_rows
from .text import File

_EXAMPLE = "source", "target", "weight", "delay_ms"
_COUNTS = re.compile(r"\s*[0-9]{1,9}(?:[ \t,;]+[0-9]{1,9})?[\s,;]*(?:#.*)?")


def find_columns(file: File, subject: str) -> tuple[str, list[str], list[Row], str]:
    """Return the delimiter, the titles, the rows and the comments above them."""
    if not (top := [line[:10_000] for line in itertools.islice(file.data_lines(), 50)]):
        raise InputError(f"{file.path} is empty; it has no header and no {subject}")
    top = [line for at, line in enumerate(top) if at > 1 or not _COUNTS.fullmatch(line)] or top[-1:]
    readings = {d: titles for d in DELIMITERS if (titles := _titles(top[0], d, file.columns))}
    for line in top[1:]:
        fitting = {d: ts for d, ts in readings.items() if _titles(line, d, file.columns) == ts}
        readings = fitting or readings  # a row that fits none is refused later, with its place
    names = ",".join([*_EXAMPLE, *"-" * 20][: max(map(len, readings.values()), default=2)])
    advice = f"start it with a header such as {names}"
    advice += f", or give {option('columns', names)}" if file.takes_options else ""
    if not readings:
        raise InputError(f"{file.path} is in no known format, and has no header; {advice}")
    delimiter, titles = next(iter(readings.items()))
    rows = split_rows(file, delimiter)
    heading, place = rows[0].gap or "", file.place(rows[0].line)
    if len({tuple(filled(split(top[0], d))) for d in readings}) > 1:
        ways = " or at ".join(f"{d!r} into {len(ts)} columns" for d, ts in readings.items())
        raise InputError(f"{place}: the rows could be split at {ways}; {advice}")
    if "?" in titles and (titles[3:] or (subject == "links" and stated_units(heading))):
        raise InputError(f"{place}: the numbers could be weights, delays or rates; {advice}")
    titles = [title.replace("?", "weight" if subject == "links" else "demand") for title in titles]
    if titles[2:] and not file.columns:
        file.notes.append(f"there is no header; the columns are read as {', '.join(titles)}")
    return delimiter, titles, rows, heading


def _titles(line: str, delimiter: str, given: list[str]) -> list[str] | None:
    """Return the titles of a row that this delimiter makes a link. A bare number has `?`."""
    cells = filled(split(line, delimiter))
    stronger = DELIMITERS.partition(delimiter)[0]
    if len(cells) < 2 or ('"' not in line and any(d in cells[0] + cells[1] for d in stronger)):
        return None
    if given:
        return given if len(given) in (len(cells), len(join_units(cells))) else None
    values = [split_unit(cell) for cell in join_units(cells)[2:]]
    if not all(NUMBER.fullmatch(digits) and (not u or kind_of(u)) for digits, u in values):
        return None
    return [*_EXAMPLE[:2], *((kind_of(u) or "?").replace(RATE, "bandwidth") for _, u in values)]


def join_units(cells: list[str]) -> list[str]:
    """Return the cells of a row, in which a number and the unit after it are one."""
    joined = cells[:3]
    for cell in cells[3:]:
        is_unit = NUMBER.fullmatch(joined[-1]) and kind_of(cell)
        joined.append(joined.pop() + cell if is_unit else cell)
    return joined


def take_counts(file: File, rows: list[Row], width: int) -> list[str]:
    """Take the numbers of nodes and links off the top, and return the nodes that no link names."""
    counts: list[int] = []
    while rows[1:] and len(counts) < 2 and (found := _numbers(" ".join(rows[0].cells).split())):
        if len(found) >= width and (counts or file.format != "counted"):
            break
        counts += found
        del rows[0]
    names = {cell for row in rows for cell in row.cells[:2]} if counts else set()
    if not counts or counts in ([len(rows)], [len(names)]):
        return []
    ids, spare = _numbers(list(names)), list[int]()
    if ids and counts[1:] and len(names) < counts[0] <= 100 * len(names):
        spare = sorted(set(range(start := min(1, *ids), start + counts[0])).difference(ids))
    if counts[0] != len(names) + len(spare) or len(rows) not in (counts[-1], 2 * counts[-1]):
        raise InputError(
            f"{file.path} starts with the count(s) {counts}, but has {len(names)} nodes and "
            f"{len(rows)} rows; it is cut off, or lists its nodes too, as Inet does"
        )
    return list(map(str, spare))


def _numbers(cells: list[str]) -> list[int]:
    are_whole = all(re.fullmatch(r"0|[1-9][0-9]{0,8}", cell) for cell in cells)
    return list(map(int, cells)) if are_whole else []


def other_reading(rows: list[Row]) -> tuple[Row, str] | None:
    """Return a row that could be something else than a link, and what."""
    sources, targets, thirds = ({c for r in rows for c in r.cells[at:][:1]} for at in range(3))
    uses, first = Counter(cell for row in rows for cell in row.cells[:2]), rows[0]
    a, b = first.cells[:2]
    if _numbers([a, b]):
        others = list(uses - Counter((a, b)))
        is_cut_off = int(b) > int(a) == len(others) > 2 and b not in others
        fits = int(a) >= max(len(others), 2, *_numbers(others)) and int(b) == len(rows) - 1
        if fits or is_cut_off:
            return first, f"the numbers of nodes and links ({option('format', 'counted')})"
    elif rows[1:] and not thirds and uses[a] == 1 and (uses[b] == 1 or b.isdigit()):
        return first, f"a title, or a header that needs {option('columns')}"
    if sources.isdisjoint(targets) and not thirds.isdisjoint(uses):
        return first, f"a record whose ends are in other columns ({option('columns')})"
    lists = [filled(row.cells) for row in rows] if thirds and len(sources) == len(rows) > 2 else []
    if lists and all(len(set(cells)) == len(cells) and sources >= set(cells) for cells in lists):
        return first, "a node and its neighbours"
    # A section of nodes names each once, beside a value that is no node. Hosts are numbered.
    valued = [row for row in rows if row.cells[1] not in sources]
    is_section = len({row.cells[0] for row in valued}) == len(valued) == len(sources) > 2
    if is_section and not all(re.fullmatch(r"[^\W\d]+.?\d+", row.cells[1]) for row in valued):
        return valued[0], "the start of a section of nodes, each with a value"
    if len(rows) == len(uses) * (len(uses) - 1) > 6 and len(thirds) > len(rows) / 2:
        return first, "one of the demands between all pairs"
    block, block_of = 0, dict[tuple[str, str], int]()
    for row in rows:
        (a, b, *_), block = row.cells, block + (row.gap is not None)
        if a == b and uses[a] == 2 and not a.strip("0-"):
            return row, "a mark of the end"
        if block_of.setdefault((a, b), block) != block:
            return row, "a row of a second table, such as a demand"
    return None
