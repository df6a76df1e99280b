"""This module has the interface and the errors that the simulation and the emulation share."""

from typing import NamedTuple, Protocol

from swaplab.controller.protocols.node import Finding, Message, Signal, View
from swaplab.controller.protocols.programs import Job
from swaplab.topologies.model import Topology

from ..spec.errors import ExperimentError

REFUSALS = (ValueError, LookupError, ArithmeticError)
"""A node raises one of these on a message that is malformed, or well formed and senseless."""


class Delivery(NamedTuple):
    """A delivery is one message that has crossed a link, in the direction of `arc`."""

    arc: int
    phase: str
    message: Message
    sent_ms: float
    arrived_ms: float


class Activity(NamedTuple):
    """An activity is all that happens from the signals until no message is under way.

    Its times count from the signals. Each finding comes with the node that made it.
    """

    deliveries: list[Delivery]
    findings: list[tuple[int, Finding]]


class Transport(Protocol):
    """A transport runs the nodes' state machines, and carries the messages between them."""

    def load(self, job: Job, views: dict[int, View]) -> None:
        """Give these nodes fresh state machines."""

    def run(self, signal: Signal, nodes: list[int]) -> Activity:
        """Signal these nodes and return what follows. Raise unless every node finishes."""


def agent_error(topology: Topology, node: int, problem: str) -> ExperimentError:
    """Return an error that names a node's agent, and goes on with `problem`."""
    return ExperimentError(f"the agent of {topology.nodes[node]!r} {problem}")


def refusal(topology: Topology, port: int, cause: str) -> ExperimentError:
    """Return the error for a malformed message, naming who got it on `port` and who sent it."""
    node, sender, _ = topology.arcs[port]
    problem = f"got a malformed message from {topology.nodes[sender]!r} ({cause})"
    return agent_error(topology, node, problem)


def cause_of(error: Exception) -> str:
    """Return the text of one of the `REFUSALS`, with its type where the text alone says little."""
    return str(error) if isinstance(error, ValueError) else repr(error)
