"""This module reads node-link JSON, as NetworkX, D3 and topohub write it."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ..draft import MS_PER_KM, Draft, check_size
from ..errors import InputError
from ..geography import estimate_from_drawing, great_circle_km, looks_geographic
from .parsing.listing import AttributeGraph, check_format
from .parsing.text import MAX_NESTING, too_deep

_BRACKET = re.compile(r'(?:[^"\[\]{}]++|"(?:[^"\\]++|\\.)*+")*+([\[\]{}"]|\Z)')


class _Object(dict[str, object]):
    """This is a JSON object that knows the line on which it opens."""

    __slots__ = ("line",)
    line: int


def is_json(path: Path, head: str) -> bool:
    """Return whether the file starts like JSON.

    Comments and single quotes count, so that the parser gets to name them.
    """
    return bool(re.match(r'(?:\s++|//.*+)*+(?:\{\s*+(?:["\'}/]|\Z)|\[\s*+[\[\]{])', head))


def read_node_link(path: Path, text: str) -> Draft:
    """Return the network of a JSON object that has `nodes`, and either `edges` or `links`."""
    name = str(path)
    sources = text.count('"source":')
    check_size(name, text.count('"id":') - sources, sources)  # links may have ids too
    document = _parse(name, text)
    lists = [key for key in ("edges", "links") if isinstance(document, dict) and key in document]
    if not isinstance(document, dict) or len(lists) != 1:
        raise InputError(
            f'{name}: not node-link JSON; it needs "nodes", and either "edges" or "links"'
        )
    if isinstance(about := document.get("graph"), dict):
        check_format(path, about)
    nodes, links = (_objects(name, document, key) for key in ("nodes", *lists))
    ends = [(_id(link.get("source")), _id(link.get("target"))) for link in links]
    ids = [_id(node.get("id")) for node in nodes]
    named = dict.fromkeys(end for pair in ends for end in pair if end is not None)
    if not any(ids):  # D3 goes by name, or by position
        ids = [_id(node.get("name")) for node in nodes]
    # So does NetworkX 1, whose files have ids all the same.
    by_position = all(map(str.isdigit, named)) and not any(i and i.isdigit() for i in ids)
    labelled = all(i is None or i.isdigit() for i in ids)  # or else the ids are the names

    graph = AttributeGraph(path)
    for position, (node, given) in enumerate(zip(nodes, ids, strict=True)):
        values = {**node, "label": given} if by_position and given else node
        key = str(position) if by_position else given or ""
        graph.add_node(key, values, f"{name}, line {node.line}", labelled=labelled or by_position)
    for end in () if nodes else named:
        graph.add_node(end, {}, name)
    for link, (source, target) in zip(links, ends, strict=True):
        graph.add_link(source, target, link, f"{name}, line {link.line}")
    directed, multigraph = (
        str(document.get(flag)).casefold() in ("true", "1") for flag in ("directed", "multigraph")
    )
    draft = graph.draft(directed=directed if directed or multigraph else None)
    if links and "dist" in links[0] and not draft.geographic:
        _judge_positions(draft)
    return draft


def _judge_positions(draft: Draft) -> None:
    """Decide whether topohub's `pos` is degrees or a drawing, and mend a drawing's delays.

    topohub measures `dist` as if `pos` were degrees, also where it is not.
    """
    at = draft.positions
    if not all(
        link.source in at
        and link.target in at
        and math.isclose(
            (link.delay_ms or 0) / MS_PER_KM,
            great_circle_km(at[link.source], at[link.target]),
            rel_tol=0.01,
            abs_tol=2,  # the positions are rounded
        )
        for link in draft.links
    ):
        return
    draft.geographic = looks_geographic(at.values())
    if not draft.geographic:
        draft.links = [link._replace(delay_ms=None) for link in draft.links]
        estimate_from_drawing(draft)


def _id(value: object) -> str | None:
    """Return a node's id as text. NetworkX writes a node that is a tuple as a list."""
    if isinstance(value, list):
        return f"({', '.join(str(_id(part)) for part in value)})"
    return value.strip() if isinstance(value, str) else None


def _objects(name: str, document: dict[str, object], key: str) -> list[_Object]:
    items = document.get(key, [])
    if not isinstance(items, list) or not all(isinstance(item, _Object) for item in items):
        example = '{"id": "a"}' if key == "nodes" else '{"source": "a", "target": "b"}'
        raise InputError(f'{name}: "{key}" must be a list of objects such as {example}')
    return items


def _parse(name: str, text: str) -> object:
    """Parse JSON so that every object knows its line. Numbers stay text, as in other formats."""
    lines = iter(list(_object_lines(name, text)))

    def build(pairs: list[tuple[str, object]]) -> _Object:
        made = _Object(pairs)
        made.line = next(lines, 0)
        if len(made) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{name}, line {made.line}: {key!r} is given twice; remove one")
        return made

    try:
        return json.loads(
            text, object_pairs_hook=build, parse_int=str, parse_float=str, parse_constant=str
        )
    except json.JSONDecodeError as error:
        is_cut = error.msg != "Extra data" and not re.search(r"[\]}]", text[error.pos :])
        cause = "the file is cut off" if is_cut else "this is not valid JSON"
        if text.startswith(("//", "/*"), error.pos):
            cause = "JSON allows no comments"
        raise InputError(
            f"{name}, line {error.lineno}: {cause} ({error.msg}, column {error.colno})"
        ) from None


def _object_lines(name: str, text: str) -> Iterator[int]:
    """Yield the line on which each object opens, in the order in which they close."""
    opened: list[int] = []
    line, counted = 1, 0
    for match in _BRACKET.finditer(text):
        if match[1] in ("[", "{"):
            line, counted = line + text.count("\n", counted, match.end()), match.end()
            opened.append(line)
            if len(opened) > MAX_NESTING:
                raise too_deep(f"{name}, line {line}")
        elif match[1] not in ("]", "}") or not opened:
            return  # the end, or a fault that the parser will name
        elif match[1] == "}":
            yield opened.pop()
        else:
            opened.pop()
