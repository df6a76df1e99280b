"""The paths that failover tables give."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from swaplab.topologies.model import Hop

from ..algorithms.trees.components import layout_of
from ..algorithms.trees.graph import Network
from ..algorithms.trees.steps import IS_DROPPED, LOOPS, RouteTree
from ..planning.answers import Arrival, FailoverTable
from ..planning.failures import INTACT
from ..planning.next_hops import arc_of
from ..planning.plan import Plan
from ..rules.model import TTL
from .predictor import Predictor, Repair


class StaticPredictor(Predictor):
    """A repair leaves no mark in the packet. So a packet may be repaired often, and can loop."""

    traces_losses: ClassVar = True

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.answers
        self._answers = plan.answers
        self._arrivals: dict[int, list[Arrival]] = {}

    def _routes(self, destination: int) -> RouteTree:
        """A scheme's own route depends on where a packet came from, so each arrival is a step."""
        if not self._answers.has_own_routes:
            return super()._routes(destination)
        table, nodes = self._answers.tables[destination], self.plan.network.nodes
        states = {Arrival(node): node for node in range(nodes)}
        taken: dict[int, tuple[int, int]] = {}  # by state, its arc and the next state

        def known(node: int, came_from: int) -> int | None:
            return node if node == destination else states.get(Arrival(node, came_from))

        sources = [node for node, came_from in table if came_from is None]
        for source in sources:
            hops, onward = _follow(table, Arrival(source), INTACT, known)
            while hops and onward >= 0:
                hop = hops.pop()
                state = states.setdefault(
                    Arrival(hop.tail, hops[-1].tail if hops else None), len(states)
                )
                taken[state], onward = (arc_of(self.topology, hop), onward), state
        self._arrivals[destination], every = list(states), np.arange(len(states))
        arc, onwards = np.array([taken.get(state, (-1, 0)) for state in every.tolist()]).T
        links = Network(len(arc), np.column_stack([every, onwards]).ravel(), np.zeros(len(arc)))
        tree = layout_of(links, np.where(arc < 0, -1, 2 * every).astype(np.int32))
        source_at = np.where(np.isin(tree.node, sources), tree.node, -1)
        return RouteTree(tree, arc[tree.node], source_at, np.ones(len(arc)))

    def _repair(self, destination: int) -> Repair:
        table, tree = self._answers.tables[destination], self.routes(destination).tree
        by_node = not self._answers.has_own_routes
        arrivals = self._arrivals.get(destination) or [*map(Arrival, range(len(tree.node)))]
        states, ends = tree.node.tolist(), (np.arange(len(tree.node)) + tree.size).tolist()
        step_of: dict[Any, int] = dict(zip(arrivals, tree.position.tolist(), strict=True))
        stops: list[int] = []

        def clear(node: int, came_from: int) -> int | None:
            """Return the step from which the routes take a packet the rest of the way."""
            step = step_of.get((node, None if by_node or node == destination else came_from))
            for stop in stops:
                if step is None or stop <= step < ends[stop]:
                    return None
            return step

        def repair(step: int, dead: frozenset[int], all_stops: list[int]) -> tuple[list[Hop], int]:
            nonlocal stops
            stops = all_stops
            return _follow(table, arrivals[states[step]], dead, clear)

        return repair


def _follow(
    table: FailoverTable,
    arrival: Arrival,
    dead: frozenset[int],
    joins: Callable[[int, int], int | None],
) -> tuple[list[Hop], int]:
    """Return a packet's hops until it is lost or `joins` a known step, and what follows them."""
    hops: list[Hop] = []
    taken, decrements = set(), 0
    while True:
        for next_hop in table[arrival]:
            if next_hop.first.link not in dead:
                break
        else:
            return hops, IS_DROPPED
        if (decrements := decrements + next_hop.decrements_ttl) == TTL:
            return hops, IS_DROPPED
        if next_hop[:2] in taken:
            return [*hops, next_hop.first], LOOPS - decrements
        taken.add(next_hop[:2])
        for hop in next_hop.path:
            if hop.link in dead:
                return hops, IS_DROPPED
            hops.append(hop)
        if (step := joins(hop.head, hop.tail)) is not None:
            return hops, step
        arrival = Arrival(hop.head, hop.tail)
