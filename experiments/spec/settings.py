"""How a run probes, and how much this testbed can take."""

import math
from dataclasses import dataclass

from swaplab.controller.planning.plan import Plan
from swaplab.controller.schemes import SCHEMES, make_scheme
from swaplab.controller.schemes.scheme import Controlled
from swaplab.topologies.errors import InputError, require_choice
from swaplab.topologies.model import Topology

MAX_SWITCHES = 300
MAX_LINKS = 2_000
MAX_LINK_DELAY_MS = 1_000
MAX_PROBES_PER_SECOND = 10_000
MAX_BFD_PER_SECOND = 6_000
STREAMS_BESIDE_BFD = 1
"""The default with silent failures. More load raises false alarms on two cores."""
_BFD_MISSES = 3


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    scheme: str = "swap"
    repeat: int = 1
    streams: int = 2
    interval_ms: float = 1.0
    hold_ms: float = 60.0
    traces: int | None = None
    flow_cache: bool = False
    seed: int = 0
    pcap: bool = False
    activate: bool = True
    hold_down_ms: float = 100.0
    control_delay_ms: float = 0.0
    silent: bool = False
    bfd_interval_ms: int = 10
    precompute: str = "central"
    datapath: str = "auto"

    def __post_init__(self) -> None:
        require_choice("scheme", self.scheme, SCHEMES)
        _require_range("--repeat", self.repeat, 1, 10_000)
        _require_range("--streams", self.streams, 0, 100)
        _require_range("--interval", self.interval_ms, 0.1, 10)
        if self.traces is not None:
            _require_range("--traces", self.traces, 1, 100)
        _require_range("--hold", self.hold_ms, 20, 10_000)
        _require_range("--hold-down", self.hold_down_ms, 0, 10_000)
        _require_range("--control-delay", self.control_delay_ms, 0, 200)
        _require_range("--bfd-interval", self.bfd_interval_ms, 10 if self.uses_routers else 1, 1000)
        require_choice("datapath", self.datapath, ("auto", "kernel", "user"))
        require_choice("way to precompute", self.precompute, ("central", "distributed"))
        if self.precompute == "distributed" and not SCHEMES[self.scheme].uses_swaps:
            raise InputError("the agents find swaps; use --scheme swap, or drop --precompute")
        if (rate := self.streams * 1000 / self.interval_ms) > MAX_PROBES_PER_SECOND:
            raise InputError(
                f"the streams would send {rate:,.0f} probes a second and the limit is "
                f"{MAX_PROBES_PER_SECOND:,}; lower --streams or raise --interval"
            )

    @property
    def uses_routers(self) -> bool:
        return SCHEMES[self.scheme].uses_routers

    @property
    def needs(self) -> list[str]:
        """Of the programs that not every run needs."""
        return ["FRRouting"] if self.uses_routers else []

    @property
    def converges(self) -> bool:
        """Whether the repair itself is a change of routes."""
        return not SCHEMES[self.scheme].repairs_in_rules

    @property
    def activates(self) -> bool:
        """Whether there is a phase `swapped`."""
        return self.activate and issubclass(SCHEMES[self.scheme], Controlled) and not self.converges

    @property
    def changes_routes(self) -> bool:
        return self.converges or self.activates

    @property
    def detection_ms(self) -> int:
        """The longest that a failure goes unnoticed."""
        return _BFD_MISSES * self.bfd_interval_ms if self.silent else 0


def require_emulable(topology: Topology) -> None:
    if len(topology.nodes) > MAX_SWITCHES or len(topology.links) > MAX_LINKS:
        raise InputError(
            f"{topology.name} is too large to emulate (the limits are {MAX_SWITCHES} nodes and "
            f"{MAX_LINKS:,} links); use `swaplab verify`"
        )
    if (longest := max(link.delay_ms for link in topology.links)) > MAX_LINK_DELAY_MS:
        raise InputError(
            f"{topology.name} has a link delay of {longest:g} ms and the testbed takes at most "
            f"{MAX_LINK_DELAY_MS:,}; check the unit"
        )


def require_runnable(plan: Plan, settings: RunSettings) -> None:
    require_emulable(plan.topology)
    make_scheme(settings.scheme, plan)
    shortest_ms = math.ceil(2000 * len(plan.topology.links) / MAX_BFD_PER_SECOND)
    if settings.silent and settings.bfd_interval_ms < shortest_ms:
        raise InputError(
            f"BFD on every link of {plan.topology.name} would overload the testbed; "
            f"use a --bfd-interval of at least {shortest_ms}"
        )


def _require_range(flag: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"{flag} is {value}; use a value from {least:g} to {most:,}")
