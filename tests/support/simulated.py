"""A simulated network under the real reconciler, which checks every state that it passes through.

It has a clock of its own, a model of each switch's tables, and packets that take time on links.
"""

import heapq
import itertools
import math
import random
from dataclasses import replace

import networkx as nx

from swaplab.controller import make_plan
from swaplab.controller.app.events import Updated
from swaplab.controller.app.liveness import Timers
from swaplab.controller.app.reconciler import Reconciler, Send
from swaplab.controller.planning.failures import choose_failures, dead_links_of
from swaplab.controller.planning.outcomes import Outcome
from swaplab.controller.rules.walker import Walker
from swaplab.controller.rules.wiring import HOST_PORT
from tests.support.graphs import surviving
from tests.support.schemes import rules_after, switches_of
from tests.support.switches import EMPTY, apply, messages

TIMERS = Timers(settle_s=0.02, hold_down_s=0.1)
_LAUNCHED = 25  # packets, after each change to a switch
_MOST_HOPS = 60


class Controller:
    """This is the reconciler, taken one step at a time."""

    def __init__(self, network, plan):
        self.network, self.scheme = network, switches_of(network.scheme, plan)
        self.logic = Reconciler(self.scheme, network.timers, network.events.append, network)
        self.logic.hold(False)
        self._steps = self.logic.steps()

    def tell(self, news, *arguments):
        getattr(self.logic, news)(*arguments, self.network.now)

    def step(self):
        """Return a batch to send, or the time until which there is nothing to do."""
        step = next(self._steps)
        if not isinstance(step, Send):
            return math.inf if step.until is None else step.until
        if step.confirmed:
            step.confirmed()
        return step.batch

    @property
    def aim(self):
        """The failures that it does without, and the switches whose rules it cannot rely on."""
        logic, tables = self.logic, self.logic._tables
        nodes = {hop.tail for hop in logic.topology.arcs if hop.link not in logic._unused}
        odd = (
            tables.others(nodes)
            if tables.needs_takeover(nodes)
            else {*tables.needed_by, *tables.unknown}
        )
        return logic._failures, odd

    def rules_after(self, failures, odd):
        return rules_after(switches_of(self.network.scheme, self.scheme.plan), failures, EMPTY, odd)


