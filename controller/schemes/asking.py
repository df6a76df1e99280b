"""This module asks a scheme's code for its failover tables, and refuses answers that are wrong.

Each refusal names the user's file, the line and the arguments of the call.
"""

import inspect
import math
import reprlib
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from collections.abc import Set as AbstractSet
from contextlib import AbstractContextManager, nullcontext, suppress
from itertools import islice
from types import CodeType, FrameType
from typing import Any, ClassVar, NoReturn

from swaplab.topologies.errors import InputError, option, suggestion
from swaplab.topologies.model import Hop
from swaplab.topologies.users_code import users_code

from ..planning.answers import Arrival, FailoverTable, NextHop, Segment
from ..planning.plan import Plan
from .interfaces import MAX_LABELS, Definition, FailoverScheme, NamedNetwork

MAX_CALLS = 3_000_000
_CALLS_REPEATED = 1_000  # over all destinations; a small network has all its calls repeated
_LONGEST_ANSWER = 100_000  # an endless generator must not fill the memory
_NAMES_SHOWN = 12

_Arguments = tuple[Any, ...]


class Asker(ABC):
    """An asker holds one instance of a scheme's class, and turns its answers into tables."""

    method: ClassVar[str]

    def __init__(self, definition: Definition, plan: Plan, is_users: bool) -> None:
        """Make the instance. An exception in one of swaplab's own schemes is not bad input."""
        self._definition, self._plan, self._is_users = definition, plan, is_users
        self._topology = plan.topology
        self._network = NamedNetwork(plan.topology, plan.network)
        self._arguments: _Arguments = ()
        self._answers: dict[_Arguments, Any] = {}
        self._files = {code.co_filename for code in _own_code(definition)}
        with self._guard("__init__", lambda: f"{definition.__name__}(graph) raised "):
            instance = definition._for_plan(plan, self._network)
            self._call: Callable[..., Any] = getattr(instance, self.method)
            self.promised_links = promised = instance.promised_link_failures
        if type(promised) is not int or promised < 0:
            raise InputError(
                f"{_place(definition, '__init__')}: promised_link_failures is "
                f"{reprlib.repr(promised)}; use a whole number from 0"
            )

    def table_to(self, destination: int) -> FailoverTable:
        """Ask for all next hops to one destination, and for some of them again."""
        self._answers = {}
        with self._guard(self.method, lambda: f"{self._question()} raised "):
            table = self._table_to(destination)
            if self._is_users:
                self._ask_again()
        return table

    @abstractmethod
    def _table_to(self, destination: int) -> FailoverTable: ...

    def _ask(self, *arguments: Any) -> Any:
        """Return the scheme's answer, as a list of its own if it is any ordered collection."""
        self._arguments = arguments
        answer = self._call(*arguments)
        if isinstance(answer, Iterable) and not isinstance(answer, str | bytes | set | frozenset):
            answer = list(islice(answer, _LONGEST_ANSWER))
        self._answers[arguments] = answer
        return answer

    def _ask_again(self) -> None:
        wanted = math.ceil(_CALLS_REPEATED / len(self._plan.destinations))
        asked = list(self._answers.items())
        for arguments, first in asked[:: math.ceil(len(asked) / wanted) or 1]:
            if (second := self._ask(*arguments)) != first:
                self._refuse(
                    f"returned {reprlib.repr(first)} and then {reprlib.repr(second)}; switches "
                    "hold fixed rules, so the same arguments must give the same answer"
                )

    def _require_list(self, answer: Any, of_what: str) -> list[Any]:
        if isinstance(answer, AbstractSet):
            self._refuse(f"returned a set, which has no order; return a list of {of_what}")
        if not isinstance(answer, list):
            self._refuse(f"returned {reprlib.repr(answer)}; return a list of {of_what}")
        return answer

    def _guard(self, method: str, occasion: Callable[[], str]) -> AbstractContextManager[None]:
        if not self._is_users:
            return nullcontext()
        return users_code(_place(self._definition, method), self._files, occasion)

    def _question(self) -> str:
        return f"{self.method}({', '.join(map(repr, self._arguments))})"

    def _refuse(self, problem: str) -> NoReturn:
        """Raise an `InputError` about the last answer, and name the line that returned it."""
        place, code = _place(self._definition, self.method), _code_of(self._call)

        def note_return(frame: FrameType, event: str, _: object) -> None:
            nonlocal place
            if event == "return" and frame.f_code is code:
                place = f"{frame.f_code.co_filename}, line {frame.f_lineno}"

        profiler = sys.getprofile()
        sys.setprofile(note_return)
        try:
            with suppress(Exception):
                self._call(*self._arguments)
        finally:
            sys.setprofile(profiler)
        raise InputError(f"{place}: {self._question()} {problem}")


