"""The algorithms under Numba, and at sizes that need it. In one file, to be compiled once."""

import random
from itertools import product

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba.core.event import install_recorder
from pytest import approx
from scipy.sparse import csgraph

from swaplab.controller import make_plan, verify
from swaplab.controller.algorithms import compiled
from swaplab.controller.app.liveness import DEFAULT_TIMERS
from swaplab.controller.app.reconciler import Reconciler
from swaplab.controller.planning.failures import choose_failures
from swaplab.controller.rules.compiler import compile_rules
from swaplab.controller.rules.model import count_flows
from swaplab.controller.schemes import SCHEMES
from swaplab.topologies import catalogue, load
from tests.benchmarks.tools import topology_of
from tests.benchmarks.trees import matrix
from tests.support import outcomes
from tests.support.graphs import TREES, networks
from tests.support.plans import PROBLEMS, no_plain_searches, plans
from tests.support.schemes import rules_after, switches_of
from tests.support.shapes import double_star, ladder, wheel

pytestmark = pytest.mark.compiled


@settings(max_examples=15)
@given(networks(connected=False))
def test_compiled_and_interpreted_code_give_the_same_plan(topology):
    def everything():
        for tree, objective in PROBLEMS:
            yield make_plan(topology, tree=tree, objective=objective).to_dict()
            yield from (plan.to_dict() for plan in plans(topology, tree, objective))

    fast = list(everything())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled, "STEPS_TO_LOAD", float("inf"))
        assert list(everything()) == fast


@pytest.mark.parametrize("name", [*SCHEMES, "a user's"])
@settings(max_examples=15)
@given(st.data(), outcomes.rngs, outcomes.batch_sizes)
def test_the_predicted_table_is_what_the_rules_do(name, data, rng, most):
    scheme = name if name in SCHEMES else data.draw(outcomes.users_schemes)
    outcomes.check_table(scheme, data.draw(outcomes.plans_for(scheme)), rng, most)


@settings(max_examples=40)
@given(outcomes.plans_for("swap"), outcomes.rngs, outcomes.batch_sizes)
def test_both_tables_of_swap(plan, rng, most):
    outcomes.check_table("swap", plan, rng, most)
    outcomes.check_swap_trees(plan, rng, most)


@settings(max_examples=40)
@given(outcomes.with_ties_or_zeros, st.sampled_from(TREES), outcomes.rngs, outcomes.batch_sizes)
def test_the_distances_by_dijkstra_and_the_table_of_reactive(topology, tree, rng, most):
    outcomes.check_distances(topology, rng, most)
    outcomes.check_rebuilt_trees(topology, tree, rng, most)


@settings(max_examples=25)
@given(outcomes.repairing_schemes, st.data())
def test_the_verdict_under_single_failures_equals_a_brute_force(scheme, data):
    outcomes.check_single_failures(scheme, data.draw(outcomes.plans_for(scheme)))


@pytest.mark.parametrize(
    ("scheme", "tree", "objective"),
    [*product(("swap", "reactive"), TREES, [None]), ("swap", "spt", "sum")],
)
def test_a_controller_has_every_kernel_ready_before_the_first_failure(
    monkeypatch, scheme, tree, objective
):
    plan = make_plan(load("sndlib/germany50"), tree=tree, objective=objective)
    called, sized = set(), compiled.Kernel.sized
    monkeypatch.setattr(compiled.Kernel, "sized", lambda k, n: called.add(k) or sized(k, n))
    with compiled.rehearsal(50):
        Reconciler(switches := switches_of(scheme, plan), DEFAULT_TIMERS, print)
    rehearsed = called.copy()
    for failure in choose_failures(plan.topology, "all")[::6]:
        rules_after(switches, (failure,))
    assert called == rehearsed


def test_other_types_than_the_rehearsed_are_interpreted(monkeypatch):
    monkeypatch.setattr(compiled, "_compile", numba.njit)
    kernel = compiled.Kernel(lambda values: values[0])
    with compiled.rehearsal(50):
        kernel.sized(1)(np.arange(3))
    with install_recorder("numba:compile") as compilations:
        assert (kernel.sized(1)(np.arange(1, 3)), kernel.sized(1)(np.ones(3) / 2)) == (1, 0.5)
    assert not compilations.buffer


