"""The stretch of a forest, and how it changes when one link is swapped for another.

The stretch over all pairs of nodes is the stretch over the pairs that a link joins (Das, Gfeller
and Widmayer 2010, Property 1). So a graph is given here as a list of such pairs.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swaplab.topologies.model import Topology

from .tree import forest

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_REAL_GAIN = 1 - 1e-9  # smaller gains may be rounding, and chasing them might never end
_BLOCK = 2**22  # entries of the candidates-by-pairs table that are held at once


class Pairs(NamedTuple):
    """Pairs of nodes, each with the length that its path in the forest is compared to."""

    a: Indices
    b: Indices
    length: Floats

    @classmethod
    def of(cls, triples: Iterable[tuple[int, int, float]]) -> "Pairs":
        table = np.array(list(triples), dtype=np.float64).reshape(-1, 3)
        return cls(table[:, 0].astype(np.intp), table[:, 1].astype(np.intp), table[:, 2])

    @classmethod
    def of_links(cls, topology: Topology, links: Iterable[int]) -> "Pairs":
        return cls.of(topology.links[link][:3] for link in links)

    def where(self, keep: Mask) -> "Pairs":
        return Pairs(self.a[keep], self.b[keep], self.length[keep])

    def across(self, near: Mask, far: Mask) -> tuple["Pairs", Mask]:
        """The pairs with one end on each side, near end first, and which ones those are."""
        forward = near[self.a] & far[self.b]
        crossing = forward | (far[self.a] & near[self.b])
        ends = np.where(forward, self.a, self.b), np.where(forward, self.b, self.a)
        return Pairs(*ends, self.length).where(crossing), crossing


class MeasuredForest:
    """A forest with the distance between every two nodes; infinite between two trees."""

    def __init__(self, topology: Topology, links: Iterable[int]) -> None:
        self.topology = topology
        self.links = set(links)
        size = len(topology.nodes)
        self.distance = np.full((size, size), np.inf)
        np.fill_diagonal(self.distance, 0)
        for tree in forest(topology, self.links, range(size)):
            nodes = np.array(tree.nodes)
            for count, (node, hop) in enumerate(tree.up.items(), start=1):
                earlier = nodes[:count]
                row = self.distance[hop.head, earlier] + topology.links[hop.link].weight
                self.distance[node, earlier] = self.distance[earlier, node] = row

    def stretch(self, pairs: Pairs) -> float:
        """The worst ratio over those of `pairs` that the forest connects, and at least 1."""
        ratios = self.distance[pairs.a, pairs.b] / pairs.length
        return float(ratios[np.isfinite(ratios)].max(initial=1.0))

    def sides(self, link: int) -> tuple[Mask, Mask]:
        """The nodes that stay with each end of `link` when it is taken out."""
        ends = self.topology.links[link]
        others = self.links - {link}
        masks = np.zeros((2, len(self.topology.nodes)), dtype=np.bool_)
        for mask, tree in zip(masks, forest(self.topology, others, ends[:2]), strict=True):
            mask[tree.nodes] = True
        return masks[0], masks[1]

    def cut_values(self, swaps: Pairs, crossing: Pairs) -> Floats:
        """For each swap, the worst stretch of the pairs that would have to cross it."""
        values = np.empty(len(swaps.a))
        step = max(1, _BLOCK // len(crossing.a))
        for start in range(0, len(values), step):
            block = slice(start, start + step)
            through = self.distance[np.ix_(swaps.a[block], crossing.a)] + swaps.length[block, None]
            through += self.distance[np.ix_(swaps.b[block], crossing.b)]
            values[block] = (through / crossing.length).max(axis=1)
        return values

    def improve(self, movable: Iterable[int], candidates: list[int], pairs: Pairs) -> list[int]:
        """Swap `movable` links for `candidates` while that lowers the worst stretch across one.

        `candidates` includes the movable links. Returns the links that took their places.
        """
        chosen = sorted(movable)
        offered, offered_links = Pairs.of_links(self.topology, candidates), np.array(candidates)
        position = unchanged = 0
        while unchanged < len(chosen):
            link = chosen[position]
            near, far = self.sides(link)
            swaps, usable = offered.across(near, far)
            values = self.cut_values(swaps, pairs.across(near, far)[0])
            links = offered_links[usable]
            best = int(values.argmin())
            unchanged += 1
            if values[best] < values[links == link][0] * _REAL_GAIN:
                chosen[position] = int(links[best])
                self._swap(link, chosen[position], near, far)
                unchanged = 1
            position = (position + 1) % len(chosen)
        return sorted(chosen)

    def _swap(self, old: int, new: int, near: Mask, far: Mask) -> None:
        a, b, weight = self.topology.links[new][:3]
        if far[a]:
            a, b = b, a
        across = self.distance[near, a][:, None] + weight + self.distance[b, far]
        self.distance[np.ix_(near, far)] = across
        self.distance[np.ix_(far, near)] = across.T
        self.links ^= {old, new}
