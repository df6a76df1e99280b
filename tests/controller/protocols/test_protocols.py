"""The protocols' answers and costs, in the simulation."""

import itertools
import math
import random
from dataclasses import replace

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from swaplab.controller import make_plan, verify
from swaplab.controller.planning.failures import choose_failures
from swaplab.controller.planning.plan import PlanOptions
from swaplab.controller.planning.planner import compute_plan
from swaplab.controller.protocols.programs import PROTOCOLS
from swaplab.experiments.agents.computation import compute
from swaplab.experiments.agents.precompute import with_central_repairs
from swaplab.topologies import catalogue, load, to_networkx
from tests.support.brute_force import Oracle, edge
from tests.support.errata import EXAMPLES, spelled
from tests.support.graphs import TREES, network, networks, parse
from tests.support.plans import PROBLEMS, random_tree

VARIANTS = [(*problem, name) for problem in PROBLEMS for name in PROTOCOLS[problem[0]].algorithms]
COUNTS = ("messages", "data_items", "rounds")


def central_plan(topology, tree, objective, links=None, root=0):
    options = PlanOptions(tree, objective, "all", None, root if tree == "spt" else None, links)
    return compute_plan(topology, options)


def timeless(document):
    return [
        (
            tree["swaps"],
            tree["node_swaps"],
            [[p[n] for n in COUNTS] for p in tree["phases"].values()],
        )
        for tree in document["trees"]
    ]


@pytest.mark.parametrize(("tree", "objective", "algorithm"), VARIANTS)
@settings(max_examples=25)
@given(networks(connected=False), st.randoms(use_true_random=True), st.booleans())
def test_link_swaps_in_any_order(tree, objective, algorithm, topology, rng, any_tree):
    links = random_tree(topology, rng) if any_tree else None
    central = central_plan(topology, tree, objective, links, rng.randrange(len(topology.nodes)))
    document = compute(central, algorithm=algorithm).to_dict()
    assert document["protocol"]["differences"] == []
    bridges = set(map(edge, document["unprotectable"]["links"]))
    for found in document["trees"]:
        oracle = Oracle(topology, found)
        for entry in found["swaps"]:
            failed = edge(entry["failed"])
            assert (entry["swap"] is None) == (failed in bridges)
            if values := oracle.swap_values(failed, objective):
                assert entry["value"] == approx(min(values.values()))
                assert entry["value"] == approx(values[edge(entry["swap"])])
    for seed in range(4):
        shuffled = compute(central, algorithm=algorithm, delays="random", seed=seed)
        assert timeless(shuffled.to_dict()) == timeless(document)


@pytest.mark.parametrize("algorithm", ["long", "short"])
@settings(max_examples=50)
@given(networks(most_nodes=12, connected=False), st.integers(0, 1000))
def test_node_replacements_and_their_activation(algorithm, topology, seed):
    central, failures = make_plan(topology, tree="mst"), choose_failures(topology, "all")
    arguments = {"algorithm": algorithm, "delays": "random", "seed": seed, "failures": failures}
    document = compute(central, **arguments).to_dict()
    expected = {}
    for found in document["trees"]:
        oracle = Oracle(topology, found)
        expected |= {edge(e["failed"]): [e["swap"]] if e["swap"] else [] for e in found["swaps"]}
        assert {entry["failed"] for entry in found["node_swaps"]} == oracle.nodes
        for entry in found["node_swaps"]:
            node, left = entry["failed"], oracle.without(entry["failed"])
            repaired = oracle.forest(oracle.links | set(map(edge, entry["swaps"])), node)
            assert nx.is_forest(repaired)
            assert nx.number_connected_components(repaired) == nx.number_connected_components(left)
            assert nx.is_connected(repaired) == (node not in document["unprotectable"]["nodes"])
            least = nx.minimum_spanning_tree(left).size("weight")
            assert (entry["value"], repaired.size("weight")) == approx((least, least))
            expected[node] = entry["swaps"]

    assert len(document["activations"]) == len(failures)
    for entry in document["activations"]:
        key = entry["element"] if entry["kind"] == "node" else edge(entry["element"])
        assert set(map(edge, entry["activated"])) == set(map(edge, expected.get(key, [])))
        assert entry["data_items"] <= entry["bounds"]["data_items"]["value"]


@pytest.mark.parametrize("tree", TREES)
@settings(max_examples=20)
@given(networks(weights=[1, 2]), st.data())
def test_the_rules_protect_nodes_with_the_agents_link_swaps(tree, topology, data):
    objective = data.draw(st.sampled_from([name for kind, name in PROBLEMS if kind == tree]))
    central = make_plan(topology, tree=tree, objective=objective)
    found = compute(central).plan
    plan = with_central_repairs(found, central)
    assert plan.options.protect == "all" and verify(plan).passed
    assert [row.swap.tolist() for row in plan.rows] == [row.swap.tolist() for row in found.rows]
    assert any("central planner" in note for note in plan.notes) == (tree != "mst")


def test_the_agents_do_not_read_the_central_answers():
    central = make_plan(load("abilene"), tree="mst")
    (row,) = central.rows
    spoilt = row._replace(value=row.value + 1, repair_value=row.repair_value + 1)
    computation = compute(replace(central, rows=(spoilt,)))
    assert computation.plan.to_dict()["trees"] == central.to_dict()["trees"]
    assert len(computation.record["differences"]) == 10 + 11


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.point)
def test_the_errata_examples(example):
    for tree, objective, algorithm in VARIANTS:
        if truth := example.values.get(objective):
            central = central_plan(example.topology, tree, objective, example.tree_links)
            swaps = compute(central, algorithm=algorithm).to_dict()["trees"][0]["swaps"]
            best = {link: min(values.values(), default=None) for link, values in truth.items()}
            assert {spelled(entry["failed"]): entry["value"] for entry in swaps} == approx(best)


