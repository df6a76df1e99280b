"""Users' schemes: their answers, the predictions, the rules and `verify` must all agree."""

import itertools
from collections import Counter

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swaplab.controller import FailoverScheme, make_plan, verify
from swaplab.controller.planning.failures import Failure, choose_failures
from swaplab.controller.planning.outcomes import Outcome
from swaplab.controller.rules.model import TTL, count_flows
from swaplab.controller.rules.walker import Walker
from swaplab.topologies import from_networkx, load, to_networkx
from tests.support.graphs import networks, parse, surviving
from tests.support.own_schemes import random_failover, random_segments
from tests.support.schemes import assert_same_trace, predictor_of, switches_of, tracer

seeds = st.integers(0, 999)


def follow(topology, scheme, source, target, dead):
    """Return a packet's outcome and its links, by asking the scheme at each hop."""
    names, node, came_from, links, asked = topology.nodes, source, None, [], set()
    while node != target:
        if (node, came_from) in asked:
            return Outcome.LOOPED, links
        asked.add((node, came_from))
        own = sorted(topology.hops[node], key=lambda hop: topology.links[hop.link].weight)
        listed = scheme.next_hops(names[node], names[target], came_from)
        alive = [h for name in listed for h in own if names[h.head] == name and h.link not in dead]
        if not alive:
            return Outcome.DROPPED, links
        links.append(alive[0].link)
        node, came_from = alive[0].head, names[node]
    return Outcome.DELIVERED, links


def connected_pairs(topology, dead=()):
    parts = nx.connected_components(surviving(topology, dead))
    return [pair for part in parts for pair in itertools.permutations(part, 2)]


def walker_and_tracer(definition, plan):
    rules = switches_of(definition, plan).rules()
    return Walker(plan.topology, rules), tracer(predictor_of(definition, plan))


def assert_walked_as_predicted(trace, walker, pair, dead):
    walk = walker.walk(*pair, dead)
    assert_same_trace(trace(*pair, dead), walk)
    return walk


@settings(max_examples=50)
@given(networks(most_nodes=6, connected=False), seeds, st.data())
def test_a_failover_schemes_rules_and_predictions_do_what_it_says(topology, seed, data):
    definition = random_failover(seed)
    walker, trace = walker_and_tracer(definition, make_plan(topology))
    asked = definition(to_networkx(topology))
    links = st.frozensets(st.integers(0, len(topology.links) - 1), max_size=4)
    for dead in (frozenset(), *data.draw(st.lists(links, min_size=4, max_size=4))):
        for pair in connected_pairs(topology):
            walk = assert_walked_as_predicted(trace, walker, pair, dead)
            outcome, way = follow(topology, asked, *pair, dead)
            assert (walk.outcome, [hop.link for hop in walk.hops[: len(way)]]) == (outcome, way)


@settings(max_examples=50)
@given(networks(most_nodes=6, connected=False), seeds)
def test_a_segment_schemes_rules_do_what_is_predicted(topology, seed):
    walker, trace = walker_and_tracer(random_segments(seed), make_plan(topology))
    for failure in choose_failures(topology, "all"):
        for pair in connected_pairs(topology):
            assert_walked_as_predicted(trace, walker, pair, failure.dead_links(topology))


@settings(max_examples=40)
@given(networks(most_nodes=6), seeds)
def test_verify_counts_what_the_scheme_does_case_by_case(topology, seed):
    definition, counts = random_failover(seed), Counter()
    asked, pairs = definition(to_networkx(topology)), connected_pairs(topology)
    intact = {pair: follow(topology, asked, *pair, ()) for pair in pairs}
    for failure in choose_failures(topology, "all"):
        dead = failure.dead_links(topology)
        connected = set(connected_pairs(topology, dead))
        for pair in pairs:
            outcome, _ = follow(topology, asked, *pair, dead)
            if outcome is not Outcome.DROPPED or pair in connected:
                counts[outcome.name.lower()] += 1
            elif not any(map(failure.kills, pair)):
                counts["cut_off"] += 1
            was, way = intact[pair]
            if pair in connected and (was is not Outcome.DELIVERED or not dead.isdisjoint(way)):
                counts["touched"] += 1
                counts["repaired"] += outcome is Outcome.DELIVERED
    backups = [
        outcome is Outcome.DELIVERED is follow(topology, asked, *pair, way[:1])[0]
        for pair, (outcome, way) in intact.items()
    ]
    verdict = verify(make_plan(topology), scheme=definition).to_dict()
    for name in ("delivered", "cut_off", "dropped", "looped"):
        assert verdict[name] == counts[name]
    assert verdict["router_coverage"] == round(sum(backups) / len(backups), 4)
    touched = counts["touched"]
    assert verdict["coverage"] == (round(counts["repaired"] / touched, 4) if touched else None)


class Clockwise(FailoverScheme):
    name = "clockwise"

    def next_hops(self, node, destination, came_from):
        return [str((int(node) + 1) % len(self.graph))]


def test_a_long_route_does_not_use_up_the_ttl():
    scheme = switches_of(Clockwise, make_plan(load(f"ring:{TTL + 6}"), root="0"))
    walk = Walker(scheme.topology, scheme.rules()).walk(1, 0, frozenset())
    assert (walk.outcome, len(walk.path)) == (Outcome.DELIVERED, TTL + 5)
    assert count_flows(scheme.rules()) == TTL + 6  # one rule serves all ingress ports


def test_a_packet_that_takes_a_backup_at_every_hop_ends_with_its_ttl():
    class ByTheHub(FailoverScheme):
        name = "by the hub"

        def next_hops(self, node, destination, came_from):
            return [destination] if node == "hub" else ["hub", str(int(node) - 1)]

    graph = nx.path_graph(TTL + 2)
    graph.add_edges_from((node, "hub") for node in range(TTL + 2))
    plan = make_plan(from_networkx(graph), root="0")
    (walker, trace), dead = walker_and_tracer(ByTheHub, plan), Failure("node", TTL + 2)
    outcomes = [
        assert_walked_as_predicted(trace, walker, (n, 0), dead.dead_links(plan.topology)).outcome
        for n in (TTL - 1, TTL)
    ]
    assert outcomes == [Outcome.DELIVERED, Outcome.DROPPED]
    assert verify(plan, scheme=ByTheHub, fail_nodes=["hub"]).dropped == 2


def test_a_circle_of_first_choices_is_shown_and_costs_ttl():
    class Stubborn(FailoverScheme):
        name = "stubborn"

        def next_hops(self, node, destination, came_from):
            return {"1": ["2"], "2": ["1"], "3": []}[node]

    plan = make_plan(parse("01 12 03"), root="0")
    problems = verify(plan, scheme=Stubborn).problems
    assert "nothing fails: 1 to 0 is looped: 1 -> 2 -> 1 -> 2" in problems
    assert "nothing fails: 3 to 0 is dropped: 3" in problems
    assert predictor_of(Stubborn, plan).trace(1, 0, frozenset()).decrements >= 1


@pytest.mark.parametrize("tree", ["mst", "spanner"])
def test_the_plans_tree_makes_no_difference(tree):
    verdicts = [
        verify(make_plan(load("grid:2x3"), tree=kind), scheme=random_failover(1))
        for kind in ("spt", tree)
    ]
    assert verdicts[0] == verdicts[1]
