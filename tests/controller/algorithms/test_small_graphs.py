"""Every connected graph of up to six nodes."""

import random

import pytest

from swaplab.controller import make_plan
from swaplab.topologies import to_networkx
from tests.support.brute_force import spanning_trees, stretch
from tests.support.graphs import all_connected
from tests.support.plans import PROBLEMS, check_link_swaps, random_tree

GRAPHS = all_connected(6)


@pytest.mark.parametrize(("tree", "objective"), PROBLEMS)
def test_every_algorithm_equals_brute_force(tree, objective):
    assert len(GRAPHS) == 142
    rng = random.Random(0)
    for topology in GRAPHS:
        check_link_swaps(topology, tree, objective)
        if tree == "spanner":
            check_link_swaps(topology, tree, objective, links=random_tree(topology, rng))


def test_a_swap_is_within_twice_the_optimum():
    """Lemma 2 of Das, Gfeller and Widmayer (2010): for an optimal tree, and against G."""
    worst = 0
    for topology in (graph for graph in GRAPHS if len(graph.links) <= 9):
        swapped = make_plan(topology, tree="spanner", objective="stretch-intact", protect="links")
        assert swapped.summary()["spanner"]["optimal"]
        graph = to_networkx(topology)
        trees = [(tree, stretch(tree, graph)) for tree in spanning_trees(graph)]
        for entry in swapped.to_dict()["trees"][0]["swaps"]:
            if entry["swap"]:
                optimum = min(value for tree, value in trees if not tree.has_edge(*entry["failed"]))
                worst = max(worst, entry["value"] / optimum)
    assert 1 < worst <= 2
