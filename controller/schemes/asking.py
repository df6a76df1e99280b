"""The questions that make a scheme's failover tables, and the checks of its answers."""

import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from collections.abc import Set as AbstractSet
from contextlib import AbstractContextManager, suppress
from itertools import islice
from typing import Any, ClassVar, NoReturn

from swaplab.topologies.errors import suggestion
from swaplab.topologies.model import Hop

from ..planning.answers import Arrival, FailoverTable, NextHop, Segment
from ..planning.plan import Plan
from .capacity import Capacity
from .interfaces import MAX_LABELS, Definition, FailoverScheme, Link, NamedNetwork

_NAMES_SHOWN = 12


class Respondent(ABC):
    """What answers for a scheme: an instance of its class, or a child process that has one."""

    promised_links: int

    @abstractmethod
    def about(self, destination: int, following: int | None) -> AbstractContextManager[None]:
        """Return the context for all questions about a destination, which comes only once.

        `following` is the destination that comes next, or None after the last.
        """

    @abstractmethod
    def ask(self, *arguments: Any) -> Any:
        """Return the scheme's answer, as a list of its own if it is any ordered collection."""

    @abstractmethod
    def refuse(self, problem: str) -> NoReturn:
        """Raise an `InputError` about the last answer."""


MakeRespondent = Callable[["Asker"], Respondent]


class Asker(ABC):
    """An asker turns a respondent's answers into the tables for one plan."""

    method: ClassVar[str]

    def __init__(self, plan: Plan, capacity: Capacity, make_respondent: MakeRespondent) -> None:
        self.plan, self.capacity, self._topology = plan, capacity, plan.topology
        self.network = NamedNetwork(plan.topology, plan.network)
        self.answers: list[Any] = []
        """The answers for the last destination, as plain data that gives the same table again."""
        self.respondent = make_respondent(self)

    def table_to(self, destination: int, following: int | None = None) -> FailoverTable:
        """Ask for all next hops to one destination. `following` is the next to be asked about."""
        self.answers = []
        self.capacity.begin_destination()
        with self.respondent.about(destination, following):
            return self._table_to(destination)

    @abstractmethod
    def _table_to(self, destination: int) -> FailoverTable: ...

    def _require_list(self, answer: Any, of_what: str) -> list[Any]:
        if not isinstance(answer, list):
            is_set = isinstance(answer, AbstractSet)
            shown = "a set, which has no order" if is_set else reprlib.repr(answer)
            self._refuse(f"returned {shown}; return a list of {of_what}")
        return answer

    def _refuse(self, problem: str) -> NoReturn:
        self.respondent.refuse(problem)


class FailoverAsker(Asker):
    """This asks a `FailoverScheme`, about every arrival that its own answers can lead to."""

    method: ClassVar = "next_hops"

    def __init__(self, plan: Plan, capacity: Capacity, make_respondent: MakeRespondent) -> None:
        topology = plan.topology
        capacity.require_calls(len(topology.nodes) + len(topology.arcs))
        super().__init__(plan, capacity, make_respondent)
        self._links_to: list[dict[str, list[NextHop]]] = [{} for _ in topology.nodes]
        for hop in sorted(topology.arcs, key=lambda hop: topology.links[hop.link].weight):
            parallel = self._links_to[hop.tail].setdefault(topology.nodes[hop.head], [])
            parallel.append(NextHop(hop, decrements_ttl=True))

    def _table_to(self, destination: int) -> FailoverTable:
        names, up = self._topology.nodes, self.plan.routing[destination].tolist()
        table = FailoverTable()
        waiting = [Arrival(node) for node in range(len(names)) if up[node] >= 0]
        known = set(waiting)
        for arrival in waiting:
            node, came_from = arrival
            sender = None if came_from is None else names[came_from]
            table[arrival] = self._next_hops(
                node, self.respondent.ask(names[node], names[destination], sender)
            )
            for next_hop in table[arrival]:
                onward = Arrival(next_hop.first.head, node)
                if onward not in known and onward.node != destination:
                    known.add(onward)
                    waiting.append(onward)
        _end_circles(table)
        return FailoverTable(
            (arrival, own)
            for arrival, own in table.items()
            if arrival.came_from is None or own != table[Arrival(arrival.node)]
        )

    def _next_hops(self, node: int, answer: Any) -> tuple[NextHop, ...]:
        """Return the links to the listed neighbours, and parallel ones with the lightest first."""
        links_to = self._links_to[node]
        for name in self._require_list(answer, "neighbours"):
            if not isinstance(name, str) or name not in links_to:
                shown = ", ".join(map(repr, islice(links_to, _NAMES_SHOWN)))
                self._refuse(
                    f"returned {reprlib.repr(name)}, which is no neighbour of "
                    f"{self._topology.nodes[node]!r}; choose from {shown}"
                    + (", ..." if len(links_to) > _NAMES_SHOWN else "")
                )
        self.answers.append(neighbours := list(dict.fromkeys(answer)))
        found = [next_hop for name in neighbours for next_hop in links_to[name]]
        self.capacity.add(max(len(found), len(answer)))
        # A first choice leaves the TTL alone, so that a long route cannot use it up.
        return (NextHop(found[0].first), *found[1:]) if found else ()


