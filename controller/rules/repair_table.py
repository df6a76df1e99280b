"""The backups of each switch for one destination, in the fewest states.

A state is what one switch does with a labelled packet. Packets that have met different dead links
share a state if their remaining paths and backups are equal.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from swaplab.topologies.model import Hop

from ..planning.repaired_trees import RepairedTree, Repairer
from .switching import Mark

ARRIVED = 0
"""This is the state of a packet at its destination."""


class Choice(NamedTuple):
    """A choice is a hop, and the packet's state at its far end."""

    hop: Hop
    state: int


class RepairTable:
    """A repair table holds the states of the repairs to one destination."""

    def __init__(self, known: "RepairTable | None" = None) -> None:
        """Start a table in which the states of `known` keep their numbers and marks."""
        self.states: list[tuple[Choice, ...]] = known.states.copy() if known else [()]
        """A state is its choices in order of preference. They lead only to earlier states."""
        self.marks: dict[Choice, Mark] = known.marks.copy() if known else {}
        """These choices have rules, which a packet with that mark meets."""
        self._numbers: dict[tuple[Choice, ...], int] = known._numbers.copy() if known else {(): 0}

    def backups(
        self, repairer: Repairer, tree: RepairedTree, blocked: Hop, hop_for: Mapping[Hop, Hop] = {}
    ) -> tuple[Choice, ...]:
        """Return the choices of a packet that meets a dead hop, and add the states that follow."""
        choices: tuple[Choice, ...] = ()
        if repaired := repairer.after(tree, blocked):
            for hop in reversed(repaired.path(blocked.tail)):
                if (state := self._numbers.setdefault(choices, len(self.states))) == len(
                    self.states
                ):
                    self.states.append(choices)
                choices = (
                    Choice(hop_for.get(hop, hop), state),
                    *self.backups(repairer, repaired, hop, hop_for),
                )
        return choices

    def arrivals(self, first: Iterable[Choice]) -> dict[int, set[Hop]]:
        """Return the states that packets come to from these choices, each with the hops into it."""
        arrivals: dict[int, set[Hop]] = {}
        waiting = list(first)
        for hop, state in waiting:
            if state not in arrivals:
                waiting += self.states[state]
            arrivals.setdefault(state, set()).add(hop)
        return arrivals

    def first_choices(self, state: int) -> Iterator[Hop]:
        """Yield the hops from a state to the destination, if nothing more is dead."""
        while state != ARRIVED:
            hop, state = self.states[state][0]
            yield hop
