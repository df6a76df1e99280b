import networkx as nx
import pytest
from hypothesis import given, settings
from pytest import approx

from swaplab.controller import compare_recompute, make_plan
from swaplab.topologies import load
from tests.support.brute_force import Oracle, edge
from tests.support.graphs import networks, parse


def next_hops(forest):
    return {
        (node, destination): path[-2]
        for destination, paths in nx.all_pairs_dijkstra_path(forest)
        for node, path in paths.items()
        if node != destination
    }


@pytest.mark.parametrize("objective", ["dist", "sum", "incr", "max"])
def test_shortest_path_trees(objective):
    topology = load("waxman:14")  # no ties, so the rebuilt tree is unique
    plan = make_plan(topology, objective=objective, root="5")
    (found,) = plan.to_dict()["trees"]
    oracle = Oracle(topology, found)
    swaps = {edge(entry["failed"]): entry for entry in found["swaps"]}
    old, old_paths = nx.single_source_dijkstra(oracle.graph, "5")
    entries = compare_recompute(plan)
    assert len(entries) == len(swaps) + len(found["node_swaps"])

    def changes(paths):
        return sum(path[-2:] != old_paths[node][-2:] for node, path in paths.items())

    for entry in entries:
        if entry["kind"] == "node":
            _, paths = nx.single_source_dijkstra(oracle.without(entry["failed"]), "5")
            assert entry["swap_value"] == approx(entry["rebuilt_value"])
            assert 0 < entry["swap_changes"] <= entry["rebuilt_changes"] == changes(paths)
            continue
        failed = edge(entry["failed"])
        x, swap = swaps[failed]["failed"][0], edge(swaps[failed]["swap"])
        new, paths = nx.single_source_dijkstra(nx.restricted_view(oracle.graph, [], [failed]), "5")
        below = [new[node] for node, path in old_paths.items() if x in path]
        values = {"dist": new[x], "incr": new[x] - old[x], "sum": sum(below), "max": max(below)}
        assert entry["rebuilt_value"] == approx(values[objective])
        assert entry["swap_value"] == swaps[failed]["value"]
        assert entry["rebuilt_changes"] == changes(paths)
        swap_tree = oracle.forest(oracle.links - {failed} | {swap})
        assert entry["swap_changes"] == changes(nx.single_source_dijkstra_path(swap_tree, "5"))


def test_the_entries_that_a_shared_tree_changes():
    topology = load("waxman:12")
    plan = make_plan(topology, tree="mst")
    oracle = Oracle(topology, plan.to_dict()["trees"][0])
    old = next_hops(oracle.forest(oracle.links))
    entries = compare_recompute(plan)
    assert {entry["kind"] for entry in entries} == {"link", "node"}
    for entry in entries:
        dead = ([entry["failed"]], []) if entry["kind"] == "node" else ([], [edge(entry["failed"])])
        new = next_hops(nx.minimum_spanning_tree(nx.restricted_view(oracle.graph, *dead).copy()))
        changed = sum(hop != old[pair] for pair, hop in new.items())
        assert entry["swap_changes"] == entry["rebuilt_changes"] == changed


@settings(max_examples=40)
@given(networks(most_nodes=6, connected=False))
def test_rebuilding_equals_a_swap_for_the_mst_and_never_loses_for_a_small_spanner(topology):
    for entry in compare_recompute(make_plan(topology, tree="mst")):
        assert entry["rebuilt_value"] == approx(entry["swap_value"])
    for entry in compare_recompute(make_plan(topology, tree="spanner")):
        assert 1 <= entry["rebuilt_value"] <= entry["swap_value"] + 1e-9


@pytest.mark.parametrize("objective", ["stretch", "stretch-intact"])
def test_on_a_ring_the_only_tree_left_is_scored_alike(objective):
    entries = compare_recompute(
        make_plan(parse("01:2 12:3 23 34:5 04:4"), tree="spanner", objective=objective)
    )
    assert {entry["kind"] for entry in entries} == {"link", "node"}
    for entry in entries:
        assert entry["rebuilt_value"] == approx(entry["swap_value"])
        assert (entry["swap_value"] > 1) == (objective == "stretch-intact")
