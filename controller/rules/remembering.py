"""This module compiles the repairs that remember several failures. See `docs/forwarding.md`."""

from functools import cache

from ..planning.routes import Routes
from .builder import FIRST_LABEL, Exit, Priority
from .model import Action, Match, PushLabel, SetLabel, SetStage, Stage
from .repair_table import Choice, RepairTable
from .tunnels import TunnelBuilder


def add_remembering_repairs(
    builder: TunnelBuilder, routes: Routes, table: RepairTable
) -> dict[int, list[Exit]]:
    """Add the rules of one destination's states, and return each route's backups.

    A state with no repair ahead needs no rule: a shared tunnel and then the routes take the packet.
    """
    has_repair: list[bool] = []
    for choices in table.states:
        has_repair.append(len(choices) > 1 or any(has_repair[state] for _, state in choices))
    arrivals = table.arrivals()
    ranks = table.ranks(state for state in arrivals if has_repair[state])

    @cache
    def exit_for(choice: Choice, *push: Action) -> Exit:
        hop, state = choice
        if has_repair[state]:
            stage = (SetStage(Stage.REPAIRED),) if push else ()
            return Exit(hop, (*push, SetLabel(FIRST_LABEL + ranks[state]), *stage))
        path = [hop, *table.first_choices(state)]
        if all(routes.tree.up[onward.tail] == onward for onward in path[1:]):
            label = (SetLabel(FIRST_LABEL),) if push else ()  # no rule reads it
            table.tunnels.append((FIRST_LABEL, 0))
            return Exit(hop, (*push, *label, SetStage(Stage.ESCALATED)))
        way_out, detour = builder.detour(routes, path, Stage.ESCALATED, *push)
        table.tunnels.append((detour.label, detour.steered))
        return way_out

    for state, rank in ranks.items():
        match = Match(None, routes.destination, FIRST_LABEL + rank, Stage.REPAIRED)
        exits = list(map(exit_for, table.states[state]))
        builder.add_failover(Priority.REMEMBERED, match, exits, arrivals[state])
    backups = {
        node: [exit_for(way, PushLabel()) for way in table.backups_at(node)]
        for node in routes.tree.up
    }
    for exits in backups.values():
        for backup in exits:
            builder.drop_second_label(backup.hop.head)
    return backups
