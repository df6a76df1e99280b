"""Rules that remember failures: what they survive, which way they go, and what they cost."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from swaplab.controller import make_plan, verify
from swaplab.controller.app.learning.protection import _plan_that_fits
from swaplab.controller.planning import planner
from swaplab.controller.planning.failures import Failure, choose_failures, dead_links_of, diagnose
from swaplab.controller.planning.outcomes import Outcome
from swaplab.controller.planning.repaired_trees import RepairedTree, Repairer, estimated_repairs
from swaplab.controller.planning.routes import Routes
from swaplab.controller.rules.model import label_depth
from swaplab.controller.rules.walker import Walker
from swaplab.topologies import InputError, load
from tests.support.brute_force import Oracle, edge
from tests.support.graphs import networks, parse, surviving
from tests.support.plans import PROBLEMS
from tests.support.schemes import predictor_of, rules_after, switches_of, traces_to
from tests.support.switches import EMPTY

problems = st.sampled_from(PROBLEMS)


def check_paths(plan, dead, must_survive):
    predictor, topology = predictor_of("swap", plan), plan.topology
    walker = Walker(topology, switches_of("swap", plan).rules())
    for links in dead:
        parts = nx.connected_components(surviving(topology, links))
        part_of = {node: part for part in parts for node in part}
        for target in plan.destinations:
            traces = traces_to(predictor, target, links)
            for source in np.flatnonzero(plan.routing[target] >= 0).tolist():
                walk = walker.walk(source, target, links)
                arrives = walk.outcome is Outcome.DELIVERED
                assert walk.outcome is not Outcome.LOOPED
                assert traces[source].path == walk.path
                assert arrives or not must_survive(links) or source not in part_of[target]


@settings(max_examples=80)
@given(
    networks(most_nodes=6, connected=False),
    problems,
    st.integers(1, 3),
    st.sampled_from(["all", "all", "links"]),
    st.randoms(use_true_random=False),
)
def test_packets_take_the_predicted_path_under_any_failures(topology, problem, count, protect, rng):
    plan = make_plan(
        topology, tree=problem[0], objective=problem[1], tolerate=count, protect=protect
    )
    links = range(len(topology.links))
    nodes = [Failure("node", node).dead_links(topology) for node in range(len(topology.nodes))]
    sets = [frozenset(rng.choices(links, k=size)) for size in (1, 2, 3, 4, 6) for _ in range(5)]
    check_paths(plan, nodes + sets, lambda d: len(d) <= count or (protect == "all" and d in nodes))


@pytest.mark.parametrize(
    ("name", "tree"), [("sndlib/nobel-germany", "spt"), ("grid:3x3", "spt"), ("abilene", "mst")]
)
def test_a_second_failure_is_predicted_where_only_one_is_tolerated(name, tree):
    """A packet may then take a node repair that was made for others, or be dropped there."""
    topology = load(name, metric="hops")
    pairs = map(frozenset, itertools.combinations(range(len(topology.links)), 2))
    check_paths(make_plan(topology, tree=tree), pairs, lambda _: False)


@settings(max_examples=40)
@given(
    networks(most_nodes=6),
    problems,
    st.sampled_from([("swap", 1), ("swap", 2), ("reactive", 1)]),
    st.randoms(use_true_random=False),
)
def test_paths_are_predicted_after_the_controller_has_acted(topology, problem, method, rng):
    """As in the demo, where a link that is routed around may be back, and others may be dead."""
    plan = make_plan(topology, tree=problem[0], objective=problem[1], tolerate=method[1])
    predictor, failures = predictor_of(method[0], plan), choose_failures(topology, "all")
    avoided = diagnose(topology, dead_links_of(topology, rng.choices(failures, k=2)), "all")
    left_out = None if method[0] == "swap" else EMPTY  # only `swap` keeps routes to such a switch
    walker = Walker(topology, rules_after(switches_of(method[0], plan), avoided, left_out))
    for count in (0, 1, 2, 3):
        dead = dead_links_of(topology, [*avoided[1:], *rng.choices(failures, k=count)])
        for pair in itertools.permutations(range(len(topology.nodes)), 2):
            assert predictor.path_now(*pair, avoided, dead) == walker.walk(*pair, dead).path


@settings(max_examples=60)
@given(networks(most_nodes=7), problems, st.randoms(use_true_random=False))
def test_each_repair_is_the_best_swap_of_the_tree_as_repaired_so_far(topology, problem, rng):
    plan = make_plan(topology, tree=problem[0], objective=problem[1], tolerate=3)
    routes = Routes(plan, target := rng.randrange(len(topology.nodes)))
    repairer, tree, node = Repairer(plan), RepairedTree(routes), rng.choice(list(routes.tree.up))

    def links_of(tree):
        return {edge(topology.link_name(tree.path(node)[0].link)) for node in routes.tree.up}

    while tree and len(tree.met) < 3:
        oracle = Oracle(topology, {"root": topology.nodes[target], "links": links_of(tree)})
        gone = {edge(topology.link_name(hop.link)) for hop in tree.met}
        oracle.graph.remove_edges_from(gone)
        oracle.spares -= gone
        blocked = rng.choice(tree.path(node))
        failed = edge(topology.link_name(blocked.link))
        values = oracle.swap_values(failed, problem[1])
        tree, node = repairer.after(tree, blocked), blocked.tail
        assert bool(tree) == bool(values)
        if tree:
            (swap,) = links_of(tree) - oracle.links
            assert oracle.links - links_of(tree) == {failed}
            assert values[swap] == approx(min(values.values()))


def test_a_packet_past_the_tolerance_is_dropped():
    topology = parse("01 01:2 01:3 01:4 01:5")
    for count in (2, 3):
        walker = Walker(topology, switches_of("swap", make_plan(topology, tolerate=count)).rules())
        assert walker.walk(0, 1, frozenset(range(count))).path[0].link == count
        assert walker.walk(0, 1, frozenset(range(count + 1))).outcome is Outcome.DROPPED


def test_two_failures_cost_one_label_and_few_rules():
    topology = load("sndlib/nobel-germany", metric="hops")
    plan = make_plan(topology, tolerate=2, protect="links")
    verdict = verify(plan)
    assert verdict.flows <= 12 * verdict.unprotected_flows
    assert label_depth(switches_of("swap", plan).rules()) == 1


def test_a_ring_has_nothing_to_remember():
    """After one failure each link is a bridge, so every repair is a last one."""
    one, three = (verify(make_plan(load("ring:9"), protect="links", tolerate=k)) for k in (1, 3))
    assert three.flows == one.flows


def test_the_estimate_of_the_repairs_is_near_their_count():
    plan = make_plan(load("sndlib/nobel-germany"), tolerate=3)
    repairer, counts = Repairer(plan), []
    routes = (Routes(plan, target) for target in plan.destinations)
    level = [(RepairedTree(own), hop) for own in routes for hop in own.tree.up.values()]
    for _ in range(3):
        counts.append(len(level))
        trees = ((repairer.after(tree, hop), hop.tail) for tree, hop in level)
        level = [(tree, hop) for tree, node in trees if tree for hop in tree.path(node)]
    assert list(estimated_repairs(plan)) == approx(list(itertools.accumulate(counts)), rel=0.25)


@pytest.mark.parametrize(("room", "fitting"), [(200, 1), (600, 1), (3_000, 2)])
def test_a_plan_that_is_too_large_is_refused_with_what_would_fit(monkeypatch, room, fitting):
    monkeypatch.setattr(planner, "MAX_REPAIRS", room)
    topology = load("sndlib/nobel-germany")
    with pytest.raises(InputError, match=f"outgrow .* use tolerate={fitting}, or .* root"):
        make_plan(topology, tolerate=3)
    plan = make_plan(topology, tolerate=fitting)
    assert planner.compute_plan(topology, replace(plan.options, root=0, tolerate=2))


@pytest.mark.parametrize("count", [0, 4, 2.0, "2", True])
def test_other_counts_are_refused(count):
    with pytest.raises(InputError, match="use a value from 1 to 3"):
        make_plan(parse("01 12 02"), tolerate=count)


def test_a_controller_that_finds_too_large_a_network_tolerates_less(monkeypatch, caplog):
    topology = load("sndlib/nobel-germany")
    options = make_plan(topology, tolerate=3).options
    monkeypatch.setattr(planner, "MAX_REPAIRS", 3_000)
    assert _plan_that_fits(topology, options).options.tolerate == 2
    assert "too large to tolerate 3 failures; tolerating 2" in caplog.text
