"""This module compiles the repairs that remember several failures. See `docs/forwarding.md`."""

from collections import defaultdict
from itertools import chain

from ..planning.repaired_trees import RepairedTree, Repairer
from ..planning.routes import Routes
from .builder import Exit, Priority
from .model import Match, PushTag, SetStage, SetTag, Stage
from .repair_table import Choice, RepairTable
from .switching import LABELS, ROUTED, Mark, marking, no_label_left
from .tunnels import TunnelBuilder


def add_remembering_repairs(
    builder: TunnelBuilder, repairer: Repairer, routes: Routes, table: RepairTable
) -> dict[int, list[Exit]]:
    """Fill one destination's table, add the rules of its states, and return each route's backups.

    A state with no repair ahead needs no rule: a shared tunnel and then the routes take the packet.
    """
    tree, up = RepairedTree(routes), routes.tree.up
    backups = {node: table.backups(repairer, tree, hop) for node, hop in up.items()}
    has_repair: list[bool] = []
    for choices in table.states:
        has_repair.append(len(choices) > 1 or any(has_repair[state] for _, state in choices))
    arrivals, at = table.arrivals(chain(*backups.values())), defaultdict[int, list[int]](list)
    for state in filter(has_repair.__getitem__, arrivals):
        at[table.states[state][0].hop.tail].append(state)
    if max(map(len, at.values()), default=0) > len(LABELS):
        raise no_label_left()
    labels = {state: LABELS[rank] for own in at.values() for rank, state in enumerate(own)}

    def mark_for(choice: Choice) -> Mark:
        hop, state = choice
        if has_repair[state]:
            return Mark(labels[state], Stage.REPAIRED)
        path = [hop, *table.first_choices(state)]
        if all(up[onward.tail] == onward for onward in path[1:]):
            return ROUTED
        return builder.detour(routes, path, Stage.ESCALATED).first

    def exit_for(choice: Choice, pushes: bool = False) -> Exit:
        if choice not in table.marks:
            table.marks[choice] = mark_for(choice)
        hop, mark = choice.hop, table.marks[choice]
        if pushes:
            builder.drop_second_label(hop.head)
            return marking(hop, mark, PushTag())
        if mark == ROUTED:
            return Exit(hop, (SetStage(mark.stage),))
        return (
            Exit(hop, (SetTag(mark.label),)) if mark.stage is Stage.REPAIRED else marking(hop, mark)
        )

    for state, label in labels.items():
        match = Match(None, routes.destination, label, Stage.REPAIRED)
        exits = list(map(exit_for, table.states[state]))
        builder.add_failover(Priority.REMEMBERED, match, exits, arrivals[state])
    return {node: [exit_for(way, pushes=True) for way in own] for node, own in backups.items()}
