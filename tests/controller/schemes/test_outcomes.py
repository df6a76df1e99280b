"""The table of outcomes, as predictors and the fast walker fill it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swaplab.controller import add_demands, make_plan, verify
from swaplab.controller.algorithms.trees.components import layout_of
from swaplab.controller.algorithms.trees.graph import Network
from swaplab.controller.algorithms.trees.steps import RouteTree
from swaplab.controller.planning.failures import INTACT, Failure
from swaplab.controller.schemes import SCHEMES
from swaplab.controller.schemes.link_loads import LinkLoads
from tests.support import outcomes
from tests.support.graphs import TREES, parse
from tests.support.outcomes import batch_sizes, plans_for, rngs, with_ties_or_zeros
from tests.support.schemes import batches_of, predictor_of


@pytest.mark.parametrize("scheme", SCHEMES)
@settings(max_examples=20)
@given(st.data(), rngs, batch_sizes)
def test_the_predicted_table_is_what_the_rules_do(scheme, data, rng, most):
    outcomes.check_table(scheme, data.draw(plans_for(scheme)), rng, most)


@settings(max_examples=50)
@given(outcomes.users_schemes, st.data(), rngs, batch_sizes)
def test_so_is_that_of_a_users_scheme(scheme, data, rng, most):
    outcomes.check_table(scheme, data.draw(plans_for(scheme)), rng, most)


@given(plans_for("swap"), rngs, batch_sizes)
def test_both_tables_of_swap(plan, rng, most):
    outcomes.check_table("swap", plan, rng, most)
    outcomes.check_swap_trees(plan, rng, most)


@given(with_ties_or_zeros, st.sampled_from(["spt", *TREES]), rngs, batch_sizes)
def test_the_table_of_reactive_has_the_rebuilt_routes(topology, tree, rng, most):
    outcomes.check_rebuilt_trees(topology, tree, rng, most)


@settings(max_examples=50)
@given(with_ties_or_zeros, rngs, batch_sizes)
def test_the_distances_by_bellman_ford_equal_those_of_networkx(topology, rng, most):
    outcomes.check_distances(topology, rng, most)


@settings(max_examples=60)
@given(outcomes.repairing_schemes, st.data())
def test_the_verdict_under_single_failures_equals_a_brute_force(scheme, data):
    outcomes.check_single_failures(scheme, data.draw(plans_for(scheme)))


@settings(max_examples=40)
@given(outcomes.repairing_schemes, st.data(), st.booleans(), st.integers(1, 4))
def test_a_verdict_does_not_depend_on_the_size_of_batches(scheme, data, of_sets, most):
    plan = data.draw(plans_for(scheme))
    sets = {"at_once": min(2, len(plan.topology.links)), "sample": 12}
    failures = sets if of_sets else {"fail": "all"}
    with batches_of(most):
        in_parts = verify(plan, scheme=scheme, **failures)
    assert in_parts.to_dict() == verify(plan, scheme=scheme, **failures).to_dict()


def test_verify_prints_the_same_keys_for_single_failures_as_for_sets(swaplab):
    singly = swaplab.json("verify", "ring:5", "--fail", "all-links")
    sets = swaplab.json("verify", "ring:5", "--at-once", 1)
    assert list(singly) == list(sets) and singly["by_count"] == sets["by_count"]
    assert singly["delivery"] == 1 < singly["mean_stretch"] == sets["mean_stretch"]


def test_a_source_may_share_its_traffic_among_paths_whose_arcs_cost_differently_each_way(write):
    topology = add_demands(parse("01 02 13 23"), write("source,target,mbit_per_s\n3,0,8\n1,0,1\n"))
    arc = {"".join(topology.arc_name(number)): number for number in range(8)}
    costs = {"10": 1, "20": 2, "31": 4, "32": 8, "01": 100, "02": 200, "13": 400, "23": 800}
    vars(topology)["arc_weights"] = np.array([costs[name] for name in arc], float)

    # The steps: the destination, 1 and 2, and then 3 by way of each of those.
    onward = Network(5, np.array([1, 0, 2, 0, 3, 1, 4, 2]), np.zeros(4))
    tree = layout_of(onward, np.array([-1, 0, 2, 4, 6], np.int32))
    arcs = -1, arc["10"], arc["20"], arc["31"], arc["32"]
    columns = arcs, (-1, 1, 2, 3, 3), (1, 1, 1, 0.25, 0.75)
    predictor = predictor_of("none", make_plan(topology, root="0"))
    predictor.routes = lambda _: RouteTree(tree, *(np.array(own)[tree.node] for own in columns))

    def paths(dead):
        table = predictor.under(0, dead)
        return sorted(zip(table.source, table.share, table.length, strict=True))

    def carried(loads):
        return {name: loads.mbit_per_s[at] for name, at in arc.items() if loads.mbit_per_s[at]}

    model, failure = LinkLoads(predictor), Failure("link", arc["10"] >> 1)
    assert paths(INTACT) == [(1, 1, 1), (2, 1, 2), (3, 0.25, 5), (3, 0.75, 10)]
    assert carried(model.intact) == {"10": 3, "20": 6, "31": 2, "32": 6}
    assert model.crossing(arc["10"], INTACT, "repair") == [(3, 0, 2), (1, 0, 1)]

    dead, loads = failure.dead_links(topology), next(model.under([failure]))["repair"]
    assert paths(dead) == [(1, 1, np.inf), (2, 1, 2), (3, 0.25, np.inf), (3, 0.75, 10)]
    assert (carried(loads), loads.dropped) == ({"20": 6, "31": 2, "32": 6}, 3)
