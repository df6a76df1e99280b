"""Circular routing on arborescences, against every set of failures that it should survive."""

import itertools
import random

import networkx as nx
import pytest
from hypothesis import given, settings

from swaplab.controller import make_plan
from swaplab.controller.planning.outcomes import Outcome
from swaplab.controller.rules.walker import Walker
from swaplab.controller.schemes.arborescences import Arborescences
from swaplab.topologies import from_networkx, load, to_networkx
from tests.support.graphs import networks, surviving
from tests.support.schemes import predictor_of, switches_of, traces_to


def k_edge_connected(k, seed):
    """Return a seeded graph whose edge connectivity is just k, with few links to spare."""
    rng = random.Random(seed)
    graph = nx.complete_graph(rng.randint(k + 2, 9))
    for link in rng.sample(list(graph.edges), len(graph.edges)):
        graph.remove_edge(*link)
        if nx.edge_connectivity(graph) < k:
            graph.add_edge(*link, weight=rng.randint(1, 3))
    assert nx.edge_connectivity(graph) == k
    return graph


def lost(topology, count):
    """Return the cases of so many failed links in which the rules lose a connected pair."""
    walker = Walker(topology, switches_of("arborescences", make_plan(topology)).rules())
    return [
        (dead, pair)
        for dead in map(frozenset, itertools.combinations(range(len(topology.links)), count))
        for part in nx.connected_components(surviving(topology, dead))
        for pair in itertools.permutations(part, 2)
        if walker.walk(*pair, dead).outcome is not Outcome.DELIVERED
    ]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("k", "survived"), [(2, 1), (3, 2), (4, 2), (5, 2)])
def test_all_sets_of_failures_up_to_the_promised_size_are_survived(k, survived, seed):
    topology = from_networkx(k_edge_connected(k, seed))
    assert not any(lost(topology, count) for count in range(survived + 1))


def test_one_failure_more_can_defeat_it():
    assert lost(from_networkx(k_edge_connected(3, 0)), 3)


@settings(max_examples=50)
@given(networks(connected=False))
def test_any_link_that_is_no_bridge_may_fail(topology):
    assert not lost(topology, 0) + lost(topology, 1)


def test_a_bridge_does_not_weaken_the_parts_that_it_joins():
    graph = nx.disjoint_union(k_edge_connected(3, 1), nx.complete_graph(4))
    graph.add_edge(0, len(graph) - 1)
    nx.set_edge_attributes(graph, 1, "weight")
    assert not lost(from_networkx(graph), 2)


@pytest.mark.parametrize("k", [2, 3, 5])
def test_the_arborescences_span_the_network_and_share_no_arc(k):
    graph = to_networkx(from_networkx(k_edge_connected(k, 7)))
    scheme = Arborescences(graph)
    for root in graph:
        _, trees = next(iter(scheme._to(root).values()))
        arcs = {arc for tree in trees for arc in tree.items()}
        assert len(trees) == k and len(arcs) == k * (len(graph) - 1)
        for tree in trees:
            assert root not in tree and nx.is_arborescence(nx.DiGraph(list(tree.items())).reverse())


def test_a_packet_starts_on_its_shortest_arborescence():
    traces = traces_to(predictor_of("arborescences", make_plan(load("ring:7"))), 0, frozenset())
    assert [len(traces[source].path) for source in range(1, 7)] == [1, 2, 3, 3, 2, 1]
