import itertools
from typing import get_args

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from swaplab.controller import make_plan, verify
from swaplab.controller.planning.batches import Batch
from swaplab.controller.planning.failures import Failure, FailureSet, choose_failures
from swaplab.controller.planning.outcomes import Outcome
from swaplab.controller.planning.routes import Routes
from swaplab.controller.rules import remembering, tunnels
from swaplab.controller.rules.batch_walker import BatchWalker
from swaplab.controller.rules.builder import Numbering
from swaplab.controller.rules.compiler import compile_rules
from swaplab.controller.rules.model import IN_PORT, Action, Flow, Match, Output
from swaplab.controller.rules.switching import SwitchingBuilder
from swaplab.controller.rules.walker import Walker
from swaplab.topologies import InputError, load, to_networkx
from tests.support.graphs import networks, parse, surviving
from tests.support.plans import PROBLEMS
from tests.support.schemes import judge_singly, rules_after, switches_of

problems = st.sampled_from(PROBLEMS)


def batch_of(topology, outages):
    sets = [FailureSet(tuple(Failure("link", link) for link in dead)) for dead in outages]
    return Batch(topology, sets)


@settings(max_examples=200)
@given(networks(connected=False), problems)
def test_connected_pairs_are_delivered_on_the_predicted_path(topology, problem):
    plan = make_plan(topology, tree=problem[0], objective=problem[1])
    walker = Walker(topology, compile_rules(plan))
    counts = {"delivered": 0, "cut_off": 0}
    for failure in choose_failures(topology, "all"):
        dead = failure.dead_links(topology)
        graph = surviving(topology, dead)
        for source, target in itertools.permutations(graph, 2):
            walk = walker.walk(source, target, dead)
            if nx.has_path(graph, source, target):
                assert walk.outcome is Outcome.DELIVERED
                assert (walk.hops, True) == Routes(plan, target).follow(source, dead)
                counts["delivered"] += 1
            else:
                assert walk.outcome is Outcome.DROPPED
                counts["cut_off"] += not (failure.kills(source) or failure.kills(target))
    expected = {**counts, "cases": sum(counts.values()), "dropped": 0, "looped": 0}
    assert verify(plan).to_dict().items() >= expected.items()


@given(networks(most_nodes=7), problems, st.sampled_from(["all", "links"]), st.randoms())
def test_nothing_loops_under_several_failures(topology, problem, protect, rng):
    plan = make_plan(topology, tree=problem[0], objective=problem[1], protect=protect)
    walker = Walker(topology, compile_rules(plan))
    links, nodes = range(len(topology.links)), list(range(len(topology.nodes)))
    outages = [*itertools.combinations(links, 2)]
    outages += [rng.sample(links, rng.randint(1, len(links))) for _ in range(10)]
    batch = batch_of(topology, outages)
    for target in nodes:
        fast = BatchWalker(topology, walker, target, plan.routing[target] >= 0)
        assert Outcome.LOOPED not in (*fast.intact.outcome, *fast.outcomes(batch)[0].outcome)


@given(networks(most_nodes=7, connected=False), st.sampled_from(["swap", "lfa"]), st.randoms())
def test_walking_all_sources_at_once_equals_walking_each_even_in_wrong_rules(topology, scheme, rng):
    plan = make_plan(topology)
    rules = list(switches_of(scheme, plan).rules())
    links, nodes = range(len(topology.links)), range(len(topology.nodes))
    for node in rng.sample(nodes, rng.randint(0, len(nodes))):
        port = rng.choice([IN_PORT, *range(1, len(topology.hops[node]) + 2)])
        wrong = Flow(99, Match(destination=0), (Output(port),))
        rules[node] = rules[node]._replace(flows=(*rules[node].flows, wrong))
    walker = Walker(topology, tuple(rules))
    fast = BatchWalker(topology, walker, 0, plan.routing[0] >= 0)
    outages = [rng.sample(links, rng.randint(0, min(3, len(links)))) for _ in range(12)]
    table, _ = fast.outcomes(batch_of(topology, outages))
    outcome, length = (np.tile(own, (12, 1)) for own in (fast.intact.outcome, fast.intact.length))
    outcome[table.rows], length[table.rows] = table.outcome, table.length
    for (row, dead), source in itertools.product(enumerate(outages), nodes[1:]):
        walk = walker.walk(source, 0, frozenset(dead))
        assert outcome[row, source] == walk.outcome
        assert length[row, source] == approx(topology.weight_of(walk.path) if walk.path else np.inf)


@given(networks(), problems)
def test_link_protection_alone_survives_every_link(topology, problem):
    plan = make_plan(topology, tree=problem[0], objective=problem[1], protect="links")
    verdict = verify(plan)
    size = len(topology.nodes)
    assert verdict.passed and verdict.cases == len(topology.links) * size * (size - 1)


