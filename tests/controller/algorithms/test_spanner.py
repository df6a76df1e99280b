import networkx as nx
import pytest
from hypothesis import given, settings
from pytest import approx

from swaplab.controller import compare_recompute, make_plan
from swaplab.controller.algorithms.trees import spanner_exact
from swaplab.topologies import load, to_networkx
from tests.support.brute_force import Oracle, least_stretch, stretch
from tests.support.graphs import networks, parse


def built(topology):
    document = make_plan(topology, tree="spanner", protect="links").to_dict()
    oracle = Oracle(topology, document["trees"][0])
    assert document["spanner"]["stretch"] == approx(
        stretch(oracle.forest(oracle.links), oracle.graph)
    )
    return document["spanner"]


@settings(max_examples=40)
@given(networks(most_nodes=6).filter(lambda topology: len(topology.links) <= 11))
def test_small_graphs_are_solved_exactly_and_the_bound_holds_without_that(topology):
    optimum = least_stretch(to_networkx(topology))
    assert built(topology) == {
        "stretch": approx(optimum),
        "lower_bound": approx(optimum),
        "optimal": True,
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spanner_exact, "MOST_NODES", 0)
        heuristic = built(topology)
    assert heuristic["lower_bound"] - 1e-9 <= optimum <= heuristic["stretch"] + 1e-9


def test_the_search_finds_what_the_heuristic_misses(monkeypatch):
    topology = parse("03 04 14 16 25 45 15 23 26 36 56")
    assert built(topology)["stretch"] == least_stretch(to_networkx(topology)) == 4
    topologies = [load("waxman:8", seed=seed) for seed in range(40)]
    exact = [built(topology)["stretch"] for topology in topologies]
    monkeypatch.setattr(spanner_exact, "MOST_NODES", 0)
    gaps = [built(t)["stretch"] - least for t, least in zip(topologies, exact, strict=True)]
    assert min(gaps) > -1e-9 and max(gaps) > 0.01


def test_the_bound_of_a_long_ring_is_tight_and_that_of_a_grid_is_not():
    assert built(load("ring:70")) == {"stretch": 69, "lower_bound": 69, "optimal": True}
    assert built(load("grid:9x9")) == {"stretch": 9, "lower_bound": 3, "optimal": None}


def test_against_what_is_left_a_swap_may_be_more_than_twice_as_bad(write):
    tree = write("source,target\n0,3\n0,4\n1,4\n1,6\n2,5\n4,5\n")
    topology = parse("03 04 14 16 25 45 15 23 26 36 56")
    first = compare_recompute(make_plan(topology, tree="spanner", tree_file=tree))[0]
    assert (first["failed"], first["swap_value"], first["rebuilt_value"]) == (["0", "3"], 5, 2)
    left = nx.restricted_view(to_networkx(topology), [], [("0", "3", 0)])
    assert least_stretch(left) == 2
