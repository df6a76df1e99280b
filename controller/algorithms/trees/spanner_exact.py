"""This module finds the tree of least stretch of a small connected graph, by branch and bound.

A tree is within a stretch if it gives each link a path that is short enough. So the search takes
the link that has the fewest such paths left, and tries each of them. It is plain Python, since it
takes less time than compiling would.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints, Mask
from .graph import Network
from .local_search import REAL_GAIN

ALWAYS_NODES = 10
MOST_NODES = 64
MOST_TREES = 1e7
_MANY_PATHS = 12  # counting further would cost more than the better choice saves


def optimal_spanner(
    network: Network, usable: Mask, best_known: Mask, stretch: float, if_left_out: Floats
) -> tuple[Mask, float] | None:
    """Return the links and the stretch of an optimal tree, or None if the graph is too large.

    The tree is made of `usable` links. `best_known` has the given `stretch`, and stays if it is
    optimal. `if_left_out` bounds each link's stretch in a tree without it from below.
    """
    if network.nodes > MOST_NODES:
        return None
    ends, by_weight = np.sort(network.graph.ends.reshape(-1, 2), axis=1), network.by_weight

    def lightest(links: Ints) -> Ints:
        """Of parallel links only the lightest can be in an optimal tree, or be stretched most."""
        return links[np.sort(np.unique(ends[links], axis=0, return_index=True)[1])]

    links = lightest(by_weight[usable[by_weight]])
    if network.nodes > ALWAYS_NODES and _count_trees(network.nodes, ends[links]) > MOST_TREES:
        return None
    links = links[np.argsort(-if_left_out[links], kind="stable")]
    choices, pairs = (
        [_Link(ends.item(i, 0), ends.item(i, 1), network.graph.weight.item(i), i) for i in own]
        for own in (links.tolist(), lightest(by_weight).tolist())
    )
    search, best = _Search(network.nodes, choices, pairs), None
    while better := search.tree_below(stretch * REAL_GAIN):
        best, stretch = better, better.stretch
    if best is None:
        return best_known, stretch
    # Of all optimal trees take the first in the links' order, whichever way the search has gone.
    taken: list[_Link] = []
    for link in choices:
        if link not in best.links:
            best = search.tree_below(stretch / REAL_GAIN, [*taken, link]) or best
        taken += [link] * (link in best.links)
    return network.mask([link.number for link in taken]), best.stretch


def _count_trees(nodes: int, pairs: Ints) -> float:
    """Return the number of spanning trees, by Kirchhoff's theorem."""
    adjacency = np.zeros((nodes, nodes))
    adjacency[pairs[:, 0], pairs[:, 1]] = adjacency[pairs[:, 1], pairs[:, 0]] = 1
    laplacian = np.diag(adjacency.sum(axis=0)) - adjacency
    return float(np.linalg.det(laplacian[1:, 1:]).round())


class _Link(NamedTuple):
    a: int
    b: int
    weight: float
    number: int


class _Forest(NamedTuple):
    """A forest is the links that are taken so far, and the worst stretch within its pieces."""

    piece: list[int]
    links: tuple[_Link, ...]
    stretch: float


_Exits = dict[int, list[tuple[int, int, _Link]]]
"""These are the links that leave each piece, each after its near and its far end."""


