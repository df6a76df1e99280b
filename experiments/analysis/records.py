"""What the analysis starts from: what was expected, and what the prober saw."""

import operator
from collections.abc import Callable
from typing import NamedTuple

from swaplab.topologies.model import Hop

from ..spec.timeline import Pair

_CLOCK_TOLERANCE_MS = 0.1
_STEAL_TOLERANCE = 0.1
OVERLOADED_CPU = 0.9


class Expected(NamedTuple):
    """One pair in one phase."""

    pair: Pair
    path: list[Hop] | None
    shortest: float | None
    """The distance in the network as it then stands; None if the pair is cut off."""
    shortest_intact: float
    loops: bool = False
    """With no path: the scheme sends its packets in circles."""
    allows: Callable[[list[Hop], list[Hop]], bool] = operator.eq
    """Whether a measured path agrees with the predicted one."""


class ProbeRecord(NamedTuple):
    sent_ns: int | None
    """When the kernel saw it leave its source host."""
    arrivals_ns: tuple[int, ...]
    """When the kernel saw it reach its target host: never, once, or more often if duplicated."""
    hops: tuple[Hop, ...]
    """The links that it was seen coming out of, in order. Only trace probes have these."""
    looped: bool = False
    """It crossed a link twice in the same direction with the same labels."""


class Conditions(NamedTuple):
    capture_drops: int
    late_probes: int
    """Sightings after the wait for a probe had ended, so that it was counted as lost."""
    cpu_busy: float | None
    cpu_stolen: float | None
    clock_step_ms: float

    def fault(self) -> str | None:
        """Why the records cannot be trusted, if they cannot."""
        if self.capture_drops:
            return f"the capture dropped {self.capture_drops} frame(s)"
        if self.late_probes:
            return "probes were still under way after the wait for them had ended"
        if self.clock_step_ms > _CLOCK_TOLERANCE_MS:
            return f"the clock was stepped by {self.clock_step_ms:g} ms"
        return None

    def disturbance(self, real_time: bool) -> str | None:
        """Why the records, though true, may say more of the machine than of the network."""
        if self.cpu_stolen and self.cpu_stolen > _STEAL_TOLERANCE:
            return f"the hypervisor took {self.cpu_stolen:.0%} of the CPU"
        # With priority, a busy CPU may be other work that gave way, or ours, which would recur.
        if self.cpu_busy and self.cpu_busy > OVERLOADED_CPU and not real_time:
            return f"the CPU was {self.cpu_busy:.0%} busy, and probes had no priority"
        return None
