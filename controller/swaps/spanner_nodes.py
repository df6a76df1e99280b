"""Node repairs of a tree spanner: the lightest reconnecting set, improved by swaps.

The set is the best possible when it has one link, and a local optimum otherwise. Its value is
always the true stretch of the repaired forest.
"""

import itertools

from ..trees.stretch import MeasuredForest, Pairs
from ..trees.tree import Tree
from .mst_nodes import replacement_set, surviving_links, usable_spares
from .results import NodeSwap, NodeSwaps


def node_swaps(tree: Tree, objective: str) -> NodeSwaps:
    return {failed: _repair(tree, failed, objective) for failed in tree.nodes}


def _repair(tree: Tree, failed: int, objective: str) -> NodeSwap:
    topology = tree.topology
    spares = usable_spares(tree, failed)
    triples = [topology.links[link][:3] for link in spares]
    if objective == "stretch-intact":
        # A shortest path of the intact graph may also step through the failed node.
        triples += [
            (first.head, second.head, topology.weight_of((first, second)))
            for first, second in itertools.combinations(topology.hops[failed], 2)
        ]
    pairs = Pairs.of(triples)
    lightest = replacement_set(tree, failed)
    repaired = MeasuredForest(topology, [*surviving_links(tree, failed), *lightest])
    swaps = repaired.improve(lightest, spares, pairs)
    return NodeSwap(tuple(swaps), repaired.stretch(pairs))