class _Search:
    """A search looks for trees of `choices`, in which all `pairs` stay below some stretch."""

    def __init__(self, nodes: int, choices: list[_Link], pairs: list[_Link]) -> None:
        self._choices, self._pairs, self._limit = choices, pairs, math.inf
        self._dead_ends = dict.fromkeys(pairs, 1)
        self._along = [[0.0] * nodes for _ in range(nodes)]  # holds within a piece, so no undoing
        shortest = np.where(np.eye(nodes), 0.0, np.inf)
        for a, b, weight, _ in choices:
            shortest[a, b] = shortest[b, a] = weight
        for node in range(nodes):
            shortest = np.minimum(shortest, shortest[:, [node]] + shortest[node])
        self._shortest: list[list[float]] = shortest.tolist()

    def tree_below(self, limit: float, taken: Iterable[_Link] = ()) -> _Forest | None:
        """Return a tree that has the links `taken` and a stretch below the limit, or None."""
        self._limit = limit
        return self._grow(_Forest(list(range(len(self._along))), (), 1.0), taken, self._pairs)

    def _grow(self, forest: _Forest, path: Iterable[_Link], pairs: list[_Link]) -> _Forest | None:
        """Add a path to the forest and complete it. It has not yet connected these `pairs`."""
        piece, stretch, links = forest.piece, forest.stretch, (*forest.links, *path)
        for link in links[len(forest.links) :]:
            if piece[link.a] == piece[link.b]:
                return None
            piece = self._join(piece, link)
        apart = []
        for pair in pairs:
            if piece[pair.a] != piece[pair.b]:
                apart.append(pair)
            elif (
                stretch := max(stretch, self._along[pair.a][pair.b] / pair.weight)
            ) >= self._limit:
                self._dead_ends[pair] += 1
                return None
        forest = _Forest(piece, links, stretch)
        if not apart:
            return forest
        for way in self._fewest_paths(piece, apart):
            if tree := self._grow(forest, way, apart):
                return tree
        return None

    def _join(self, piece: list[int], link: _Link) -> list[int]:
        """Return the pieces with a link added, and fill in the distances across it."""
        u, v, weight, _ = link
        near, far = ([n for n, own in enumerate(piece) if own == piece[end]] for end in (u, v))
        along = self._along
        for a in near:
            to_v = along[a][u] + weight
            for b in far:
                along[a][b] = along[b][a] = to_v + along[v][b]
        return [piece[u] if own == piece[v] else own for own in piece]

    def _fewest_paths(self, piece: list[int], apart: list[_Link]) -> Iterable[tuple[_Link, ...]]:
        """Return the paths of the pair that has the fewest, for how often it was a dead end."""
        exits, dead_ends = self._exits(piece, apart), self._dead_ends
        apart.sort(key=lambda pair: -dead_ends[pair])
        chosen, least = apart[0], math.inf
        for pair in apart:
            enough = math.ceil(min(_MANY_PATHS, least * dead_ends[pair]))
            paths = list(islice(self._paths(piece, exits, pair), max(2, enough)))
            if len(paths) < 2:
                dead_ends[pair] += not paths
                return paths
            if len(paths) < least * dead_ends[pair]:
                chosen, least = pair, len(paths) / dead_ends[pair]
        return self._paths(piece, exits, chosen)

    def _exits(self, piece: list[int], apart: list[_Link]) -> _Exits:
        """Return the links that can join two pieces without stretching a pair between them."""
        between: dict[tuple[int, int], list[tuple[int, int, float]]] = {}
        for a, b, weight, _ in apart:
            between.setdefault((piece[a], piece[b]), []).append((a, b, weight * self._limit))
            between.setdefault((piece[b], piece[a]), []).append((b, a, weight * self._limit))
        exits: _Exits = {own: [] for own in piece}
        for link in self._choices:
            u, v, weight, _ = link
            from_u, from_v = self._along[u], self._along[v]
            if piece[u] != piece[v] and all(
                from_u[a] + weight + from_v[b] < most for a, b, most in between[piece[u], piece[v]]
            ):
                exits[piece[u]].append((u, v, link))
                exits[piece[v]].append((v, u, link))
        return exits

    def _paths(self, piece: list[int], exits: _Exits, pair: _Link) -> Iterator[tuple[_Link, ...]]:
        """Yield the new links of each path that connects a pair within the limit, depth first."""
        goal, most, to_goal = pair.b, pair.weight * self._limit, self._shortest[pair.b]
        waiting: list[tuple[float, float, int, int, tuple[_Link, ...]]] = [(0, 0, pair.a, 0, ())]
        while waiting:
            _, length, node, passed, path = waiting.pop()
            along, passed = self._along[node], passed | 1 << piece[node]
            if piece[node] == piece[goal]:
                if length + along[goal] < most:
                    yield path
                continue
            onward = []
            for near, far, link in exits[piece[node]]:
                longer = length + along[near] + link.weight
                if longer + to_goal[far] < most and not passed >> piece[far] & 1:
                    onward.append((longer + to_goal[far], longer, far, passed, (*path, link)))
            waiting += sorted(onward, reverse=True)
