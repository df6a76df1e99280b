"""Links of weight 0, from the plan to the rules and the figures."""

import itertools
import math

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from swaplab.controller import add_demands, make_plan, verify
from swaplab.controller.schemes.frr import ospf_costs
from swaplab.experiments.agents.computation import compute
from swaplab.topologies import InputError, load, to_networkx
from tests.support.brute_force import least_stretch, times
from tests.support.graphs import TREES, WITH_ZERO, networks, parse, surviving
from tests.support.plans import PROBLEMS, check_link_swaps
from tests.support.schemes import predictor_of, tracer

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
with_zeros = networks(weights=WITH_ZERO, connected=False) | networks(5, weights=[0])
DEFINED = [problem for problem in PROBLEMS if problem[1] != "stretch-intact"]


def test_a_file_may_have_them(write):
    topology = load(write("source,target,weight\na,b,0\nb,c,1\nc,a,5\n"))
    assert "1 link(s) have weight 0" in topology.notes[-1]
    assert make_plan(topology, root="a").to_dict()["trees"][0]["swaps"] == [
        {"failed": ["b", "a"], "swap": ["c", "a"], "value": 6},
        {"failed": ["c", "b"], "swap": ["c", "a"], "value": 5},
    ]
    assert not make_plan(topology).notes


@pytest.mark.parametrize(("tree", "objective"), DEFINED)
@settings(max_examples=30)
@given(with_zeros)
def test_every_algorithm_and_protocol_is_right(tree, objective, topology):
    root = "0" if tree == "spt" else None
    check_link_swaps(topology, tree, objective, root)
    plan = make_plan(topology, tree=tree, objective=objective, root=root)
    assert compute(plan).record["differences"] == []


@settings(max_examples=30)
@given(networks(5, WITH_ZERO))
def test_the_spanner_is_optimal(topology):
    spanner = make_plan(topology, tree="spanner").summary()["spanner"]
    assert spanner["stretch"] == approx(least_stretch(to_networkx(topology)))
    assert spanner["optimal"]


@pytest.mark.parametrize("tree", TREES)
@settings(max_examples=20)
@given(with_zeros, st.data())
def test_the_rules_deliver_and_never_loop(tree, topology, data):
    objective = data.draw(st.sampled_from([name for kind, name in DEFINED if kind == tree]))
    assert verify(make_plan(topology, tree=tree, objective=objective)).passed
    if len(topology.links) > 1:
        plan = make_plan(topology, tree=tree, objective=objective, tolerate=2)
        assert verify(plan, at_once=2, sample=10).passed


@pytest.mark.parametrize("scheme", ["lfa", "remote-lfa", "ti-lfa", "arborescences"])
@settings(max_examples=20)
@given(with_zeros)
def test_no_rival_loops_or_breaks_its_promise_and_the_stretch_is_finite(scheme, topology):
    plan = make_plan(topology, protect="links")
    verdict = verify(plan, scheme=scheme, at_once=1)
    assert verdict.passed and not verdict.looped
    trace, stretches = tracer(predictor_of(scheme, plan)), []
    for link in range(len(topology.links)):
        shortest = dict(nx.all_pairs_dijkstra_path_length(surviving(topology, {link})))
        for a, b in itertools.permutations(shortest, 2):
            if b in shortest[a] and (path := trace(a, b, [link]).path):
                stretches.append(times(topology.weight_of(path), shortest[a][b]))
    finite, (tally,) = list(filter(math.isfinite, stretches)), verdict.to_dict()["by_count"]
    assert tally["mean_stretch"] == (approx(sum(finite) / len(finite), 1e-5) if finite else None)


@settings(max_examples=15)
@given(networks(6, WITH_ZERO))
def test_swaps_for_load(topology):
    plan = make_plan(add_demands(topology, "uniform"), objective="load")
    assert verify(plan).passed and math.isfinite(plan.summary()["balance"]["worst_stretch"])


def test_ospf_gets_the_least_cost_that_it_has():
    assert ospf_costs(parse("01:0 02 12:2")) == [1, 32767, 65534]


def test_a_stretch_that_would_be_infinite_is_refused(write):
    with pytest.raises(InputError, match="link a - b has weight 0, and the objective"):
        make_plan(parse("ab:0 bc ca:5"), tree="spanner", objective="stretch-intact")
    with pytest.raises(InputError, match="link a - b has weight 0 and its path in the tree file"):
        make_plan(parse("ab:0 bc ca:5"), tree="spanner", tree_file=write("source,target\nb,c\nc,a"))


def test_a_bridge_of_weight_zero_has_no_detour_to_divide():
    check_link_swaps(parse("01 12:2 02 23:0 34 45:3 35 56:0"), "spanner", "stretch-intact")
