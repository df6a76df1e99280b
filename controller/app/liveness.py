"""From the states of ports to the links that routing should do without. Time is an argument."""

from typing import NamedTuple

from swaplab.topologies.model import Hop

_TOGETHER_S = 0.005  # the links of a node that returns are taken back in one update


class Timers(NamedTuple):
    settle_s: float
    """To wait for more dead ports, which tell a node's failure from a link's."""
    hold_down_s: float
    """For which a link must be back before it is used."""


class Liveness:
    def __init__(self, timers: Timers) -> None:
        self._timers = timers
        self._dead_ports: set[Hop] = set()
        self._changed_at: dict[int, float] = {}

    @property
    def dead_links(self) -> frozenset[int]:
        return frozenset(hop.link for hop in self._dead_ports)

    def note(self, hop: Hop, alive: bool, now: float) -> bool:
        """Returns whether this is news. A link is dead if either of its ports is."""
        if alive == (hop not in self._dead_ports):
            return False
        self._dead_ports ^= {hop}
        if hop.reverse() not in self._dead_ports:
            self._changed_at[hop.link] = now
        return True

    def verdict(self, unused: frozenset[int], now: float) -> tuple[frozenset[int], float | None]:
        """The links to do without in place of `unused`, and in how long to ask again."""
        dead = self.dead_links
        settled = [self._changed_at[link] + self._timers.settle_s for link in dead - unused]
        if settled and now < min(settled):
            return unused, min(settled) - now
        due = {link: self._changed_at[link] + self._timers.hold_down_s for link in unused - dead}
        if due and (wait := min(due.values()) + _TOGETHER_S - now) > 0:
            return dead | unused, wait
        return dead | {link for link, at in due.items() if at > now}, None
