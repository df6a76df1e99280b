"""These are the objectives that the shells of `link_swaps` minimise.

Their source is Flocchini, Pagli, Prencipe, Santoro and Widmayer (2008), section 3.

The link above x fails, and a node z in the subtree T_x scores its own spare links. For that it
needs *enabling information* about the rest of T_x, which travels down from x.
"""

import heapq
from abc import ABC, abstractmethod
from typing import NamedTuple

from ..algorithms.swaps.spt_increase import increase, settled
from .labelling import Labelled
from .node import Node, R, Steps

PREPROCESSING = "pre-processing"
Facts = tuple[float, ...]


class Subtree(NamedTuple):
    """A child q reports n(T_q), and the sum of the distances from T_q to its parent."""

    nodes: int
    distances: float


class Height(NamedTuple):
    """A child q reports the largest distance from a node of T_q to its parent."""

    distance: float


class Weight(NamedTuple):
    """This is the weight of a subtree on the way up, and of the whole tree on the way down."""

    total: float


class Objective(ABC):
    """An objective scores one node's spare links, given the enabling information (`Facts`)."""

    def __init__(self, node: Node, labels: Labelled) -> None:
        self.node, self.labels, self.weights = node, labels, node.view.weights

    def prepare(self, phase: str) -> Steps[None]:
        """Learn what is needed of the subtree."""
        yield from ()

    @abstractmethod
    def own_facts(self) -> Facts:
        """Return the enabling information that this node starts with when it is x."""

    def facts_for(self, child: int, facts: Facts) -> Facts:
        """Return the enabling information for a child, given that for this node."""
        return facts

    @abstractmethod
    def score(self, port: int, facts: Facts) -> float:
        """Return the score of the spare link at a port, as a swap. The least is best."""

    def remarks(self, port: int, facts: Facts) -> Facts:
        """Return what x must know of this swap besides its score, to tell its value."""
        return ()

    def value(self, score: float, remarks: Facts) -> float:
        """Return, at x, the objective's value for the swap with this score."""
        return score

    def onward(self, port: int) -> float:
        """Return the distance from this node to the root, across the spare link at a port."""
        return self.weights[port] + self.labels.across[port].depth.distance

    def _gather(self, kind: type[R]) -> Steps[dict[int, R]]:
        """Wait for the children's reports. The root has no link to repair, so it gets none."""
        _, parent, children = self.node.view
        return self.node.expect_each(() if parent is None else children, kind)

    def _report(self, phase: str, record: tuple[float, ...]) -> None:
        if self.node.view.parent is not None and self.labels.own.depth.links > 1:
            self.node.send(phase, self.node.view.parent, record)

    @property
    def _up_weight(self) -> float:
        parent = self.node.view.parent
        return 0.0 if parent is None else self.weights[parent]


class Distance(Objective):
    """F_dist is the new distance from x to the root. Its facts are d(x, r)."""

    def own_facts(self) -> Facts:
        return (self.labels.own.depth.distance,)

    def score(self, port: int, facts: Facts) -> float:
        return self.labels.own.depth.distance - facts[0] + self.onward(port)


class Increase(Distance):
    """F_incr is F_dist - d(x, r), which corrects Lemma 4.

    Its remark is how much of the score may be rounding, so that only x rounds.
    """

    def score(self, port: int, facts: Facts) -> float:
        return self._increase(port, facts)[0]

    def remarks(self, port: int, facts: Facts) -> Facts:
        return self._increase(port, facts)[1:]

    def value(self, score: float, remarks: Facts) -> float:
        (rounding,) = remarks
        return settled(score, rounding)

    def _increase(self, port: int, facts: Facts) -> tuple[float, float]:
        inner, outer = self.labels.own.depth, self.labels.across[port].depth
        hops = inner.links + outer.links
        return increase(facts[0], inner.distance, self.weights[port], outer.distance, hops)


class Sum(Objective):
    """F_sum adds up the new distances from all nodes of T_x to the root.

    Its facts count the nodes of T_x outside T_z, and add up their distances to z.
    """

    def prepare(self, phase: str) -> Steps[None]:
        self._below = yield from self._gather(Subtree)
        self._nodes = 1 + sum(part.nodes for part in self._below.values())
        self._distances = sum(part.distances for part in self._below.values())
        self._report(phase, Subtree(self._nodes, self._distances + self._nodes * self._up_weight))

    def own_facts(self) -> Facts:
        return 0.0, 0.0

    def facts_for(self, child: int, facts: Facts) -> Facts:
        nodes = facts[0] + self._nodes - self._below[child].nodes
        distances = facts[1] + (self._distances - self._below[child].distances)
        return nodes, distances + nodes * self.weights[child]

    def score(self, port: int, facts: Facts) -> float:
        return facts[1] + self._distances + (facts[0] + self._nodes) * self.onward(port)


class Maximum(Objective):
    """F_max is the largest new distance from a node of T_x to the root.

    Its facts are the largest distance to z from a node of T_x outside T_z.
    """

    def prepare(self, phase: str) -> Steps[None]:
        self._below = yield from self._gather(Height)
        heights = (part.distance for part in self._below.values())
        self._height, self._runner_up = heapq.nlargest(2, [0.0, 0.0, *heights])
        self._report(phase, Height(self._height + self._up_weight))

    def own_facts(self) -> Facts:
        return (0.0,)

    def facts_for(self, child: int, facts: Facts) -> Facts:
        siblings = self._runner_up if self._below[child].distance == self._height else self._height
        return (self.weights[child] + max(facts[0], siblings),)

    def score(self, port: int, facts: Facts) -> float:
        return max(facts[0], self._height) + self.onward(port)


class TreeWeight(Objective):
    """This objective is the weight of the swap tree, which gives an MST's edge replacements.

    Its source is Flocchini, Mesa Enriquez, Pagli, Prencipe and Santoro (2007), section 2.2.

    The lightest link wins, so no facts travel. The paper takes the tree's weight as known; here
    it is added up and sent back down.
    """

    def prepare(self, phase: str) -> Steps[None]:
        _, parent, children = self.node.view
        self.total = self._up_weight
        for child in children:
            self.total += (yield from self.node.expect(child, Weight)).total
        if parent is not None:
            self.node.send(phase, parent, Weight(self.total))
            self.total = (yield from self.node.expect(parent, Weight)).total
        for child in children:
            self.node.send(phase, child, Weight(self.total))

    def own_facts(self) -> Facts:
        return ()

    def score(self, port: int, facts: Facts) -> float:
        return self.weights[port]

    def value(self, score: float, remarks: Facts) -> float:
        return self.total + (score - self._up_weight)


SHORTEST_PATH_OBJECTIVES: dict[str, type[Objective]] = {
    "dist": Distance,
    "sum": Sum,
    "incr": Increase,
    "max": Maximum,
}
