"""Scenes about the links alone, on whichever datapath the machine gets."""

import time
from dataclasses import replace

from swaplab.controller import make_plan
from swaplab.experiments import ExperimentError
from swaplab.experiments.probes import link_delays
from swaplab.experiments.probes.capture import Capture
from swaplab.experiments.spec.settings import RunSettings
from swaplab.experiments.testbed.testbed import start_testbed
from swaplab.experiments.testbed.wires import Wiring
from swaplab.topologies import load


def with_delay(topology, delay_ms):
    """On the first link."""
    first, *others = topology.links
    return replace(topology, links=(first._replace(delay_ms=delay_ms), *others))


def _start(delay_ms):
    plan = make_plan(with_delay(load("ring:3"), delay_ms))
    testbed = start_testbed(plan, RunSettings(scheme="none"))
    return testbed, plan.topology.hop(0, plan.topology.links[0].a)


def _rewire(testbed, wiring):
    testbed.begin_change(wiring)
    testbed.finish_change()


def frames_around_a_change(parent):
    """By state of the hop: which arrive of those sent just before it, during it and after it."""
    testbed, hop = _start(1000)
    switches, kind, arrived = testbed.net.switches, b"TEST", {}
    port = testbed.outlets[hop]
    near = Capture(switches[hop.tail].pid, [0], outgoing=False)
    far = Capture(switches[hop.head].pid, [int.from_bytes(kind)], outgoing=False)

    def send(word):
        near.send(bytes.fromhex("02ffffffffff" * 2 + "88b5") + word.encode().ljust(50) + kind, port)
        time.sleep(0.15)  # the relay has to read it before the next command

    for state in ("muted", "broken"):
        send("before")
        _rewire(testbed, Wiring(**{state: frozenset([hop])}))
        send("during")
        _rewire(testbed, Wiring())
        send("after")
        words = arrived[state] = []

        def has_all(words=words):
            words.extend(frame.data[14:-4].decode().strip() for frame in far.drain())
            return "after" in words

        testbed.wait_until(has_all)
    parent.hand_over(arrived)


def delay_checks(parent):
    """A link of 300 ms is checked as such, as a longer one, as a shorter one, and when dead."""
    testbed, hop = _start(300)
    outcomes = [link_delays.check_link_delays(testbed)]
    for wanted_ms, cut in ((500, []), (10, []), (10, [hop])):
        testbed.topology = with_delay(testbed.topology, wanted_ms)
        _rewire(testbed, Wiring(broken=frozenset(cut), silent=True))
        try:
            outcomes.append(link_delays.check_link_delays(testbed))
        except ExperimentError as error:
            outcomes.append(str(error))
        link_delays._TIMEOUT_S = 1.5
    parent.hand_over(outcomes)
