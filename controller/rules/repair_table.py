"""The backups of each switch for one destination under several failures, in the fewest states.

A state is what one switch does with a labelled packet. Packets that have met different dead links
share a state if their remaining paths and backups are equal.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from swaplab.topologies.model import Hop

from ..planning.repaired_trees import RepairedTree, Repairer
from ..planning.routes import Routes

ARRIVED = 0
"""This is the state of a packet at its destination."""


class Choice(NamedTuple):
    """A choice is a hop, and the packet's state at its far end."""

    hop: Hop
    state: int


class RepairTable(NamedTuple):
    """A repair table holds the repairs of all routes to one destination, under several failures."""

    backups: dict[int, int]
    """By node, this is the state of a packet whose route there is dead."""
    states: list[tuple[Choice, ...]]
    """A state is its choices in order of preference. They lead only to earlier states."""
    tunnels: list[tuple[int, int]]
    """Each last repair's label, and the hops for which that steers it. The compiler adds them."""

    def renumbered(self, hops: Mapping[Hop, Hop]) -> "RepairTable":
        """Return the same table with these hops in the place of its own."""
        states = [tuple(Choice(hops[hop], state) for hop, state in own) for own in self.states]
        return self._replace(states=states)

    def backups_at(self, node: int) -> tuple[Choice, ...]:
        """Return the choices of a packet whose route at this node is dead. There may be none."""
        return self.states[self.backups.get(node, ARRIVED)]

    def backup_hops(self, node: int) -> list[Hop]:
        """Return the hops by which a node's own repairs leave it."""
        return [hop for hop, _ in self.backups_at(node)]

    def arrivals(self) -> dict[int, set[Hop]]:
        """Return the states in which packets enter a switch, each with the hops into it."""
        arrivals: dict[int, set[Hop]] = {}
        waiting = list(self.backups.values())
        for current in waiting:
            for hop, state in self.states[current]:
                if state not in arrivals:
                    waiting.append(state)
                arrivals.setdefault(state, set()).add(hop)
        return arrivals

    def ranks(self, states: Iterable[int]) -> dict[int, int]:
        """Return a number from 0 for each of these states, which is unique within its switch."""
        at: dict[int, list[int]] = {}
        for state in states:
            at.setdefault(self.states[state][0].hop.tail if state else -1, []).append(state)
        return {state: rank for own in at.values() for rank, state in enumerate(own)}

    def first_choices(self, state: int) -> Iterator[Hop]:
        """Yield the hops from a state to the destination, if nothing more is dead."""
        while state != ARRIVED:
            hop, state = self.states[state][0]
            yield hop

    def flight_ms(self, nodes: Iterable[int], delays_ms: Sequence[float]) -> float:
        """Return the longest that a packet travels once one of these nodes has given it a label."""
        longest: list[float] = []
        for choices in self.states:
            longest.append(max((delays_ms[h.link] + longest[s] for h, s in choices), default=0))
        return max((longest[self.backups.get(node, ARRIVED)] for node in nodes), default=0)


def repair_table(repairer: Repairer, routes: Routes) -> RepairTable:
    """Return the table of the destination that these routes lead to."""
    table = RepairTable({}, [()], [])
    numbers: dict[tuple[Choice, ...], int] = {(): ARRIVED}

    def state_after(tree: RepairedTree, blocked: Hop) -> int:
        """Return the state of a packet that meets a dead hop. It has no choices if it is lost."""
        state, repaired = ARRIVED, repairer.after(tree, blocked)
        if repaired:
            for hop in reversed(repaired.path(blocked.tail)):
                choices = Choice(hop, state), *table.states[state_after(repaired, hop)]
                if (state := numbers.setdefault(choices, len(numbers))) == len(table.states):
                    table.states.append(choices)
        return state

    for node, hop in routes.tree.up.items():
        if state := state_after(RepairedTree(routes), hop):
            table.backups[node] = state
    return table
