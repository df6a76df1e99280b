"""A spanning tree of low stretch. The best one is NP-hard to find, so this is a heuristic."""

from swaplab.topologies.model import Topology

from .minimum import minimum_spanning_links
from .shortest import shortest_path_tree
from .stretch import MeasuredForest, Pairs
from .tree import Tree, forest


def spanner_links(topology: Topology) -> list[int]:
    """Per component, the best of the MST and the shortest-path trees, improved by swaps."""
    chosen: list[int] = []
    for minimum in forest(topology, minimum_spanning_links(topology), range(len(topology.nodes))):
        if not minimum.spare_links:
            chosen += minimum.links
            continue
        links = sorted([*minimum.links, *minimum.spare_links])
        starts = [minimum, *(shortest_path_tree(topology, root) for root in sorted(minimum.nodes))]
        best = MeasuredForest(topology, min(starts, key=tree_stretch).links)
        chosen += best.improve(best.links, links, Pairs.of_links(topology, links))
    return chosen


def tree_stretch(tree: Tree) -> float:
    links = tree.topology.links
    stretch = 1.0
    for spare in tree.spare_links:
        a, b, weight = links[spare][:3]
        stretch = max(stretch, tree.topology.weight_of(tree.path(a, b)) / weight)
    return stretch