class FailoverAsker(Asker):
    """This asks a `FailoverScheme`, about every arrival that its own answers can lead to."""

    method: ClassVar = "next_hops"

    def __init__(self, definition: Definition, plan: Plan, is_users: bool) -> None:
        topology = plan.topology
        calls = len(plan.destinations) * (len(topology.nodes) + len(topology.arcs))
        if calls > MAX_CALLS:
            raise InputError(
                f"{topology.name} needs up to {calls:,} calls of next_hops, and the limit is "
                f"{MAX_CALLS:,}; use a smaller network, or {option('root')} for one destination"
            )
        super().__init__(definition, plan, is_users)
        self._links_to: list[dict[str, list[NextHop]]] = [{} for _ in topology.nodes]
        for hop in sorted(topology.arcs, key=lambda hop: topology.links[hop.link].weight):
            parallel = self._links_to[hop.tail].setdefault(topology.nodes[hop.head], [])
            parallel.append(NextHop(hop, decrements_ttl=True))

    def _table_to(self, destination: int) -> FailoverTable:
        names, up = self._topology.nodes, self._plan.routing[destination].tolist()
        table = FailoverTable()
        waiting = [Arrival(node) for node in range(len(names)) if up[node] >= 0]
        known = set(waiting)
        for arrival in waiting:
            node, came_from = arrival
            sender = None if came_from is None else names[came_from]
            table[arrival] = self._next_hops(
                node, self._ask(names[node], names[destination], sender)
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
        found = [next_hop for name in dict.fromkeys(answer) for next_hop in links_to[name]]
        # A first choice leaves the TTL alone, so that a long route cannot use it up.
        return (NextHop(found[0].first), *found[1:]) if found else ()


class SegmentAsker(Asker):
    """This asks a `SegmentScheme` for the backup of every shortest-path route."""

    method: ClassVar = "backup"

    def _table_to(self, destination: int) -> FailoverTable:
        names, table = self._topology.nodes, FailoverTable()
        for node, primary in self._plan.tree_to(destination).tree.up.items():
            answer = self._ask(names[node], names[destination], self._network.link_of[primary])
            backups = [] if answer is None else [self._backup(primary, answer)]
            table[Arrival(node)] = NextHop(primary), *backups
        return table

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
            hop = self._network.hop_of.get(link)
        if hop is None or hop.tail != node:
            example = self._network.link_of[self._topology.hops[node][0]]
            self._refuse(
                f"returned {reprlib.repr(link)} where the packet is at {example[0]!r}; write a "
                f"link that starts there, such as {example!r}"
            )
        return hop

    def _path_from(self, node: int, name: str) -> list[Hop]:
        names = self._topology.nodes
        if name not in self._network.node_of:
            advice = suggestion(name, names, "a segment is a node's name or a link")
            self._refuse(f"returned {reprlib.repr(name)}, which is no node; {advice}")
        if not (path := self._network.path(node, self._network.node_of[name])):
            problem = "cannot reach it" if path is None else "is there already"
            self._refuse(f"returned the segment {name!r}, but the packet {problem}")
        return path


def asker_class(definition: Definition) -> type[Asker]:
    """Return the class that asks this kind of scheme."""
    return FailoverAsker if issubclass(definition, FailoverScheme) else SegmentAsker


def own_classes(definition: Definition) -> list[type]:
    """Return a scheme's class and its bases, without swaplab's and Python's own."""
    shared = {"swaplab", *sys.stdlib_module_names}
    return [base for base in definition.__mro__ if base.__module__.partition(".")[0] not in shared]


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


def _code_of(function: Any) -> CodeType | None:
    function = getattr(function, "func", function)  # that of a `cached_property`
    return getattr(inspect.unwrap(function), "__code__", None) if callable(function) else None


def _own_code(definition: Definition) -> Iterator[CodeType]:
    members = (member for base in own_classes(definition) for member in vars(base).values())
    return filter(None, map(_code_of, members))


def _place(definition: Definition, method: str) -> str:
    """Return the file and the line at which a method is defined, or else the class's name."""
    code = _code_of(getattr(definition, method))
    return f"{code.co_filename}, line {code.co_firstlineno}" if code else definition.__name__