@pytest.mark.parametrize(
    "links",
    ["01 12 13 02:4 23", "01 12 23 03:4 13:2", "01 12 12 02:5"],
    ids=["link swaps would loop", "the swap ends at the dead node", "the swap is a parallel link"],
)
def test_a_dead_node_needs_the_node_repair(links):
    topology = parse(links)
    assert verify(make_plan(topology, root="0"), fail_nodes=["1"]).passed
    verdict = verify(make_plan(topology, root="0", protect="links"), fail_nodes=["1"])
    assert verdict.dropped > 0 and verdict.looped == 0


def test_no_protection_drops_exactly_the_pairs_that_use_the_link():
    topology = load("abilene")
    paths = nx.all_pairs_dijkstra_path(to_networkx(topology))
    hops = sum(len(path) - 1 for _, from_source in paths for path in from_source.values())
    verdict = verify(make_plan(topology), scheme="none", fail="all-links")
    assert (verdict.dropped, verdict.flows, verdict.groups) == (hops, 121, 0)


@pytest.mark.parametrize(
    ("port", "outcome"),
    [(IN_PORT, "looped"), (2, "dropped"), (1, "dropped"), (9, "dropped")],
    ids=["sent back", "ingress port by number", "wrong host", "no such port"],
)
def test_a_wrong_rule_is_caught(port, outcome):
    plan = make_plan(parse("01 12 23"))
    rules = list(compile_rules(plan))
    for node, way in ((1, port), (0, IN_PORT)):  # on both, port 2 is the link between them
        wrong = Flow(99, Match(in_port=2, destination=3), (Output(way),))
        rules[node] = rules[node]._replace(flows=(*rules[node].flows, wrong))
    verdict = judge_singly(plan, rules, choose_failures(plan.topology, "links"))
    if outcome == "looped":
        assert verdict.looped == 2 and "0 to 3 is looped" in verdict.problems[0]
    else:
        assert verdict.looped == 0
        walk = Walker(plan.topology, tuple(rules)).walk(0, 3, frozenset())
        assert walk.outcome is Outcome.DROPPED and len(walk.hops) == 1


def test_verify_counts_a_missing_rule_as_dropped():
    plan = make_plan(load("ring:5"))
    rules = [
        switch._replace(flows=tuple(f for f in switch.flows if f.match.in_port is None))
        for switch in compile_rules(plan)
    ]
    verdict = judge_singly(plan, rules, choose_failures(plan.topology, "all"))
    assert verdict.dropped > 0 and not verdict.passed


def test_actions_of_different_kinds_are_never_equal():
    actions = [kind(*[1] * (len(kind._fields) - 1)) for kind in get_args(Action)]
    assert len(set(actions)) == len(actions)


@settings(max_examples=40)
@given(networks(most_nodes=6), problems, st.integers(1, 2), st.integers(1, 3))
def test_repairs_take_the_same_paths_once_labels_run_out(topology, problem, count, labels):
    plan = make_plan(topology, tree=problem[0], objective=problem[1], tolerate=count)
    failures = (Failure("link", 0),)

    def walks():
        switches = switches_of("swap", plan)
        walkers = [
            Walker(topology, own) for own in (switches.rules(), rules_after(switches, failures))
        ]
        sets = map(frozenset, itertools.combinations(range(len(topology.links)), 2))
        pairs = itertools.permutations(range(len(topology.nodes)), 2)
        return [
            w.walk(*pair, dead).path for w, pair, dead in itertools.product(walkers, pairs, sets)
        ]

    def free_label(self, node, scope, real=SwitchingBuilder._free_label):
        is_full = scope is None and len(self._taken[node, scope]) >= labels
        return None if is_full else real(self, node, scope)

    with_room = walks()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tunnels, "LABELS", tunnels.LABELS[:labels])
        patch.setattr(SwitchingBuilder, "_free_label", free_label)
        assert walks() == with_room


def test_a_switch_with_no_label_left_for_a_destination_is_refused(monkeypatch):
    monkeypatch.setattr(remembering, "LABELS", remembering.LABELS[:1])
    with pytest.raises(InputError, match=r"labels for one destination.*tolerate fewer"):
        compile_rules(make_plan(load("grid:3x3"), tolerate=3))


@settings(max_examples=25)
@given(networks(most_nodes=6), problems)
def test_rules_that_are_reused_equal_those_compiled_afresh(topology, problem):
    plan = make_plan(topology, tree=problem[0], objective=problem[1])
    reusing, afresh = switches_of("swap", plan), switches_of("swap", plan)
    afresh._numbering = Numbering(cache_size=0)
    for failures in [(), *zip(choose_failures(topology, "all")), ()]:
        assert rules_after(reusing, failures) == rules_after(afresh, failures)
