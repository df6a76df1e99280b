"""This module holds the analysis's input: what was expected, and what the prober saw."""

import operator
from collections.abc import Callable
from typing import NamedTuple

from swaplab.controller.planning.outcomes import Trace
from swaplab.topologies.model import Hop

from ..spec.timeline import Pair


class Expected(NamedTuple):
    """This is the prediction for one pair in one phase. `path` is None if nothing should arrive."""

    pair: Pair
    path: list[Hop] | None
    shortest: float | None
    """This is the distance in the network as it then stands, or None if the pair is cut off."""
    shortest_intact: float
    loss: Trace | None = None
    """If there is no path, this is how the packets are lost, where the scheme predicts that."""
    allows: Callable[[list[Hop], list[Hop]], bool] = operator.eq
    """This tells whether a measured path agrees with the predicted one."""
    is_predicted: bool = True
    """If not, the path is one that probes took earlier, and nothing is compared with it."""

    @property
    def loops(self) -> bool:
        """This holds if there is no path because the scheme sends the packets in circles."""
        return self.loss is not None and self.loss.loops


class Frame(NamedTuple):
    """One sighting of a packet on an interface, timed by the wall clock."""

    time_ns: int
    interface: str
    outgoing: bool
    data: bytes


class ProbeRecord(NamedTuple):
    """A probe record is all that the capture saw of one probe."""

    sent_ns: int | None
    """This is when the kernel saw it leave its source host."""
    arrivals_ns: tuple[int, ...]
    """These are the times when it reached its target host: none, one, or more if duplicated."""
    hops: tuple[Hop, ...]
    """These are the links that it was seen coming out of, in order. Only traces have them."""
    looped: bool = False
    """This holds if it crossed a link twice in the same direction with the same labels."""
    left: bool = True
    """This is false if its host kept it, for want of a route or an answer to ARP."""
