"""This module parses YAML into the same values as JSON. No tag is obeyed, so no code is run.

It takes the events of PyYAML's parser, since its loaders keep no lines and count nothing.
"""

from typing import Any, NamedTuple

import yaml

from ...errors import InputError
from .json_tree import Object
from .limits import FREE_VALUES, MAX_NESTING, too_deep

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "map", "seq")}
MAX_CHARACTERS = 2**25


class _Open(NamedTuple):
    """This is a mapping or a sequence whose end is still to come."""

    start: Any
    items: list[object]
    values_before: int


def parse_yaml(name: str, text: str) -> object:
    """Return the one document, or raise an `InputError` that names the fault and its line."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{name} is too large; the limit for YAML is {MAX_CHARACTERS >> 20} MiB")
    try:
        documents = [document for document in _documents(name, text) if document is not None]
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        place = f"{name}, line {mark.line + 1}" if mark else name
        cause = problem or str(error).partition("\n")[0]
        raise InputError(f"{place}: this is not valid YAML, or is cut off ({cause})") from None
    if len(documents) > 1:
        raise InputError(f"{name} holds {len(documents)} YAML documents; keep one in each file")
    return documents[0] if documents else None


def _documents(name: str, text: str) -> list[object]:
    stack, values = [_Open(None, [], 0)], 0
    anchors: dict[str, tuple[object, int, int]] = {}
    deepest = [0]
    for event in yaml.parse(text, _LOADER):
        if not isinstance(event, yaml.NodeEvent | yaml.CollectionEndEvent):
            continue
        place, size, depth = f"{name}, line {_line(event)}", 1, 0
        value: object
        if (tag := getattr(event, "tag", None)) and tag not in _PLAIN_TAGS:
            raise InputError(f"{place}: the tag {tag!r} is not read; remove it")
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append(_Open(event, [], values))
            deepest.append(0)
            if len(stack) > MAX_NESTING:
                raise too_deep(place)
            continue
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(f"{place}: no anchor &{event.anchor} stands above; correct it")
            value, size, depth = anchors[event.anchor]  # it counts as all that it repeats
            if len(stack) + depth > MAX_NESTING:
                raise too_deep(place)
        elif isinstance(event, yaml.ScalarEvent):
            value = None if event.value in _NULLS and not event.style else event.value
            if event.anchor:
                anchors[event.anchor] = value, 1, 0
        else:
            start, items, before = stack.pop()
            is_mapping, depth = isinstance(start, yaml.MappingStartEvent), deepest.pop() + 1
            value = _mapping(items, name, _line(start)) if is_mapping else items
            if start.anchor:
                anchors[start.anchor] = value, values - before + 1, depth
        if (values := values + size) > FREE_VALUES:
            raise InputError(f"{place}: too large; the limit for YAML is {FREE_VALUES:,} values")
        stack[-1].items.append(value)
        deepest[-1] = max(deepest[-1], depth)
    return stack[0].items


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _mapping(items: list[object], name: str, line: int) -> Object:
    made, merged = Object(), list[object]()
    made.line = line
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, str):
            raise InputError(f"{name}, line {line}: a key is not text; fill in any template")
        if key in made:
            raise InputError(f"{name}, line {line}: {key!r} is given twice; remove one")
        if key == "<<":
            merged += value if isinstance(value, list) else [value]
        else:
            made[key] = value
    for other in merged:
        if not isinstance(other, dict):
            raise InputError(f"{name}, line {line}: << takes mappings only")
        made.update({key: value for key, value in other.items() if key not in made})
    return made
