"""This module stores a network as arrays, which is the form that the kernels work on.

Link i has two arcs: 2i from its first end to its second, and 2i + 1 back. A forest is an array
`up` that holds each node's arc to its parent, or -1 for a root.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints, Kernel, Mask, Stored, helper


class Graph(NamedTuple):
    """A graph is the ends and weights of the links, with the arcs that leave each node."""

    ends: Ints
    """An arc leads from `ends[arc]` to `ends[arc ^ 1]`."""
    weight: Floats
    first: Ints
    """Node v's arcs are `arcs[first[v]:first[v + 1]]`, in link order."""
    arcs: Ints


class DeadLinks(NamedTuple):
    """The dead links of some failures. Failure f has `links[first[f]:first[f + 1]]`."""

    first: Ints
    links: Ints


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """Return the ranges of these starts and sizes, one after the other."""
    numbers: Ints = np.arange(sizes.sum()) + (starts + sizes - sizes.cumsum()).repeat(sizes)
    return numbers


@helper
def group_by(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """Return `first` and `members`, so that key k has the indices `members[first[k]:first[k+1]]`.

    It is a counting sort of keys below `count`.
    """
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
    """Return the graph whose link i joins `ends[2 * i]` and `ends[2 * i + 1]`."""
    first, arcs = group_by(ends, nodes)
    return Graph(ends, weight, first, arcs)


@helper
def orient(graph: Graph, in_forest: Mask, first_root: int) -> Stored:
    """Return the array `up` of these links, rooted at `first_root` and else at the lowest nodes."""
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


def links_of(up: Stored) -> Stored:
    """Return the links that the forest `up` uses."""
    return up[up >= 0] >> 1


def original_arcs(links: Ints, arcs: Stored) -> Stored:
    """Return the arcs of the subnetwork on `links` as the whole network numbers them. -1 stays."""
    whole = arcs.copy()
    whole[arcs >= 0] = 2 * links[arcs[arcs >= 0] >> 1] + (arcs[arcs >= 0] & 1)
    return whole


class Network:
    """A network is a graph, with what several algorithms would otherwise each compute of it."""

    def __init__(self, nodes: int, ends: Ints, weight: Floats) -> None:
        self.nodes, self.links = nodes, len(weight)
        self.size = self.nodes + self.links
        self.graph = _make_graph.sized(self.size)(nodes, ends, weight)

    @cached_property
    def by_weight(self) -> Ints:
        """These are the links, lightest first, and in their own order where equal."""
        return np.argsort(self.graph.weight, kind="stable")

    def mask(self, links: Ints | Stored | list[int]) -> Mask:
        """Return an array over all links that is true for these."""
        chosen = np.zeros(self.links, np.bool_)
        chosen[links] = True
        return chosen

    def forest(self, in_forest: Mask, first_root: int = 0) -> Stored:
        """Return the array `up` of these links, with one of its trees rooted at `first_root`."""
        return _orient.sized(self.size)(self.graph, in_forest, first_root)

    def subnetwork(self, nodes: Ints, links: Ints) -> "Network":
        """Return the network of these nodes and links, numbered from 0. `nodes` must be sorted."""
        ends = np.searchsorted(nodes, self.graph.ends.reshape(-1, 2)[links]).ravel()
        return Network(len(nodes), ends, self.graph.weight[links])

    def without(self, dead: Iterable[int]) -> tuple["Network", Ints]:
        """Return the network that is left without these links, and its links' numbers here."""
        links = np.flatnonzero(~self.mask(list(dead)))
        return self.subnetwork(np.arange(self.nodes), links), links


_make_graph = Kernel(make_graph)
_orient = Kernel(orient)
