"""This module keeps the digits of F_incr, which may be a small difference of large distances.

Swaps are compared before any rounding. Only the best one's increase is then set to 0, if the
rounding of the distances can explain all of it.
"""

import numpy as np

from ..compiled import Floats, Ints, helper, inline
from ..trees.preorder_layout import Layout, Spares

_ROUNDING = 2.0**-53  # the most that one addition is off by, as a share of the sum
_NEGLIGIBLE = 1e-9


@inline
def increase(
    old: float, inner: float, weight: float, outer: float, hops: int
) -> tuple[float, float]:
    """Return how much a swap adds to the distance `old`, and how much of that may be rounding.

    `inner` and `outer` are the distances of the swap's ends, which are sums of `hops` weights.
    """
    gap = outer - old  # only this term can cancel the others
    return (inner - old) + weight + gap, min(_ROUNDING * (hops + 4) * old, 2 * abs(gap))


@inline
def increase_at(tree: Layout, spares: Spares, depth: Ints, x: int, arc: int) -> tuple[float, float]:
    """Return the `increase` of the position x, if this spare arc replaces the link above it."""
    u, v, distance = spares.ends[arc], spares.ends[arc ^ 1], tree.distance
    weight = spares.weight[arc >> 1]
    return increase(distance[x], distance[u], weight, distance[v], depth[u] + depth[v])


@inline
def settled(value: float, rounding: float) -> float:
    """Return an increase, or exactly 0 if it may all be rounding."""
    return value if abs(value) > rounding else 0.0


@inline
def lost(distance: float, weight: float) -> float:
    """Return what the sum of a distance and a weight loses of the weight, if that matters."""
    rest = weight - ((distance + weight) - distance)
    return rest if abs(rest) > _NEGLIGIBLE * weight else 0.0


@helper
def finer_order(tree: Layout, spares: Spares, lengths: Floats) -> Ints:
    """Return the spare links by their cycles' `lengths`, and by what those sums have lost."""
    rests, has_lost = np.empty(len(lengths)), False
    for spare in range(len(lengths)):
        both = tree.distance[spares.ends[2 * spare]] + tree.distance[spares.ends[2 * spare + 1]]
        rests[spare] = lost(both, spares.weight[spare])
        has_lost |= rests[spare] != 0
    if not has_lost:
        return np.argsort(lengths, kind="mergesort")
    order = np.argsort(rests, kind="mergesort")
    return order[np.argsort(lengths[order], kind="mergesort")]
