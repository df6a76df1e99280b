"""One node as a state machine: a message in, messages out.

A protocol is written as generators that wait for a message of a named kind on a named port.
Whatever comes early is kept until it is asked for. So links need not keep order, and neither the
result nor the number of rounds depends on the delays.
"""

from collections.abc import Callable, Generator, Iterable
from typing import Any, NamedTuple, TypeVar

R = TypeVar("R", bound=tuple[Any, ...])
T = TypeVar("T")
Kind = type[tuple[Any, ...]]

LOCAL = -1
"""The port of the signals that a node gets from its own surroundings."""


class ProtocolError(ValueError):
    """A message that no correct neighbour would have sent."""


class View(NamedTuple):
    """All that a node knows at the start.

    A port is named by its arc: link i has the ends 2i and 2i + 1. That gives links the unique
    labels that the papers assume, and says nothing about where they lead.
    """

    weights: dict[int, float]
    parent: int | None
    children: tuple[int, ...]

    @property
    def spares(self) -> list[int]:
        return sorted(self.weights.keys() - {self.parent, *self.children})


class Message(NamedTuple):
    """A list of records of one kind, or a part of that list."""

    kind: Kind
    records: tuple[Any, ...] = ()
    total: int = 0
    """The length of the whole list."""
    run: int = 0
    """Tells apart the computations that share a link."""
    round: int = 0
    """When it would arrive if every link took one round. Only for the accounts."""


class Sent(NamedTuple):
    port: int
    phase: str
    message: Message


class Finding(NamedTuple):
    """A result: `link` or `node` for the repair of this node's upward link or of the node itself,
    and `active` for spare links that it has put to use."""

    subject: str
    arcs: tuple[int, ...]
    value: float | None = None


_Channel = tuple[int, Kind, int]
Steps = Generator[_Channel, Message, T]


class Node:
    def __init__(self, view: View) -> None:
        self.view = view
        self.findings: list[Finding] = []
        self._outbox: list[Sent] = []
        self._early: dict[_Channel, list[Message]] = {}
        self._waiting: dict[_Channel, tuple[Steps[None], int]] = {}
        self._handlers: dict[Kind, Callable[[int, tuple[Any, ...]], None]] = {}
        self._round = 0

    def receive(self, port: int, message: Message) -> list[Sent]:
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

    def take_findings(self) -> list[Finding]:
        findings, self.findings = self.findings, []
        return findings

    def unfinished(self) -> str | None:
        """What is wrong if no more messages come."""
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
        """For messages that may never come."""
        self._handlers[kind] = handler

    def send(self, phase: str, port: int, record: tuple[Any, ...], run: int = 0) -> None:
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
        """In one long message, or in a short one per record. An empty list takes one too."""
        whole = tuple(records)
        for part in [(record,) for record in whole] if short and whole else [whole]:
            message = Message(kind, part, len(whole), run, self._round + 1)
            self._outbox.append(Sent(port, phase, message))

    def expect(self, port: int, kind: type[R], run: int = 0) -> Steps[R]:
        records = yield from self.expect_list(port, kind, run)
        if len(records) != 1:
            raise ProtocolError(f"{len(records)} {kind.__name__} records in place of one")
        return records[0]

    def expect_list(self, port: int, kind: type[R], run: int = 0) -> Steps[list[R]]:
        """A list that was sent in short messages comes in any order."""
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
