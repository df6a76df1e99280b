"""Verdicts under sets of failures, against a brute force that walks each case by itself."""

import itertools
import statistics
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swaplab.controller import FailoverScheme, make_plan, verify
from swaplab.controller.planning.failure_sets import ChosenSets, FailureChoice
from swaplab.controller.planning.failures import Failure, FailureSet
from swaplab.controller.planning.outcomes import Outcome
from swaplab.controller.rules.walker import Walker
from swaplab.controller.schemes.judging import Judge, confidence_interval
from swaplab.controller.schemes.swap import SwapSwitches
from swaplab.topologies import InputError, catalogue, from_networkx, load
from tests.support.graphs import TREES, networks, parse, surviving
from tests.support.outcomes import COUNTS, repairing_schemes, walked_tally
from tests.support.schemes import batches_of, switches_of


def check_sets(switches, sets):
    chosen = ChosenSets(sets, {}, [])
    return Judge(switches.plan, switches.rules(), chosen, switches.promise).verdict()


def own_part(tally, expected):
    return {name: tally[name] for name in expected}


@settings(max_examples=40)
@given(networks(most_nodes=5, connected=False), st.sampled_from(TREES), st.integers(1, 3))
def test_the_tolerated_sets_lose_nothing_and_are_counted_rightly(topology, tree, count):
    plan, count = make_plan(topology, tree=tree, tolerate=count), min(count, len(topology.links))
    links = [Failure("link", link) for link in range(len(topology.links))]
    sets = list(map(FailureSet, itertools.combinations(links, count)))
    expected, verdict = walked_tally(switches_of("swap", plan), sets), verify(plan, at_once=count)
    assert (expected["dropped"], expected["looped"], verdict.smallest_defeat) == (0, 0, None)
    assert own_part(verdict.to_dict(), expected) == expected
    assert own_part(*verdict.by_count, expected) == expected
    assert verdict.cases == len(sets) * len(topology.nodes) * (len(topology.nodes) - 1)


@settings(max_examples=60)
@given(networks(most_nodes=6, connected=False), repairing_schemes, st.data())
def test_any_scheme_under_any_links_and_nodes(topology, given, data):
    scheme = switches_of(given, make_plan(topology))
    elements = [Failure("link", link) for link in range(len(topology.links))]
    elements += [Failure("node", node) for node in range(len(topology.nodes))]
    members = st.lists(st.sampled_from(elements), min_size=1, max_size=10, unique=True)
    drawn = data.draw(st.lists(members, min_size=1, max_size=8))
    sets = [FailureSet(tuple(own), f"set {number}") for number, own in enumerate(drawn)]
    with batches_of(data.draw(st.sampled_from([1, 3, 100]))):
        verdict = check_sets(scheme, sets)
    for failure, tally in zip(sets, verdict.by_group, strict=True):
        expected = walked_tally(scheme, [failure])
        assert own_part(tally, expected) == expected
    assert bool(verdict.smallest_defeat) == bool(verdict.dropped + verdict.looped)
    assert verdict.passed


def test_a_ttl_that_ends_before_a_loop_closes_is_a_drop():
    class Round(FailoverScheme):
        name = "round"

        def next_hops(self, node, destination, came_from):
            return [str((int(node) + 1) % 70)] if node != "0" or destination != "x" else ["x", "1"]

    graph = nx.relabel_nodes(nx.cycle_graph(70), str)
    graph.add_edges_from([("0", "x"), ("35", "x")])
    plan = make_plan(from_networkx(graph), root="x")
    scheme = switches_of(Round, plan)
    (link,) = plan.topology.find_links("0", "x")
    walker, dead = Walker(plan.topology, scheme.rules()), frozenset([link])
    outcomes = Counter(walker.walk(node, plan.options.root, dead).outcome for node in range(70))
    verdict = check_sets(scheme, [FailureSet((Failure("link", link),))])
    assert verdict.dropped == outcomes[Outcome.DROPPED]
    assert verdict.looped == outcomes[Outcome.LOOPED]
    assert verdict.dropped + verdict.looped == 70


@settings(max_examples=40)
@given(networks(most_nodes=5), repairing_schemes)
def test_the_smallest_defeat_is_one_and_none_is_smaller(topology, given):
    plan, most = make_plan(topology), min(3, len(topology.links))
    verdict = verify(plan, scheme=given, at_once=f"1-{most}")
    losing = [own["failures"] for own in verdict.by_count if own["dropped"] + own["looped"]]
    assert bool(verdict.smallest_defeat) == bool(losing)
    if defeat := verdict.smallest_defeat:
        dead = frozenset(topology.find_links(*map(str, name))[0] for name in defeat["failed"])
        pair = [topology.find_node(defeat[end]) for end in ("source", "target")]
        walk = Walker(topology, switches_of(given, plan).rules()).walk(*pair, dead)
        assert walk.outcome.name.lower() == defeat["fate"] != "delivered"
        assert nx.has_path(surviving(topology, dead), *pair) and len(dead) <= losing[0]


