"""Activation and reversion, offline: packets race the update, and none may be lost or loop."""

import itertools

import networkx as nx
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from swaplab.controller import make_plan
from swaplab.controller.failures import Failure, choose_failures, dead_links_of, diagnose
from swaplab.controller.routing import path_in
from swaplab.controller.rules.updates import Tables, turns_in_rounds
from swaplab.controller.rules.walker import Fate, Packet, Walker
from swaplab.controller.rules.wiring import HOST_PORT
from swaplab.controller.schemes import make_scheme
from tests.graphs import networks, parse, surviving
from tests.plans import PROBLEMS
from tests.switches import apply


class Network:
    def __init__(self, plan, rng):
        self.plan, self.topology, self.rng = plan, plan.topology, rng
        self.scheme = make_scheme("swap", plan)
        self.rules, self.routing, self.failures = self.scheme.rules(), plan.routing, ()
        self.tables = Tables(self.topology, self.rules)

    def connected(self, dead):
        graph = surviving(self.topology, dead)
        return [pair for pair in itertools.permutations(graph, 2) if nx.has_path(graph, *pair)]

    def follow(self, dead, must_arrive):
        """Switch by switch in a random order, while packets move a random number of hops."""
        self.failures = diagnose(self.topology, dead, self.plan.options.protect, self.failures)
        graph = surviving(self.topology, dead)
        reachable = [node for node in graph if graph[node]]
        old, self.routing = self.routing, self.scheme.routing_after(self.failures)
        rounds = turns_in_rounds(self.topology, old, self.routing, dead)
        self._race([self.tables.reroute(turns, reachable) for turns in rounds], dead, must_arrive)
        fresh = self.scheme.rules_after(self.failures)
        self._race(self.tables.replace(fresh, reachable), dead, self.connected(dead))
        for node in reachable:
            assert set(self.rules[node].flows) == set(fresh[node].flows)
            assert self.rules[node].groups == fresh[node].groups

    def _race(self, batches, dead, pairs):
        packets = set()
        for batch in batches:
            for node in self.rng.sample(list(batch), len(batch)):
                packets |= {Packet(source, HOST_PORT, target, ()) for source, target in pairs}
                packets = self._move(packets, dead, lambda: self.rng.randrange(4))
                self.rules = apply(self.rules, node, batch[node])
        assert not self._move(packets, dead, lambda: 100)

    def _move(self, packets, dead, hops):
        walker, moved = Walker(self.topology, self.rules), set()
        for packet in sorted(packets):
            for _ in range(hops()):
                if isinstance(packet, Packet):
                    packet = walker.step(packet, dead).outcome
            assert packet not in (Fate.DROPPED, Fate.LOOPED)
            moved.add(packet)
        return moved - {Fate.DELIVERED}


def plan_for(topology, problem, protect="all"):
    return make_plan(topology, tree=problem[0], objective=problem[1], protect=protect)


@settings(max_examples=60)
@given(
    networks(most_nodes=7, connected=False),
    st.sampled_from(PROBLEMS),
    st.randoms(use_true_random=True),
)
def test_activation_and_reversion_lose_nothing(topology, problem, rng):
    network = Network(plan_for(topology, problem), rng)
    for failure in choose_failures(topology, "all"):
        dead = failure.dead_links(topology)
        network.follow(dead, network.connected(dead))
        network.follow(frozenset(), network.connected(dead))


@settings(max_examples=60)
@given(
    networks(most_nodes=7), st.sampled_from(PROBLEMS), st.sampled_from(["all", "links"]), st.data()
)
def test_after_activation_the_next_failure_is_repaired_locally(topology, problem, protect, data):
    network = Network(
        plan_for(topology, problem, protect), data.draw(st.randoms(use_true_random=True))
    )
    failures, dead = choose_failures(topology, protect), frozenset()
    for _ in range(3):
        # Several at once are not repaired locally, but the controller must cope with them.
        together = data.draw(st.lists(st.sampled_from(failures), min_size=1, max_size=2))
        dead |= dead_links_of(topology, together)
        network.follow(dead, network.connected(dead) if len(together) == 1 else [])
        walker = Walker(topology, network.rules)
        for failure in failures:
            worse = dead | failure.dead_links(topology)
            for pair in network.connected(worse):
                assert walker.walk(*pair, worse).fate is Fate.DELIVERED
    network.follow(frozenset(), network.connected(dead))


@given(networks(), st.sampled_from(["dist", "sum", "incr", "max"]))
def test_the_activated_tree_has_the_plans_value(topology, objective):
    plan = make_plan(topology, objective=objective)
    scheme = make_scheme("swap", plan)

    def distance(routing, source, root):
        return topology.weight_of(path_in(topology, routing[root], source, root))

    for root in plan.destinations:
        protected = plan.tree_to(root)
        for x, hop in protected.tree.up.items():
            if best := protected.link_swap(x):
                swapped = scheme.routing_after((Failure("link", hop.link),))
                new = {t: distance(swapped, t, root) for t in protected.tree.subtree(x)}
                growth = (new[t] - distance(plan.routing, t, root) for t in new)
                values = {"dist": new[x], "sum": sum(new.values()), "max": max(new.values())}
                assert values.get(objective, max(growth)) == approx(best.value, abs=1e-9)


def test_a_node_has_failed_if_all_its_links_have():
    topology = parse("01 12 12 13 03 34")
    one, three = (Failure("node", node) for node in (1, 3))
    links = [Failure("link", link) for link in sorted(one.dead_links(topology))]
    assert diagnose(topology, one.dead_links(topology), "all") == (one,)
    assert diagnose(topology, one.dead_links(topology), "links") == tuple(links)
    assert diagnose(topology, dead_links_of(topology, links[:2]), "all") == tuple(links[:2])
    both = dead_links_of(topology, [one, three])
    assert diagnose(topology, both, "all", known=[links[0], three]) == (three, one)
