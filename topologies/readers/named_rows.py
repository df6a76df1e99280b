"""The rows of a table about a topology that is known, such as its demands, groups or tree."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ..errors import InputError, quoted
from ..model import Topology
from ..names import name_in, plain
from .parsing.fields import ENDS, Attributes, Value
from .parsing.table import Table


class NamedRow(NamedTuple):
    """A row whose ends are spelled as in the topology. An end that is missing is empty."""

    place: str
    source: str
    target: str
    values: dict[str, Value]
    record: dict[str, str]

    def links_in(self, topology: Topology) -> list[int]:
        """Return the links that it names, or raise an `InputError` with its place."""
        key = str(self.values["key"].cell) if "key" in self.values else None
        try:
            return topology.find_links(self.source, self.target, key)
        except InputError as error:
            raise InputError(f"{self.place}: {error}") from None


def named_rows(table: Table, topology: Topology, wanted: Iterable[str]) -> Iterator[NamedRow]:
    """Yield the rows that are in service, with these fields. The file's notes get the others."""
    attributes, spelled, down = Attributes((*ENDS, *wanted), table.heading), spellings(topology), 0
    for place, record in table.records():
        values, is_up = attributes.read(record, place)
        ends = (spelled(name_in(str(values[e].cell), place)) if e in values else "" for e in ENDS)
        down += not is_up
        if is_up:
            yield NamedRow(place, next(ends), next(ends), values, record)
    if down:
        table.file.notes.append(f"left out {down} row(s) that are down")
    if ignored := [title for title in attributes.ignored() if title]:
        table.file.notes.append(f"ignored the column(s) {quoted(ignored)}")


def spellings(topology: Topology) -> Callable[[str], str]:
    """Return a function that spells a name as the one node does that differs only in case."""
    uses = Counter(map(plain, topology.nodes))
    node_of = {plain(name): name for name in topology.nodes if uses[plain(name)] == 1}
    return lambda name: node_of.get(plain(name), name)
