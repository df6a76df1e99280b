"""This module tracks which links and switches are up, and so which links routing should avoid.

It reads no clock: the time is an argument.
"""

from typing import NamedTuple

from swaplab.topologies.model import Hop, Topology

from ..algorithms.structures.union_find import joining_links
from ..rules.model import SwitchRules

_TOGETHER_S = 0.005  # the links of a node that returns are taken back in one update

RECONNECT_TIMEOUT_S = 10  # by default Open vSwitch waits up to 8 s before it tries to connect again


class Timers(NamedTuple):
    """These timers delay the controller's reaction to a link that changes, and its updates."""

    settle_s: float
    """It waits this long for more dead ports, which tell a node's failure from a link's."""
    hold_down_s: float
    """A link must be back for this long before it is used."""
    revalidation_s: float = 0
    """Cached flows may follow the old rules for this long after a switch has confirmed new ones."""


REVALIDATION_S = 0.008
"""Open vSwitch starts passes over its flow cache at least 5 ms apart, and a pass takes time."""
DEFAULT_TIMERS = Timers(settle_s=0.02, hold_down_s=0.2, revalidation_s=REVALIDATION_S)
"""These are the timers for a user's own network."""


class Liveness:
    """This class follows the states of ports, and applies the timers to them."""

    def __init__(self, topology: Topology, timers: Timers) -> None:
        self._ends = [(link.a, link.b) for link in topology.links]
        self._timers = timers
        self._dead_ports: set[Hop] = set()
        self._changed_at = [float("-inf")] * len(topology.links)

    @property
    def dead_links(self) -> frozenset[int]:
        """These are the links that have a dead port now, whatever the timers say."""
        return frozenset(hop.link for hop in self._dead_ports)

    def note(self, hop: Hop, alive: bool, now: float) -> None:
        """Record the state of the port by which `hop` leaves. A link is dead if either port is."""
        if alive == (hop in self._dead_ports):
            self._dead_ports ^= {hop}
            if hop.reverse() not in self._dead_ports:
                self._changed_at[hop.link] = now

    def links_to_avoid(
        self, unused: frozenset[int], unusable: frozenset[int], now: float
    ) -> tuple[frozenset[int], float | None]:
        """Return the links to do without in place of `unused`, and when to ask again.

        Those that are `unusable` count as dead, whatever their ports say.
        """
        dead, since = self.dead_links | unusable, self._changed_at
        newest = [since[link] for link in self.dead_links - unused]
        if newest and now < (settled := min(newest) + self._timers.settle_s):
            return unused, settled
        back = sorted(unused - dead, key=lambda link: (since[link], link))
        if not back:
            return dead, None
        due = {link: since[link] + self._timers.hold_down_s for link in back}
        if now >= due[back[0]] + _TOGETHER_S:
            back = [link for link in back if due[link] > now]
        waiting = dead.union(back)
        in_use = [ends for link, ends in enumerate(self._ends) if link not in waiting]
        # A link that heals a partition skips the hold-down time. It carries only traffic that has
        # no other way, which loses nothing more if it fails again.
        needed = joining_links({link: self._ends[link] for link in back}, in_use)
        due |= {link: since[link] for link in needed}
        taken = {link for link in needed if now >= due[link] + _TOGETHER_S}
        again = min((due[link] + _TOGETHER_S for link in back if link not in taken), default=None)
        return waiting - taken, again


class SwitchPresence:
    """This class tracks which switches are connected, and so which updates are possible."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self.arrivals: dict[int, SwitchRules] = {}
        """These switches have connected with these rules, which are not yet on record."""
        self.present: set[int] = set()
        """These switches are connected, and their rules are on record."""
        self.known: set[int] = set()
        """These switches have been present at some time."""
        self.departures = 0
        self._expected_until = float("inf")

    def join(self, node: int, installed: SwitchRules, now: float) -> None:
        """Record that a switch has connected with these rules. It is present once admitted."""
        self.leave(node)
        self.arrivals[node] = installed
        if node not in self.known:
            self._expected_until = now + RECONNECT_TIMEOUT_S

    def leave(self, node: int) -> None:
        """Record that a switch has disconnected."""
        self.arrivals.pop(node, None)
        self.departures += node in self.present
        self.present.discard(node)

    def admit(self) -> tuple[int, SwitchRules, bool]:
        """Make an arrival present, and return it, its rules, and whether it was here before."""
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
