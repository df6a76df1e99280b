from contextlib import nullcontext
from dataclasses import replace

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from swaplab.controller import compare_recompute, make_plan, verify
from swaplab.controller.planning.planner import compute_plan
from swaplab.experiments.agents.computation import compute
from swaplab.topologies import load, to_networkx
from tests.support.brute_force import Oracle, edge, stretch
from tests.support.errata import EXAMPLES, spelled
from tests.support.graphs import WITH_ZERO, network, networks, networks_with_a_hub, parse
from tests.support.plans import PROBLEMS, check_link_swaps, no_plain_searches, plans, random_tree
from tests.support.shapes import wheel


@pytest.mark.parametrize(("tree", "objective"), PROBLEMS)
@given(topology=networks(connected=False), rng=st.randoms())
def test_every_algorithm_equals_brute_force(topology, rng, tree, objective):
    root = rng.choice(topology.nodes) if tree == "spt" else None
    check_link_swaps(topology, tree, objective, root)


@pytest.mark.parametrize(("tree", "objective"), PROBLEMS)
@given(topology=networks(), rng=st.randoms())
def test_every_algorithm_equals_brute_force_on_any_given_tree(topology, rng, tree, objective):
    root = rng.choice(topology.nodes) if tree == "spt" else None
    check_link_swaps(topology, tree, objective, root, random_tree(topology, rng))


@given(networks())
def test_trees_are_of_their_kind(topology):
    graph = to_networkx(topology)

    def forests(tree):
        for found in make_plan(topology, tree=tree).to_dict()["trees"]:
            oracle = Oracle(topology, found)
            forest = oracle.forest(oracle.links)
            assert nx.is_tree(forest) and len(forest) == len(graph)
            yield found["root"], forest

    shortest = dict(forests("spt"))
    assert list(shortest) == list(graph)
    for root, forest in shortest.items():
        expected = nx.single_source_dijkstra_path_length(graph, root)
        assert nx.single_source_dijkstra_path_length(forest, root) == approx(expected)
    ((_, minimum),) = forests("mst")
    assert minimum.size("weight") == approx(nx.minimum_spanning_tree(graph).size("weight"))
    ((_, spanner),) = forests("spanner")
    rivals = [minimum, *shortest.values()]
    assert stretch(spanner, graph) <= min(stretch(rival, graph) for rival in rivals) + 1e-9


@pytest.mark.parametrize("searches", [nullcontext, no_plain_searches])
@given(networks() | networks(weights=WITH_ZERO) | networks_with_a_hub())
def test_spt_node_repairs_are_the_shortest_surviving_paths(searches, topology):
    with searches():
        plan = make_plan(topology)
    for found in plan.to_dict()["trees"][:3]:
        oracle = Oracle(topology, found)
        parents = {link[1] for link in found["links"]} - {oracle.root}
        assert {entry["failed"] for entry in found["node_swaps"]} == parents
        for entry in found["node_swaps"]:
            node = entry["failed"]
            best = nx.single_source_dijkstra_path_length(oracle.without(node), oracle.root)
            repaired = oracle.forest(oracle.links | set(map(edge, entry["swaps"])), node)
            got = nx.single_source_dijkstra_path_length(repaired, oracle.root)
            saved = [link[0] for link in found["links"] if link[1] == node and link[0] in best]
            assert [got[child] for child in saved] == approx([best[child] for child in saved])
            assert entry["value"] == approx(max((best[child] for child in saved), default=None))


@given(networks() | networks(weights=WITH_ZERO))
def test_mst_node_repairs_are_minimum(topology):
    (found,) = make_plan(topology, tree="mst").to_dict()["trees"]
    oracle = Oracle(topology, found)
    assert {entry["failed"] for entry in found["node_swaps"]} == oracle.nodes
    for entry in found["node_swaps"]:
        left = oracle.without(entry["failed"])
        repaired = oracle.forest(oracle.links | set(map(edge, entry["swaps"])), entry["failed"])
        assert nx.is_forest(repaired)
        assert nx.number_connected_components(repaired) == nx.number_connected_components(left)
        assert entry["value"] == approx(repaired.size("weight"))
        assert entry["value"] == approx(nx.minimum_spanning_tree(left).size("weight"))


