"""Checking what a stored file holds against its declared type, with Pydantic.

Nothing is changed, so unknown keys are kept.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import ConfigDict, JsonValue, TypeAdapter, ValidationError

from swaplab.topologies.errors import InputError

_Part = TypeVar("_Part")
_STRICT = ConfigDict(strict=True, allow_inf_nan=False)


class Damage(Exception):
    """What is wrong in a stored file, and at which place in it."""

    def __init__(self, place: str, problem: str) -> None:
        super().__init__(f"{place.lstrip('.')}: {problem}" if place else problem)


@contextmanager
def reading(source: Path | str) -> Iterator[None]:
    """Turn what goes wrong in reading a file, or a line of one, into an `InputError`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {error.filename or source}: {error.strerror}") from None
    except (Damage, RecursionError) as damage:
        raise InputError(f"{source} is damaged: {damage}") from None


def parsed(path: Path, content: bytes, newest: int) -> dict[str, Any]:
    """Return a JSON object from this file, unless its format is unknown."""
    try:
        document = validated(dict[str, JsonValue], json.loads(content))  # which has no NaN
    except ValueError as error:
        raise Damage("", f"it is not valid JSON: {error}") from None
    if type(found := document.get("format")) is int and not 1 <= found <= newest:
        raise InputError(
            f"{path} has format {found}, and this swaplab reads up to {newest}; upgrade swaplab"
        )
    return document


def validated(kind: type[_Part], value: Any, place: str = "") -> _Part:
    """Return the value itself if it is of this type, and else raise `Damage`."""
    try:
        _adapter(cast(Any, kind)).validate_python([value])
    except ValidationError as errors:
        error = errors.errors()[0]
        for step in error["loc"][1:]:  # some name the member of a union, and no place
            if isinstance(value, list) and isinstance(step, int):
                place, value = f"{place}[{step}]", value[step]
            elif isinstance(value, dict) and (step in value or error["type"] == "missing"):
                place, value = f"{place}.{step}", value.get(step)
        raise Damage(place, error["msg"]) from None
    return cast(_Part, value)


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(list[kind], config=_STRICT)  # a bare TypedDict takes no `config`
