"""An overlay is a temporary copy of some routes and their repairs, for the time of an update.

Its labels and groups are ones that no switch holds, and its repairs use no rule that is going to
change. So it works while the rules beneath it are replaced.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Collection

from swaplab.topologies.model import Hop

from .builder import FIRST_LABEL, Exit, Numbering, Priority, RuleBuilder
from .configuration import AnyRepairs, Detour, Repairs
from .model import Action, Match, Output, PopLabel, PushLabel, SetLabel, SetStage, Stage
from .repair_table import ARRIVED, Choice, RepairTable
from .shadow_tables import FIRST_TEMPORARY_GROUP, ShadowTables
from .wiring import HOST_PORT


class Overlay(RuleBuilder):
    """An overlay collects the temporary rules of one update."""

    def __init__(self, tables: ShadowTables, stays: Callable[[int, int], bool]) -> None:
        """Start an overlay with labels and groups that the tables do not use.

        `stays` says whether a node keeps its way with labelled packets for a destination.
        """
        self._stays = stays
        groups = (group + 1 for table in tables.of for group in table.groups)
        first_group = max(FIRST_TEMPORARY_GROUP, max(groups, default=0))
        super().__init__(len(tables.of), tables.port, Numbering(first_group=first_group))
        taken = {flow.match.label for flow in tables.temporary_flows()}
        free = (label for label in itertools.count(FIRST_LABEL) if label not in taken)
        # There is a label for each tunnel, and one for each stage that follows the routes.
        self._label: defaultdict[tuple[int, Stage], int] = defaultdict(free.__next__)
        self._laid: set[tuple[int, int, Hop]] = set()
        self._ranks: dict[int, dict[int, int]] = {}

    def add_route(
        self, destination: int, primary: Hop, repairs: AnyRepairs, arrivals: Collection[Hop]
    ) -> None:
        """Add a temporary copy of one node's route to a destination, and of its repairs."""
        if isinstance(repairs, RepairTable):
            backups = self._add_states(destination, repairs, primary.tail)
        else:
            detours = repairs.first.get(primary.tail, ())
            backups = [
                self._add_detour(destination, repairs, detour, stage, PushLabel())
                for detour, stage in zip(detours, (Stage.REPAIRED, Stage.ESCALATED), strict=False)
            ]
        match = Match(destination=destination)
        self.add_failover(Priority.OVERLAY, match, [Exit(primary), *backups], arrivals)

    def _add_states(self, destination: int, table: RepairTable, node: int) -> list[Exit]:
        """Lay a node's repairs and all that can follow them, and return their first exits."""
        if destination not in self._ranks:
            self._ranks[destination] = table.ranks(table.arrivals())
        ranks = self._ranks[destination]

        def label_of(state: int) -> int:
            return self._label[ranks[state], Stage.TRANSITION]

        def exits_of(choices: tuple[Choice, ...], *push: Action) -> list[Exit]:
            return [
                Exit(hop, (*push, SetLabel(label_of(onward)), SetStage(Stage.TRANSITION)))
                for hop, onward in choices
            ]

        first = table.backups_at(node)
        waiting = list(first)
        for hop, state in waiting:
            if state == ARRIVED:
                self._add_arrival(destination)
            elif (destination, label := label_of(state), hop) not in self._laid:
                self._laid.add((destination, label, hop))
                match = Match(destination=destination, label=label, stage=Stage.TRANSITION)
                self.add_failover(Priority.TRANSITION, match, exits_of(table.states[state]), [hop])
                waiting += table.states[state]
        for hop, _ in first:
            self.drop_second_label(hop.head)
        return exits_of(first, PushLabel())

    def _add_arrival(self, destination: int) -> None:
        arrived = Match(destination=destination, stage=Stage.TRANSITION, single_label=True)
        self.add(destination, Priority.TRANSITION, arrived, PopLabel(), Output(HOST_PORT))

    def _add_detour(
        self, destination: int, repairs: Repairs, detour: Detour, stage: Stage, *push: Action
    ) -> Exit:
        """Lay the path of a packet that is past the swap edge in `stage`, and return its start."""
        path = detour.path
        # After so many hops, the rules beneath can take the packet over.
        length = len(path) + 1
        while length > detour.steered and self._stays(path[length - 2].head, destination):
            length -= 1
        if length > len(path):
            self._add_arrival(destination)
        self.drop_second_label(path[0].head)

        def label_after(hops: int) -> int:
            return self._label[
                (detour.label, Stage.DETOUR) if hops < detour.steered else (0, stage)
            ]

        for hops, (hop, further) in zip(range(1, length), repairs.along(detour), strict=False):
            label, arrival = label_after(hops), path[hops - 1]
            if (destination, label, arrival) in self._laid:
                break  # paths with the same label and destination never part
            self._laid.add((destination, label, arrival))
            edits: tuple[Action, ...] = ()
            if hops + 1 == length:
                edits = (SetStage(stage),)
            elif hops + 1 == detour.steered:
                edits = (SetLabel(label_after(hops + 1)),)
            exits = [Exit(hop, edits)]
            if further and stage is Stage.REPAIRED:
                exits.append(self._add_detour(destination, repairs, further, Stage.ESCALATED))
            match = Match(destination=destination, label=label, stage=Stage.TRANSITION)
            self.add_failover(Priority.TRANSITION, match, exits, [arrival])
        first_stage = Stage.TRANSITION if length > 1 else stage
        return Exit(path[0], (*push, SetLabel(label_after(1)), SetStage(first_stage)))
