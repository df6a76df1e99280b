"""Anything happens at any point of an update, and the controller never makes things worse.

`simulated.py` checks each state on the way: nothing loops, and a failure that the rules before and
after the update would each survive is survived, also by packets that are under way.
"""

import sys
from itertools import pairwise

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from swaplab.controller.rules.updates import Update
from swaplab.topologies import load
from tests.support.graphs import networks
from tests.support.plans import PROBLEMS
from tests.support.simulated import TIMERS, Network

TOLERANT = [(*problem, count) for problem in PROBLEMS for count in (1, 2, 3)]
index = st.integers(0, 1000)
# How far the controller gets before the next event: so many changes to switches, or so long.
pauses = st.tuples(st.integers(0, 40), st.sampled_from([0.001, 0.03, 0.11, 0.2, 1, 1]))


class Events(RuleBasedStateMachine):
    network_class, scheme, network = Network, "swap", None
    problems = PROBLEMS

    @initialize(
        topology=networks(most_nodes=5).filter(lambda topology: len(topology.nodes) > 2),
        problem=index,
        protect=st.sampled_from(["all", "all", "links"]),
        seed=index,
    )
    def start(self, topology, problem, protect, seed):
        self.problem = pick(self.problems, problem)
        self.network = self.network_class(topology, self.problem, protect, seed, self.scheme)

    @rule(which=st.lists(index, min_size=1, max_size=2), pause=pauses)
    def fail(self, which, pause):
        self._change({*self.network.down, *(pick(self.network.failures, i) for i in which)}, pause)

    @rule(which=index, everything=st.booleans(), pause=pauses)
    def restore(self, which, everything, pause):
        down = sorted(self.network.down)
        self._change(set(down) - {pick(down, which)} if down and not everything else (), pause)

    @rule(which=index, up=pauses, down=pauses)
    def flap(self, which, up, down):
        others, failure = self.network.down, pick(self.network.failures, which)
        self._change(others | {failure}, (1000, 1))
        self._change(others - {failure}, up)
        self._change(others | {failure}, down)

    @rule(which=index, pause=pauses)
    def lose_or_regain_a_switch(self, which, pause):
        network = self.network
        node = pick(sorted(network.absent) * 5 + list(network.nodes), which)
        (network.connect if node in network.absent else network.disconnect)(node)
        network.run(*pause)

    @rule(which=index, pause=pauses)
    def reboot_a_switch(self, which, pause):
        self.network.reboot(pick(self.network.nodes, which))
        self.network.run(*pause)

    @rule(problem=st.none() | index, pause=pauses)
    def restart_the_controller(self, problem, pause):
        self.problem = self.problem if problem is None else pick(self.problems, problem)
        self.network.restart(self.problem)
        self.network.run(*pause)

    @rule()
    def come_to_rest(self):
        """Every pair with a path is then served, and under `swap` survives further failures."""
        network = self.network
        for node in sorted(network.absent):
            network.connect(node)
        network.settle()
        links = range(len(network.topology.links)) if self.scheme == "swap" else ()
        count = network.plan.options.tolerate
        further = ({link, *network.rng.choices(links, k=count - 1)} for link in links)
        for dead in (network.dead, *(network.dead | more for more in further)):
            assert network.delivered(dead) == network.connected(dead)

    def teardown(self):
        if self.network and not sys.exception():
            self.network.set_down(())
            self.come_to_rest()
            self.network.assert_intact()

    def _change(self, down, pause):
        self.network.set_down(down)
        self.network.run(*pause)


def pick(items, number):
    return items[number % len(items)]


def run(machine, examples, **more):
    run_state_machine_as_test(
        machine, settings=settings(max_examples=examples, stateful_step_count=12, **more)
    )


def test_swap():
    run(Events, 60)


class Tolerant(Events):
    """One controller may follow another that tolerated more failures, or fewer."""

    problems = TOLERANT


def test_swap_that_tolerates_several_failures():
    run(Tolerant, 15)


def test_reactive():
    """Its routes may loop for a moment, so only where it ends up is checked."""
    run(type("Reactive", (Events,), {"scheme": "reactive"}), 60)


@pytest.mark.slow
@pytest.mark.parametrize(("machine", "examples"), [(Events, 2000), (Tolerant, 500)])
def test_swap_at_length(machine, examples):
    run(machine, examples)


def bare_exits(self, route, exits=Update._exits):
    return exits(self, route)[:1]


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("_exits", bare_exits),
        ("_pins", lambda self: self._builder().finish()),
        ("flight_ms", lambda *_: 0),
        ("_add_reception", lambda *_: None),
    ],
    ids=["no repairs", "no pins", "no drain", "no receptions"],
)
def test_the_machine_finds_a_planted_fault(monkeypatch, name, fault):
    monkeypatch.setattr(Update, name, fault)
    with pytest.raises(AssertionError, match=r"dropped|lost under way|loop"):
        run(Events, 600, phases=[Phase.generate], report_multiple_bugs=False)


def test_turning_back_while_packets_take_the_old_ways_loops_without_rounds(monkeypatch):
    def fail_again():
        for seed in range(3):
            network = Network(load("grid:2x3"), PROBLEMS[0], seed=seed)
            for down, seconds in ((network.failures[:1], 1), ((), 0.11), (network.failures[:1], 1)):
                network.set_down(down)
                network.run(seconds=seconds)
        return network.updates[-1].rounds

    assert fail_again() > 1
    monkeypatch.setattr(Update, "_order", lambda _self, turning, _foreseen: [turning])
    with pytest.raises(AssertionError, match="loop"):
        fail_again()


def test_each_batch_waits_for_the_cached_flows_of_the_one_before():
    times = []

    class Timed(Network):
        def _note_aim(self):
            times.append(self.now)
            super()._note_aim()

    network = Timed(load("ring:5"), PROBLEMS[0], timers=TIMERS._replace(revalidation_s=0.008))
    times.clear()
    network.set_down(network.failures[:1])
    network.settle()
    assert len(times) > 2 and min(b - a for a, b in pairwise(times)) > 0.008 - 1e-9
