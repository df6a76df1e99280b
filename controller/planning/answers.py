"""A scheme's answers as plain data: the next hops of every router, in order.

A user's code is asked once, and all processes of a run then work from the same answers.
"""

import hashlib
from typing import NamedTuple

from typing_extensions import TypedDict  # Pydantic takes that of `typing` only from Python 3.12

from swaplab.topologies.model import Hop


class Segment(NamedTuple):
    """A segment is the part of a backup path that one label steers."""

    hops: tuple[Hop, ...]
    is_adjacency: bool
    """Whether the label names one link, and not the shortest path to a node."""


class NextHop(NamedTuple):
    """A next hop is one way for a router to send a packet on: a link, and any segments after it."""

    first: Hop
    segments: tuple[Segment, ...] = ()
    decrements_ttl: bool = False
    """This holds for at least one next hop of every possible loop."""

    @property
    def path(self) -> list[Hop]:
        """The hops up to where the packet is routed by its destination again."""
        return [self.first, *(hop for segment in self.segments for hop in segment.hops)]


class Arrival(NamedTuple):
    """An arrival is a router, and the neighbour that a packet came from, or None for its host."""

    node: int
    came_from: int | None = None


class FailoverTable(dict[Arrival, tuple[NextHop, ...]]):
    """A failover table has the next hops to one destination. The first live one gets the packet.

    An arrival that it does not list is treated like a packet from the router's own host.
    """

    def __missing__(self, arrival: Arrival) -> tuple[NextHop, ...]:
        return self.get(Arrival(arrival.node), ())


class SchemeEntry(TypedDict):
    """Which code a user's scheme was. `docs/results.md` has the fields."""

    name: str
    origin: str
    source_sha256: str | None
    answers_sha256: str


class Answers(NamedTuple):
    """A scheme's failover tables, by destination."""

    has_own_routes: bool
    tables: dict[int, FailoverTable]
    promised_links: int
    origin: str | None
    """None for a scheme that comes with swaplab."""
    source_sha256: str | None

    def entry(self, name: str, origin: str) -> SchemeEntry:
        """Return what a result says of a user's scheme. Equal answers always have one hash."""
        rows = (
            (*arrival, [[hop.link for hop in next_hop.path] for next_hop in next_hops])
            for table in self.tables.values()
            for arrival, next_hops in table.items()
        )
        digest = hashlib.sha256("".join(map(repr, rows)).encode()).hexdigest()
        return SchemeEntry(
            name=name, origin=origin, source_sha256=self.source_sha256, answers_sha256=digest
        )