def test_a_path_by_hand():
    """0 - 1 - 2 and the spare 0 - 2, each of 1 ms."""
    central = make_plan(parse("01 12 02:5"), root="0", objective="sum")
    record = compute(central, algorithm="short").record
    costs = {name: [cost[n] for n in COUNTS] for name, cost in record["phases"].items()}
    assert costs == {
        "labelling": [6, 10, 6],
        "label exchange": [2, 8, 3],  # the root speaks in round 5, and node 2 in round 7
        "pre-processing": [1, 2, 1],
        "main": [2, 6, 2],
    }
    assert [record[name] for name in (*COUNTS, "time_ms")] == [11, 26, 9, 9]


def test_rounds_are_the_time_under_unit_delays():
    topology = load("grid:4x5")
    assert {link.delay_ms for link in topology.links} == {1}
    for tree, objective, algorithm in VARIANTS:
        central = central_plan(topology, tree, objective, lightest_tree(topology))
        record = compute(central, algorithm=algorithm).record
        for cost in (record, *record["phases"].values()):
            assert cost["rounds"] == cost["time_ms"] > 0


def check_costs(topology, found, tree, algorithm):
    """The bounds, from n, m, n* and D as NetworkX finds them."""
    graph = nx.Graph(link[:2] for link in found["links"])
    (root,) = set(graph) - {link[0] for link in found["links"]}
    n, m, diameter = len(graph), len(topology.links), nx.diameter(graph, usebounds=True)
    closure = sum(nx.shortest_path_length(graph, root).values()) - (n - 1)
    assert list(found["shape"].values()) == [n, m, closure, diameter]

    phases, main = found["phases"], found["phases"]["main"]
    assert phases["labelling"]["messages"] == 3 * (n - 1)
    assert phases["label exchange"]["messages"] == 2 * (m - n + 1)
    label = 4 + (0 if tree == "spt" else 3 * math.log2(n))
    assert phases["label exchange"]["data_items"] <= 2 * m * label
    if tree == "spanner":
        assert main["messages"] <= (m - n + 1) * diameter + n - 1
        assert main["messages"] <= main["bounds"]["messages"]["value"]
        assert main["data_items"] <= main["messages"] * (2 + 2 * label)
        assert found["messages"] <= 4 * (m * diameter + n * math.log2(n))
    elif algorithm == "short":
        assert main["messages"] == 2 * closure == main["bounds"]["messages"]["value"]
        assert main["data_items"] <= 6 * closure
    else:
        assert main["messages"] <= 3 * (n - 1) == main["bounds"]["messages"]["value"]
        assert main["data_items"] <= 7 * closure + 2 * n
    if tree == "mst":
        nodes = phases["node replacements"]
        assert nodes["messages"] <= (3 * (n - 1) if algorithm == "long" else 2 * n * n)
        assert nodes["data_items"] <= 5 * n * n
    for name in ("messages", "data_items"):
        assert found[name] == sum(phase[name] for phase in phases.values())


def lightest_tree(topology):
    """Given to every protocol, since the search for a spanner would take most of the time."""
    up = make_plan(topology, tree="mst", protect="links").rows[0].up
    return tuple((up[up >= 0] >> 1).tolist())


def check_all_costs(topology):
    links = lightest_tree(topology)
    for tree, objective, algorithm in VARIANTS:
        central = central_plan(topology, tree, objective, links)
        document = compute(central, algorithm=algorithm).to_dict()
        assert document["protocol"]["differences"] == []
        check_costs(topology, document["trees"][0], tree, algorithm)


@pytest.mark.parametrize("source", ["ring:6", "ring:60", "grid:8x8", "fattree:4", "waxman:60"])
def test_costs_keep_to_the_bounds(source):
    topology = load(source)
    check_all_costs(topology)


@pytest.mark.parametrize("shape", [nx.path_graph, nx.star_graph, nx.random_labeled_tree])
def test_costs_on_a_complete_graph(shape):
    spine = shape(20, seed=1) if shape is nx.random_labeled_tree else shape(20)
    pairs = itertools.combinations(spine, 2)
    topology = network([(a, b, 1 if spine.has_edge(a, b) else 50 + a) for a, b in pairs])
    check_all_costs(topology)


@pytest.mark.slow
@pytest.mark.parametrize(("tree", "objective"), PROBLEMS)
def test_every_catalogue_network_of_up_to_60_nodes(tree, objective):
    small = [topology for topology in map(load, catalogue.names()) if len(topology.nodes) <= 60]
    assert len(small) > 200
    rng = random.Random(objective)
    for topology in small:
        # One root each: all of them would take minutes per objective.
        central = central_plan(topology, tree, objective, root=rng.randrange(len(topology.nodes)))
        for algorithm in PROTOCOLS[tree].algorithms:
            computation = compute(central, algorithm=algorithm, delays="random")
            assert computation.record["differences"] == [], topology.name
            if nx.is_connected(to_networkx(topology)):
                check_costs(topology, computation.to_dict()["trees"][0], tree, algorithm)
