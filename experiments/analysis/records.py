"""This module holds the analysis's input: what was expected, and what the prober saw."""

import operator
from collections.abc import Callable
from typing import NamedTuple

from swaplab.controller.planning.outcomes import Trace
from swaplab.topologies.model import Hop

from ..spec.timeline import Pair

_CLOCK_TOLERANCE_MS = 0.1
_STEAL_TOLERANCE = 0.1
OVERLOADED_CPU = 0.9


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


class Conditions(NamedTuple):
    """These describe how the machine and the capture behaved while probes were sent."""

    capture_drops: int
    late_probes: int
    """This counts sightings that came too late, of probes that were counted as lost."""
    cpu_busy: float | None
    cpu_stolen: float | None
    clock_step_ms: float
    refused_probes: int = 0
    """This counts the probes that a host's own link had no room for."""

    def fault(self) -> str | None:
        """Return why the records cannot be trusted, or None if they can."""
        if self.capture_drops:
            return f"the capture dropped {self.capture_drops} frame(s)"
        if self.late_probes:
            return "probes were still under way after the wait for them had ended"
        if self.clock_step_ms > _CLOCK_TOLERANCE_MS:
            return f"the clock was stepped by {self.clock_step_ms:g} ms"
        return None

    def disturbance(self, real_time: bool) -> str | None:
        """Return why the records, though true, may say more of the machine than of the network."""
        if self.cpu_stolen and self.cpu_stolen > _STEAL_TOLERANCE:
            return f"the hypervisor took {self.cpu_stolen:.0%} of the CPU"
        # With priority, a busy CPU may be other work that gave way, or ours, which would recur.
        if self.cpu_busy and self.cpu_busy > OVERLOADED_CPU and not real_time:
            return f"the CPU was {self.cpu_busy:.0%} busy, and probes had no priority"
        return None