@pytest.mark.parametrize("objective", ["stretch", "stretch-intact"])
@given(data=st.data())
def test_spanner_node_repairs_cannot_be_bettered_by_one_swap(data, objective):
    weights = data.draw(
        st.sampled_from([None, None, WITH_ZERO if objective == "stretch" else None])
    )
    topology = data.draw(networks(most_nodes=6, weights=weights))
    (found,) = make_plan(topology, tree="spanner", objective=objective).to_dict()["trees"]
    oracle = Oracle(topology, found)
    assert {entry["failed"] for entry in found["node_swaps"]} == oracle.nodes
    for entry in found["node_swaps"]:
        node, chosen = entry["failed"], frozenset(map(edge, entry["swaps"]))
        reference = oracle.without(node) if objective == "stretch" else oracle.graph
        near = {
            swaps: stretch(forest, reference)
            for swaps, forest in oracle.reconnecting_sets(node)
            if len(swaps - chosen) <= 1
        }
        assert entry["value"] == approx(near[chosen])
        assert entry["value"] == approx(min(near.values()))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.point)
def test_the_examples_of_the_errata(example):
    topology = example.topology
    for tree, objective in (problem for problem in PROBLEMS if problem[1] in example.values):
        truth = example.values[objective]
        for plan in plans(
            topology, tree, objective, "0" if tree == "spt" else None, example.tree_links
        ):
            (found,) = plan.to_dict()["trees"]
            assert {spelled(entry["failed"]) for entry in found["swaps"]} == truth.keys()
            for entry in found["swaps"]:
                values = truth[spelled(entry["failed"])]
                best = min(values.values(), default=None)
                assert entry["value"] == approx(best), (plan.algorithm, entry)
                assert (entry["swap"] and values[spelled(entry["swap"])]) == best
        # The oracle of the other tests is right about every swap, and not only the best.
        for failed, values in truth.items():
            theirs = Oracle(topology, found).swap_values(edge(failed), objective)
            assert {spelled(swap): value for swap, value in theirs.items()} == approx(values)
    repairs = make_plan(topology, tree="mst").to_dict()["trees"][0]["node_swaps"]
    for node, weight in enumerate(example.mst_weight_without):
        assert (repairs[node]["failed"], repairs[node]["value"]) == (str(node), weight)


@pytest.mark.parametrize("searches", [nullcontext, no_plain_searches])
@given(networks() | networks_with_a_hub(), st.randoms())
def test_node_repairs_on_a_given_tree_take_the_shortest_way_to_what_stands(searches, topology, rng):
    options = make_plan(topology, root="0").options
    with searches():
        plan = compute_plan(topology, replace(options, tree_links=random_tree(topology, rng)))
    (found,) = plan.to_dict()["trees"]
    oracle = Oracle(topology, found)
    for entry in found["node_swaps"]:
        node = entry["failed"]
        standing = nx.node_connected_component(oracle.forest(oracle.links, node), "0")
        ways = oracle.without(node).copy()  # among the nodes that still stand, only the tree
        ways.remove_edges_from(link for link in oracle.spares if set(link[:2]) <= standing)
        ways = nx.MultiDiGraph(ways)
        ways.remove_edges_from([e for e in ways.edges if e[0] not in standing and e[1] in standing])
        best = nx.single_source_dijkstra_path_length(ways, "0")
        children = [link[0] for link in found["links"] if link[1] == node and link[0] in best]
        assert entry["value"] == approx(max((best[child] for child in children), default=None))


def test_on_a_given_tree_a_node_repair_follows_it_like_a_link_swap(write):
    """The way over a - b - r would take 3, but would turn a, whose route the failure spares."""
    topology = parse("rp pc ra:100 ca ab br")
    plan = make_plan(topology, root="r", tree_file=write("source,target\nr,p\np,c\nr,a\nr,b\n"))
    (found,) = plan.to_dict()["trees"]
    assert found["node_swaps"] == [{"failed": "p", "swaps": [["a", "c"]], "value": 101}]
    assert {"failed": ["c", "p"], "swap": ["c", "a"], "value": 101} in found["swaps"]
    assert "a node repair follows it" in plan.summary()["notes"][-1]


