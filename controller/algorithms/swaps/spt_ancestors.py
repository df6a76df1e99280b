"""This module finds the best swaps of a shortest-path tree for all four objectives.

The objectives are those of Flocchini, Pagli, Prencipe, Santoro and Widmayer (2008), section 3. The
link above x fails, the swap is (u, v) with u below x, and L = w(u, v) + d(v, r):

    F_dist = d(x, u) + L                F_sum = sum of d(t, u) + L over t below x
    F_incr = F_dist - d(x, r)           F_max = max of d(t, u) + L over t below x

All grow with L, so each u offers each ancestor x just one swap: that of least L which leaves the
subtree of x. The paper's n, W and H are `size`, `total` and `height`; its recurrence for W lacks
the factor n. Every offer is scored over the whole subtree of x, which its section 4 fails to do.
"""

import numpy as np

from swaplab.topologies.errors import require_choice

from ..compiled import Floats, Ints, Stored, helper, inline, large_kernel
from ..trees.components import spare_ends_below
from ..trees.graph import Graph, Network, group_by
from ..trees.preorder_layout import Layout, Spares, depths_of, graph_arc, index_forest
from .arrays import LinkSwaps, no_swaps
from .spt_increase import increase_at, lost, settled

_OBJECTIVES = ("dist", "incr", "sum", "max")
_DIST, _INCR, _SUM, _MAX = range(len(_OBJECTIVES))


def best_swaps(network: Network, ups: Stored, objective: str) -> LinkSwaps:
    """Return the best swap and its value for each link of each tree, in O(n² + m) per root."""
    require_choice("objective", objective, _OBJECTIVES)
    solve = _solve.sized((15 * network.size + spare_ends_below(network, ups[0])) * len(ups))
    return solve(network.graph, ups, _OBJECTIVES.index(objective))


@large_kernel(6)
def _solve(graph: Graph, ups: Stored, objective: int) -> LinkSwaps:
    best = no_swaps(ups)
    for row in range(len(ups)):
        tree, spares = index_forest(graph, ups[row])
        arcs, values = _best_offers(tree, spares, objective)
        for x in range(len(arcs)):
            if arcs[x] >= 0:
                best.arc[row, tree.node[x]] = graph_arc(spares, arcs[x])
                best.value[row, tree.node[x]] = values[x]
    return best


@helper
def _best_offers(tree: Layout, spares: Spares, objective: int) -> tuple[Ints, Floats]:
    count = len(tree.node)
    total, height, beside = _measure(tree)
    first, arcs = _arcs_by_both_ends(spares, count)
    onward, rest = np.empty(len(arcs)), np.empty(len(arcs))  # L, and what its sum has lost
    for arc in range(len(arcs)):
        weight, beyond = spares.weight[arc >> 1], tree.distance[spares.ends[arc ^ 1]]
        onward[arc], rest[arc] = weight + beyond, lost(beyond, weight)
    # The arcs of u that leave a subtree are a prefix and a suffix of its list.
    prefix_best, suffix_best = arcs.copy(), arcs.copy()
    for u in range(count):
        for step in range(1, first[u + 1] - first[u]):
            left, right = first[u] + step, first[u + 1] - 1 - step
            prefix_best[left] = _better(onward, rest, prefix_best[left - 1], arcs[left])
            suffix_best[right] = _better(onward, rest, suffix_best[right + 1], arcs[right])

    best, least = np.full(count, -1, np.int64), np.full(count, np.inf)
    depth = depths_of(tree)
    for u in range(count):
        left, right = first[u + 1] - 1, first[u]
        x, from_x, summed, farthest = u, 0.0, total[u], height[u]  # distances to u from below x
        while True:
            while left >= first[u] and spares.ends[arcs[left] ^ 1] >= x:
                left -= 1
            while right < first[u + 1] and spares.ends[arcs[right] ^ 1] < x + tree.size[x]:
                right += 1
            arc = prefix_best[left] if left >= first[u] else -1
            if right < first[u + 1]:
                other = suffix_best[right]
                arc = other if arc < 0 else _better(onward, rest, arc, other)
            if arc < 0:
                break
            if objective == _SUM:
                value = summed + tree.size[x] * onward[arc]
            elif objective == _MAX:
                value = farthest + onward[arc]
            elif objective == _DIST:
                value = from_x + onward[arc]
            else:
                value, _ = increase_at(tree, spares, depth, x, arc)
            if value < least[x] or (value == least[x] and arc < best[x]):
                best[x], least[x] = arc, value

            parent = tree.parent[x]
            from_x += tree.weight[x]
            others = total[parent] - total[x] - tree.size[x] * tree.weight[x]
            summed += others + (tree.size[parent] - tree.size[x]) * from_x
            farthest = max(farthest, from_x + beside[x])
            x = parent
    for x in range(count):
        if objective == _INCR and best[x] >= 0:
            added, rounding = increase_at(tree, spares, depth, x, best[x])
            least[x] = settled(added, rounding)
    return best, least


@helper
def _measure(tree: Layout) -> tuple[Floats, Floats, Floats]:
    """Return the sum and the maximum of the distances to each node from its subtree.

    The third array is the height of the parent's subtree without this one.
    """
    count = len(tree.node)
    total, height, runner_up = np.zeros(count), np.zeros(count), np.zeros(count)
    for x in range(count - 1, -1, -1):
        parent, reach = tree.parent[x], height[x] + tree.weight[x]
        if parent >= 0:
            total[parent] += total[x] + tree.size[x] * tree.weight[x]
            runner_up[parent] = max(runner_up[parent], min(reach, height[parent]))
            height[parent] = max(height[parent], reach)
    beside = np.zeros(count)
    for x in range(count):
        parent = tree.parent[x]
        if parent >= 0:
            is_tallest = height[x] + tree.weight[x] == height[parent]
            beside[x] = runner_up[parent] if is_tallest else height[parent]
    return total, height, beside


@helper
def _arcs_by_both_ends(spares: Spares, count: int) -> tuple[Ints, Ints]:
    """Return the arcs grouped by where they start, and in each group sorted by where they end."""
    by_head = group_by(spares.ends, count)[1] ^ 1
    first, order = group_by(spares.ends[by_head], count)
    return first, by_head[order]


@inline
def _better(onward: Floats, rest: Floats, one: int, other: int) -> int:
    return one if (onward[one], rest[one], one) < (onward[other], rest[other], other) else other
