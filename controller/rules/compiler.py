"""This module compiles a plan to the rules of `swap`. `docs/forwarding.md` explains them."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from swaplab.topologies.model import Topology

from ..planning.plan import Plan
from ..planning.progress import Progress, no_progress
from ..planning.repaired_trees import Repairer
from ..planning.routes import Routes
from .builder import Exit, Numbering, Priority
from .configuration import AnyRepairs, Repairs
from .model import Match, Output, PopLabel, PushLabel, Rules, SetStage, Stage
from .remembering import add_remembering_repairs
from .repair_table import repair_table
from .tunnels import TunnelBuilder
from .wiring import HOST_PORT, ports


def compile_rules(plan: Plan, progress: Progress = no_progress) -> Rules:
    """Return the rules for the intact network."""
    compiler = _Compiler(len(plan.topology.nodes), ports(plan.topology), Numbering())
    for _ in compiler.add_destinations(plan, progress):
        pass  # on a large network, the repairs' paths would take more memory than the rules
    return compiler.finish()


def compile_repairs(
    plan: Plan,
    intact: Topology,
    links: Sequence[int],
    numbering: Numbering,
    progress: Progress = no_progress,
) -> tuple[Rules, dict[int, AnyRepairs]]:
    """Return the rules and their repairs for a plan that uses only these links of `intact`."""
    port, left = ports(intact), plan.topology.hops
    whole = {hop: hop._replace(link=links[hop.link]) for hops in left for hop in hops}
    compiler = _Compiler(len(left), {hop: port[whole[hop]] for hop in whole}, numbering)
    repairs = dict(compiler.add_destinations(plan, progress))
    if len(links) < len(intact.links):
        repairs = {destination: own.renumbered(whole) for destination, own in repairs.items()}
    # A switch with no link left gets no update. When it returns, its labels are out of date.
    for hop, number in port.items():
        if left[hop.tail] and not left[hop.head]:
            compiler.add(hop.tail, Priority.CLOSED, Match(in_port=number, single_label=True))
    return compiler.finish(), repairs


class _Compiler(TunnelBuilder):
    """The compiler adds each destination's routes and repairs, and at last the tunnels."""

    def add_destinations(self, plan: Plan, progress: Progress) -> Iterator[tuple[int, AnyRepairs]]:
        repairer = Repairer(plan) if plan.options.tolerate > 1 else None
        for done, destination in enumerate(plan.destinations):
            progress("Compiling rules", done, len(plan.destinations))
            routes = Routes(plan, destination)
            if repairer:
                table = repair_table(repairer, routes)
                backups = add_remembering_repairs(self, routes, table)
                self._add_routes(routes, backups.__getitem__)
                yield destination, table
            else:
                self._add_routes(routes, partial(self._protect, routes, repairs := Repairs({}, {})))
                yield destination, repairs
        self.add_tunnels()

    def _add_routes(self, routes: Routes, backups_at: Callable[[int], list[Exit]]) -> None:
        destination, has_backups = routes.destination, False
        match = Match(destination=destination)
        self.add_delivery(destination)
        for node, primary in routes.tree.up.items():
            backups = backups_at(node)
            has_backups |= bool(backups)
            arrivals = [routes.tree.up[child] for child in routes.tree.children[node]]
            self.add_failover(Priority.ROUTE, match, [Exit(primary), *backups], arrivals)
        if has_backups:
            labelled = match._replace(single_label=True)
            self.add(destination, Priority.AFTER_REPAIR, labelled, PopLabel(), Output(HOST_PORT))

    def _protect(self, routes: Routes, repairs: Repairs, node: int) -> list[Exit]:
        """Add a node's repairs of one failure, and return the exits for when its route is dead."""
        primary, path = routes.tree.up[node], routes.around_link(node)
        if path is None:
            return []
        backup, detour = self.detour(routes, path, Stage.REPAIRED, PushLabel())
        repairs.first[primary.tail] = (detour,)
        suspect = primary.head
        visited = [hop.head for hop in path]
        if suspect not in visited:
            return [backup]
        position = visited.index(suspect)
        # If the neighbour is dead, and not only the link, the repaired packet runs into it here.
        blocked = path[position]
        node_path = routes.around_node(blocked.tail, suspect)
        if node_path is None:
            return [backup]
        if position == 0:
            escalation, further = self.detour(routes, node_path, Stage.ESCALATED, PushLabel())
            repairs.first[primary.tail] = detour, further
            return [backup, escalation]

        match = Match(destination=routes.destination, stage=Stage.REPAIRED)
        priority, onward = Priority.AFTER_REPAIR, Exit(blocked)
        if position == detour.steered - 1:
            match = match._replace(label=detour.label, stage=Stage.DETOUR)
            priority, onward = Priority.DETOUR_END, Exit(blocked, (SetStage(Stage.REPAIRED),))
        escalation, further = self.detour(routes, node_path, Stage.ESCALATED)
        repairs.second[blocked, match.label] = further
        self.add_failover(priority, match, [onward, escalation], [path[position - 1]])
        return [backup]