def test_the_ways_around_a_hub_share_their_ends():
    entries = []
    for nodes in (200, 800):
        plan = make_plan(network(wheel(nodes)), root="1")
        entries.append(len(plan.rows[0].repairs.arcs))
        assert (
            max(entry["value"] for entry in plan.to_dict()["trees"][0]["node_swaps"])
            == nodes // 2 - 1
        )
    assert entries[1] < 5 * entries[0]


@settings(max_examples=10)
@given(networks_with_a_hub())
def test_the_rules_take_the_ways_around_a_hub(topology):
    with no_plain_searches():
        assert verify(make_plan(topology)).passed


@pytest.mark.parametrize(
    ("far", "worse", "better"), [(1e9, 9e-5, 1e-6), (1e9, 2e-9, 1e-9), (1e15, 0.02, 0.01)]
)
@pytest.mark.parametrize("between", ["", "ab"], ids=["at x", "below x"])
def test_a_small_increase_of_a_large_distance_is_kept(far, worse, better, between):
    links = f"xr:{far} ar:{far} br:{far} " + (f"xa:{worse} xb:{better}")
    if between:
        links = f"xr:{far} ar:{far} br:{far} xy:0 xa:{worse} yb:{better}"
    topology = parse(links)
    given = tuple(i for i, link in enumerate(topology.links) if link.weight in (0, far))
    central = list(plans(topology, "spt", "incr", "r", given))
    found = [compute(central[0], algorithm=name).plan for name in ("long", "short")]
    for plan in central + found:
        (entry,) = (e for e in plan.to_dict()["trees"][0]["swaps"] if e["failed"] == ["x", "r"])
        assert (entry["swap"][1], entry["value"]) == ("b", better), plan.algorithm
    (entry,) = (e for e in compare_recompute(central[0]) if set(e["failed"]) == {"x", "r"})
    assert entry["rebuilt_value"] == better


def test_an_increase_that_is_only_rounding_is_zero():
    topology = parse("xr:0.3 ar:0.1 xa:0.2")
    central = list(plans(topology, "spt", "incr", "r"))
    for plan in (*central, compute(central[0]).plan):
        assert plan.rows[0].value[topology.find_node("x")] == 0


def test_weights_too_far_apart_for_floats_are_noted():
    assert "few correct digits" in make_plan(parse("01:1e-6 12:1e6 02:1e6")).summary()["notes"][-1]


def test_ties_go_to_the_link_listed_first(write):
    for first, second in (("b,c", "b,d"), ("b,d", "b,c")):
        topology = load(write(f"source,target\na,b\na,c\na,d\n{first}\n{second}\n"))
        swaps = make_plan(topology, root="a").to_dict()["trees"][0]["swaps"]
        assert swaps[0] == {"failed": ["b", "a"], "swap": first.split(","), "value": 2.0}


def test_bridges_and_cut_nodes_are_listed_and_the_rest_is_protected():
    plan = make_plan(parse("01 12 02 23 34 34"), tree="mst").summary()
    assert plan["unprotectable"] == {"links": [["2", "3"]], "nodes": ["2", "3"]}
    assert (plan["totals"]["swaps"], plan["totals"]["tree_links"]) == (3, 4)


@pytest.mark.parametrize(("tree", "root"), [("spt", "0"), ("mst", None)])
def test_a_tree_file_of_the_wrong_kind_is_noted(write, tree, root):
    topology = parse("01 12 02:5")
    for links, doubted in (("0,1\n1,2", False), ("0,1\n0,2", True)):
        plan = make_plan(topology, tree=tree, root=root, tree_file=write(f"source,target\n{links}"))
        assert any("tree file is not" in note for note in plan.summary()["notes"]) == doubted
