"""This module keeps disjoint sets in an array of leaders, which starts as `np.arange(size)`."""

from ..compiled import Ints, inline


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
