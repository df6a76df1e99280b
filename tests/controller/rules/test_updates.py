"""Activation and reversion, offline: packets race the update, and none may be lost or loop."""

from itertools import chain, combinations, permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from swaplab.controller import make_plan
from swaplab.controller.app.liveness import RECONNECT_TIMEOUT_S, Timers
from swaplab.controller.planning.failures import Failure, choose_failures, dead_links_of, diagnose
from swaplab.controller.planning.next_hops import path_in
from swaplab.controller.planning.outcomes import Outcome
from swaplab.controller.planning.progress import no_progress
from swaplab.controller.planning.replanning import Activations
from swaplab.controller.rules.builder import Priority
from swaplab.controller.rules.model import Stage, SwitchRules
from swaplab.controller.rules.shadow_tables import ShadowTables
from swaplab.controller.rules.updates import Update
from swaplab.controller.rules.walker import Walker
from swaplab.controller.rules.wiring import HOST_PORT
from swaplab.topologies import load
from tests.support.graphs import networks, parse
from tests.support.plans import PROBLEMS
from tests.support.schemes import rules_after, switches_of
from tests.support.simulated import Network
from tests.support.switches import rules_that_differ

SPT = "spt", "dist"
RING = parse("01 12 23 03")
LINK = {"".join(RING.link_name(link)): Failure("link", link) for link in range(4)}
seeds = st.integers(0, 1000)


def follow(network, failures):
    network.set_down(failures)
    network.settle()


@settings(max_examples=20)
@given(networks(most_nodes=5, connected=False), st.sampled_from(PROBLEMS), seeds)
def test_activation_and_reversion_lose_nothing(topology, problem, seed):
    network = Network(topology, problem, seed=seed)
    for failure in network.rng.sample(choose_failures(topology, "all"), 3):
        follow(network, [failure])
        assert network.delivered(network.dead) == network.connected(network.dead)
        follow(network, [])
        network.assert_intact()


@settings(max_examples=25)
@given(
    networks(most_nodes=6), st.sampled_from(PROBLEMS), st.sampled_from(["all", "links"]), st.data()
)
def test_after_activation_the_next_failure_is_repaired_locally(topology, problem, protect, data):
    network = Network(topology, problem, protect, data.draw(seeds))
    failures = choose_failures(topology, protect)
    for _ in range(3):
        # Several at once are not repaired locally, but the controller must cope with them.
        together = data.draw(st.lists(st.sampled_from(failures), min_size=1, max_size=2))
        follow(network, network.down.union(together))
        for failure in failures:
            worse = network.dead | failure.dead_links(topology)
            assert network.delivered(worse) == network.connected(worse)


@settings(max_examples=25)
@given(networks(most_nodes=6), st.sampled_from(PROBLEMS), st.sampled_from(PROBLEMS), st.data())
def test_a_takeover_loses_nothing(topology, earlier, later, data):
    network = Network(topology, earlier, seed=data.draw(seeds))
    network.set_down([data.draw(st.sampled_from(network.failures))])
    network.run(changes=data.draw(st.integers(0, 40)))
    network.set_down(data.draw(st.sampled_from([network.down, ()])))
    network.restart(later)
    network.settle()
    assert network.delivered(network.dead) == network.connected(network.dead)
    follow(network, [])
    network.assert_intact()


@pytest.mark.parametrize("tree", ["spt", "mst"])
def test_a_takeover_repairs_as_the_intact_rules_do_even_past_the_tolerance(tree):
    topology = load("abilene")
    scheme, nodes = switches_of("swap", plan := make_plan(topology, tree=tree)), set(range(11))
    tables = ShadowTables(topology, scheme.rules_to_update(), plan.routing)
    update = Update(tables, plan.routing, scheme.renewal((), tables, True, [1] * 14), nodes)
    assert list(chain(update.turn(), update.renew(no_progress), update.collect()))
    held = tuple(table.rules for table in tables.of)
    assert {flow.match.stage for own in held for flow in own.flows} == {None, Stage.SWITCHED}
    walkers = Walker(topology, held), Walker(topology, tables.intact)
    for pair, dead in product(permutations(nodes, 2), map(frozenset, combinations(range(14), 2))):
        assert walkers[0].walk(*pair, dead).path == walkers[1].walk(*pair, dead).path


def test_an_update_sends_little_more_than_what_differs_and_counts_its_two_costs():
    network = Network(load("abilene"), SPT)
    for link in (0, 5, 9):
        before = network.rules
        follow(network, [Failure("link", link)])
        update, differing = network.updates[-1], rules_that_differ(before, network.rules)
        assert differing <= update.rules_changed <= 1.5 * differing
        assert update.routes_changed <= update.turning_rules <= 4 * update.routes_changed
        assert update.rounds == 1 and update.protection_rules > 0
        assert update.rerouted_ns <= update.protected_ns <= update.finished_ns
        follow(network, [])