class SegmentAsker(Asker):
    """This asks a `SegmentScheme` for the backup of every shortest-path route."""

    method: ClassVar = "backup"

    def _table_to(self, destination: int) -> FailoverTable:
        names, table = self._topology.nodes, FailoverTable()
        for node, primary in self.plan.tree_to(destination).tree.up.items():
            answer = self.respondent.ask(
                names[node], names[destination], self.network.link_of[primary]
            )
            backups = [] if answer is None else [self._backup(primary, answer)]
            table[Arrival(node)] = NextHop(primary), *backups
            self.answers.append(self._steps(*backups) if backups else None)
        return table

    def _steps(self, backup: NextHop) -> list[Link | str]:
        names, link_of = self._topology.nodes, self.network.link_of
        return [
            link_of[backup.first],
            *(
                link_of[hops[0]] if is_adjacency else names[hops[-1].head]
                for hops, is_adjacency in backup.segments
            ),
        ]

    def _backup(self, primary: Hop, answer: Any) -> NextHop:
        steps = self._require_list(answer, "a link and any segments, or None")
        if not steps:
            self._refuse("returned an empty list; return None if there is no backup")
        if len(steps) - 1 > MAX_LABELS:
            self._refuse(
                f"returned {len(steps) - 1} segments after the first link, and a switch pushes at "
                f"most {MAX_LABELS} labels"
            )
        if (first := self._link_from(primary.tail, steps[0])) == primary:
            self._refuse("returned the primary link, which is the one that has failed")
        at, segments = first.head, []
        for step in steps[1:]:
            is_adjacency = not isinstance(step, str)
            hops = [self._link_from(at, step)] if is_adjacency else self._path_from(at, step)
            segments.append(Segment(tuple(hops), is_adjacency))
            at = hops[-1].head
        return NextHop(first, tuple(segments), decrements_ttl=True)

    def _link_from(self, node: int, link: Any) -> Hop:
        hop = None
        with suppress(TypeError):  # what cannot be hashed is no link
            hop = self.network.hop_of.get(link)
        if hop is None or hop.tail != node:
            example = self.network.link_of[self._topology.hops[node][0]]
            self._refuse(
                f"returned {reprlib.repr(link)} where the packet is at {example[0]!r}; write a "
                f"link that starts there, such as {example!r}"
            )
        return hop

    def _path_from(self, node: int, name: str) -> list[Hop]:
        names = self._topology.nodes
        if name not in self.network.node_of:
            advice = suggestion(name, names, "a segment is a node's name or a link")
            self._refuse(f"returned {reprlib.repr(name)}, which is no node; {advice}")
        if not (path := self.network.path(node, self.network.node_of[name])):
            problem = "cannot reach it" if path is None else "is there already"
            self._refuse(f"returned the segment {name!r}, but the packet {problem}")
        return path


def asker_class(definition: Definition) -> type[Asker]:
    """Return the class that asks this kind of scheme."""
    return FailoverAsker if issubclass(definition, FailoverScheme) else SegmentAsker


def _end_circles(table: FailoverTable) -> None:
    """Let one next hop decrement the TTL in each circle of first choices, where no backup does."""
    reached_from: dict[Arrival, Arrival] = {}
    for start in list(table):
        arrival = start
        while arrival not in reached_from and table[arrival]:
            reached_from[arrival] = start
            arrival = Arrival(table[arrival][0].first.head, arrival.node)
            if reached_from.get(arrival) is start:
                first, *others = table[arrival]
                table[arrival] = first._replace(decrements_ttl=True), *others
