import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from swaplab.controller import compare_recompute, make_plan
from swaplab.controller.algorithms.trees import spanner_exact
from swaplab.topologies import load, to_networkx
from tests.support.brute_force import Oracle, edge, least_stretch
from tests.support.graphs import WITH_ZERO, networks, parse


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
@given(networks(most_nodes=6, connected=False) | networks(weights=WITH_ZERO))
def test_rebuilding_equals_a_swap_for_the_mst(topology):
    for entry in compare_recompute(make_plan(topology, tree="mst")):
        assert entry["rebuilt_value"] == entry["swap_value"] and entry["rebuilt_optimal"]


@pytest.mark.parametrize(
    ("objective", "weights"),
    [("stretch", None), ("stretch", WITH_ZERO), ("stretch-intact", None)],
    ids=str,
)
@settings(max_examples=25)
@given(data=st.data())
def test_a_small_spanner_is_rebuilt_optimally_for_its_objective(data, objective, weights):
    topology = data.draw(networks(5, weights, connected=False).filter(lambda t: len(t.links) < 11))
    whole = to_networkx(topology)
    plan = make_plan(topology, tree="spanner", objective=objective)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spanner_exact, "MOST_NODES", 0)
        guesses = compare_recompute(plan)
    for entry, guess in zip(compare_recompute(plan), guesses, strict=True):
        failed, is_node = entry["failed"], entry["kind"] == "node"
        graph = whole.subgraph(nx.node_connected_component(whole, failed if is_node else failed[0]))
        left = nx.restricted_view(graph, *(([failed], []) if is_node else ([], [edge(failed)])))
        least = least_stretch(left, left if objective == "stretch" else graph)
        assert (entry["rebuilt_value"], entry["rebuilt_optimal"]) == (approx(least), True)
        assert entry["rebuilt_value"] <= guess["rebuilt_value"] <= entry["swap_value"]
        assert not guess["rebuilt_optimal"] or guess["rebuilt_value"] == approx(least)


@pytest.mark.parametrize("objective", ["stretch", "stretch-intact"])
def test_a_spanner_that_is_too_large_to_solve_never_loses_to_the_swap_tree(objective, monkeypatch):
    monkeypatch.setattr(spanner_exact, "MOST_NODES", 0)
    plans = (
        make_plan(load("waxman:13", seed=s), tree="spanner", objective=objective) for s in range(3)
    )
    entries = [entry for plan in plans for entry in compare_recompute(plan)]
    assert all(entry["rebuilt_value"] <= entry["swap_value"] for entry in entries)
    assert any(entry["rebuilt_value"] < entry["swap_value"] for entry in entries)
    assert any(entry["rebuilt_optimal"] is None for entry in entries)


def test_rebuilding_for_the_stretch_against_the_intact_network():
    def entries(topology):
        plan = make_plan(topology, tree="spanner", objective="stretch-intact", protect="links")
        return compare_recompute(plan)

    diamond = {"".join(e["failed"]): e["rebuilt_value"] for e in entries(parse("02 01 12 13 23"))}
    assert diamond.pop("12") == 3 and set(diamond.values()) == {2}
    polska = [entry["rebuilt_value"] for entry in entries(load("sndlib/polska"))]
    assert sum(polska) / len(polska) == approx(4.38, abs=0.005)


@pytest.mark.parametrize("objective", ["stretch", "stretch-intact"])
def test_on_a_ring_the_only_tree_left_is_scored_alike(objective):
    entries = compare_recompute(
        make_plan(parse("01:2 12:3 23 34:5 04:4"), tree="spanner", objective=objective)
    )
    assert {entry["kind"] for entry in entries} == {"link", "node"}
    for entry in entries:
        assert entry["rebuilt_value"] == approx(entry["swap_value"])
        assert (entry["swap_value"] > 1) == (objective == "stretch-intact")
