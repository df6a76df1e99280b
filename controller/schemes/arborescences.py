"""This scheme routes in a circle over arc-disjoint arborescences (Chiesa and others, 2016)."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar

from .interfaces import FailoverScheme

if TYPE_CHECKING:
    import networkx as nx

Arborescence = dict[str, str]
"""An arborescence gives each node's next hop towards the root."""
_Arcs = dict[str, dict[str, int]]
"""These are the arcs out of each node, with how many more paths each can carry."""


class Arborescences(FailoverScheme):
    """A packet follows one arborescence until a link is dead, and then takes the next one.

    No two arborescences share an arc, so the neighbour that a packet came from tells which one it
    is on. Each block of the network, which is a bridge or a part with no cut node, has as many as
    its own edge connectivity. They lead to the node by which packets leave the block.
    """

    name: ClassVar = "arborescences"

    def __init__(self, graph: nx.MultiGraph[str]) -> None:
        import networkx as nx  # slow to import

        super().__init__(graph)
        simple: nx.Graph[str] = nx.Graph()
        # Of parallel links, the lightest is added last, and stays.
        links = sorted(graph.edges(data=True), key=lambda link: -link[2]["weight"])
        simple.add_edges_from(links)
        self._blocks: list[tuple[nx.Graph[str], int]] = []
        for edges in nx.biconnected_component_edges(simple):
            block = nx.Graph((a, b, simple.edges[a, b]) for a, b in edges)
            self._blocks.append((block, int(nx.edge_connectivity(block))))
        # One link is in at most two arborescences, and the order of up to four is chosen with care.
        survived = (min(count - 1, max(2, (count - 1) // 2)) for _, count in self._blocks)
        self.promised_link_failures = min(filter(None, survived), default=1)
        self._packing = lru_cache(len(graph))(self._pack)
        self._to = lru_cache(1)(self._by_node)

    def next_hops(self, node: str, destination: str, came_from: str | None) -> list[str]:
        """Return the node's next hop in each arborescence, from the one that the packet is on.

        A packet that enters a block starts on the arborescence that is shortest from there.
        """
        block, trees = self._to(destination)[node]
        on = next((i for i, tree in enumerate(trees) if tree.get(came_from or node) == node), None)
        if on is None:
            ways = (itertools.pairwise(_way(tree, node)) for tree in trees)
            lengths = [sum(block.edges[link]["weight"] for link in way) for way in ways]
            on = lengths.index(min(lengths))
        return [tree[node] for tree in trees[on:] + trees[:on]]

    def _by_node(self, destination: str) -> dict[str, tuple[nx.Graph[str], list[Arborescence]]]:
        """Return for each node the block that its packets go on through, with its arborescences."""
        import networkx as nx

        found: dict[str, tuple[nx.Graph[str], list[Arborescence]]] = {}
        hops = nx.single_source_shortest_path_length(self.graph, destination)  # weights may be 0
        for number, (block, _) in enumerate(self._blocks):
            root = min(block, key=lambda node: hops.get(node, len(self.graph)))
            trees = self._packing(number, root)
            found |= dict.fromkeys(trees[0], (block, trees))
        return found

    def _pack(self, number: int, root: str) -> list[Arborescence]:
        block, count = self._blocks[number]
        free = {node: dict.fromkeys(block[node], 1) for node in block}
        trees = [_grow(block, root, free, spare) for spare in reversed(range(count))]
        return _in_safe_order(trees) if count == 4 else trees


def _grow(block: nx.Graph[str], root: str, free: _Arcs, spare: int) -> Arborescence:
    """Take an arborescence out of the free arcs, with short paths first, as Dijkstra would.

    An arc is passed over unless its tail keeps `spare` arc-disjoint paths to the root. Then that
    many further arborescences exist, by Edmonds's theorem.
    """
    tree: Arborescence = {}
    order = itertools.count()
    candidates = [(0.0, next(order), root, root)]
    while candidates:
        distance, _, tail, head = heapq.heappop(candidates)
        if tail in tree:
            continue
        if tail != root:
            free[tail][head] = 0
            if not _has_paths(free, tail, root, spare):
                free[tail][head] = 1
                continue
        tree[tail] = head
        for other, link in block[tail].items():
            if other not in tree and free[other][tail]:
                heapq.heappush(candidates, (distance + link["weight"], next(order), other, tail))
    del tree[root]
    return tree


def _has_paths(free: _Arcs, source: str, target: str, count: int) -> bool:
    """Return whether so many arc-disjoint paths exist. NetworkX's flows are too slow for this."""
    used: list[tuple[str, str]] = []
    found = 0
    while found < count:
        queue, reached_from = [source], {source: source}
        for node in queue:
            if target in reached_from:
                break
            for other, room in free[node].items():
                if room and other not in reached_from:
                    reached_from[other] = node
                    queue.append(other)
        if target not in reached_from:
            break
        found += 1
        for head in _way(reached_from, target):
            if head != source:
                used.append((tail := reached_from[head], head))
                free[tail][head] -= 1
                free[head][tail] += 1
    for tail, head in used:
        free[tail][head] += 1
        free[head][tail] -= 1
    return found == count


def _in_safe_order(trees: list[Arborescence]) -> list[Arborescence]:
    """Return four arborescences in an order that survives two failures, or else three of them.

    Three always do. With four, a packet can circle between a link of the first and the third, and
    a link of the second and the fourth.
    """
    for others in itertools.permutations(trees[1:]):
        first, second, third, fourth = order = [trees[0], *others]
        circles = (
            c in _way(second, a)
            and b in _way(third, c)
            and d in _way(fourth, b)
            and a in _way(first, d)
            for a, b in first.items()
            if third.get(b) == a
            for c, d in second.items()
            if fourth.get(d) == c
        )
        if not any(circles):
            return order
    return trees[:3]


def _way(tree: Arborescence, node: str) -> Iterator[str]:
    """Yield the nodes from this one to the root."""
    yield node
    while tree.get(node, node) != node:
        yield (node := tree[node])
