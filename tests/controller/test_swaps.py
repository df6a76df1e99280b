import json
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import given
from pytest import approx

from swaplab.controller import make_plan
from swaplab.controller.algorithms import TREE_KINDS
from swaplab.topologies import load, to_networkx
from tests.brute_force import Oracle, edge, stretch
from tests.graphs import network, networks, parse

PROBLEMS = [(tree, name) for tree, kind in TREE_KINDS.items() for name in kind.objectives]


@pytest.mark.parametrize(("tree", "objective"), PROBLEMS)
@given(topology=networks(connected=False))
def test_link_swaps_equal_brute_force(topology, tree, objective):
    plan = make_plan(topology, tree=tree, objective=objective, protect="links").to_dict()
    for found in plan["trees"][:3]:
        oracle = Oracle(topology, found)
        assert {edge(entry["failed"]) for entry in found["swaps"]} == oracle.links
        for entry in found["swaps"]:
            values = oracle.swap_values(edge(entry["failed"]), objective)
            if values:
                assert entry["value"] == approx(min(values.values()))
                assert entry["value"] == approx(values[edge(entry["swap"])])
            else:
                assert (entry["swap"], entry["value"]) == (None, None)
                assert edge(entry["failed"]) in map(edge, plan["unprotectable"]["links"])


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


@given(networks())
def test_spt_node_repairs_are_the_shortest_surviving_paths(topology):
    for found in make_plan(topology).to_dict()["trees"][:3]:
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


@given(networks())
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
@given(topology=networks(most_nodes=6))
def test_spanner_node_repairs_cannot_be_bettered_by_one_swap(topology, objective):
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


def test_the_examples_of_the_errata(shared, write):
    examples = json.loads((shared / "papers" / "examples.json").read_text())["examples"]
    assert examples
    for example in examples:
        topology = network(example["tree_links"] + example["other_links"])
        rows = "".join(f"{a},{b}\n" for a, b, _ in example["tree_links"])
        tree_file = write(f"source,target\n{rows}")
        for tree, objective in PROBLEMS:
            if objective not in example["values"]:
                continue
            root = "0" if tree == "spt" else None
            plan = make_plan(
                topology, tree=tree, objective=objective, root=root, tree_file=tree_file
            )
            (found,) = plan.to_dict()["trees"]
            for entry in found["swaps"]:
                values = example["values"][objective].get("".join(sorted(entry["failed"])), {})
                best = min((float(Fraction(value)) for value in values.values()), default=None)
                assert entry["value"] == approx(best), (example["name"], objective, entry)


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