class Network:
    controller_class = Controller

    def __init__(self, topology, problem, protect="all", seed=0, scheme="swap", timers=TIMERS):
        self.rng, self.scheme, self.timers = random.Random(seed), scheme, timers
        links = (link._replace(delay_ms=self.rng.choice([0.1, 5, 40])) for link in topology.links)
        self.topology, self.protect = replace(topology, links=tuple(links)), protect
        self.nodes = range(len(topology.nodes))
        self.failures = choose_failures(topology, "all")
        self.now, self.events, self.batches = 1.0, [], 0
        self.rules = (EMPTY,) * len(self.nodes)
        self.down, self.absent, self._wiped = set(), set(), set()
        self._packets, self._order = [], itertools.count()
        self._walker = Walker(self.topology, self.rules)
        self.restart(problem)
        self.settle()

    def monotonic(self):
        return self.now

    def time_ns(self):
        return int(self.now * 1e9)

    @property
    def dead(self):
        return dead_links_of(self.topology, self.down)

    @property
    def updates(self):
        return [event for event in self.events if isinstance(event, Updated)]

    # What can happen

    def set_down(self, failures):
        before, self.down = self.dead, set(failures)
        for link in sorted(before ^ self.dead):
            for end in set(self.topology.links[link][:2]) - self.absent:
                self.controller.tell("port_changed", self.topology.hop(link, end), link in before)
        self._excuse_packets()
        self._expected = None

    def disconnect(self, node):
        """The switch forwards on, with as much of the batch as it has got."""
        self.absent.add(node)
        self._unsent.pop(node, None)
        self.controller.tell("left", node)

    def connect(self, node):
        self.absent.discard(node)
        for hop in self.topology.hops[node]:
            self.controller.tell("port_changed", hop, hop.link not in self.dead)
        self.controller.tell("joined", node, self.rules[node])

    def reboot(self, node):
        self.disconnect(node)
        while self._unsent:  # the others may turn towards it, before anyone can know
            self._deliver()
        self._set_rules(node, EMPTY)
        self._wiped.add(node)
        self._packets, self._aim = [], None
        self._note_aim()
        self.connect(node)

    def restart(self, problem):
        """The controller dies, even within a batch. The next one may have another plan."""
        self._unsent, self._aim, self._unused = {}, None, frozenset()
        self._pass_time(self.now + 1)
        choices = dict(zip(("tree", "objective", "tolerate"), problem, strict=False))
        self.plan = make_plan(self.topology, protect=self.protect, **choices)
        self.controller = self.controller_class(self, self.plan)
        for node in set(self.nodes) - self.absent:
            self.connect(node)

    # Running

    def run(self, changes=math.inf, seconds=math.inf):
        """Go on for so many changes to switches, for so long, or until all is quiet."""
        end = self.now + seconds
        for _ in range(10_000):
            if changes <= 0 or self.now >= end:
                return
            if self._unsent:
                self._deliver()
                changes -= 1
            elif isinstance(step := self.controller.step(), dict):
                self._note_aim()
                self.batches += 1
                sent = (node for node in step if node not in self.absent and step[node].size)
                self._unsent = {node: messages(step[node]) for node in sent}
            elif (until := min(step, end)) < math.inf:
                self._pass_time(until)
            else:
                return
        raise AssertionError("the controller never comes to rest")

    def settle(self):
        self.run()
        self._pass_time(self.now + 1)

    def connected(self, dead):
        parts = nx.connected_components(surviving(self.topology, dead))
        return {pair for part in parts for pair in itertools.permutations(part, 2)}

    def delivered(self, dead, walker=None):
        """Return the pairs whose packets arrive. None may loop."""
        walker = walker or self._walker
        outcomes = {p: walker.walk(*p, dead).outcome for p in itertools.permutations(self.nodes, 2)}
        looping = [pair for pair, own in outcomes.items() if own is Outcome.LOOPED]
        assert not looping or self.scheme != "swap", f"{looping} loop without {set(dead)}"
        return {pair for pair, own in outcomes.items() if own is Outcome.DELIVERED}

    def _deliver(self):
        """One switch takes its change, or the first part of it."""
        node = self.rng.choice(sorted(self._unsent))
        unsent = self._unsent.pop(node)
        count = self.rng.choice([len(unsent), len(unsent), self.rng.randint(1, len(unsent))])
        if unsent[count:]:
            self._unsent[node] = unsent[count:]
        self._set_rules(node, apply(self.rules[node], unsent[:count]))
        if node in self._wiped and node not in self._unsent:  # only now has it its old rules again
            self._wiped.remove(node)
            self._packets, self._aim = [], None
            self._note_aim()
        if self.scheme == "swap":
            if not self._unsent or self.rng.random() < 0.3:
                self._check()
            self._launch()
        self._pass_time(self.now + self.rng.choice([0, 0, 0.001]))

    def _set_rules(self, node, rules):
        self.rules = (*self.rules[:node], rules, *self.rules[node + 1 :])
        self._walker = Walker(self.topology, self.rules)

    # What must hold

    def _note_aim(self):
        """An update begins with the first batch towards other rules than the last."""
        logic = self.controller.logic
        if self._aim != (aim := self.controller.aim):
            self._aim, self._before, self._expected = aim, self._walker, None
            self._after = Walker(self.topology, self.controller.rules_after(*aim))
            self._unused = logic._unused
            self._excuse_packets()

    def _expect(self):
        """Return the pairs that must arrive: as things stand, and under further failures."""
        if self._expected is None:
            self._expected = {}
            served = self.delivered(self._unused, self._after)
            served_before = served & self.delivered(frozenset(), self._before)
            further = [failure.dead_links(self.topology) for failure in self.failures]
            if (count := self.plan.options.tolerate) > 1:
                links = range(len(self.topology.links))
                further += [frozenset(self.rng.choices(links, k=count)) for _ in range(6)]
            for dead in dict.fromkeys([self.dead, *(self.dead | links for links in further)]):
                before, after = (self.delivered(dead, w) for w in (self._before, self._after))
                # The rules survive for a destination if they lose no source that they had served.
                connected = self.connected(dead)
                failing = {d for _, d in connected & (served_before - before | served - after)}
                self._expected[dead] = {p for p in before & after if p[1] not in failing}
        return self._expected

    def _check(self):
        for dead, pairs in self._expect().items():
            dropped = pairs - self.delivered(dead)
            assert not dropped, f"{sorted(dropped)} are dropped without the links {set(dead)}"

    def _launch(self):
        """Each packet lives in a network with a further failure of its own, or with none."""
        cases = [(dead, pair) for dead, pairs in self._expect().items() for pair in sorted(pairs)]
        for dead, (source, target) in self.rng.sample(cases, min(_LAUNCHED, len(cases))):
            packet = source, HOST_PORT, target, ()
            heapq.heappush(self._packets, (self.now, next(self._order), packet, dead, 0, True))

    def _excuse_packets(self):
        """Those under way may now be lost, but they still must not loop."""
        self._packets = [(*entry[:-1], False) for entry in self._packets]

    def _pass_time(self, until):
        while self._packets and self._packets[0][0] <= until:
            at, number, packet, dead, hops, must_arrive = heapq.heappop(self._packets)
            outcome, hop, *_ = self._walker.step(packet, dead)
            assert outcome is not Outcome.LOOPED and hops < _MOST_HOPS, f"{packet} loops"
            assert outcome is not Outcome.DROPPED or not must_arrive, f"{packet} is lost under way"
            if not isinstance(outcome, Outcome):
                at += self.topology.links[hop.link].delay_ms / 1000
                heapq.heappush(self._packets, (at, number, outcome, dead, hops + 1, must_arrive))
        self.now = max(self.now, until)

    def assert_intact(self):
        for held, own in zip(self.rules, switches_of(self.scheme, self.plan).rules(), strict=True):
            assert set(held.flows) == set(own.flows) and held.groups == own.groups
