"""What the simulation and the emulation have in common."""

from typing import NamedTuple, Protocol

from swaplab.controller.protocols.node import Finding, Kind, Message, View
from swaplab.controller.protocols.programs import Job
from swaplab.topologies.model import Hop, Topology

from ..spec.errors import ExperimentError

REFUSALS = (ValueError, LookupError, ArithmeticError)
"""What a node raises on a message that is malformed, or well formed and senseless."""


class Delivery(NamedTuple):
    arc: int
    phase: str
    message: Message
    sent_ms: float
    arrived_ms: float


class Activity(NamedTuple):
    """From the signals until no message is under way. Times count from the signals."""

    deliveries: list[Delivery]
    findings: list[tuple[int, Finding]]


class Transport(Protocol):
    def load(self, job: Job, views: dict[int, View]) -> None:
        """Give these nodes fresh state machines."""

    def run(self, signal: Kind, nodes: list[int]) -> Activity:
        """Signal these nodes. Raises ExperimentError unless all nodes finish."""


def arc_of(topology: Topology, hop: Hop) -> int:
    return 2 * hop.link + (hop.tail != topology.links[hop.link].a)


def hop_of(topology: Topology, arc: int) -> Hop:
    link = topology.links[arc >> 1]
    return topology.hop(arc >> 1, link.b if arc & 1 else link.a)


def agent_error(topology: Topology, node: int, problem: str) -> ExperimentError:
    return ExperimentError(f"the agent of {topology.nodes[node]!r} {problem}")


def refusal(topology: Topology, port: int, cause: str) -> ExperimentError:
    node, sender, _ = hop_of(topology, port)
    problem = f"got a malformed message from {topology.nodes[sender]!r} ({cause})"
    return agent_error(topology, node, problem)


def cause_of(error: Exception) -> str:
    return str(error) if isinstance(error, ValueError) else repr(error)
