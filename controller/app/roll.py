"""Which switches are there, and which of them hold the rules that they should."""

from collections.abc import Collection

from swaplab.topologies.model import Topology

from ..rules.model import Change, SwitchRules
from ..rules.updates import Tables

ABSENCE_S = 10  # by default Open vSwitch waits up to 8 s before it tries to connect again


class Roll:
    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self.arrivals: dict[int, SwitchRules] = {}
        """Have connected and hold these rules, which nobody has looked at yet."""
        self.strays: dict[int, SwitchRules] = {}
        """Are forwarding by other rules than the recorded ones."""
        self.in_step: set[int] = set()
        self._complete, self._last_joined = False, 0.0

    def join(self, node: int, held: SwitchRules, now: float) -> None:
        self.leave(node)
        self.arrivals[node], self._last_joined = held, now

    def leave(self, node: int) -> None:
        self.arrivals.pop(node, None)
        self.strays.pop(node, None)
        self.in_step.discard(node)

    def admit(self, tables: Tables) -> tuple[int, Change | None]:
        """An arrival, and what it lacks. None for a stray, which only an update may change."""
        node, held = self.arrivals.popitem()
        flows, groups = tables.held_by(node)
        if not held.flows and not held.groups:
            self.in_step.add(node)
            return node, Change(list(groups.items()), flows)
        if held.groups == groups and set(held.flows) == set(flows):
            self.in_step.add(node)
            return node, Change()
        self.strays[node] = held
        return node, None

    def take_strays(self, tables: Tables) -> list[int]:
        """Record what they hold, for the update that follows."""
        nodes = list(self.strays)
        for node in nodes:
            tables.adopt(node, self.strays.pop(node))
        self.in_step.update(nodes)
        return nodes

    def wait_s(self, dead: Collection[int], now: float) -> float:
        """How much longer to wait for the first connection of switches that seem to be alive.

        They may be forwarding by an earlier controller's rules, and an update must include them.
        """
        if not self._complete:
            self._complete = now > self._last_joined + ABSENCE_S > ABSENCE_S or all(
                node in self.in_step or node in self.strays or all(h.link in dead for h in hops)
                for node, hops in enumerate(self._topology.hops)
            )
        if self._complete:
            return 0
        return self._last_joined + ABSENCE_S - now if self._last_joined else ABSENCE_S
