"""This module splits a network into components, for the algorithms that need a connected one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..compiled import Ints, Kernel, Stored
from .graph import Network, group_by, links_of
from .preorder_layout import Layout, lay_out

_lay_out = Kernel(lay_out)
_group_by = Kernel(group_by)


class Component(NamedTuple):
    """A component is a connected part of a network with its tree, numbered anew from 0."""

    network: Network
    up: Stored
    nodes: Ints
    links: Ints
    """`nodes` and `links` give the number in the whole network for each number here."""


def layout_of(network: Network, up: Stored) -> Layout:
    """Return the forest `up` numbered in preorder. This is `lay_out` for use outside kernels."""
    return _lay_out.sized(6 * network.nodes)(network.graph, up)


def roots_of(network: Network, up: Stored) -> Ints:
    """Return the root of each node's tree."""
    tree = layout_of(network, up)
    return tree.node[tree.root[tree.position]]


def cyclic_components(network: Network, up: Stored) -> Iterator[Component]:
    """Yield the components of the spanning forest `up` that have a spare link."""
    if np.count_nonzero(up < 0) == 1:
        if network.links >= network.nodes:
            yield Component(network, up, np.arange(network.nodes), np.arange(network.links))
        return
    root = roots_of(network, up)
    group = _group_by.sized(network.size)
    first_node, nodes_by_root = group(root, network.nodes)
    first_link, links_by_root = group(root[network.graph.ends[::2]], network.nodes)
    for top in np.flatnonzero(np.diff(first_link) >= np.maximum(np.diff(first_node), 1)):
        nodes = nodes_by_root[first_node[top] : first_node[top + 1]]
        links = links_by_root[first_link[top] : first_link[top + 1]]
        arcs = up[nodes]
        local = np.where(arcs < 0, -1, 2 * np.searchsorted(links, arcs >> 1) + (arcs & 1))
        yield Component(network.subnetwork(nodes, links), local.astype(np.int32), nodes, links)


def summed_below(tree: Layout, counts: Ints) -> int:
    """Return the sum, over the subtrees below all tree links, of these counts by position."""
    before = np.append(0, counts.cumsum())
    below = before[np.arange(len(counts)) + tree.size] - before[:-1]
    return int(below[tree.parent >= 0].sum())


def spare_ends_below(network: Network, up: Stored) -> int:
    """Return the `summed_below` of the spare links' ends, on which the work of a sweep depends."""
    is_spare = ~network.mask(links_of(up)).repeat(2)
    tree = layout_of(network, up)
    ends = tree.position[network.graph.ends[is_spare]]
    return summed_below(tree, np.bincount(ends, minlength=network.nodes))
