"""Label switching: a label stands for what one switch does, which includes writing the next label.

Equal deeds share a label, whatever the destination, so a label never has to change its meaning.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from swaplab.topologies.errors import InputError
from swaplab.topologies.model import Hop

from .builder import FIRST_LABEL, Exit, Numbering, Priority, RuleBuilder
from .model import Action, Flow, Match, SetStage, SetTag, Stage

LABELS = range(FIRST_LABEL, 4095)  # the ids of VLANs end there
_SWITCHED = frozenset((Priority.SWITCHED, Priority.SWITCHED + 1))


class Mark(NamedTuple):
    """A mark is what a packet's tag holds."""

    label: int
    stage: Stage


ROUTED = Mark(FIRST_LABEL, Stage.ESCALATED)
"""A packet with this mark follows the intact network's routes. No rule reads the label."""


@lru_cache(2**12)  # most repairs from one switch begin alike, whatever their destination
def marking(hop: Hop, mark: Mark, *first: Action) -> Exit:
    """Return the exit that takes the actions `first`, writes a mark, and leaves by a hop."""
    return Exit(hop, (*first, SetTag(mark.label), SetStage(mark.stage)))


def no_label_left() -> InputError:
    """Return the refusal of a plan whose repairs a VLAN tag cannot tell apart."""
    return InputError(
        f"one switch would need over {len(LABELS):,} labels for one destination, which a VLAN tag "
        "has no room for; tolerate fewer failures"
    )


class SwitchingBuilder(RuleBuilder):
    """A builder that also gives out labels, switch by switch."""

    def __init__(self, nodes: int, port: Mapping[Hop, int], numbering: Numbering) -> None:
        super().__init__(nodes, port, numbering)
        # Both go by switch, and by destination if the label is scoped.
        self._labels: dict[tuple[int, int | None, tuple[Action, ...]], int] = {}
        self._taken: defaultdict[tuple[int, int | None], set[int]] = defaultdict(set)

    def respect(self, node: int, flows: Iterable[Flow], reserved: Iterable[Flow]) -> None:
        """Let the labels in a switch's `flows` keep their meanings, and leave `reserved` alone."""
        avoided = {flow.match for flow in reserved if flow.priority in _SWITCHED}
        for match in avoided:
            self._taken[node, match.destination].add(match.label or 0)
        for _, match, actions in [flow for flow in flows if flow.priority in _SWITCHED]:
            self._taken[node, match.destination].add(match.label or 0)
            if match.label and match.in_port is None and match not in avoided:
                self._labels[node, match.destination, actions] = match.label

    def switch(self, destination: int, arrival: Hop, exits: list[Exit]) -> Mark:
        """Return a mark that makes a packet from `arrival` take the first live exit."""
        node, ways = arrival.head, self._ways(exits, ())
        ((_, _, actions),) = self.numbering.failover(node, 0, Match(), *ways)[0].values()
        # A label that all destinations share must not lead to one that means something to one.
        is_scoped = any(SetStage(Stage.SCOPED) in way.edits for way in exits)
        for scope, stage in ((None, Stage.SWITCHED), (destination, Stage.SCOPED))[is_scoped:]:
            if label := self._labels.get((node, scope, actions)) or self._free_label(node, scope):
                self._labels[node, scope, actions] = label
                self.add_failover(
                    Priority.SWITCHED, Match(None, scope, label, stage), exits, [arrival]
                )
                return Mark(label, stage)
        raise no_label_left()

    def _free_label(self, node: int, scope: int | None) -> int | None:
        taken = self._taken[node, scope]
        # Without gaps below, the first free one is at the count of those taken.
        candidates = chain(LABELS[len(taken) :], LABELS) if len(taken) < len(LABELS) else ()
        if label := next((label for label in candidates if label not in taken), None):
            taken.add(label)
        return label