def test_a_defeat_leaves_out_the_links_that_play_no_part():
    verdict = verify(make_plan(load("abilene"), tolerate=2), at_once=5, sample=100)
    assert len(verdict.smallest_defeat["failed"]) == 3 and verdict.passed


def test_only_a_broken_promise_fails(monkeypatch):
    class Boastful(FailoverScheme):
        name = "boastful"

        def next_hops(self, node, destination, came_from):
            return [min(self.graph[node], key=lambda hop: self.distance(hop, destination))]

    plan = make_plan(load("grid:3x3"))
    assert verify(plan, scheme=Boastful, at_once="1-2").passed
    Boastful.promised_link_failures = 1
    verdict = verify(plan, scheme=Boastful, at_once="1-2")
    assert verdict.promise["broken_by"] == verdict.by_count[0]["dropped"] > 0
    assert not verdict.passed and verify(plan, scheme=Boastful, at_once=2).passed
    Boastful.promised_link_failures = "two"
    with pytest.raises(InputError, match="promised_link_failures is 'two'"):
        verify(plan, scheme=Boastful, at_once=1)

    one = verify(plan, at_once=2)
    assert one.passed and one.dropped
    for_one = switches_of("swap", plan).rules()
    monkeypatch.setattr(SwapSwitches, "rules", lambda *_: for_one)
    assert (
        verify(make_plan(plan.topology, tolerate=2), at_once=2).promise["broken_by"] == one.dropped
    )
    looping = switches_of("arborescences", plan).rules()
    monkeypatch.setattr(SwapSwitches, "rules", lambda *_: looping)
    verdict = verify(plan, at_once=3)
    assert verdict.promise["broken_by"] == verdict.looped + verdict.loops_without_path > 0


@pytest.mark.parametrize(("links", "promised"), [("01 12 02 23", 1), ("01 02 03 12 13 23 34", 2)])
def test_arborescences_promise_what_their_weakest_block_survives(links, promised):
    verdict = verify(make_plan(parse(links)), scheme="arborescences", at_once="1-3")
    assert verdict.passed and verdict.promise["link_failures"] == promised


@pytest.mark.parametrize("sample", [10, 100])
def test_the_interval_holds_the_true_share_even_where_few_sets_lose(sample):
    plan = make_plan(load("abilene"), tolerate=2)
    sets = FailureChoice(at_once=3).choose(plan.topology, "all").sets
    named, rng = [own._replace(label="set") for own in sets], np.random.default_rng(0)
    tallies = check_sets(switches_of("swap", plan), named).by_group
    counts = {name: np.array([tally[name] for tally in tallies]) for name in COUNTS}
    delivered, connected = counts["delivered"], counts["delivered"] + counts["dropped"]
    samples = (rng.choice(len(sets), sample, replace=False) for _ in range(400))
    intervals = [confidence_interval(delivered[i], connected[i], len(sets)) for i in samples]
    truth = delivered.sum() / connected.sum()
    assert np.mean([low <= truth <= high for low, high in intervals]) >= 0.95
    assert statistics.median(high - low for low, high in intervals) < 4.5 / sample


def test_only_a_sample_has_an_interval():
    one, two = verify(make_plan(load("abilene")), at_once="1-2", sample=50).by_count
    assert (one["sets"], one["delivery_ci95"], two["sets"]) == (14, None, 50)
    assert two["delivery_ci95"][0] < two["delivery"] < two["delivery_ci95"][1]


@pytest.mark.parametrize(("count", "least"), [(2, 0.96), (3, 0.99)])
def test_five_failures_of_nobel_germany(count, least):
    plan = make_plan(load("sndlib/nobel-germany", metric="hops"), tolerate=count)
    verdict = verify(plan, at_once=5, sample=1000)
    assert verdict.delivery >= least and not verdict.looped + verdict.loops_without_path
    assert verify(plan, at_once=count).delivery == 1


@pytest.mark.slow
@pytest.mark.parametrize("tree", TREES)
def test_two_failures_of_every_small_network_of_the_catalogue(tree):
    small = [own for own in map(load, catalogue.names()) if len(own.nodes) <= 30]
    assert len(small) > 100
    for topology in small:
        verdict = verify(make_plan(topology, tree=tree, tolerate=2), at_once="1-2")
        assert (verdict.dropped, verdict.looped, verdict.passed) == (0, 0, True), topology.name
