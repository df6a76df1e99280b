"""This module is one node's process: a state machine, and a TCP connection over each link.

The coordinator's channel loads jobs, gives signals and collects the reports. Nothing that one node
tells another goes through it.
"""

import asyncio
import json
import socket
import time
from ipaddress import IPv4Address
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from pydantic import ConfigDict, NonNegativeInt, TypeAdapter, ValidationError

from swaplab.controller.protocols.node import (
    Finding,
    Message,
    Node,
    ProtocolError,
    Sent,
    View,
)
from swaplab.controller.protocols.programs import MESSAGE_KINDS, Job, make_node

from ..spec.errors import portable_error
from ..testbed.linux import unshare_network
from .transport import REFUSALS, cause_of

_TCP_PORT = 7000
_REPORT_AFTER_S = 0.03
_MAX_LINE = 2**20
_STRICT = ConfigDict(strict=True, allow_inf_nan=False)
_ENVELOPE = TypeAdapter(
    tuple[str, NonNegativeInt, NonNegativeInt, NonNegativeInt, list[Any]], config=_STRICT
)
_KINDS = {
    kind.__name__: (kind, TypeAdapter(tuple[kind, ...], config=_STRICT))  # type: ignore[valid-type]
    for kind in MESSAGE_KINDS
}


class Load(NamedTuple):
    """This command gives an agent its next job, and what its node knows of the network."""

    job: Job
    view: View


class Report(NamedTuple):
    """A report is what an agent has done since its last one, with times of `time.monotonic`."""

    sent: list[tuple[Sent, float]]
    arrived: list[tuple[int, float]]
    findings: list[Finding]
    unfinished: str | None


class Refused(NamedTuple):
    """This answer says that a malformed message has arrived at a port."""

    port: int
    cause: str


def address_of(arc: int) -> str:
    """Return the IPv4 address of the port by which an arc leaves. A link's ends make a /31."""
    return str(IPv4Address("10.0.0.0") + arc)


def encode(message: Message) -> bytes:
    """Return a message as it goes on a socket: a JSON line `[kind, total, run, round, records]`."""
    fields = message.kind.__name__, message.total, message.run, message.round, message.records
    return json.dumps(fields, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def decode(line: bytes) -> Message:
    """Return the message in a line, or raise a `ProtocolError` if it is malformed."""
    try:
        name, total, run, round_number, records = _ENVELOPE.validate_json(line)
        if name not in _KINDS:
            raise ProtocolError(f"unknown kind {name[:40]!r}")
        kind, adapter = _KINDS[name]
        # Strict validation takes an array for a tuple only from JSON.
        return Message(kind, adapter.validate_json(json.dumps(records)), total, run, round_number)
    except ValidationError as error:
        raise ProtocolError(error.errors()[0]["msg"]) from None


def serve(coordinator: Connection) -> None:
    """Run an agent in a new network namespace, and send the coordinator any error that ends it.

    Each step of the set-up is answered with None, and waits for the other agents.
    """
    try:
        unshare_network()
        coordinator.send(None)
        asyncio.run(_Agent(coordinator).serve(_connect(coordinator)))
    except Exception as error:
        coordinator.send(portable_error(error, "agent"))


def _connect(coordinator: Connection) -> dict[int, socket.socket]:
    ports: list[int] = coordinator.recv()
    listeners = {p: socket.create_server((address_of(p), _TCP_PORT)) for p in ports if p & 1}
    coordinator.send(None)
    coordinator.recv()
    sockets = {p: socket.create_connection((address_of(p ^ 1), _TCP_PORT)) for p in ports if ~p & 1}
    for port, listener in listeners.items():
        with listener:
            sockets[port], _ = listener.accept()
    for connection in sockets.values():
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return sockets


class _Agent:
    """An agent passes messages between its node's state machine and its TCP connections."""

    def __init__(self, coordinator: Connection) -> None:
        self._coordinator = coordinator
        self._node = Node(View({}, None, ()))
        self._writers: dict[int, asyncio.StreamWriter] = {}
        self._sent: list[tuple[Sent, float]] = []
        self._arrived: list[tuple[int, float]] = []
        self._has_activity = asyncio.Event()

    async def serve(self, sockets: dict[int, socket.socket]) -> None:
        """Serve the neighbours, whose sockets are given by port, and the coordinator, for ever."""
        async with asyncio.TaskGroup() as tasks:
            for port, connection in sockets.items():
                streams = await asyncio.open_connection(sock=connection, limit=_MAX_LINE)
                reader, self._writers[port] = streams
                tasks.create_task(self._listen(port, reader))
            tasks.create_task(self._keep_reporting())
            self._coordinator.send(None)
            await self._serve_coordinator()

    async def _serve_coordinator(self) -> None:
        readable = asyncio.Event()
        asyncio.get_running_loop().add_reader(self._coordinator.fileno(), readable.set)
        while await readable.wait():
            readable.clear()
            while self._coordinator.poll():
                command = self._coordinator.recv()
                if isinstance(command, Load):
                    self._node = make_node(*command)
                    self._coordinator.send(None)
                else:
                    self._post(self._node.signal(command))

    async def _listen(self, port: int, reader: asyncio.StreamReader) -> None:
        try:
            while True:
                line = await reader.readuntil()
                self._arrived.append((port, time.monotonic()))
                self._post(self._node.receive(port, decode(line)))
        except (asyncio.IncompleteReadError, ConnectionError):
            return  # the neighbour has died, which the coordinator sees for itself
        except asyncio.LimitOverrunError:
            self._coordinator.send(Refused(port, f"longer than {_MAX_LINE:,} bytes"))
        except REFUSALS as error:
            self._coordinator.send(Refused(port, cause_of(error)))

    def _post(self, outgoing: list[Sent]) -> None:
        for sent in outgoing:
            self._sent.append((sent, time.monotonic()))
            self._writers[sent.port].write(encode(sent.message))
        self._has_activity.set()

    async def _keep_reporting(self) -> None:
        """Send the reports in batches, so that they take little time from the protocol."""
        while await self._has_activity.wait():
            await asyncio.sleep(_REPORT_AFTER_S)
            self._has_activity.clear()
            findings, unfinished = self._node.take_findings(), self._node.unfinished()
            self._coordinator.send(Report(self._sent, self._arrived, findings, unfinished))
            self._sent, self._arrived = [], []
