"""An undirected network with parallel links. Inside swaplab, nodes and links go by index."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, suggestion


class Link(NamedTuple):
    a: int
    b: int
    weight: float
    """What routing minimises. Always positive."""
    delay_ms: float
    key: int | None = None
    """Numbers the links between the same two nodes from 0; None for a link with no twin."""


class Hop(NamedTuple):
    """One direction of a link."""

    tail: int
    head: int
    link: int

    def reverse(self) -> "Hop":
        return Hop(self.head, self.tail, self.link)


@dataclass(frozen=True)
class Topology:
    name: str
    nodes: tuple[str, ...]
    links: tuple[Link, ...]
    metric: str
    """Where the weights came from: `weight`, `delay` or `hops`."""
    estimated_delays: int
    notes: tuple[str, ...]
    """What was assumed, changed or left out while reading."""
    positions: tuple[tuple[float, float] | None, ...] = ()
    """Where to draw each node; empty if the source does not say."""
    geographic: bool = False
    """Whether the positions are longitude and latitude."""
    estimated_links: frozenset[int] = frozenset()
    """Those that `estimated_delays` counts."""

    def __repr__(self) -> str:
        return f"<Topology {self.name!r}: {len(self.nodes)} nodes, {len(self.links)} links>"

    @cached_property
    def hops(self) -> tuple[tuple[Hop, ...], ...]:
        """The hops that leave each node, in link order."""
        leaving: list[list[Hop]] = [[] for _ in self.nodes]
        for index, link in enumerate(self.links):
            leaving[link.a].append(Hop(link.a, link.b, index))
            leaving[link.b].append(Hop(link.b, link.a, index))
        return tuple(map(tuple, leaving))

    @cached_property
    def arrays(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The ends of all links in one row, and their weights."""
        ends = (end for link in self.links for end in link[:2])
        weights = (link.weight for link in self.links)
        return np.fromiter(ends, np.int64), np.fromiter(weights, np.float64)

    @cached_property
    def _index_of(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.nodes)}

    def hop(self, link: int, tail: int) -> Hop:
        """The direction of `link` that starts at `tail`."""
        ends = self.links[link]
        return Hop(tail, ends.b if tail == ends.a else ends.a, link)

    def weight_of(self, path: Iterable[Hop]) -> float:
        return sum(self.links[hop.link].weight for hop in path)

    def delay_of(self, path: Iterable[Hop]) -> float:
        return sum(self.links[hop.link].delay_ms for hop in path)

    def find_node(self, name: str) -> int:
        if name not in self._index_of:  # files are read with composed accents; arguments are not
            name = unicodedata.normalize("NFC", name)
        if name not in self._index_of:
            advice = suggestion(name, self.nodes, "`swaplab show TOPOLOGY --links` lists them")
            raise InputError(f"{self.name} has no node {name!r}; {advice}")
        return self._index_of[name]

    def find_links(self, a: str, b: str, key: str | None = None) -> list[int]:
        """Every link between two named nodes, or only the parallel link with that key."""
        start, end = self.find_node(a), self.find_node(b)
        found = [hop.link for hop in self.hops[start] if hop.head == end]
        if not found:
            neighbours = list(dict.fromkeys(repr(self.nodes[h.head]) for h in self.hops[start]))
            listed = ", ".join(neighbours[:12]) + (", ..." if neighbours[12:] else "")
            raise InputError(
                f"{self.name} has no link between {a!r} and {b!r}; "
                f"{a!r} is linked to {listed or 'nothing'}"
            )
        if key is None:
            return found
        by_key = {str(position): link for position, link in enumerate(found)}
        if key not in by_key:
            raise InputError(
                f"no link between {a!r} and {b!r} has the key {key!r}; "
                f"choose from {', '.join(by_key)}"
            )
        return [by_key[key]]

    def link_name(self, link: int, first: int | None = None) -> list[str | int]:
        """A link as JSON shows it: its ends, starting with `first`, and its key if it has one."""
        ends = self.links[link]
        hop = self.hop(link, ends.a if first is None else first)
        name: list[str | int] = [self.nodes[hop.tail], self.nodes[hop.head]]
        return name if ends.key is None else [*name, ends.key]
