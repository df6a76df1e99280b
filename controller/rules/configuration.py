"""A configuration is the rules of all switches, with the paths on which those send packets."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from swaplab.topologies.model import Hop

from ..planning.next_hops import Routing
from .model import Rules
from .repair_table import RepairTable


class Detour(NamedTuple):
    """A detour is the path of a labelled packet, from the dead port to the destination."""

    label: int
    steered: int
    """The label steers the packet for this many hops. The rest of the path follows the routes."""
    path: tuple[Hop, ...]


class Repairs(NamedTuple):
    """These are the detours that lead to one destination, if one failure is tolerated."""

    first: dict[int, tuple[Detour, ...]]
    """By node, they are the backups of its route, in order of preference."""
    second: dict[tuple[Hop, int | None], Detour]
    """These node repairs take a labelled packet whose next hop is dead.

    The key is that hop, and the packet's label if that still steers it.
    """

    def along(self, detour: Detour) -> Iterator[tuple[Hop, Detour | None]]:
        """Yield each hop of a link repair after the first, with the node repair that guards it."""
        for position, hop in enumerate(detour.path[1:], 1):
            yield hop, self.second.get((hop, detour.label if position < detour.steered else None))

    def escalation(self, primary: Hop) -> Detour | None:
        """Return the node repair that this hop's link repair runs into, if its far end is dead."""
        guarded = self.along(self.first[primary.tail][0])
        return next((further for hop, further in guarded if hop.head == primary.head), None)

    def renumbered(self, hops: Mapping[Hop, Hop]) -> "Repairs":
        """Return the same detours with these hops in the place of their own."""

        def along(detour: Detour) -> Detour:
            return detour._replace(path=tuple(map(hops.__getitem__, detour.path)))

        return Repairs(
            {node: tuple(map(along, detours)) for node, detours in self.first.items()},
            {(hops[hop], label): along(way) for (hop, label), way in self.second.items()},
        )

    def backup_hops(self, node: int) -> list[Hop]:
        """Return the hops by which a node's own repairs leave it."""
        return [detour.path[0] for detour in self.first.get(node, ())]

    def flight_ms(self, nodes: Iterable[int], delays_ms: Sequence[float]) -> float:
        """Return the longest that a packet travels once one of these nodes has given it a label."""
        return max((self._flight_ms(node, delays_ms) for node in nodes), default=0)

    def _flight_ms(self, node: int, delays_ms: Sequence[float]) -> float:
        def delay(detour: Detour) -> float:
            return sum([delays_ms[hop.link] for hop in detour.path])

        detours = self.first.get(node, ())
        longest = max(map(delay, detours), default=0)
        for detour in detours[:1]:
            so_far = delays_ms[detour.path[0].link]
            for hop, further in self.along(detour):
                longest = max(longest, so_far + delay(further)) if further else longest
                so_far += delays_ms[hop.link]
        return longest


AnyRepairs = Repairs | RepairTable
"""The repairs to one destination, if one failure is tolerated or if several are."""
NO_REPAIRS = Repairs({}, {})


class Configuration(NamedTuple):
    """A configuration is what the switches should hold, with the routes and repairs it makes.

    Links are numbered here as in the intact network, whatever has failed.
    """

    rules: Rules
    routing: Routing
    repairs: dict[int, AnyRepairs]
    """They go by destination, and there are none if the rules repair nothing."""
