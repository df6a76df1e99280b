"""Read a TOML file against a schema, with errors that name the key and what is allowed."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from swaplab.topologies.errors import InputError, suggestion
from swaplab.topologies.readers.parsing.text import read_file

from ..spec.settings import SETTINGS
from .schema import FORMAT, Schema

_MAX_CHARACTERS = 2_000_000


def read_toml(path: Path) -> dict[str, Any]:
    """Return the keys of a scenario or sweep file whose format this release reads."""
    text = read_file(path).text
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"{path} is too long; the limit is {_MAX_CHARACTERS:,} characters")
    try:
        keys = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    # A number is the file's own version, and a name is the format of its topology.
    if type(keys.get("format")) is int and (version := keys.pop("format")) != FORMAT:
        raise InputError(f"{path} has format {version} and swaplab reads {FORMAT}")
    return keys


def beside(path: Path, source: str) -> str:
    """Return the file `source` next to the file that names it, if it is there; else `source`."""
    near = str(path.parent / source)
    return near if os.path.isfile(near) else source  # noqa: PTH113


def validate(schema: type[Schema], keys: Mapping[str, Any]) -> Schema:
    """Return the keys as the schema's table, or raise an `InputError` about the first bad one."""
    try:
        return schema.model_validate(keys)
    except ValidationError as invalid:
        # A misspelt key also shows as a missing one, which says less.
        error = min(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
    location, place = error["loc"], []
    if location[0] == "timeline" and location[1:]:  # then come the step's index and its action
        location, place = location[3:], [f"timeline step {int(location[1]) + 1}"]
    key, problem = str(location[0]) if location else "", error["msg"]
    if error["type"] == "extra_forbidden":
        known = [] if place else list(schema.model_fields)
        otherwise = f"the keys are {', '.join(known)}" if known else "this action does not take it"
        problem = f"unknown key {key!r}; {suggestion(key, known, otherwise)}"
    elif key:
        place.append(key if error["type"] == "missing" else f"{key} has {error['input']!r:.60}")
    if key in SETTINGS and (word := SETTINGS[key].word):
        problem += f', or "{word}"'
    raise InputError(": ".join([*place, problem]))
