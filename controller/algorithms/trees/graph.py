"""A network as arrays.

Link i has two arcs: 2i from its first end to its second, and 2i + 1 back. A forest is an array
`up` that holds each node's arc to its parent, or -1 for a root.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints, Kernel, Mask, Stored, helper


class Graph(NamedTuple):
    ends: Ints
    """An arc leads from `ends[arc]` to `ends[arc ^ 1]`."""
    weight: Floats
    first: Ints
    """Node v's arcs are `arcs[first[v]:first[v + 1]]`, in link order."""
    arcs: Ints


@helper
def group_by(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """A counting sort: the indices with key k are `members[first[k]:first[k + 1]]`."""
    first = np.zeros(count + 2, np.int64)
    for key in keys:
        first[key + 2] += 1
    for key in range(count):
        first[key + 2] += first[key + 1]
    members = np.empty(len(keys), np.int64)
    for index in range(len(keys)):
        members[first[keys[index] + 1]] = index
        first[keys[index] + 1] += 1
    return first[:-1], members


@helper
def make_graph(nodes: int, ends: Ints, weight: Floats) -> Graph:
    first, arcs = group_by(ends, nodes)
    return Graph(ends, weight, first, arcs)


@helper
def orient(graph: Graph, in_forest: Mask, first_root: int) -> Stored:
    """Root one tree at `first_root`, and every other at its lowest node."""
    nodes = len(graph.first) - 1
    # Peel off leaves. Once a node has one arc left, the XOR of its arcs is that arc.
    degree, arcs = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    for link in np.nonzero(in_forest)[0]:
        for arc in (2 * link, 2 * link + 1):
            degree[graph.ends[arc]] += 1
            arcs[graph.ends[arc]] ^= arc
    up = np.full(nodes, -1, np.int32)
    for start in range(nodes - 1, -1, -1):
        node = start
        while degree[node] == 1 and node >= start and node != first_root:
            up[node], degree[node] = arcs[node], 0
            parent = graph.ends[arcs[node] ^ 1]
            degree[parent] -= 1
            arcs[parent] ^= arcs[node] ^ 1
            node = parent
    return up


@helper
def links_of(graph: Graph, up: Stored) -> Mask:
    in_forest = np.zeros(len(graph.weight), np.bool_)
    for arc in up:
        if arc >= 0:
            in_forest[arc >> 1] = True
    return in_forest


def original_arcs(links: Ints, arcs: Stored) -> Stored:
    """Arcs of the subnetwork on `links`, as the whole network numbers them."""
    whole = arcs.copy()
    whole[arcs >= 0] = 2 * links[arcs[arcs >= 0] >> 1] + (arcs[arcs >= 0] & 1)
    return whole


class Network:
    """A graph, and what several algorithms would each compute of it."""

    def __init__(self, nodes: int, ends: Ints, weight: Floats) -> None:
        self.nodes, self.links = nodes, len(weight)
        self.size = self.nodes + self.links
        self.graph = _make_graph.sized(self.size)(nodes, ends, weight)

    @cached_property
    def by_weight(self) -> Ints:
        """The links, lightest first, and in their own order where equal."""
        return np.argsort(self.graph.weight, kind="stable")

    def mask(self, links: Ints | Stored | list[int]) -> Mask:
        chosen = np.zeros(self.links, np.bool_)
        chosen[links] = True
        return chosen

    def forest(self, in_forest: Mask, first_root: int = 0) -> Stored:
        return _orient.sized(self.size)(self.graph, in_forest, first_root)

    def subnetwork(self, nodes: Ints, links: Ints) -> "Network":
        """Those nodes and links, numbered from 0. `nodes` is sorted."""
        ends = np.searchsorted(nodes, self.graph.ends.reshape(-1, 2)[links]).ravel()
        return Network(len(nodes), ends, self.graph.weight[links])

    def without(self, dead: Iterable[int]) -> tuple["Network", Ints]:
        """Return the network that is left without these links, and its links' numbers here."""
        links = np.flatnonzero(~self.mask(list(dead)))
        return self.subnetwork(np.arange(self.nodes), links), links


_make_graph = Kernel(make_graph)
_orient = Kernel(orient)
