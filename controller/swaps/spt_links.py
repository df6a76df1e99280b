"""Best swaps of a shortest-path tree, by scoring each spare link for every link that it covers.

The objectives are those of Flocchini, Pagli, Prencipe, Santoro and Widmayer (2008). The link
above x fails, the swap is (u, v) with u below x, and L = w(u, v) + d(v, root):

    F_dist = d(x, u) + L                      F_sum = sum of d(t, u) + L over t below x
    F_incr = F_dist - d(x, root)              F_max = max of d(t, u) + L over t below x

The paper's n, W and H are `size`, `total` and `height`. O(m·depth) time.
"""

from collections.abc import Iterator

from swaplab.topologies.model import Hop

from ..trees.tree import Tree
from .results import LinkSwap, LinkSwaps

_ROUNDING = 1e-12


class _Subtrees:
    def __init__(self, tree: Tree) -> None:
        self.size = dict.fromkeys(tree.nodes, 1)
        self.total = dict.fromkeys(tree.nodes, 0.0)
        self.height = dict.fromkeys(tree.nodes, 0.0)
        self.runner_up = dict.fromkeys(tree.nodes, 0.0)  # the height without the tallest child
        for node, (_, parent, link) in reversed(tree.up.items()):
            weight = tree.topology.links[link].weight
            self.size[parent] += self.size[node]
            self.total[parent] += self.total[node] + self.size[node] * weight
            heights = sorted([self.height[node] + weight, self.height[parent]])
            self.runner_up[parent] = max(self.runner_up[parent], heights[0])
            self.height[parent] = heights[1]


def best_swaps(tree: Tree, objective: str) -> LinkSwaps:
    subtrees = _Subtrees(tree)
    best: LinkSwaps = {}
    for spare in tree.spare_links:
        forward = tree.topology.hop(spare, tree.topology.links[spare].a)
        climbs = tree.climbs(forward.tail, forward.head)
        for swap, climb in zip((forward, forward.reverse()), climbs, strict=True):
            for link, value in _scores(tree, subtrees, swap, climb, objective):
                if link not in best or value < best[link].value:
                    best[link] = LinkSwap(swap, value)
    return best


def _scores(
    tree: Tree, subtrees: _Subtrees, swap: Hop, climb: list[Hop], objective: str
) -> Iterator[tuple[int, float]]:
    size, total, height = subtrees.size, subtrees.total, subtrees.height
    onward = tree.topology.links[swap.link].weight + tree.distance[swap.head]
    # Distances to the swap's near end: from x, and summed and at most over the subtree of x.
    from_x, summed, farthest = 0.0, total[swap.tail], height[swap.tail]
    for x, parent, link in climb:
        if objective == "sum":
            yield link, summed + size[x] * onward
        elif objective == "max":
            yield link, farthest + onward
        elif objective == "dist":
            yield link, from_x + onward
        else:
            increase = from_x + onward - tree.distance[x]
            yield link, increase if abs(increase) > _ROUNDING * tree.distance[x] else 0.0

        weight = tree.topology.links[link].weight
        from_x += weight
        summed += total[parent] - total[x] - size[x] * weight + (size[parent] - size[x]) * from_x
        is_tallest = height[x] + weight == height[parent]
        beside = subtrees.runner_up[parent] if is_tallest else height[parent]
        farthest = max(farthest, from_x + beside)
