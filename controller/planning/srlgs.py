"""Shared-risk link groups (SRLGs), from a table of groups or from a topology's own `srlg` field."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from swaplab.topologies.errors import InputError
from swaplab.topologies.model import Topology
from swaplab.topologies.names import name_in, plain
from swaplab.topologies.readers.named_rows import named_rows, spellings
from swaplab.topologies.readers.parsing.table import find_header, read_table
from swaplab.topologies.readers.parsing.text import File, read_file

from .failures import Failure, FailureSet

_Listed = Iterator[tuple[str, str, list[Failure]]]
"""For each row its place, the cell that names its groups, and what it puts into them."""


def read_srlgs(topology: Topology, path: Path) -> tuple[list[FailureSet], list[str]]:
    """Return the groups of a file, which may be that of the topology, and the notes on it."""
    notes: list[str] = []
    if topology.srlgs and os.path.realpath(path) == os.path.realpath(topology.name):
        listed = [(str(path), s, [Failure("link", i)]) for i, s in enumerate(topology.srlgs) if s]
    else:
        listed = list(_in_table(topology, file := read_file(path)))
        notes = [f"{path}: {note}" for note in file.notes]
    alone = {plain(part) for _, cell, _ in listed for part in re.split("[;|]", cell)}
    groups: dict[str, tuple[str, set[Failure]]] = {}
    for place, cell, members in listed:
        for name in _names(name_in(cell, place), alone, place):
            groups.setdefault(plain(name), (name, set()))[1].update(members)
    if not groups:
        raise InputError(f"{path} has no groups; add a row for each link of each group")
    notes += (f"{path}: {note}" for note in _alike(name for name, _ in groups.values()))
    return [_set_of(topology, name, members) for name, members in groups.values()], notes


def _in_table(topology: Topology, file: File) -> _Listed:
    """A row without a key puts all parallel links into its groups, and one with one end a node."""
    table = read_table(file) if find_header(file) else None
    if not table or len(fields := {"group", "srlg"}.intersection(table.fields)) != 1:
        raise InputError(f"{file.path} needs one column group; start it with group,source,target")
    (field,), spelled = fields, spellings(topology)
    for row in named_rows(table, topology, [field, "node", "key"]):
        cells = {name: name_in(str(value.cell), row.place) for name, value in row.values.items()}
        if field == "srlg" and field not in cells:
            continue  # in a list of all links, some are in no group
        links = row.links_in(topology) if row.source and row.target else []
        nodes = [spelled(cells.get("node", "")), "" if links else row.source or row.target]
        if field not in cells or not (any(nodes) or links):
            what = "link or node" if field in cells else "group"
            raise InputError(f"{row.place}: the {what} is missing; fill it in, or delete the row")
        try:
            members = [Failure("node", topology.find_node(name)) for name in nodes if name]
        except InputError as error:
            raise InputError(f"{row.place}: {error}") from None
        yield row.place, str(row.values[field].cell), members + [Failure("link", i) for i in links]


def _names(cell: str, alone: set[str], place: str) -> Iterator[str]:
    """Yield the groups that a cell lists. `alone` are the names that stand without a comma."""
    if re.fullmatch(r"\[.*\]|\{.*\}", cell):  # a list as a program prints it
        cell = re.sub("['\"]", "", cell[1:-1]).replace(",", ";")
    for name in filter(None, map(str.strip, re.split("[;|]", cell))):
        parts = [part.strip() for part in name.split(",")]
        if re.fullmatch(r"\d+(?:[\s,/+]+\d+)+", name):
            yield from re.findall(r"\d+", name)
        elif parts[1:] and not any(plain(part) in alone for part in parts):
            raise InputError(
                f"{place}: {name!r} could be one group or {len(parts)}; "
                "put ; between groups, or take the comma out of the name"
            )
        elif name.strip("-"):
            yield from filter(None, parts)


def _alike(names: Iterable[str]) -> Iterator[str]:
    """Yield a note if two names may be one that was mistyped, which would split an SRLG."""
    first: dict[str, str] = {}
    for name in names:
        words = " ".join(re.findall(r"[^\W_]+", plain(name)))
        if (other := first.setdefault(words, name)) != name:
            yield f"{other!r} and {name!r} are two groups; spell them alike if they are one"
            return


def _set_of(topology: Topology, name: str, members: set[Failure]) -> FailureSet:
    """Return a group with its nodes first, and without the links that fail with them anyway."""
    nodes = sorted(member.element for member in members if member.kind == "node")
    links = sorted(member.element for member in members if member.kind == "link")
    others = (link for link in links if set(nodes).isdisjoint(topology.links[link][:2]))
    failures = [Failure("node", node) for node in nodes] + [Failure("link", i) for i in others]
    return FailureSet(tuple(failures), name)
