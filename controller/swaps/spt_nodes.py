"""Node repairs of a shortest-path tree: the shortest surviving path from the point of failure.

Only the nodes below the failed one lose their path, so Dijkstra's algorithm runs on them alone.
O(m·depth·log n) time.
"""

from swaplab.topologies.model import Hop

from ..trees.shortest import settle
from ..trees.tree import Tree
from .results import NodeSwap, NodeSwaps


def reroute(tree: Tree, failed: int) -> tuple[dict[int, Hop], dict[int, float]]:
    """The new first hop and distance of each node below `failed` that can still reach the root."""
    topology = tree.topology
    orphans = set(tree.subtree(failed)) - {failed}
    exits = [
        (topology.links[hop.link].weight + tree.distance[hop.head], hop)
        for node in orphans
        for hop in topology.hops[node]
        if hop.head not in orphans and hop.head != failed
    ]
    return settle(topology, orphans, exits)


def node_swaps(tree: Tree, objective: str) -> NodeSwaps:
    """Per inner node, the spare links on its children's new paths and the longest such path."""
    repairs = {}
    for failed in tree.up:
        if not tree.children[failed]:
            continue
        first_hop, distance = reroute(tree, failed)
        saved = [child for child in tree.children[failed] if child in distance]
        used = set()
        for node in saved:
            while hop := first_hop.pop(node, None):
                used.add(hop.link)
                node = hop.head
        longest = max((distance[child] for child in saved), default=None)
        repairs[failed] = NodeSwap(tuple(sorted(used - tree.links)), longest)
    return repairs
