"""This module is a binary min-heap in two arrays.

Compiled, it is several times faster than `heapq`.
"""

from ..compiled import Floats, Ints, inline


@inline
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Add an item to a heap of `size` entries, and return the new size."""
    at = size
    while at > 0 and keys[(at - 1) >> 1] > key:
        above = (at - 1) >> 1
        keys[at], items[at] = keys[above], items[above]
        at = above
    keys[at], items[at] = key, item
    return size + 1


@inline
def pop(keys: Floats, items: Ints, size: int) -> int:
    """Remove `items[0]`, which has the least key, and return the new size."""
    size -= 1
    key, item = keys[size], items[size]
    at = 0
    while 2 * at + 1 < size:
        below = 2 * at + 1
        below += keys[below + 1] < keys[below]  # at worst that is the old last entry, `key`
        if keys[below] >= key:
            break
        keys[at], items[at] = keys[below], items[below]
        at = below
    keys[at], items[at] = key, item
    return size
