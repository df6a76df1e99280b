"""Give detours their labels, sharing one wherever that changes no path."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from swaplab.topologies.model import Hop

from .model import Stage

FIRST_LABEL = 16  # RFC 3032 reserves the lower ones


@dataclass
class Tunnel:
    """Detours that end with the same hop and never part once they have met."""

    label: int
    last_hop: Hop
    release_as: Stage
    next_hop: dict[int, Hop] = field(default_factory=dict)
    """At each switch that receives the label."""
    arrivals: set[Hop] = field(default_factory=set)
    """The hops on which packets reach those switches."""


class Labels:
    def __init__(self, port: Mapping[Hop, int], numbers: dict[tuple[int, ...], int]) -> None:
        self._port, self._numbers = port, numbers
        self.tunnels: list[Tunnel] = []
        self._ending: defaultdict[tuple[Hop, Stage], list[Tunnel]] = defaultdict(list)

    def assign(self, detour: list[Hop], release_as: Stage) -> Tunnel:
        steered = detour[1:]  # the group at the point of failure picks the first hop
        same_end = self._ending[detour[-1], release_as]
        for tunnel in same_end:
            if all(tunnel.next_hop.get(hop.tail, hop) == hop for hop in steered):
                break
        else:
            key = detour[-1].tail, self._port[detour[-1]], release_as, len(same_end)
            label = self._numbers.setdefault(key, FIRST_LABEL + len(self._numbers))
            tunnel = Tunnel(label, detour[-1], release_as)
            same_end.append(tunnel)
            self.tunnels.append(tunnel)
        tunnel.next_hop.update((hop.tail, hop) for hop in steered)
        tunnel.arrivals.update(detour[:-1])
        return tunnel
