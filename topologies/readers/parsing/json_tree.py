"""This module parses JSON so that every object knows its line. Numbers stay text, as elsewhere."""

import json
import re
from collections import Counter
from collections.abc import Iterator

from ...draft import check_size
from ...errors import InputError
from .fields import field_of
from .limits import MAX_NESTING, check_bulk, too_deep

_FLAT = r'(?:[^"\[\]{}]++|"(?:[^"\\]++|\\.)*+")'
_BRACKET = re.compile(rf'(?:{_FLAT}|\[{_FLAT}*+\])*+([\[\]{{}}"]|\Z)')
_KEY = re.compile(r'"([\w -]{1,30})"\s*:')
_SAMPLE = 2**16


class Object(dict[str, object]):
    """This is an object of JSON or a mapping of YAML, which knows the line on which it opens."""

    __slots__ = ("line",)
    line: int


class Number(str):
    """This is a number as it was written, for formats in which 5 and "5" differ."""

    __slots__ = ()


def parse_json(name: str, text: str) -> object:
    """Return the document, or raise an `InputError` that names the fault and its line."""
    _check_counts(name, text)
    lines = iter(list(_object_lines(name, text)))

    def build(pairs: list[tuple[str, object]]) -> Object:
        made = Object(pairs)
        made.line = next(lines, 0)
        if len(made) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{name}, line {made.line}: {key!r} is given twice; remove one")
        return made

    number = Number if '"hosts"' in text or '"switches"' in text else str  # which is smaller
    try:
        return json.loads(
            text, object_pairs_hook=build, parse_int=number, parse_float=number, parse_constant=str
        )
    except json.JSONDecodeError as error:
        is_cut = error.msg != "Extra data" and not re.search(r"[\]}]", text[error.pos :])
        cause = "the file is cut off" if is_cut else "this is not valid JSON"
        if text.startswith(("//", "/*", "#"), error.pos):
            cause = "JSON allows no comments"
        raise InputError(
            f"{name}, line {error.lineno}: {cause} ({error.msg}, column {error.colno})"
        ) from None


def _check_counts(name: str, text: str) -> None:
    """Refuse at a glance what is too large, since the parser cannot count what it reads."""
    keys = {"source", *_KEY.findall(text[:_SAMPLE] + text[-_SAMPLE:])}
    sources = (key for key in keys if (field := field_of(key)) and field.name == "source")
    links = max(text.count(f'"{key}"') for key in sources)
    nodes = max(text.count('"id":') - links, 0)  # links may have ids too
    if not links:  # they are pairs, then, within a few other lists
        links = max(text.count("[") - text.count("[]") - nodes - MAX_NESTING, 0)
    check_size(name, nodes, links)
    check_bulk(name, text.count(","), nodes + links)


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
