"""A new controller finds any rules, even half updated. Packets race it, and none may be lost."""

import random
from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from swaplab.controller.app.events import Installed
from swaplab.controller.app.liveness import Timers
from swaplab.controller.app.reconciler import Reconciler
from swaplab.controller.app.roll import ABSENCE_S, Roll
from swaplab.controller.failures import choose_failures
from swaplab.controller.rules.model import SwitchRules
from swaplab.controller.schemes import make_scheme
from tests.controller.test_updates import Network, plan_for
from tests.graphs import networks, parse, surviving
from tests.plans import PROBLEMS


class Killed(Exception):
    pass


class Interrupted(Network):
    """Its controller dies after some batches, having reached only some switches with the next."""

    batches_left = 0

    def _race(self, batches, dead, pairs):
        done, rest = batches[: self.batches_left], batches[self.batches_left :]
        self.batches_left -= len(done)
        half = [{n: c for n, c in batch.items() if self.rng.random() < 0.5} for batch in rest[:1]]
        Network._race(self, done + half, dead, pairs)
        if rest:
            raise Killed


@settings(max_examples=40)
@given(networks(most_nodes=6), st.sampled_from(PROBLEMS), st.sampled_from(PROBLEMS), st.data())
def test_a_takeover_loses_nothing(topology, earlier, later, data):
    network = Interrupted(plan_for(topology, earlier), random.Random(data.draw(st.integers())))
    dead = data.draw(st.sampled_from(choose_failures(topology, "all"))).dead_links(topology)
    network.batches_left = data.draw(st.integers(0, 8))
    with suppress(Killed):
        network.follow(dead, network.connected(dead))
    pairs = network.connected(dead)
    dead = data.draw(st.sampled_from([dead, frozenset()]))

    events, scheme = [], make_scheme("swap", plan_for(topology, later))
    reconciler = Reconciler(scheme, Timers(0, 0), events.append)
    for link in dead:
        reconciler.port_changed(topology.hop(link, topology.links[link].a), alive=False)
    for node, held in enumerate(network.rules):
        reconciler.joined(node, held)
    reconciler.hold(False)
    drained = []

    def send(batch, confirmed):
        drained[-1].append(batch)
        confirmed()

    def drain(_old, _legs):
        drained.append([])
        return 0

    drained.append([])
    reconciler._drain_s = drain
    while len([event for event in events if isinstance(event, Installed)]) < len(topology.nodes):
        reconciler._next_job()(send)
    if reconciler._unused != dead:
        reconciler._next_job()(send)
    for batches in drained:
        Network._race(network, batches, dead, pairs)

    wanted, graph = scheme.rules_after(reconciler._failures), surviving(topology, dead)
    for node in (node for node in graph if graph[node]):
        assert set(network.rules[node].flows) == set(wanted[node].flows)
        assert network.rules[node].groups == wanted[node].groups


def test_an_update_waits_for_living_switches_but_not_for_ever():
    roll = Roll(parse("01 12 20"))
    assert roll.wait_s((), now=500) > 0
    for node in (0, 1):
        roll.join(node, SwitchRules((), {}), now=100)
        roll.in_step.add(node)
    assert roll.wait_s([1], now=101) == ABSENCE_S - 1
    assert roll.wait_s([1], now=101 + ABSENCE_S) == 0

    roll = Roll(parse("01 12 20"))
    roll.in_step.update((0, 1))
    assert roll.wait_s([1, 2], now=101) == 0  # all links of the third are dead