def test_reactive_has_no_protection_to_renew():
    network = Network(load("abilene"), SPT, scheme="reactive")
    follow(network, [Failure("link", 0)])
    follow(network, [])
    assert network.updates[0].turning_rules == network.updates[0].routes_changed
    assert [(u.protection_rules, u.protected_ns) for u in network.updates] == [(0, None)] * 2


def test_the_labels_of_a_switch_that_is_left_out_keep_their_meanings():
    network = Network(load("grid:3x3"), SPT)
    link, node = Failure("link", network.topology.find_links("r0c0", "r0c1")[0]), Failure("node", 4)
    follow(network, [link])

    def switched():
        flows = ((n, flow) for n, own in enumerate(network.rules) for flow in own.flows)
        return {(n, flow) for n, flow in flows if flow.match.stage is Stage.SWITCHED}

    earlier = switched()
    follow(network, [link, node])
    follow(network, [node])
    assert earlier and earlier <= switched()
    follow(network, [])
    network.assert_intact()


@given(networks(most_nodes=7), st.sampled_from(PROBLEMS), st.data())
def test_no_repair_changes_but_the_doubtful_ones(topology, problem, data):
    activations = Activations(make_plan(topology, tree=problem[0], objective=problem[1]))
    failures = data.draw(st.lists(st.sampled_from(choose_failures(topology, "all")), max_size=2))
    degraded = activations.after(diagnose(topology, dead_links_of(topology, failures), "all"))
    for destination, intact in activations.after(()).routes.items():
        nodes = degraded.routes[destination].tree.up
        changed = {node for node in nodes if not degraded.keeps_repair(node, intact)}
        assert changed <= set(degraded.doubtful_repairs(intact)) <= nodes.keys()


def test_a_link_that_fails_again_is_repaired_at_any_point_of_the_reversion():
    for changes in range(0, 40, 2):
        network = Network(RING, SPT)
        follow(network, [LINK["01"]])
        network.set_down([])
        network.run(changes)
        network.set_down([LINK["01"]])
        assert len(network.delivered(network.dead)) == 12


def test_news_ends_a_drain():
    network = Network(RING, SPT)
    follow(network, [LINK["01"]])
    network.set_down([])
    network.run(seconds=0.13)  # past the hold-down time, and the turns
    failed_ns = network.time_ns()
    follow(network, [LINK["01"]])
    _, reversion, activation = network.updates
    assert reversion.failures == () and reversion.rerouted_ns < failed_ns
    assert activation.started_ns - failed_ns == approx(0.02e9, rel=1e-6)  # the time to settle


def test_several_failures_get_new_routes_with_repairs_before_the_rest_is_renewed(monkeypatch):
    network = Network(load("grid:3x3"), SPT)
    ends = ("r0c0", "r0c1"), ("r1c0", "r1c1")
    network.set_down(Failure("link", network.topology.find_links(*pair)[0]) for pair in ends)
    assert len(network.delivered(network.dead)) < 72
    before, seen = network.rules, []

    def renew(update, progress, real=Update.renew):
        seen.append((len(network.delivered(network.dead)), network.rules))
        return real(update, progress)

    after = rules_after(switches_of("swap", network.plan), tuple(sorted(network.down)))
    network.controller.rules_after = lambda *_: after
    monkeypatch.setattr(Update, "renew", renew)
    network.settle()
    ((delivered, turned),) = seen
    assert delivered == 72 and before != turned != network.rules
    walkers = [Walker(network.topology, rules) for rules in (turned, network.rules)]
    routing = network.controller.scheme.routing_after(network.updates[-1].failures)
    for target, source in np.argwhere(routing != network.plan.routing).tolist():
        dead = network.dead | {routing[target, source] >> 1}
        assert walkers[0].walk(source, target, dead) == walkers[1].walk(source, target, dead)


@pytest.mark.parametrize("tree", PROBLEMS)
def test_the_last_links_die_and_return(tree):
    network = Network(RING, tree)
    for down in ([2], [2, 0], []):
        follow(network, [Failure("node", node) for node in down])
    network.assert_intact()


def test_nothing_changes_while_a_switch_forwards_without_the_controller():
    network = Network(RING, SPT)
    network.disconnect(2)
    follow(network, [LINK["01"]])
    network.run(seconds=10 * RECONNECT_TIMEOUT_S)
    network.assert_intact()
    network.connect(2)
    network.settle()
    assert [update.failures for update in network.updates] == [(LINK["01"],)]


