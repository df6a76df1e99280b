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
from swaplab.controller.planning.next_hops import arc_of
from swaplab.controller.planning.plan import PlanOptions
from swaplab.controller.planning.planner import compute_plan
from swaplab.controller.protocols.labelling import Start
from swaplab.controller.protocols.node import View
from swaplab.controller.protocols.programs import PROTOCOLS, Job
from swaplab.controller.protocols.rebuilding import make_builder
from swaplab.experiments.agents.computation import compute
from swaplab.experiments.agents.driver import episodes
from swaplab.experiments.agents.precompute import with_central_repairs
from swaplab.experiments.agents.simulation import Simulation
from swaplab.topologies import catalogue, load, to_networkx
from tests.support.brute_force import Oracle, edge
from tests.support.errata import EXAMPLES, spelled
from tests.support.graphs import TREES, WITH_ZERO, network, networks, parse, surviving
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


@pytest.mark.parametrize("objective", ["stretch", "stretch-intact"])
@settings(max_examples=25)
@given(networks(most_nodes=10, connected=False), st.integers(0, 1000))
def test_notices_go_along_the_tree_from_a_failed_link_to_its_swap(objective, topology, seed):
    central = make_plan(topology, tree="spanner", objective=objective, protect="links")
    failures, job = choose_failures(topology, "links"), Job("spanner", objective, "short", False)
    computation = compute(central, failures=failures)
    swaps = {e["failed"][0]: e for tree in computation.to_dict()["trees"] for e in tree["swaps"]}
    swap_of = {edge(entry["failed"]): entry["swap"] for entry in swaps.values()}
    forest = nx.Graph(link[:2] for link in swap_of)
    for entry in computation.activations:
        swap = swap_of.get(edge(entry["element"]))
        assert list(map(edge, entry["activated"])) == ([edge(swap)] if swap else [])
        assert entry["messages"] <= entry["bounds"]["messages"]["value"]
    for _, failure, activity in episodes(
        Simulation(topology, "random", seed), central, job, failures
    ):
        if failure:
            failed = failure.name(topology)
            swap = swap_of.get(edge(failed))
            path = itertools.pairwise(nx.shortest_path(forest, *swap[:2]) if swap else ())
            crossed = [sorted(topology.arc_name(sent.arc)[:2]) for sent in activity.deliveries]
            assert sorted(crossed) == sorted(sorted(p) for p in path if set(p) != set(failed[:2]))


@settings(max_examples=40)
@given(networks(most_nodes=12, connected=False) | networks(weights=WITH_ZERO), st.randoms())
def test_the_rival_builds_an_mst_within_its_bound_whatever_the_delays(topology, rng):
    links = tuple(link._replace(delay_ms=rng.choice([0.1, 1, 30])) for link in topology.links)
    views = [{arc_of(topology, h): links[h.link].weight for h in hops} for hops in topology.hops]
    simulation = Simulation(replace(topology, links=links))
    simulation.place({node: make_builder(View(own, None, ())) for node, own in enumerate(views)})
    activity = simulation.run(Start(), list(range(len(views))))
    arcs = {finding.arcs[0] for _, finding in activity.findings}
    assert arcs == {arc ^ 1 for arc in arcs}
    graph, built = (
        surviving(topology, ()),
        surviving(topology, {*range(len(links))} - {a >> 1 for a in arcs}),
    )
    assert nx.is_forest(built)
    assert nx.number_connected_components(built) == nx.number_connected_components(graph)
    assert built.size("weight") == approx(nx.minimum_spanning_tree(graph).size("weight"))
    assert len(activity.deliveries) <= 2 * len(links) + 5 * len(views) * math.log2(len(views))


def test_rebuilding_a_triangle_by_hand(swaplab, write):
    """Three failures need a new link. Each end of a core link sends Connect, Initiate and Report.

    A third node adds one of each, a Test and its Reject.
    """
    path = write("source,target,weight\na,b,1\nb,c,2\nc,a,3\n")
    cost = swaplab.json("protocol", path, "--tree", "mst", "--compare-recompute")["rebuilding"]
    assert (cost["failures"], cost["transport"]) == (3, "simulation")
    assert cost["messages"] == 6 + 2 * (6 + 5)
    assert "each tree anew" in swaplab("protocol", path, "--tree", "mst", "--compare-recompute")[1]


def test_the_bound_on_data_items_allows_for_the_labels():
    """On a dense network with a binary tree, the labels' turns are most of what is sent."""
    over_bound = []
    for nodes in (15, 63):
        pairs = itertools.combinations(range(nodes), 2)
        topology = network([(a, b, 1 if (b - 1) // 2 == a else 9) for a, b in pairs])
        record = compute(make_plan(topology, tree="mst")).record
        over_bound.append(record["data_items"] / record["bounds"]["data_items"]["value"])
    assert over_bound[1] < 1.03 * over_bound[0]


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
    for phase in phases.values():
        for name, bound in phase["bounds"].items():
            assert not bound or bound["relation"] == "order" or phase[name] <= bound["value"]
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
