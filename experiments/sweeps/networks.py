"""This module finds the networks that the names and patterns of a sweep file stand for."""

import os
from fnmatch import fnmatchcase
from glob import glob
from pathlib import Path
from typing import NamedTuple

from swaplab.topologies import InputError, catalogue
from swaplab.topologies.generators import GENERATORS

from ..scenarios.reader import beside


class Source(NamedTuple):
    """A source is one network of a sweep, not yet loaded."""

    name: str
    """The table shows this name. It does not depend on where the command is started."""
    collection: str
    """This is `files`, `generated`, or the part of the catalogue, such as `sndlib`."""
    argument: str
    """This is what `load` takes."""


def sources_of(entries: list[str], path: Path) -> list[Source]:
    """Return the networks that these entries of the sweep file `path` name, each once."""
    spellings = catalogue.spellings()
    found = {}
    for entry in entries:
        for name in _matching(entry, path) if "*" in entry else [entry]:
            argument = beside(path, name)
            if os.path.isfile(argument):  # noqa: PTH113
                found[os.path.realpath(argument)] = Source(name, "files", argument)
            elif name.casefold().partition(":")[0] in GENERATORS:
                found[name.casefold()] = Source(name.casefold(), "generated", name)
            else:  # `load` explains a name that is nothing
                name = spellings.get(name.casefold(), name)
                found[name] = Source(name, name.partition("/")[0], name)
    return list(found.values())


def _matching(pattern: str, path: Path) -> list[str]:
    """Return the names that fit. No catalogue name has a dot, so a pattern with one means files."""
    if "." in pattern:
        found = sorted(glob(pattern, root_dir=path.parent))  # noqa: PTH207
        where = f"file in {path.absolute().parent}"
    else:
        found = [n for n in catalogue.names() if fnmatchcase(n.casefold(), pattern.casefold())]
        where = "catalogue network; `swaplab show` lists them"
    if not found:
        raise InputError(f"the pattern {pattern!r} matches no {where}")
    return found