@pytest.mark.parametrize("seed", range(60))
def test_the_algorithms_agree_on_larger_and_deeper_trees(seed):
    rng = random.Random(seed)
    size, reach = rng.randint(20, 120), rng.choice([1, 2, 5, 200])
    pairs = [(rng.randrange(max(0, node - reach), node), node) for node in range(1, size)]
    pairs += [rng.sample(range(size), 2) for _ in range(rng.choice([3, size, 6 * size]))]
    weight = (lambda: 1, lambda: rng.randint(1, 3), lambda: rng.uniform(0.01, 10))[seed % 3]
    topology = topology_of("random", size, [(a, b, weight()) for a, b in pairs])
    for tree, objective in PROBLEMS:
        root = "0" if tree == "spt" else None
        first, *others = plans(topology, tree, objective, root, tuple(range(size - 1)))
        for plan in others:
            assert plan.rows[0].value == approx(first.rows[0].value, nan_ok=True), plan.algorithm


@pytest.mark.parametrize("metric", ["delay", "hops"])
def test_node_repairs_of_a_large_network_equal_scipys_distances(metric):
    check_node_repairs(load("gabriel/200/0", metric=metric))


def check_node_repairs(topology):
    plan, graph = make_plan(topology), matrix(topology).toarray()
    heads = topology.arrays[0][np.array([row.up for row in plan.rows]) ^ 1]
    for dead in range(0, len(topology.nodes), 3):
        left = graph.copy()
        left[dead, :] = left[:, dead] = 0
        distance = csgraph.dijkstra(left, directed=False)
        for root, child in np.argwhere(heads == dead):
            if root not in (dead, child):
                found = np.nan_to_num(plan.rows[root].repair_value[child], nan=np.inf)
                assert found == approx(distance[root, child])


@pytest.mark.parametrize(
    "links",
    [wheel(60), wheel(60, rim=9), double_star(60), ladder(60, 60, 1.01), ladder(60, 1, 3)],
    ids=["wheel", "heavy rim", "double star", "heavy rungs", "heavy rail"],
)
def test_node_repairs_around_hubs_equal_scipys_distances(links):
    with no_plain_searches():
        check_node_repairs(topology_of("shape", 60, links))


@pytest.mark.parametrize("closed", [False, True], ids=["path", "ring"])
def test_a_tree_100_000_nodes_deep(closed):
    size = 100_000
    links = [(node - 1, node, 1) for node in range(1, size)] + [(0, size - 1, size)] * closed
    topology = topology_of("deep", size, links)
    worst = {
        "dist": 2 * size - 2,
        "incr": 2 * size - 3,
        "max": 2 * size - 2,
        "sum": sum(range(size, 2 * size - 1)),
        "weight": 2 * size - 2,
        "stretch": 1,
        "stretch-intact": 2 * size - 2,
    }
    for tree, objective in PROBLEMS:
        root = "0" if tree == "spt" else None
        plan = make_plan(topology, tree=tree, objective=objective, root=root)
        assert np.count_nonzero(plan.rows[0].swap >= 0) == (size - 1) * closed
        assert not closed or np.nanmax(plan.rows[0].value) == worst[objective]
    assert len(plan.to_dict()["trees"][0]["node_swaps"]) == size


def check_catalogue_network(topology):
    for tree in TREES:
        verdict = verify(make_plan(topology, tree=tree))
        assert (verdict.dropped, verdict.looped) == (0, 0), (topology.name, tree)
    link_flows = count_flows(compile_rules(make_plan(topology, protect="links")))
    assert link_flows <= 2.5 * verdict.unprotected_flows, topology.name


@pytest.mark.parametrize(
    "name",
    [
        *("abilene", "sndlib/germany50", "topozoo/Geant2012", "topozoo/Bellsouth"),
        *("topozoo/HiberniaUk", "topozoo/Globalcenter", "sndlib/di-yuan"),
        *("ring:9", "ring:30", "grid:4x4", "fattree:4", "waxman:30"),
    ],
)
def test_real_and_generated_networks(name):
    check_catalogue_network(load(name))


@pytest.mark.slow
def test_every_catalogue_network_of_up_to_60_nodes():
    small = [topology for topology in map(load, catalogue.names()) if len(topology.nodes) <= 60]
    assert len(small) > 400
    for topology in small:
        check_catalogue_network(topology)