def test_dead_switches_hold_nothing_up_even_if_they_are_neighbours():
    network = Network(parse("01 12 23 34 04 14"), SPT)
    network.disconnect(2), network.disconnect(3)
    follow(network, [Failure("node", 2), Failure("node", 3)])
    assert set(network.updates[-1].failures) == network.down


def test_a_switch_that_a_dying_controller_left_half_filled_keeps_passing_repaired_packets():
    network = Network(parse("01:.1 03:.1 12:2.5 14:.1 23:.1"), SPT)
    flows, groups = network.rules[0]
    kept = tuple(flow for flow in flows if flow.priority > Priority.ROUTE)
    scheme, routing = switches_of("swap", network.plan), network.plan.routing
    tables = ShadowTables(network.topology, scheme.rules_to_update(), routing)
    for node, rules in enumerate((SwitchRules(kept, groups), *network.rules[1:])):
        tables.adopt(node, rules)
    update = Update(tables, routing, scheme.renewal((), tables, True, [1] * 5), {*network.nodes})
    assert all(update.turn())

    # This packet was repaired before the update, and is still on its way.
    dead = frozenset(network.topology.find_links("2", "3"))
    packet = Walker(network.topology, network.rules).step((2, HOST_PORT, 3, ()), dead)[0]
    walker = Walker(network.topology, tuple(table.rules for table in tables.of))
    for node in (1, 0, 3):
        assert packet[0] == node
        packet = walker.step(packet, dead)[0]
    assert packet is Outcome.DELIVERED


@pytest.mark.parametrize("back", [[], [LINK["23"]]], ids=["both", "one"])
def test_a_link_that_heals_a_partition_skips_the_hold_down(back):
    network = Network(RING, SPT, timers=Timers(0.02, hold_down_s=10))
    follow(network, [LINK["01"], LINK["23"]])
    network.set_down(back)
    network.run(seconds=1)
    assert len(network.delivered(network.dead)) == 12
    assert len(network.updates[-1].failures) == 1  # a link that can be spared waits its time


@pytest.mark.parametrize("down", [[Failure("node", 1)], [LINK["01"], LINK["23"]]])
@pytest.mark.parametrize("tree", PROBLEMS)
def test_what_was_cut_off_is_reached_at_its_return_with_no_help(down, tree):
    network = Network(RING, tree)
    follow(network, down)
    assert len(network.delivered(network.dead)) < 12
    assert len(network.delivered(frozenset())) == 12
    if len(down) > 1:  # either link is enough, as it was for the first rules
        for failure in down:
            assert len(network.delivered(failure.dead_links(RING))) == 12


def test_a_link_that_is_held_down_is_used_once_another_fails():
    network = Network(RING, SPT, timers=Timers(0.02, hold_down_s=10))
    follow(network, [LINK["01"]])
    network.set_down([LINK["23"]])
    network.run(seconds=1)
    assert len(network.delivered(network.dead)) == 12


@given(networks(), st.sampled_from(["dist", "sum", "incr", "max"]))
def test_the_activated_tree_has_the_plans_value(topology, objective):
    plan = make_plan(topology, objective=objective)
    scheme = switches_of("swap", plan)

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


def test_reactive_turns_the_ends_of_the_failed_link_first():
    topology = load("ring:9")
    scheme, nodes = switches_of("reactive", make_plan(topology)), range(9)
    for link, (a, b, *_) in enumerate(topology.links):
        tables = ShadowTables(topology, scheme.rules(), scheme.plan.routing)
        list(tables.replace(tables.intact, tables.intact_routing, nodes))
        batch = tables.overwrite(scheme.routing_after((Failure("link", link),)), nodes, [link])
        assert set(list(batch)[:2]) == {a, b}
        assert [change.size for change in batch.values()] == [4, 4, 3, 3, 2, 2, 1, 1]


def test_a_node_has_failed_if_all_its_links_have():
    topology = parse("01 12 12 13 03 34")
    one, three = (Failure("node", node) for node in (1, 3))
    links = [Failure("link", link) for link in sorted(one.dead_links(topology))]
    assert diagnose(topology, one.dead_links(topology), "all") == (one,)
    assert diagnose(topology, one.dead_links(topology), "links") == tuple(links)
    assert diagnose(topology, dead_links_of(topology, links[:2]), "all") == tuple(links[:2])
    both = dead_links_of(topology, [one, three])
    assert diagnose(topology, both, "all", known=[links[0], three]) == (three, one)
