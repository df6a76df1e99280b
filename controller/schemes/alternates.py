"""This module holds what LFA and TI-LFA share: one backup per node and destination."""

from abc import ABC, abstractmethod
from collections import defaultdict
from functools import cache, cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from swaplab.topologies.model import Hop

from ..algorithms.trees.components import layout_of
from ..algorithms.trees.shortest import shortest_path_trees
from ..planning.next_hops import Routing
from ..planning.plan import Plan
from ..planning.progress import Progress, no_progress
from ..rules.builder import FIRST_LABEL, Exit, Priority, RuleBuilder
from ..rules.model import Action, DecTtl, Match, Output, PopLabel, PushLabel, Rules, SetLabel
from ..rules.wiring import ports
from .scheme import Scheme

_TIE_MARGIN = 1 - 1e-12  # so that rounding cannot turn a tie into an inequality


class Segment(NamedTuple):
    """A segment is the part of a backup path that one label steers."""

    hops: list[Hop]
    is_adjacency: bool
    """This holds if the label names one link, and not the shortest path to a node."""


class Backup(NamedTuple):
    """A backup is the next hop to take if the primary one is dead, with any segments after it."""

    first: Hop
    segments: tuple[Segment, ...] = ()

    @property
    def path(self) -> list[Hop]:
        """These are the hops up to where the packet is routed by its destination again."""
        return [self.first, *(hop for segment in self.segments for hop in segment.hops)]


class Alternates(Scheme, ABC):
    """Such a scheme gives each route one backup, and leaves no mark of a repair in the packet.

    So a packet may be repaired again and again, and can loop.
    """

    only_shortest_paths: ClassVar = True

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.backups = cache(self._backups_to)

    @abstractmethod
    def backup(self, primary: Hop, destination: int) -> Backup | None:
        """Return the backup for a primary next hop, or None if it stays unprotected."""

    def repair_path(self, source: int, destination: int, dead: frozenset[int]) -> list[Hop] | None:
        return self._follow(source, destination, dead)[0]

    def loops(self, source: int, destination: int, dead: frozenset[int]) -> bool:
        return self._follow(source, destination, dead)[1]

    def rules(self, progress: Progress = no_progress) -> Rules:
        builder = RuleBuilder(len(self.topology.nodes), self._port)
        for done, (destination, routes) in enumerate(self.routes.items()):
            progress("Compiling rules", done, len(self.routes))
            builder.add_delivery(destination)
            backups, arrivals = self.backups(destination), defaultdict(set)
            for hop in (*routes.tree.up.values(), *(b.path[-1] for b in backups.values())):
                arrivals[hop.head].add(hop)
            for node, primary in routes.tree.up.items():
                exits = [Exit(primary)]
                if node in backups:
                    exits.append(self._push_segments(builder, backups[node]))
                builder.add_failover(
                    Priority.ROUTE, Match(destination=destination), exits, arrivals[node]
                )
        return builder.finish()

    @cached_property
    def _port(self) -> dict[Hop, int]:
        return ports(self.topology)

    @cached_property
    def _intact(self) -> Routing:
        network = self.plan.network
        return shortest_path_trees(network, np.arange(network.nodes))

    @cached_property
    def _distance(self) -> list[list[float]]:
        """These are the distances between all nodes. They hold only within a component."""
        layouts = (layout_of(self.plan.network, up) for up in self._intact)
        return [layout.distance[layout.position].tolist() for layout in layouts]

    def _avoids(self, source: int, target: int, tail: int, head: int, weight: float = 0) -> bool:
        """This holds if no shortest path crosses the link, or the node that is both its ends."""
        distance = self._distance
        by_way_of = distance[source][tail] + weight + distance[head][target]
        return distance[source][target] < by_way_of * _TIE_MARGIN

    def _backups_to(self, destination: int) -> dict[int, Backup]:
        up = self.routes[destination].tree.up
        return {n: backup for n in up if (backup := self.backup(up[n], destination))}

    def _follow(
        self, node: int, destination: int, dead: frozenset[int]
    ) -> tuple[list[Hop] | None, bool]:
        up, path, repaired = self.routes[destination].tree.up, [], set()
        while node != destination:
            leg = [up[node]]
            if leg[0].link in dead:
                if node in repaired:
                    return None, True
                repaired.add(node)
                backup = self.backups(destination).get(node)
                if backup is None or any(hop.link in dead for hop in backup.path):
                    return None, False
                leg = backup.path
            path += leg
            node = leg[-1].head
        return path, False

    def _push_segments(self, builder: RuleBuilder, backup: Backup) -> Exit:
        """Add the rules of a backup's labels, and return the exit that pushes them.

        Each label is popped one hop before the end of its segment.
        """
        pushes: list[tuple[Action, ...]] = []
        for (*passed, last), is_adjacency in reversed(backup.segments):
            own = len(self.topology.nodes) + self._port[last] if is_adjacency else last.head
            match = Match(label=FIRST_LABEL + own)
            pushes.append((PushLabel(), SetLabel(FIRST_LABEL + own)))
            for hop in passed:
                builder.add(hop.tail, Priority.DETOUR, match, Output(self._port[hop]))
            bottom = len(pushes) == 1
            actions = PopLabel(bottom), Output(self._port[last])
            builder.add(last.tail, Priority.DETOUR, match._replace(single_label=bottom), *actions)
        # Every loop passes a backup, so counting the TTL down here is enough to end it.
        return Exit(backup.first, (DecTtl(),), tuple(pushes))
