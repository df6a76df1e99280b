"""This protocol builds an MST from nothing. It is what the replacements are measured against.

Its source is Gallager, Humblet and Spira (1983), and it takes at most 2m + 5n log n short messages.
Fragments of the tree grow by their lightest outgoing links. Two fragments of one level that choose
the same link merge into the next level, and a fragment of a lower level is absorbed.

Unlike the other protocols, it needs links that keep their messages in order.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from .labelling import Start
from .node import Finding, Node, View

REBUILDING = "rebuilding"
PAPER = "Gallager, Humblet and Spira 1983"


class Cost(NamedTuple):
    """A cost orders links by weight and then by number, so that no two are equal."""

    weight: float
    link: int


_NO_LINK = Cost(math.inf, 0)


class Connect(NamedTuple):
    """This message asks to join the receiver's fragment."""

    level: int


class Initiate(NamedTuple):
    """This message spreads a fragment's level and name, which is the number of its core link."""

    level: int
    fragment: int
    searching: bool


class Test(NamedTuple):
    """This message asks whether its link leaves the sender's fragment."""

    level: int
    fragment: int


class Accept(NamedTuple):
    """This message says that the link does."""


class Reject(NamedTuple):
    """This message says that it does not."""


class Report(NamedTuple):
    """This message tells the core of the lightest outgoing link behind the sender."""

    best: Cost


class ChangeRoot(NamedTuple):
    """This message goes from the core to the fragment's lightest outgoing link."""


def make_builder(view: View) -> Node:
    """Return a node that knows no tree. After `Start`, its findings are its links in the MST."""
    return _Builder(Node(view)).node


class _Builder:
    """A builder is one node's state. A handler returns True for a message that has to wait."""

    def __init__(self, node: Node) -> None:
        self.node = node
        self._untried = sorted(node.view.weights, key=self._cost, reverse=True)
        self._branches: list[int] = []
        self._rejected: set[int] = set()
        self._level, self._fragment, self._searching, self._awaited = 0, -1, False, 0
        self._inward = self._best_port = -1
        self._testing: int | None = None
        self._best = _NO_LINK
        self._deferred: list[Callable[[], bool | None]] = []
        handlers: dict[Any, Callable[..., bool | None]] = {
            **{Start: self._start, Connect: self._connect, Initiate: self._initiate},
            **{Test: self._test, Accept: self._accept, Reject: self._reject},
            **{Report: self._report, ChangeRoot: self._change_root},
        }
        for kind, handler in handlers.items():
            node.on(kind, partial(self._handle, handler))

    def _handle(self, handler: Callable[..., bool | None], port: int, records: Any) -> None:
        self._deferred.append(partial(handler, port, *records[0]))
        before = 0
        while before != len(self._deferred):
            before, self._deferred = len(self._deferred), [one for one in self._deferred if one()]

    def _start(self, port: int) -> None:
        if self._untried:
            self._best_port = self._untried[-1]
            self._change_root(port)

    def _connect(self, port: int, level: int) -> bool:
        if level < self._level:
            self._add_branch(port)
            self._send(port, Initiate(self._level, self._fragment, self._searching))
            self._awaited += self._searching
        elif port in self._branches:
            self._send(port, Initiate(self._level + 1, port >> 1, True))
        else:
            return True
        return False

    def _initiate(self, port: int, level: int, fragment: int, searching: bool) -> None:
        self._level, self._fragment, self._searching = level, fragment, searching
        self._inward, self._best = port, _NO_LINK
        for branch in self._branches:
            if branch != port:
                self._send(branch, Initiate(level, fragment, searching))
                self._awaited += searching
        if searching:
            self._test_next()

    def _test_next(self) -> None:
        untried = self._untried
        while untried and (untried[-1] in self._rejected or untried[-1] in self._branches):
            untried.pop()
        self._testing = untried[-1] if untried else None
        if untried:
            self._send(untried[-1], Test(self._level, self._fragment))
        self._report_if_done()

    def _test(self, port: int, level: int, fragment: int) -> bool:
        if level > self._level:
            return True
        if fragment != self._fragment:
            self._send(port, Accept())
        elif port == self._testing:  # the two tests have crossed, and answer each other
            self._reject(port)
        else:
            self._rejected.add(port)
            self._send(port, Reject())
        return False

    def _accept(self, port: int) -> None:
        self._testing = None
        self._offer(port, self._cost(port))

    def _reject(self, port: int) -> None:
        self._rejected.add(port)
        self._test_next()

    def _report(self, port: int, best: Cost) -> bool:
        if port != self._inward:
            self._awaited -= 1
            self._offer(port, best)
        elif self._searching:
            return True
        elif best > self._best:
            self._change_root(port)
        return False

    def _offer(self, port: int, cost: Cost) -> None:
        if cost < self._best:
            self._best_port, self._best = port, cost
        self._report_if_done()

    def _report_if_done(self) -> None:
        if not self._awaited and self._testing is None:
            self._searching = False
            self._send(self._inward, Report(self._best))

    def _change_root(self, port: int) -> None:
        if self._best_port in self._branches:
            self._send(self._best_port, ChangeRoot())
        else:
            self._send(self._best_port, Connect(self._level))
            self._add_branch(self._best_port)

    def _add_branch(self, port: int) -> None:
        if port not in self._branches:
            self._branches.append(port)
            self.node.findings.append(Finding("active", (port,)))

    def _cost(self, port: int) -> Cost:
        return Cost(self.node.view.weights[port], port >> 1)

    def _send(self, port: int, record: tuple[Any, ...]) -> None:
        self.node.send(REBUILDING, port, record)
