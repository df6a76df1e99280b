"""Disjoint sets as an array of leaders, at first `np.arange(size)`."""

from ..compiled import Ints, inline


@inline
def find(leader: Ints, item: int) -> int:
    while leader[item] != item:
        leader[item] = leader[leader[item]]
        item = leader[item]
    return item


@inline
def unite(leader: Ints, a: int, b: int) -> bool:
    """Returns whether they were apart."""
    a, b = find(leader, a), find(leader, b)
    leader[max(a, b)] = min(a, b)
    return a != b
