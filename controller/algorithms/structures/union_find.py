"""This module keeps disjoint sets in an array of leaders, which starts as `np.arange(size)`."""

from collections.abc import Collection, Mapping
from typing import TypeVar

import numpy as np

from ..compiled import Ints, inline

_Link = TypeVar("_Link")
_Ends = tuple[int, int]


@inline
def find(leader: Ints, item: int) -> int:
    """Return the leader of an item's set, and halve the path to it."""
    while leader[item] != item:
        leader[item] = leader[leader[item]]
        item = leader[item]
    return item


@inline
def unite(leader: Ints, a: int, b: int) -> bool:
    """Merge the sets of two items, and return whether they were apart."""
    a, b = find(leader, a), find(leader, b)
    leader[max(a, b)] = min(a, b)
    return a != b


def joining_links(offered: Mapping[_Link, _Ends], in_use: Collection[_Ends] = ()) -> list[_Link]:
    """Return the offered links that join parts which are still apart, as Kruskal takes them.

    Links are tried in the order given. Their ends may be any numbers, such as datapath ids.
    """
    nodes = {end for ends in (*in_use, *offered.values()) for end in ends}
    index, leader = {node: i for i, node in enumerate(nodes)}, np.arange(len(nodes))
    for a, b in in_use:
        unite(leader, index[a], index[b])
    return [link for link, (a, b) in offered.items() if unite(leader, index[a], index[b])]
