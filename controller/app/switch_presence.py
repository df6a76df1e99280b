"""The roll says which switches are connected, and so which updates are possible."""

from swaplab.topologies.model import Topology

from ..rules.model import SwitchRules

RECONNECT_TIMEOUT_S = 10  # by default Open vSwitch waits up to 8 s before it tries to connect again


class SwitchPresence:
    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self.arrivals: dict[int, SwitchRules] = {}
        """These have connected and hold these rules, which nobody has looked at yet."""
        self.present: set[int] = set()
        """These are connected, and their rules are on record."""
        self.known: set[int] = set()
        """These have been present at some time."""
        self.departures = 0
        self._expected_until = float("inf")

    def join(self, node: int, installed: SwitchRules, now: float) -> None:
        self.leave(node)
        self.arrivals[node] = installed
        if node not in self.known:
            self._expected_until = now + RECONNECT_TIMEOUT_S

    def leave(self, node: int) -> None:
        self.arrivals.pop(node, None)
        self.departures += node in self.present
        self.present.discard(node)

    def admit(self) -> tuple[int, SwitchRules, bool]:
        """Return an arrival, what it holds, and whether it has been here before."""
        node, installed = self.arrivals.popitem()
        was_known = node in self.known
        self.present.add(node)
        self.known.add(node)
        return node, installed, was_known

    def links_of_absent(self) -> frozenset[int]:
        """Return the links of the absent switches. No update may rely on one."""
        if len(self.present) == len(self._topology.nodes):
            return frozenset()
        absent = (hops for node, hops in enumerate(self._topology.hops) if node not in self.present)
        return frozenset(hop.link for hops in absent for hop in hops)

    def unmonitored_links(self, now: float) -> tuple[frozenset[int], float | None]:
        """Return the links whose state no switch can report, and when to ask again.

        There are none as long as switches may still be connecting for the first time.
        """
        if len(self.present) == len(self._topology.nodes) or not self.present:
            return frozenset(), None
        if len(self.known) < len(self._topology.nodes) and now < self._expected_until:
            return frozenset(), self._expected_until
        links = enumerate(self._topology.links)
        return frozenset(i for i, link in links if self.present.isdisjoint(link[:2])), None
