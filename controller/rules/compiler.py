"""This module compiles a plan to the rules of `swap`. `docs/forwarding.md` explains them."""

from collections.abc import Callable
from typing import NamedTuple

from ..planning.plan import Plan
from ..planning.progress import Progress, no_progress
from ..planning.repaired_trees import Repairer
from ..planning.routes import Routes
from .builder import Exit, Numbering, Priority
from .model import Match, PushTag, Rules, SetStage, Stage
from .remembering import add_remembering_repairs
from .repair_table import RepairTable
from .switching import marking
from .tunnels import TunnelBuilder
from .wiring import ports


class Protection(NamedTuple):
    """These are the repairs that the intact network's rules have for one destination."""

    routes: Routes
    backups: dict[int, list[Exit]]
    """By node, these are the exits for when its route is dead."""
    table: RepairTable
    """It is empty if only one failure is tolerated."""


def compile_rules(
    plan: Plan,
    progress: Progress = no_progress,
    numbering: Numbering | None = None,
    keep: Callable[[Protection], object] = lambda _: None,
) -> Rules:
    """Return the rules for the intact network, and offer each destination's repairs to `keep`.

    On a large network those would take more memory than the rules.
    """
    compiler = _Compiler(len(plan.topology.nodes), ports(plan.topology), numbering or Numbering())
    repairer = Repairer(plan) if plan.options.tolerate > 1 else None
    for done, destination in enumerate(plan.destinations):
        progress("Compiling rules", done, len(plan.destinations))
        keep(compiler.add_destination(Routes(plan, destination), repairer))
    compiler.add_tunnels()
    return compiler.finish()


class _Compiler(TunnelBuilder):
    """The compiler adds each destination's routes and repairs."""

    def add_destination(self, routes: Routes, repairer: Repairer | None) -> Protection:
        up, table = routes.tree.up, RepairTable()
        if repairer:
            backups = add_remembering_repairs(self, repairer, routes, table)
        else:
            backups = {node: self._protect(routes, node) for node in up}
        self.add_delivery(routes.destination)
        if any(backups.values()):
            self.add_arrival(routes.destination)
        match = Match(destination=routes.destination)
        for node, primary in up.items():
            arrivals = [up[child] for child in routes.tree.children[node]]
            self.add_failover(Priority.ROUTE, match, [Exit(primary), *backups[node]], arrivals)
        return Protection(routes, backups, table)

    def _protect(self, routes: Routes, node: int) -> list[Exit]:
        """Add a node's repairs of one failure, and return the exits for when its route is dead."""
        path, node_path = routes.repair(node)
        if not path:
            return []
        detour = self.detour(routes, path, Stage.REPAIRED)
        backup = marking(path[0], detour.first, PushTag())
        if not node_path:
            return [backup]
        further = self.detour(routes, node_path, Stage.ESCALATED).first
        position = [hop.tail for hop in path].index(node_path[0].tail)
        if position == 0:
            return [backup, marking(node_path[0], further, PushTag())]

        match = Match(destination=routes.destination, stage=Stage.REPAIRED)
        priority, onward = Priority.AFTER_REPAIR, Exit(path[position])
        if position == detour.steered - 1:
            match = Match(None, routes.destination, *detour.last)
            priority, onward = Priority.DETOUR_END, Exit(onward.hop, (SetStage(Stage.REPAIRED),))
        exits = [onward, marking(node_path[0], further)]
        self.add_failover(priority, match, exits, [path[position - 1]])
        return [backup]
