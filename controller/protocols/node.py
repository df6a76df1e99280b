"""This module runs one node of a protocol as a state machine: a message in, messages out.

A protocol is written as generators that wait for a message of a named kind on a named port.
Whatever comes early is kept until it is asked for. So links need not keep order, and neither the
result nor the number of rounds depends on the delays.
"""

from collections.abc import Callable, Generator, Iterable
from typing import Any, NamedTuple, TypeVar

R = TypeVar("R", bound=tuple[Any, ...])
T = TypeVar("T")
Kind = type[tuple[Any, ...]]
Signal = tuple[Any, ...]
"""A signal is a record that a node gets from its own surroundings."""

LOCAL = -1
"""On this port a node gets its signals."""


class ProtocolError(ValueError):
    """A node got a message that no correct neighbour would have sent."""


class View(NamedTuple):
    """A view is all that a node knows at the start: its ports' weights, its parent and children.

    A port is named by its arc: link i has the ends 2i and 2i + 1. That gives links the unique
    labels that the papers assume, and says nothing about where they lead.
    """

    weights: dict[int, float]
    parent: int | None
    children: tuple[int, ...]

    @property
    def spares(self) -> list[int]:
        """These are the ports of the links that the tree does not use."""
        return sorted(self.weights.keys() - {self.parent, *self.children})


class Message(NamedTuple):
    """A message carries a list of records of one kind, or a part of that list."""

    kind: Kind
    records: tuple[Any, ...] = ()
    total: int = 0
    """This is the length of the whole list."""
    run: int = 0
    """This tells apart the computations that share a link."""
    round: int = 0
    """This is when it would arrive if every link took one round. It serves only to count rounds."""


class Sent(NamedTuple):
    """This is an outgoing message, with its port and the phase that it is counted under."""

    port: int
    phase: str
    message: Message


class Finding(NamedTuple):
    """A finding is a result that a node has reached.

    Its subject is `link` for the repair of the link to the parent, `node` for the repair of the
    node itself, or `active` for spare links that the node has put to use.
    """

    subject: str
    arcs: tuple[int, ...]
    value: float | None = None


_Channel = tuple[int, Kind, int]
Steps = Generator[_Channel, Message, T]


class Node:
    """A node runs the tasks of a protocol, and hands each the messages that it waits for."""

    def __init__(self, view: View) -> None:
        self.view = view
        self.findings: list[Finding] = []
        self._outbox: list[Sent] = []
        self._early: dict[_Channel, list[Message]] = {}
        self._waiting: dict[_Channel, tuple[Steps[None], int]] = {}
        self._handlers: dict[Kind, Callable[[int, tuple[Any, ...]], None]] = {}
        self._round = 0

    def receive(self, port: int, message: Message) -> list[Sent]:
        """Handle a message that came in on a port, and return the messages to send."""
        channel = port, message.kind, message.run
        if handler := self._handlers.get(message.kind):
            self._round = message.round
            handler(port, message.records)
        elif waiting := self._waiting.pop(channel, None):
            self._advance(*waiting, message)
        else:
            self._early.setdefault(channel, []).append(message)
        sent, self._outbox = self._outbox, []
        return sent

    def signal(self, signal: Signal) -> list[Sent]:
        """Handle a signal, and return the messages to send."""
        return self.receive(LOCAL, Message(type(signal), (signal,), 1))

    def take_findings(self) -> list[Finding]:
        """Return the findings since the last call, and forget them."""
        findings, self.findings = self.findings, []
        return findings

    def unfinished(self) -> str | None:
        """Return what is wrong if no more messages come, or None if the node is done."""
        if self._early:
            return f"got a {next(iter(self._early))[1].__name__} message that it did not expect"
        if self._waiting:
            return f"still waits for a {next(iter(self._waiting))[1].__name__} message"
        return None

    # The rest is for the protocols.

    def spawn(self, task: Steps[None]) -> None:
        """Run `task` beside the caller."""
        now = self._round
        self._advance(task, now, None)
        self._round = now

    def on(self, kind: Kind, handler: Callable[[int, tuple[Any, ...]], None]) -> None:
        """Call `handler` with each message of this kind. This suits those that may never come."""
        self._handlers[kind] = handler

    def send(self, phase: str, port: int, record: tuple[Any, ...], run: int = 0) -> None:
        """Send one record in a message of its own."""
        self.send_list(phase, port, type(record), [record], run=run)

    def send_list(
        self,
        phase: str,
        port: int,
        kind: type[R],
        records: Iterable[R],
        *,
        short: bool = False,
        run: int = 0,
    ) -> None:
        """Send a list in one long message, or a short one per record. An empty list takes one."""
        whole = tuple(records)
        for part in [(record,) for record in whole] if short and whole else [whole]:
            message = Message(kind, part, len(whole), run, self._round + 1)
            self._outbox.append(Sent(port, phase, message))

    def expect(self, port: int, kind: type[R], run: int = 0) -> Steps[R]:
        """Wait for a single record of this kind on a port, and return it."""
        records = yield from self.expect_list(port, kind, run)
        if len(records) != 1:
            raise ProtocolError(f"{len(records)} {kind.__name__} records in place of one")
        return records[0]

    def expect_each(self, ports: Iterable[int], kind: type[R]) -> Steps[dict[int, R]]:
        """Wait for one record on each of these ports, as in a convergecast. Return them by port."""
        records = {}
        for port in ports:
            records[port] = yield from self.expect(port, kind)
        return records

    def expect_list(self, port: int, kind: type[R], run: int = 0) -> Steps[list[R]]:
        """Wait for a whole list, and return it. Short messages may bring it in any order."""
        message = yield port, kind, run
        records, total = list(message.records), message.total
        while len(records) < total:
            records += (yield port, kind, run).records
        if len(records) > total:
            raise ProtocolError(f"{len(records)} {kind.__name__} records in a list of {total}")
        return records

    def _advance(self, task: Steps[None], now: int, message: Message | None) -> None:
        while True:
            self._round = now = max(now, message.round) if message else now
            try:
                channel = task.send(message) if message else next(task)
            except StopIteration:
                return
            if channel not in self._early:
                self._waiting[channel] = task, now
                return
            message = self._early[channel].pop()
            if not self._early[channel]:
                del self._early[channel]
