"""What joins the switches' ports: it delays frames, and cuts links."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from swaplab.topologies.model import Hop

from .child import Child

CORE_MTU = 1600  # room for labels on full-size packets


class Wiring(NamedTuple):
    """The whole state of the links from now on."""

    broken: frozenset[Hop] = frozenset()
    """These lose the frames in flight and carry no more."""
    muted: frozenset[Hop] = frozenset()
    """These deliver the frames in flight and carry no more."""
    silent: bool = False
    """Otherwise the sending port of a broken hop shows a dead link."""

    @property
    def dead_ports(self) -> frozenset[Hop]:
        return frozenset() if self.silent else self.broken


class Applied(NamedTuple):
    time_ns: int
    overflows: int
    """Frames that the wires have had no room for since the last change."""
    announced_ns: int
    """When the kernel had told the switches of the last port that changed."""


class Wires(ABC):
    emulator: Child
    """Answers each `Wiring` that it is sent with an `Applied`."""

    @abstractmethod
    def add_port(self, hop: Hop, name: str, pid: int) -> None:
        """Make the interface that `hop` leaves by, in the network namespace of process `pid`."""

    @abstractmethod
    def start(self, delays_ms: dict[Hop, float]) -> None:
        """Join the ports, and start the keeper."""

    def await_change(self, timeout_s: float) -> Applied:
        applied: Applied = self.emulator.receive(timeout_s)
        return applied
