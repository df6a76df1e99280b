"""How a run probes, and how much this testbed can take."""

from dataclasses import dataclass

from swaplab.controller.routes import SCHEMES
from swaplab.topologies.errors import InputError, require_choice
from swaplab.topologies.model import Topology

MAX_SWITCHES = 300
MAX_LINKS = 2_000
MAX_LINK_DELAY_MS = 1_000
MAX_PROBES_PER_SECOND = 10_000


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    scheme: str = "swap"
    repeat: int = 1
    streams: int = 2
    interval_ms: float = 1.0
    hold_ms: float = 150.0
    flow_cache: bool = False
    seed: int = 0
    pcap: bool = False

    def __post_init__(self) -> None:
        require_choice("scheme", self.scheme, SCHEMES)
        _require_range("--repeat", self.repeat, 1, 10_000)
        _require_range("--streams", self.streams, 0, 100)
        _require_range("--interval", self.interval_ms, 0.1, 10)
        _require_range("--hold", self.hold_ms, 20, 10_000)
        if (rate := self.streams * 1000 / self.interval_ms) > MAX_PROBES_PER_SECOND:
            raise InputError(
                f"the streams would send {rate:,.0f} probes a second and the limit is "
                f"{MAX_PROBES_PER_SECOND:,}; lower --streams or raise --interval"
            )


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


def _require_range(flag: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"{flag} is {value}; use a value from {least:g} to {most:,}")
