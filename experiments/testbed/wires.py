"""This module declares the wires, which join the switches' ports, delay frames and cut links."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from swaplab.topologies.model import Hop

from .child import Child
from .loop_guard import Guarded

TRAFFIC = 0x53574247
"""This word, "SWBG", fills a background packet. Only such packets wait in a link's queue.

Others pass it, as control traffic does in a router. So a full queue never trips BFD or OSPF.
"""


class Wiring(NamedTuple):
    """A wiring is the whole state of the links from now on."""

    broken: frozenset[Hop] = frozenset()
    """These hops lose the frames in flight and carry no more."""
    muted: frozenset[Hop] = frozenset()
    """These hops deliver the frames in flight and carry no more."""
    silent: bool = False
    """Unless this holds, the sending port of a broken hop shows a dead link."""

    @property
    def dead_ports(self) -> frozenset[Hop]:
        """These are the hops whose sending port shows its switch a dead link."""
        return frozenset() if self.silent else self.broken


class Limits(NamedTuple):
    """The limits are each hop's rate for background traffic, and the packets that may wait."""

    bits_per_s: dict[Hop, float]
    packets: int


class Applied(NamedTuple):
    """This answer says that a wiring has taken effect, and when on the wall clock."""

    time_ns: int
    overflows: int
    """The wires have had no room for this many frames since the last change."""
    announced_ns: int
    """At this time the kernel had told the switches of the last port that changed."""


class Wires(ABC):
    """The wires emulate all the links between the switches."""

    emulator: Child
    """This process answers each `Wiring` that it is sent with an `Applied`."""

    @abstractmethod
    def add_port(self, hop: Hop, name: str, pid: int) -> None:
        """Make the interface that `hop` leaves by, in the network namespace of process `pid`."""

    @abstractmethod
    def start(self, delays_ms: dict[Hop, float], guarded: Guarded | None) -> None:
        """Join the ports with these delays, and start the emulator, perhaps with a loop guard."""

    @abstractmethod
    def limit(self, limits: Limits) -> None:
        """Put a queue before each hop. Call it once, while no change is under way."""

    @abstractmethod
    def queue_drops(self) -> dict[Hop, int]:
        """Return how many frames each queue has had no room for, while no change is under way."""

    def await_change(self, timeout_s: float) -> Applied:
        """Wait for the emulator's answer to the oldest wiring that it has yet to confirm."""
        applied: Applied = self.emulator.receive(timeout_s)
        return applied
