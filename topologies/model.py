"""This module defines an undirected network with parallel links, whose elements go by index."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, suggestion
from .layout import Layout

CAPACITY = "capacity_mbit_per_s"
"""This is swaplab's own name for a link's capacity, in files and in JSON."""


class Link(NamedTuple):
    """A link joins the nodes `a` and `b`, and has the same values both ways."""

    a: int
    b: int
    weight: float
    """The weight is what routing minimises. It may be 0, but not less."""
    delay_ms: float
    key: int | None = None
    """The key numbers the links between the same two nodes from 0. A single link has None."""
    capacity: float | None = None
    """Each direction carries this many Mbit/s. Only traffic is held to it."""


class Hop(NamedTuple):
    """A hop is one direction of a link, from the node `tail` to the node `head`."""

    tail: int
    head: int
    link: int

    def reverse(self) -> "Hop":
        """Return the other direction of the same link."""
        return Hop(self.head, self.tail, self.link)


@dataclass(frozen=True, eq=False)
class Demands:
    """The demands are the traffic that each node sends to each other one."""

    origin: str
    """This is the file or the model that they came from."""
    mbit_per_s: NDArray[np.float64]
    """This is indexed by the target first, as routes are, and then by the source."""
    is_directed: bool
    """This is false if each demand of the origin is sent both ways."""
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Topology:
    """A topology is an immutable, undirected network that may have parallel links.

    Get one from `load` or `from_networkx`, and read its links with `to_networkx`. These attributes
    are public:

    `name` is the file, catalogue name or generator that it came from.
    `nodes` holds the names of the nodes.
    `metric` says where the weights came from: `weight`, `delay` or `hops`.
    `estimated_delays` counts the links whose delay is an estimate.
    `notes` says what was assumed, changed or left out while reading.
    """

    name: str
    nodes: tuple[str, ...]
    links: tuple[Link, ...]
    metric: str
    """This says where the weights came from: `weight`, `delay` or `hops`."""
    estimated_delays: int
    notes: tuple[str, ...]
    """These say what was assumed, changed or left out while reading."""
    positions: tuple[tuple[float, float] | None, ...] = ()
    """This is where to draw each node. It is empty if the source does not say."""
    geographic: bool = False
    """This holds if the positions are longitude and latitude."""
    estimated_links: frozenset[int] = frozenset()
    """These are the links that `estimated_delays` counts."""
    capacity_notes: tuple[str, ...] = ()
    """These say what was assumed of the capacities. They matter only once there are demands."""
    capacity_fault: str = ""
    """Why a capacity could not be read. Such a topology takes no demands."""
    srlgs: tuple[str, ...] = ()
    """The shared-risk groups of each link, as the source writes them. Empty if it has none."""
    demands: Demands | None = None
    script_layout: Layout | str | None = field(default=None, compare=False)
    """How its Mininet script plugs it together, or why that cannot be built as it is written."""
    layout: Layout | None = field(default=None, compare=False)
    """That layout, once it is chosen for an emulation. Without it, each switch gets one host."""

    def __repr__(self) -> str:
        return f"<Topology {self.name!r}: {len(self.nodes)} nodes, {len(self.links)} links>"

    @cached_property
    def hops(self) -> tuple[tuple[Hop, ...], ...]:
        """These are the hops that leave each node, in link order."""
        leaving: list[list[Hop]] = [[] for _ in self.nodes]
        for hop in self.arcs:
            leaving[hop.tail].append(hop)
        return tuple(map(tuple, leaving))

    @cached_property
    def arcs(self) -> tuple[Hop, ...]:
        """These are all hops, as the algorithms number them: each link from `a`, then from `b`."""
        ends = ((link.a, link.b, index) for index, link in enumerate(self.links))
        return tuple(hop for a, b, index in ends for hop in (Hop(a, b, index), Hop(b, a, index)))

    @cached_property
    def arrays(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """These are the ends of all links in one row, and their weights, for the algorithms."""
        ends = (end for link in self.links for end in link[:2])
        weights = (link.weight for link in self.links)
        return np.fromiter(ends, np.int64), np.fromiter(weights, np.float64)

    @cached_property
    def capacities(self) -> NDArray[np.float64]:
        """This is the capacity of each arc in Mbit/s, or NaN if it has none."""
        return np.repeat([link.capacity or np.nan for link in self.links], 2)

    @cached_property
    def arc_weights(self) -> NDArray[np.float64]:
        """The weight of each arc."""
        return self.arrays[1].repeat(2)

    @cached_property
    def arc_delays_ms(self) -> NDArray[np.float64]:
        """This is the delay of each arc in milliseconds, without any queueing."""
        return np.repeat([link.delay_ms for link in self.links], 2)

    @cached_property
    def _index_of(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.nodes)}

    def hop(self, link: int, tail: int) -> Hop:
        """Return the direction of `link` that starts at `tail`."""
        ends = self.links[link]
        return Hop(tail, ends.b if tail == ends.a else ends.a, link)

    def weight_of(self, path: Iterable[Hop]) -> float:
        """Return the sum of the weights along a path."""
        return sum(self.links[hop.link].weight for hop in path)

    def delay_of(self, path: Iterable[Hop]) -> float:
        """Return the sum of the delays along a path, in milliseconds."""
        return sum(self.links[hop.link].delay_ms for hop in path)

    def find_node(self, name: str) -> int:
        """Return the index of a named node, or raise an `InputError` that suggests a name."""
        if name not in self._index_of:  # files are read with composed accents; arguments are not
            name = unicodedata.normalize("NFC", name)
        if name not in self._index_of:
            advice = suggestion(name, self.nodes, "`swaplab show TOPOLOGY --links` lists them")
            raise InputError(f"{self.name} has no node {name!r}; {advice}")
        return self._index_of[name]

    def find_links(self, a: str, b: str, key: str | int | None = None) -> list[int]:
        """Return every link between two named nodes, or only the parallel link with that key.

        If there is none, it raises `InputError`.
        """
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
        if str(key) not in by_key:
            raise InputError(
                f"no link between {a!r} and {b!r} has the key {key!r}; "
                f"choose from {', '.join(by_key)}"
            )
        return [by_key[str(key)]]

    def link_name(self, link: int, first: int | None = None) -> list[str | int]:
        """Return a link as JSON shows it: its ends, from `first` on, and its key if it has one."""
        ends, nodes = self.links[link], self.nodes
        a, b = nodes[ends.a], nodes[ends.b]
        name: list[str | int] = [b, a] if first == ends.b else [a, b]
        return name if ends.key is None else [*name, ends.key]

    def arc_name(self, arc: int) -> list[str | int]:
        """Return one direction of a link as JSON shows it, from the end where it starts."""
        return self.link_name(arc >> 1, self.arcs[arc].tail)
